"""The three settings of an ordinary pulse, on scales over which its yield has about one peak."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from hhgopt.arrays import Matrix, Vector
from hhgopt.objectives.limits import FIELD_POWER, STRENGTH_NORM
from hhgopt.objectives.response import Deviation, Measure, observe
from hhgopt.runs.problem import Problem

_PHASE_UNIT = 0.4
_CHIRP_UNITS = 12.0  # from no GDD to the most that the window holds
_STRENGTH_UNIT = 0.015
_HIGHEST, _DEEPEST = 0.01, 0.4  # the scan's ln of the field, over and under that at the limits


@dataclass(frozen=True)
class BaselineSettings:
    """z is the carrier-envelope phase, the GDD, and the logarithm of the field's norm."""

    problem: Problem

    @cached_property
    def widest(self) -> float:
        """The largest GDD, as the control counts it, that the window holds."""
        control, limits = self.problem.shaping.ordinary
        most = next(limit.bound for limit in limits if limit.name == "spill")
        chirp = 0.0
        # In steps from below: a very long pulse would wrap around into the window again.
        for trial in np.geomspace(1e-3, 1e4, 400):
            if control.spill(np.array([0, trial, 1])).value > most:
                break
            chirp = trial
        return chirp

    def variables(self, z: Vector) -> Vector:
        """As the control counts them."""
        x, passed = self._opened(z)
        return self.problem.shaping.ordinary.control.scaled(x, passed)

    def figures(self, z: Vector, coarse: bool = True) -> Vector:
        """The yield, its gross size, and the excess over each limit; the last is the laser's.

        The yield is without laser errors, but the limits must hold with the strongest of them too.
        """
        x, passed = self._opened(z)
        members = [Deviation(), *self._errors]
        measured = [self._observe(x, passed, member, coarse) for member in members]
        limits = self.problem.shaping.ordinary.limits
        excess = [limit.worst(each[limit.name]) for each in measured for limit in limits]
        own = measured[0]
        return np.array([own["value"], own["gross"], *excess, FIELD_POWER * np.log(passed)])

    def strongest(self, chirp: float) -> float:
        """About the strength at the limits, for a GDD between -1 and 1 times the most."""
        control, limits = self.problem.shaping.ordinary
        z = np.array([0, _CHIRP_UNITS * chirp, 0])
        x, passed = self._opened(z)
        wanted = 0.7 * self.problem.shaping.strongest_field(self.problem.config)
        z[2] = (
            np.log(wanted / (passed * np.abs(control.pulse(x).values(control.time)).max()))
            / _STRENGTH_UNIT
        )
        for _ in range(7):
            measures = self._observe(*self._opened(z), max(self.problem.ensemble), coarse=True)
            scale = min(limit.max_field_scale(measures[limit.name]) for limit in limits)
            z[2] += np.log(np.clip(scale, 0.6, 1.3)) / _STRENGTH_UNIT
            if abs(scale - 1) < 3e-3 or (scale > 1 and self._opened(z)[1] > 1.3):
                break
        return float(z[2])

    def spread(self, cube: Matrix, strongest: Vector) -> Matrix:
        """Points of the unit cube as z, mostly near the strengths at evenly spaced GDDs."""
        period = np.pi * (1 if self.problem.atom.symmetric else 2)
        chirps = 2 * cube[:, 1] - 1
        edge = np.interp(chirps, np.linspace(-1, 1, strongest.size), strongest)
        edge += _HIGHEST / _STRENGTH_UNIT
        z = np.column_stack([cube[:, 0] * period / _PHASE_UNIT, _CHIRP_UNITS * chirps, edge])
        wanting = np.log([max(1.0, 1.001 * self._opened(each)[1]) for each in z])
        depth = _DEEPEST * (0.15 * cube[:, 2] + 0.85 * cube[:, 2] ** 7)
        z[:, 2] -= (wanting + depth) / _STRENGTH_UNIT
        return z

    def distance(self, z: Vector, other: Vector) -> float:
        period = np.pi * (1 if self.problem.atom.symmetric else 2) / _PHASE_UNIT
        apart = z - other
        apart[0] -= period * round(apart[0] / period)
        return float(np.linalg.norm(apart))

    def _opened(self, z: Vector) -> tuple[Vector, float]:
        """The control's variables with all of the light, and the share of its field that z takes.

        That share may pass 1, so that the laser's power is a smooth limit like the others.
        """
        # Even in the logarithm of the duration, once the pulse is stretched severalfold.
        chirp = 2 * np.sinh(np.arcsinh(self.widest / 2) * z[1] / _CHIRP_UNITS)
        x = np.array([_PHASE_UNIT * z[0], chirp, np.pi / 2])
        field = self.problem.shaping.ordinary.control.pulse(x).values(self.problem.atom.coarse.time)
        return x, float(np.exp(_STRENGTH_UNIT * z[2]) / np.linalg.norm(field, STRENGTH_NORM))

    @cached_property
    def _errors(self) -> list[Deviation]:
        ensemble = self.problem.ensemble
        scale = max(ensemble).scale
        return [each for each in ensemble if each.scale == scale and each != Deviation()]

    def _observe(
        self, x: Vector, passed: float, error: Deviation, coarse: bool
    ) -> dict[str, Measure]:
        problem, deviation = self.problem, error._replace(scale=passed * error.scale)
        medium = problem.medium.coarse if coarse else problem.medium
        return observe(problem.shaping.ordinary.control, medium, problem.target, x, deviation)
