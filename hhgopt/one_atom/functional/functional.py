"""J = J_max + J_energy + J_ion as the optimizer's landscape, for a laser with or without errors."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from hhgopt.arrays import Matrix, Vector
from hhgopt.objectives.ensemble import Deviation
from hhgopt.objectives.limits import Limit, Measure
from hhgopt.objectives.target import Target
from hhgopt.one_atom.controls.control import Control
from hhgopt.one_atom.functional.penalty import IonizationPenalty
from hhgopt.one_atom.functional.response import observe, respond
from hhgopt.one_atom.media.medium import Medium
from hhgopt.optimize.landscape import AugmentedLagrangian, Point

_SHRINK_ATTEMPTS = 12
_NEAR_ENOUGH = 0.985
_LEAST_MAGNITUDE = 1e-40
_WEIGHTED = ("value", "gross", "J_max", "J_ion")
_UNLIMITED = AugmentedLagrangian()

Mapper: TypeAlias = Callable[[Callable[[Any], Any], Iterable[Any]], Iterable[Any]]


class Survey(NamedTuple):
    value: float
    gross: float
    violation: float  # the greatest excess over a limit

    @property
    def promise(self) -> float:
        """The value, less about what it would lose by meeting the limits."""
        return float(self.value + self.gross * np.expm1(-self.violation))


class _Member(NamedTuple):
    row: dict[str, float]
    gradient: Vector
    excess: Vector
    penalty: float


@dataclass(frozen=True)
class Functional:
    control: Control
    medium: Medium
    target: Target
    penalty: IonizationPenalty
    ensemble: Sequence[Deviation] = (Deviation(),)
    limits: Sequence[Limit] = ()
    map_members: Mapper = map
    penalty_scale: float = 1.0  # under 1 for the preparation
    with_barrier: bool = False  # see `IonizationPenalty.barrier`

    def evaluate(self, x: Vector, lagrangian: AugmentedLagrangian = _UNLIMITED) -> Point:
        """Over an ensemble the terms are means, but survival and ionization are the worst."""
        places = range(len(self.ensemble))
        members = list(self.map_members(partial(self._member, x, lagrangian), places))
        rows = [member.row for member in members]
        total = sum(member.weight for member in self.ensemble)
        mean = {name: float(sum(row[name] for row in rows) / total) for name in _WEIGHTED}
        survival, energy = min(row["survival"] for row in rows), self.control.energy_penalty(x)
        terms = functional_terms(mean["J_max"], energy.value, mean["J_ion"])
        terms |= {"survival": survival, "ionization": max(row["ionization"] for row in rows)}
        penalty = sum(member.penalty for member in members) / total
        excess = np.array([member.excess for member in members])
        gradient = np.sum([member.gradient for member in members], axis=0) / total
        return Point(
            x,
            mean["value"] + self.penalty_scale * energy.value - penalty,
            gradient + (not lagrangian.restoring) * self.penalty_scale * energy.gradient,
            terms,
            bool(survival >= self.penalty.min_survival and (excess <= 0).all()),
            penalty,
            excess,
            max(mean["gross"] - energy.value, _LEAST_MAGNITUDE),
        )

    def _member(self, x: Vector, lagrangian: AugmentedLagrangian, place: int) -> _Member:
        response = respond(self.control, self.medium, self.target, x, self.ensemble[place])
        measures, weight = response.measures, self.ensemble[place].weight
        j_max, survival = measures["value"], measures["survival"]
        j_ion = self.penalty(survival)
        barrier, barrier_slope = self.penalty.barrier(survival) if self.with_barrier else (0.0, 0.0)
        size = abs(j_max) + self.penalty.strength
        row = {name: measures[name] for name in ("survival", "ionization")}
        row |= {"value": weight * (j_max + self.penalty_scale * j_ion) - size * barrier}
        row |= {
            "J_max": weight * j_max,
            "J_ion": weight * j_ion,
            "gross": weight * measures["gross"],
        }
        slopes: dict[str, Measure] = {}
        if not lagrangian.restoring:
            slopes["value"] = weight - np.sign(j_max) * barrier
            by_survival = weight * self.penalty_scale * self.penalty.slope(survival)
            slopes["survival"] = by_survival - size * barrier_slope

        parts = [limit.excess(measures[limit.name]) for limit in self.limits]
        excess = np.concatenate([np.zeros(0), *(part for part, _ in parts)])
        penalty, by_excess = lagrangian.penalty(excess, place)
        if lagrangian.relative:
            slopes["gross"] = -penalty
            penalty, by_excess = penalty * measures["gross"], by_excess * measures["gross"]
        for limit, (part, slope) in zip(self.limits, parts, strict=True):
            own, by_excess = np.split(by_excess, [part.size])
            by_measure = -own * slope if part.size > 1 else float(-own[0] * slope[0])
            slopes[limit.name] = slopes.get(limit.name, 0.0) + by_measure
        return _Member(row, response.gradient(slopes), excess, penalty)

    def observe(self, x: Vector) -> dict[str, Any]:
        """The measures for the strongest member of the ensemble, from one forward run."""
        return observe(self.control, self.medium, self.target, x, max(self.ensemble))

    def survey(self, x: Vector) -> Survey:
        """From forward runs alone."""
        found = [observe(self.control, self.medium, self.target, x, each) for each in self.ensemble]
        weights = [member.weight for member in self.ensemble]
        value, gross = np.average([[m["value"], m["gross"]] for m in found], 0, weights)
        excess = [limit.worst(each[limit.name]) for each in found for limit in self.limits]
        return Survey(value, gross, max([0.0, *excess]))

    def max_field_scale(self, measures: Mapping[str, Measure]) -> float:
        """About the factor on the field that would just meet the limits."""
        return min(
            (limit.max_field_scale(measures[limit.name]) for limit in self.limits), default=np.inf
        )

    def size(self, x: Vector) -> float:
        return self.control.size(x)

    def inverse_hessian(self, point: Point) -> Matrix:
        return self.control.inverse_hessian(point.x, point.magnitude) / self.penalty_scale

    def project(self, direction: Vector) -> Vector:
        return self.control.project(direction)

    def longest_step(self, x: Vector, direction: Vector) -> float:
        return self.control.longest_step(x, direction)

    def admit(self, x: Vector) -> tuple[Vector, int]:
        """Scale a pulse down until it is clear of the ionization penalty, and near the limits."""
        x, allowed = self.control.admitted(x), 0.85 * (1 - self.penalty.min_survival)
        for attempt in range(1, _SHRINK_ATTEMPTS + 1):
            measures = self.observe(x)
            if (scale := self.max_field_scale(measures)) < _NEAR_ENOUGH:
                x = self.control.scaled(x, scale)
            elif (absorbed := measures["absorbed"]) > allowed and self.penalty.min_survival:
                # Ionization goes roughly as the eighth power of the field; aim a little lower.
                x = self.control.scaled(self.control.scaled(x, 0.99), (allowed / absorbed) ** 0.125)
            else:
                return x, attempt
        return x, _SHRINK_ATTEMPTS


def functional_terms(j_max: float, j_energy: float, j_ion: float) -> dict[str, float]:
    return {"J": j_max + j_energy + j_ion, "J_max": j_max, "J_energy": j_energy, "J_ion": j_ion}
