"""A pulse shaper as the control: a smooth mask."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from scipy.interpolate import BSpline
from scipy.optimize import least_squares

from hhgopt.arrays import ComplexArray, Matrix, Vector
from hhgopt.config import ceilings
from hhgopt.errors import InputError
from hhgopt.files.mask_files import PixelMask
from hhgopt.laser.mask import MaskControl
from hhgopt.laser.spectrum import Laser

_SHAPED = 3e-4  # the mask has its freedom where the intensity is above this share: ±4σ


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
        angles = np.arcsin(np.clip(weighted_fit(self.shares, amplitude, light), -0.999, 0.999))
        first = np.append(weighted_fit(self.phases, phase, weights), angles)

        def misfit(x: Vector) -> Vector:
            return np.append((light * (self.mask(x) - mask)).view(np.float64), 1e-5 * (x - first))

        return np.asarray(least_squares(misfit, first, max_nfev=30).x)

    def _bases(self, omega: Vector) -> tuple[Matrix, Matrix]:
        chirp = ((omega - self.laser.fundamental) / self.bandwidth) ** 2 / 2
        phases = np.column_stack([chirp, self.splines.at(omega, sloped=True)])
        if self.shapes_amplitude:
            return phases, self.splines.at(omega, sloped=False)
        return phases, np.ones((omega.size, 1))


def weighted_fit(basis: Matrix, values: Vector, weights: Vector) -> Vector:
    return np.asarray(
        np.linalg.lstsq(basis * weights[:, None], values * weights, rcond=1e-4)[0], np.float64
    )
