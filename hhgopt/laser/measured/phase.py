"""A laser's measured phase: the part that a compressor takes out, and the part that stays."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.polynomial.polynomial import polyval, polyvander

from hhgopt.arrays import Vector
from hhgopt.laser.spectrum import Laser
from hhgopt.laser.splines import Splines, weighted_fit
from hhgopt.signals.filters import Band, Measured


@dataclass(frozen=True)
class ResidualPhase:
    """The measured phase, less its Taylor series about ω₀ up to the GDD.

    It is smoothed to what the window resolves, since the rest is the measurement's noise.
    """

    splines: Splines
    coefficients: Vector

    @classmethod
    def of(cls, measured: Measured, laser: Laser, main: Band) -> Self:
        omega, light = laser.omega, np.abs(laser.amplitudes)
        phase, detuning = measured(omega), (omega - laser.fundamental) / main.width
        light = light * ((measured.omega[0] <= omega) & (omega <= measured.omega[-1]))
        near = np.abs(omega - main.centre) < 4 * main.width  # not a second colour
        taylor = weighted_fit(np.asarray(polyvander(detuning, 4)), phase, light * near, 1e-12)
        splines = Splines.over(laser, None)
        rest = phase - polyval(detuning, taylor[:3])
        return cls(splines, weighted_fit(splines.at(omega, sloped=True), rest, light))

    def __call__(self, omega: Vector) -> Vector:
        return self.splines.at(omega, sloped=True) @ self.coefficients
