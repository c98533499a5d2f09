"""The free settings as a vector x, and the coordinates in which the search measures its steps."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from hhgopt.arrays import Matrix, Vector
from hhgopt.config.schema import Config
from hhgopt.config.tables.grids import GridSettings, TimeSettings
from hhgopt.gas.design.space.similarity import WEIGHTS, Similarity, SimilarityEstimate
from hhgopt.gas.design.space.variables import Variable, make_variable
from hhgopt.gas.model.parts.smooth_mask import SmoothMask, pixels_of
from hhgopt.gas.problem import GasProblem
from hhgopt.optimize.trust_region import Domain

_DISTINCT = 1.5  # Two maxima differ if they are so far apart in the coordinates.
_MASK_WEIGHT = 3.0


@dataclass(frozen=True)
class FreeSettings:
    """x holds a variable for each range of the config, and then those of any mask."""

    problem: GasProblem  # It has no given grid, since a search's grids follow the settings.
    given: Config
    variables: tuple[Variable, ...]
    mask: SmoothMask | None = None
    title: str = "the design"  # This tells the searches of one run apart.

    @classmethod
    def of(cls, problem: GasProblem) -> Self:
        config = problem.config
        entries = config.settings()
        variables = tuple(
            make_variable(key, entries[key].setting, given, problem.periods.get(key, 2 * np.pi))
            for key, given in config.ranges().items()
        )
        without_grid = problem.with_values({"grid": GridSettings(), "time": TimeSettings()})
        return cls(without_grid, config, variables)

    @cached_property
    def domain(self) -> Domain:
        ends = [[each.x(each.low), each.x(each.high)] for each in self.variables]
        bounds = np.reshape(ends, (-1, 2)).T
        low, high = np.hstack([bounds, self.mask.bounds]) if self.mask else bounds
        return Domain(low, high, self._coordinates)

    def values(self, x: Vector) -> dict[str, float]:
        """The values by their keys, in atomic units."""
        return {variable.key: variable.value(entry) for variable, entry in self._paired(x)}

    def rounded(self, x: Vector) -> dict[str, float]:
        """The same as a config can state them."""
        return {variable.key: variable.rounded(entry) for variable, entry in self._paired(x)}

    def x_of(self, values: Mapping[str, float]) -> Vector:
        """A setting that has no value among these is as near to 0 as its range allows."""
        x = [
            each.x(values.get(each.key, min(max(0, each.low), each.high)))
            for each in self.variables
        ]
        return np.append(x, self.mask.x if self.mask else [])

    def at(self, x: Vector) -> GasProblem:
        problem = self.problem.with_values(self.values(x))
        if self.mask:
            return replace(problem, mask=self.mask.set(x[len(self.variables) :]))
        return problem

    def as_built(self, x: Vector) -> GasProblem:
        """The set-up as a laboratory would have it: any mask has pixels, and any grid is given."""
        problem = replace(self.at(x), config=self.given.with_values(self.rounded(x)))
        if isinstance(problem.mask, SmoothMask):
            return replace(problem, mask=pixels_of(problem.mask, problem.config, problem.laser))
        return problem

    def neighbours(
        self, problem: GasProblem, x: Vector, step: float
    ) -> Iterator[tuple[GasProblem, GasProblem]]:
        """The `problem` at x, with each setting's variable in turn a step higher and lower."""
        for variable, entry in self._paired(x):
            more = problem.with_values({variable.key: variable.value(entry + step)})
            less = problem.with_values({variable.key: variable.value(entry - step)})
            yield more, less

    def are_distinct(self, x: Vector, other: Vector) -> bool:
        other = other.copy()
        for place, variable in enumerate(self.variables):
            other[place] = variable.nearest_repeat(other[place], x[place])
            if abs(x[place] - other[place]) > variable.distinct_from:
                return True
        return self.domain.distance(x, other) > _DISTINCT

    def similarity(self, x: Vector) -> Similarity:
        return self._estimate(self.values(x))

    def overshoots(self, x: Vector) -> list[float]:
        return self._estimate.overshoots(self.values(x))

    def _coordinates(self, x: Vector) -> Vector:
        """A step of 1 in any of them costs about a quarter of the light of an optimum."""
        declared = []
        for variable, entry in self._paired(x):
            setting = variable.setting
            if setting.weight is None:
                continue
            if setting.coordinate:
                duration = self.problem.laser.compressed_duration
                declared.append(
                    setting.weight * setting.coordinate(variable.value(entry), duration)
                )
            else:
                declared.append(setting.weight * entry)
        mask = self._mask_metric @ x[len(self.variables) :]
        return np.concatenate([WEIGHTS * self.similarity(x), declared, mask])

    def _paired(self, x: Vector) -> Iterator[tuple[Variable, float]]:
        return zip(self.variables, x.tolist(), strict=False)

    @cached_property
    def _estimate(self) -> SimilarityEstimate:
        return SimilarityEstimate(self.problem)

    @cached_property
    def _mask_metric(self) -> Matrix:
        if self.mask is None:
            return np.zeros((0, 0))
        return _MASK_WEIGHT * self.mask.metric(self.problem.source)
