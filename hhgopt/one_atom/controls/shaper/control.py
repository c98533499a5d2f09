"""A pulse shaper as the control: a smooth mask."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from scipy.optimize import least_squares

from hhgopt.arrays import ComplexArray, Matrix, Vector
from hhgopt.files.shapers.masks import PixelMask
from hhgopt.laser.spectrum import Laser
from hhgopt.laser.splines import Splines, weighted_fit
from hhgopt.one_atom.controls.mask import MaskControl


@dataclass(frozen=True)
class ShaperControl(MaskControl):
    """x is a GDD times the bandwidth squared, the phase's splines, and the amplitude's."""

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

    @property
    def flattening(self) -> Vector:
        """The change of x that takes the laser's own phase out."""
        own = np.broadcast_to(self.laser.phase, self.laser.omega.shape)
        return np.pad(
            weighted_fit(self.phases, -own, self.laser.amplitudes), (0, self.shares.shape[1])
        )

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
