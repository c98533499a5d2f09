"""The functional as a landscape for the optimizer: one laser, or the mean over its errors."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np

from hhgopt.arrays import Matrix, Vector
from hhgopt.controls.field_space import FieldSpace
from hhgopt.functional.response import Deviation, Emitter, IonizationPenalty
from hhgopt.optimize.landscape import Point

# What `Point.terms` holds. Over an ensemble they are means, but the survival is the least.
TERMS = ("J", "J_max", "J_energy", "J_ion", "survival")

# The wall rises over this share of the allowed ionization.
_WALL_DEPTH = 0.04
_SHRINK_ATTEMPTS = 12

Mapper: TypeAlias = Callable[[Callable[[Any], Any], Iterable[Any]], Iterable[Any]]


@dataclass(frozen=True)
class Objective:
    space: FieldSpace
    emitter: Callable[[], Emitter]  # the calling thread's own
    ionization: IonizationPenalty
    max_field: float
    ensemble: Sequence[Deviation] = (Deviation(),)
    map_members: Mapper = map
    penalty_scale: float = 1.0  # under 1 for the preparation
    walled: bool = False  # see `_wall`
    stiffness: float = 0.0  # see `FieldSpace.inverse_hessian`

    def evaluate(self, x: Vector) -> Point:
        def member(deviation: Deviation) -> tuple[Vector, Vector]:
            response = self.emitter().respond(x, deviation)
            j_max, survival = response.j_max, response.survival
            j_ion = self.ionization(survival)
            wall, wall_slope = self._wall(survival)
            stake = abs(j_max) + self.ionization.strength
            value = j_max + self.penalty_scale * j_ion - stake * wall
            gradient = response.gradient(
                1 - np.sign(j_max) * wall,
                self.penalty_scale * self.ionization.slope(survival) - stake * wall_slope,
            )
            return np.array([value, j_max, j_ion, survival]), gradient

        rows, gradients = zip(*self.map_members(member, self.ensemble), strict=True)
        value, j_max, j_ion, _ = np.mean(rows, axis=0)
        survival = min(row[-1] for row in rows)
        energy = self.space.energy_penalty(x)
        return Point(
            x,
            float(value + self.penalty_scale * energy.value),
            np.mean(gradients, axis=0) + self.penalty_scale * energy.gradient,
            np.array([j_max + energy.value + j_ion, j_max, energy.value, j_ion, survival]),
            feasible=bool(survival >= self.ionization.min_survival),
        )

    def inverse_hessian(self) -> Matrix:
        return self.space.inverse_hessian(self.stiffness) / self.penalty_scale

    def project(self, direction: Vector) -> Vector:
        return self.space.constrain(direction)

    def longest_step(self, x: Vector, direction: Vector) -> float:
        """The largest κ with |ε + κq| ≤ ε_max at every t_k."""
        field, change = self.space.field(x), self.space.field(direction)
        room = np.maximum(self.max_field - np.sign(change) * field, 0)
        moving = change != 0
        return float(np.min(room[moving] / np.abs(change[moving]), initial=np.inf))

    def admit(self, x: Vector) -> tuple[Vector, int]:
        """Scale a pulse down until it is clear of the field cap and the ionization cliff."""
        x = x * min(1.0, 0.95 * self.max_field / max(self.space.peak(x), 1e-300))
        strongest = max(self.ensemble)
        allowed = 0.85 * (1 - self.ionization.min_survival)
        for attempt in range(1, _SHRINK_ATTEMPTS + 1):
            ionized = 1 - self.emitter().evolve(x, strongest).survival[-1]
            if ionized <= allowed:
                return x, attempt
            # Ionization goes roughly as the eighth power of the field; aim a little lower.
            x = x * 0.99 * (allowed / ionized) ** (1 / 8)
        return x, _SHRINK_ATTEMPTS

    def _wall(self, survival: float) -> tuple[float, float]:
        """A further penalty, in units of |J_max| + strength, and its slope.

        σ(y) is flat below its cliff, and a large J_max can outbid it. The wall starts just
        above min_survival, has taken all of J_max when it gets there, and goes on rising.
        """
        limit = self.ionization.min_survival
        depth = _WALL_DEPTH * (1 - limit)
        excess = (limit + depth - survival) / depth
        if not self.walled or excess <= 0 or limit == 0:
            return 0.0, 0.0
        return (excess**2, -2 * excess / depth) if excess < 1 else (2 * excess - 1, -2 / depth)
