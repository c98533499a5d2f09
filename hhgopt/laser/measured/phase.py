"""A laser's measured phase: the part that a compressor takes out, and the part that stays."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.polynomial.polynomial import polyval, polyvander

from hhgopt.arrays import Vector
from hhgopt.laser.spectrum import Laser
from hhgopt.laser.splines import Splines, weighted_fit
from hhgopt.signals.filters import Band, Measured


def taylor_series(
    omega: Vector, phase: Vector, amplitude: Vector, main: Band, fundamental: float, order: int
) -> Vector:
    """About ω₀ and up to this order, from a quartic that is fitted where the light is."""
    detuning = (omega - fundamental) / main.width
    near = np.abs(omega - main.centre) < 4 * main.width  # not a second colour
    quartic = weighted_fit(np.asarray(polyvander(detuning, 4)), phase, amplitude * near, 1e-12)
    return np.asarray(polyval(detuning, quartic[: order + 1]))


@dataclass(frozen=True)
class ResidualPhase:
    """The measured phase, less its Taylor series about the spectrum's centre up to the GDD.

    It is smoothed to what the window resolves, since the rest is the measurement's noise.
    """

    splines: Splines
    coefficients: Vector

    @classmethod
    def of(cls, measured: Measured, laser: Laser, main: Band) -> Self:
        omega, light = laser.omega, np.abs(laser.amplitudes)
        phase = measured(omega)
        light = light * ((measured.omega[0] <= omega) & (omega <= measured.omega[-1]))
        splines = Splines.over(laser, None)
        rest = phase - taylor_series(omega, phase, light, main, main.centre, 2)
        return cls(splines, weighted_fit(splines.at(omega, sloped=True), rest, light))

    def __call__(self, omega: Vector) -> Vector:
        return self.splines.at(omega, sloped=True) @ self.coefficients
