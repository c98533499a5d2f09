"""J = J_max + J_energy + J_ion as the optimizer's landscape, for a laser with or without errors."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np

from hhgopt.arrays import Matrix, Vector
from hhgopt.controls.protocol import Control
from hhgopt.functional.penalty import IonizationPenalty
from hhgopt.functional.response import Deviation, respond
from hhgopt.optimize.landscape import Point
from hhgopt.propagation.protocol import Propagator
from hhgopt.targets.protocol import Target

_SHRINK_ATTEMPTS = 12

Mapper: TypeAlias = Callable[[Callable[[Any], Any], Iterable[Any]], Iterable[Any]]


@dataclass(frozen=True)
class Functional:
    control: Control
    propagator: Callable[[], Propagator]  # the calling thread's own
    target: Target
    penalty: IonizationPenalty
    ensemble: Sequence[Deviation] = (Deviation(),)
    map_members: Mapper = map
    penalty_scale: float = 1.0  # under 1 for the preparation
    walled: bool = False  # see `IonizationPenalty.wall`
    cautious: bool = False  # see `Control.inverse_hessian`

    def evaluate(self, x: Vector) -> Point:
        """Over an ensemble the terms are means, but the survival is the least."""

        def member(deviation: Deviation) -> tuple[dict[str, float], Vector]:
            response = respond(self.control, self.propagator(), self.target, x, deviation)
            j_max, survival = response.measures["value"], response.measures["survival"]
            j_ion = self.penalty(survival)
            wall, wall_slope = self.penalty.wall(survival) if self.walled else (0.0, 0.0)
            stake = abs(j_max) + self.penalty.strength
            value = j_max + self.penalty_scale * j_ion - stake * wall
            slopes = {
                "value": 1 - np.sign(j_max) * wall,
                "survival": self.penalty_scale * self.penalty.slope(survival) - stake * wall_slope,
            }
            row = {"value": value, "J_max": j_max, "J_ion": j_ion, "survival": survival}
            return row, response.gradient(slopes)

        rows, gradients = zip(*self.map_members(member, self.ensemble), strict=True)
        mean = {name: float(sum(row[name] for row in rows) / len(rows)) for name in rows[0]}
        survival, energy = min(row["survival"] for row in rows), self.control.price(x)
        return Point(
            x,
            mean["value"] + self.penalty_scale * energy.value,
            np.mean(gradients, axis=0) + self.penalty_scale * energy.gradient,
            functional_terms(mean["J_max"], energy.value, mean["J_ion"]) | {"survival": survival},
            feasible=bool(survival >= self.penalty.min_survival),
        )

    def inverse_hessian(self) -> Matrix:
        return self.control.inverse_hessian(self.cautious) / self.penalty_scale

    def project(self, direction: Vector) -> Vector:
        return self.control.project(direction)

    def longest_step(self, x: Vector, direction: Vector) -> float:
        return self.control.longest_step(x, direction)

    def admit(self, x: Vector) -> tuple[Vector, int]:
        """Scale a pulse down until it is clear of the ionization cliff."""
        x, strongest = self.control.admitted(x), max(self.ensemble)
        allowed = 0.85 * (1 - self.penalty.min_survival)
        for attempt in range(1, _SHRINK_ATTEMPTS + 1):
            evolution = self.propagator().evolve(self.control.pulse(x).varied(*strongest))
            if (ionized := 1 - evolution.survival[-1]) <= allowed:
                return x, attempt
            # Ionization goes roughly as the eighth power of the field; aim a little lower.
            x = self.control.scaled(self.control.scaled(x, 0.99), (allowed / ionized) ** (1 / 8))
        return x, _SHRINK_ATTEMPTS


def functional_terms(j_max: float, j_energy: float, j_ion: float) -> dict[str, float]:
    return {"J": j_max + j_energy + j_ion, "J_max": j_max, "J_energy": j_energy, "J_ion": j_ion}
