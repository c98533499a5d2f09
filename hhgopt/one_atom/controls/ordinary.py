"""The pulses that a laboratory makes without a shaper, by their phase, GDD and energy."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from hhgopt.arrays import Matrix, Vector
from hhgopt.laser.spectrum import Laser
from hhgopt.one_atom.controls.control import Control, Phases, Term
from hhgopt.one_atom.controls.mask import MaskControl
from hhgopt.signals.pulses import GatedSeries
from hhgopt.signals.time_grid import TimeGrid

# The yield has about one peak in each unit of x.
PHASE_UNIT = 0.4  # rad
CHIRP_UNITS = 12.0  # from the middle of the GDD's range to an end, were the scale even
STRENGTH_UNIT = 0.015  # of ln ε
_CURVATURE = 5.0  # of ln J at a peak, in those units
_SHARPNESS = 200.0  # k, with which the field levels off at all that the laser has


@dataclass(frozen=True)
class OrdinaryControl(Control):
    """x is the carrier-envelope phase, the GDD and the strength, each on a scale of its own.

    Every x is a pulse that the laser can make and the window holds. With b the GDD times the
    bandwidth squared, asinh(b/2) swings over its range as sin x₁. The share of the field that is
    passed is y/(1 + yᵏ)^(1/k), where y ∝ exp(x₂) (1 + 4b²)^(1/5). The last factor makes up for the
    stretching, so that the ionization depends on little but x₂.
    """

    mask: MaskControl  # of the phase, b, and the angle whose sine is the share that is passed
    chirps: tuple[float, float]  # the middle of the range of asinh(b/2), and half its width

    @classmethod
    def of(cls, laser: Laser, bandwidth: float, most_spill: float) -> Self:
        detuning = (laser.omega - laser.fundamental) / bandwidth
        ones = np.ones((detuning.size, 1))
        mask = MaskControl(laser, np.column_stack([-ones, detuning**2 / 2]), ones)

        def spill(chirp: float) -> float:
            return mask.spill(np.array([0, 2 * np.sinh(chirp), 1])).value

        def widest(chirp: float, step: float) -> float:
            # In steps from within: a very long pulse would wrap around into the window again.
            while abs(step) > 1e-3 and abs(chirp) < 10:
                if spill(chirp + step) <= 0.999 * most_spill:
                    chirp += step
                else:
                    step /= 2
            return chirp

        shortest = min(np.linspace(-1, 1, 9), key=spill) if spill(0) > most_spill else 0.0
        low, high = widest(shortest, -0.25), widest(shortest, 0.25)
        return cls(mask, ((low + high) / 2, (high - low) / 2))

    @property
    def time(self) -> TimeGrid:
        return self.mask.time

    def variables(self, x: Vector) -> Vector:
        """The mask's."""
        return self._mapped(x)[0]

    def pulse(self, x: Vector) -> GatedSeries:
        return self.mask.pulse(self.variables(x))

    def pull_back(self, x: Vector, time: TimeGrid, by_field: Vector, phases: Phases) -> Vector:
        variables, jacobian = self._mapped(x)
        return self.mask.pull_back(variables, time, by_field, phases) @ jacobian

    def spill(self, x: Vector) -> Term:
        variables, jacobian = self._mapped(x)
        share, gradient = self.mask.spill(variables)
        return Term(share, gradient @ jacobian)

    def scaled(self, x: Vector, factor: float) -> Vector:
        _, chirp, angle = self.variables(x)
        passed = min(factor * np.sin(angle), 0.9999)
        logarithm = np.log(passed) - np.log1p(-(passed**_SHARPNESS)) / _SHARPNESS
        return np.append(x[:2], (logarithm - np.log1p(4 * chirp**2) / 5) / STRENGTH_UNIT)

    def inverse_hessian(self, x: Vector, magnitude: float) -> Matrix:
        return np.eye(3) / (_CURVATURE * magnitude)

    def longest_step(self, x: Vector, direction: Vector) -> float:
        return float(3 / max(np.abs(direction).max(), 1e-300))  # beyond lie other peaks

    def _mapped(self, x: Vector) -> tuple[Vector, Matrix]:
        """The mask's variables, and their derivatives by x."""
        (middle, reach), swing = self.chirps, x[1] / CHIRP_UNITS
        stretch = middle + reach * np.sin(swing)
        chirp, by_swing = 2 * np.sinh(stretch), 2 * np.cosh(stretch) * reach * np.cos(swing)
        logarithm = STRENGTH_UNIT * x[2] + np.log1p(4 * chirp**2) / 5
        shortfall = np.logaddexp(0, -_SHARPNESS * logarithm)
        angle = np.arcsin(np.exp(-shortfall / _SHARPNESS))
        by_logarithm = -np.expm1(-shortfall) * np.tan(angle)
        jacobian = np.diag([PHASE_UNIT, by_swing / CHIRP_UNITS, by_logarithm * STRENGTH_UNIT])
        jacobian[2, 1] = by_logarithm * 1.6 * chirp / (1 + 4 * chirp**2) * jacobian[1, 1]
        return np.array([PHASE_UNIT * x[0], chirp, angle]), jacobian
