"""A pulse shaper as the control: a smooth mask, with starts and hops that suit it."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from scipy.integrate import cumulative_trapezoid
from scipy.interpolate import BSpline
from scipy.optimize import least_squares

from hhgopt.arrays import ComplexArray, Matrix, Vector
from hhgopt.config import ceilings
from hhgopt.errors import InputError
from hhgopt.files.mask_files import PixelMask
from hhgopt.laser.mask import MaskControl
from hhgopt.laser.spectrum import Laser
from hhgopt.optimize.search import Hop

_SHAPED = 3e-4  # the mask has its freedom where the intensity is above this share: ±4σ
_MOST_START_SPILL = 4e-3


@dataclass(frozen=True)
class Splines:
    """Cubic B-splines, evenly spaced over each stretch of the spectrum that has light."""

    stretches: tuple[tuple[float, float, int], ...]  # lowest ω, highest ω, and splines

    @classmethod
    def over(cls, laser: Laser, count: int | None) -> Self:
        """By default a little more than one for each 2π/T, which is what the window resolves."""
        lit = laser.omega[laser.amplitudes**2 >= _SHAPED * laser.amplitudes.max() ** 2]
        resolution = 2 * np.pi / laser.time.duration
        parts = np.split(lit, np.flatnonzero(np.diff(lit) > 2 * resolution) + 1)
        ends = np.array([(part[0] - resolution / 8, part[-1] + resolution / 8) for part in parts])
        widths = np.diff(ends).ravel()
        if count is None:
            count = min(ceilings.KNOTS, int(np.ceil(1.15 * widths / resolution + 3).sum()))
        if count < 4 * len(parts):
            raise InputError(
                f"shaper.knots = {count} is too few: each of {len(parts)} colours needs 4"
            )
        spare = np.round(np.cumsum(widths) / widths.sum() * (count - 4 * len(parts)))
        counts = 4 + np.diff(spare, prepend=0).astype(int)
        return cls(tuple((low, high, n) for (low, high), n in zip(ends, counts, strict=True)))

    def at(self, omega: Vector, sloped: bool) -> Matrix:
        """One column for each. Beyond its stretch it stays level, or goes on with its slope."""
        nearest = np.argmin(
            [np.maximum(low - omega, omega - high) for low, high, _ in self.stretches], 0
        )
        columns = []
        for place, (low, high, count) in enumerate(self.stretches):
            knots = low + (high - low) * np.arange(-3, count + 1) / (count - 3)
            splines, inside = BSpline(knots, np.eye(count), 3), np.clip(omega, low, high)
            values = splines(inside) + sloped * (omega - inside)[:, None] * splines(inside, 1)
            columns.append(values * (nearest == place)[:, None])
        return np.hstack(columns)


@dataclass(frozen=True)
class ShaperControl(MaskControl):
    """x is a GDD as `ordinary_control` counts it, the phase's splines, and the amplitude's."""

    splines: Splines
    bandwidth: float
    shapes_amplitude: bool

    @classmethod
    def of(cls, laser: Laser, bandwidth: float, knots: int | None, shapes_amplitude: bool) -> Self:
        empty = np.zeros((0, 0))
        blank = cls(laser, empty, empty, Splines.over(laser, knots), bandwidth, shapes_amplitude)
        phases, shares = blank._bases(laser.omega)
        return replace(blank, phases=phases, shares=shares)

    def pixels(self, x: Vector, omega: Vector) -> PixelMask:
        (phases, shares), (delays, angles) = self._bases(omega), self.split(x)
        amplitude = shares @ np.sin(angles)
        return PixelMask(
            omega, np.minimum(amplitude**2, 1), phases @ delays + np.pi * (amplitude < 0)
        )

    def from_ordinary(self, variables: Vector) -> Vector:
        """The very same pulse."""
        phase, chirp, angle = variables
        delays = np.full(self.phases.shape[1] - 1, -phase)
        return np.concatenate([[chirp], delays, np.full(self.shares.shape[1], angle)])

    def nearest(self, mask: ComplexArray) -> Vector:
        """The x whose field is nearest to that of a mask, given at the laser's frequencies."""
        light = np.abs(self.laser.amplitudes) / self.laser.amplitudes.max()
        phase = np.unwrap(np.angle(mask), period=np.pi)  # the amplitude may change its sign
        weights = light * np.minimum(np.abs(mask), 1)
        amplitude = np.clip((mask * np.exp(-1j * phase)).real, -1, 1)
        angles = np.arcsin(np.clip(_fit(self.shares, amplitude, light), -0.999, 0.999))
        first = np.append(_fit(self.phases, phase, weights), angles)

        def misfit(x: Vector) -> Vector:
            return np.append((light * (self.mask(x) - mask)).view(np.float64), 1e-5 * (x - first))

        return np.asarray(least_squares(misfit, first, max_nfev=30).x)

    def fresh(self, random: np.random.Generator) -> Vector:
        x = self.from_ordinary(np.array([random.uniform(0, 2 * np.pi), 0.0, np.pi / 2]))
        if random.random() < 0.5:
            return self._within_window(x, self._parked_wings(random))
        change = self._dispersion(random) + self._ripple(random) + self._noise(random) / 2
        return self._within_window(x, change)

    @property
    def screened_starts(self) -> int:
        return 64

    @property
    def hop_share(self) -> float:
        return 0.55

    @property
    def hops(self) -> list[Hop]:
        def hop(name: str, share: float, change: Callable[[np.random.Generator], Vector]) -> Hop:
            return Hop(name, share, lambda x, _, random: self._within_window(x, change(random)))

        kinds = [
            hop("noise", 1, self._noise),
            hop("ripple", 1, self._ripple),
            hop("dispersion", 1, self._retuning),
        ]
        return kinds + [hop("amplitude", 1, self._dimming)] * self.shapes_amplitude

    def _retuning(self, random: np.random.Generator) -> Vector:
        """A little dispersion, and another carrier-envelope phase."""
        delays = self._dispersion(random) * random.uniform(0.1, 0.5)
        delays[1:] += random.uniform(-np.pi / 2, np.pi / 2)
        return delays

    def _dimming(self, random: np.random.Generator) -> Vector:
        angles = random.normal(0, random.uniform(0.3, 0.9), self.shares.shape[1])
        return np.pad(angles, (self.phases.shape[1], 0))

    def _noise(self, random: np.random.Generator) -> Vector:
        return np.append(0, random.normal(0, random.uniform(0.3, 1.2), self.phases.shape[1] - 1))

    def _ripple(self, random: np.random.Generator) -> Vector:
        """A sine in the phase splits off copies of the pulse, before it and after."""
        delay = random.uniform(0.08, 0.35) * self.time.duration
        ripple = np.sin(delay * self.laser.omega + random.uniform(0, 2 * np.pi))
        return _fit(self.phases, random.uniform(0.3, 1.3) * ripple, self.laser.amplitudes)

    def _dispersion(self, random: np.random.Generator) -> Vector:
        """Of the second and third order, up to about what fills the window."""
        detuning = (self.laser.omega - self.laser.fundamental) / self.bandwidth
        detuning = np.clip(detuning, -5, 5)
        second, third = random.uniform(-1, 1, 2) * self.time.duration * self.bandwidth / 7
        phase = second * detuning**2 / 2 + third * (detuning**3 / 15 - detuning / 2)
        return _fit(self.phases, phase, self.laser.amplitudes)

    def _parked_wings(self, random: np.random.Generator) -> Vector:
        """A group delay that sends the spectrum's wings toward the window's ends, and no further.

        The centre stays together, so the pulse is strong, with one steep edge and one long one.
        """
        detuning = np.clip((self.laser.omega - self.laser.fundamental) / self.bandwidth, -4, 4)
        linear, square = random.normal(0, 0.12), random.uniform(-0.4, 0.4)
        curve = [random.normal(0, 0.04), square, linear, -square * random.uniform(0, 1.5)]
        delay = 0.4 * self.time.duration * np.tanh(np.polyval(curve, detuning))
        phase = cumulative_trapezoid(delay, self.laser.omega, initial=0)
        return _fit(self.phases, phase, self.laser.amplitudes)

    def _within_window(self, x: Vector, change: Vector) -> Vector:
        """As much of the change as the window holds, opened up for the search to dim again.

        A short change is of the phase alone.
        """
        change = np.pad(change, (0, x.size - change.size))
        for _ in range(12):
            if self.spill(x + change).value <= _MOST_START_SPILL:
                break
            change = 0.8 * change
        angles = self.split(x + change)[1]
        return self.scaled(x + change, 1.15 / max(np.abs(np.sin(angles)).max(), 1e-3))

    def _bases(self, omega: Vector) -> tuple[Matrix, Matrix]:
        chirp = ((omega - self.laser.fundamental) / self.bandwidth) ** 2 / 2
        phases = np.column_stack([chirp, self.splines.at(omega, sloped=True)])
        if self.shapes_amplitude:
            return phases, self.splines.at(omega, sloped=False)
        return phases, np.ones((omega.size, 1))


def _fit(basis: Matrix, values: Vector, weights: Vector) -> Vector:
    return np.asarray(
        np.linalg.lstsq(basis * weights[:, None], values * weights, rcond=1e-4)[0], np.float64
    )
