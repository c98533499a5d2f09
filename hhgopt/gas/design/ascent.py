"""One ascent of a design, on grids that follow its settings.

A gradient is exact only while the grid stays as it is. So a grid is kept near the set-up that it
was chosen for, and is chosen afresh further away. No ascent can then profit for long from a flaw.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple, Self

import numpy as np

from hhgopt.arrays import Vector
from hhgopt.errors import InputError
from hhgopt.gas.design.journal import Journal, named
from hhgopt.gas.design.settings import FreeSettings
from hhgopt.gas.design.shots import Measurement, limits_of, measure_shot, sample_of
from hhgopt.gas.model.laser import DivergedError
from hhgopt.gas.model.setup import GasGrid
from hhgopt.gas.simulation.grids import Fineness, search_grid
from hhgopt.objectives.ensemble import Deviation
from hhgopt.optimize.trust_region import Region, Sample
from hhgopt.runs.execution.workers import Workers

REFUSED = (InputError, DivergedError)  # the model cannot compute such a set-up

_REACH = 1.2  # of a grid, in the domain's coordinates
_BOLD = 0.15  # a step that promises so much can be judged across two grids
_OUTSIDE = 0.01  # the excess at which an ascent has not met a limit


class Grids(NamedTuple):
    x: Vector  # for which they were chosen
    each: list[GasGrid]  # by shot


class Ascent(NamedTuple):
    region: Region
    grids: Grids
    iterations: int = 0
    evaluations: int = 1
    stop: str = ""

    @property
    def merit(self) -> float:
        return self.region.merit(self.region.sample)

    def plain(self) -> list[Any]:
        return [list(vars(self.region).values()), *self[1:]]

    @classmethod
    def from_plain(cls, entry: list[Any]) -> Self:
        (x, (value, gradient, excess, by_excess), hessian, *sizes), (chosen, grids), *rest = entry
        slopes = np.reshape(by_excess, (len(excess), len(x)))
        sample = Sample(value, np.array(gradient), np.array(excess), slopes)
        region = Region(np.array(x), sample, np.array(hessian), *sizes)
        return cls(region, Grids(np.array(chosen), [GasGrid(*each) for each in grids]), *rest)


@dataclass(frozen=True)
class Landscape:
    """The mean light of some shots. It aims at `margin` inside the limits."""

    free: FreeSettings
    errors: Sequence[Deviation]
    fineness: Fineness
    tolerance: float
    most_iterations: int
    margin: float = 0.01

    def grids(self, workers: Workers, x: Vector) -> Grids:
        problem, kinds = (
            self.free.at(x),
            {error._replace(phase=0, weight=1): 0 for error in self.errors},
        )
        found = workers.map(
            search_grid, [(problem.with_error(kind), self.fineness) for kind in kinds]
        )
        by_kind = dict(zip(kinds, found, strict=True))
        return Grids(x, [by_kind[error._replace(phase=0, weight=1)] for error in self.errors])

    def shots(self, workers: Workers, x: Vector, grids: Grids, backward: bool) -> list[Measurement]:
        pairs = zip(self.errors, grids.each, strict=True)
        return workers.map(measure_shot, [(self.free, x, *pair, backward) for pair in pairs])

    def sample(self, workers: Workers, x: Vector, grids: Grids, backward: bool = True) -> Sample:
        shots = self.shots(workers, x, grids, backward)
        sample = sample_of(shots, self.errors, limits_of(self.free.problem.config), x.size)
        if not (np.isfinite(sample.value) and np.isfinite(sample.gradient).all()):
            raise DivergedError("the light is not finite")
        return sample._replace(excess=sample.excess + self.margin)

    def climb(self, journal: Journal, start: Vector | Region) -> Ascent | None:
        """From a point, or from where another ascent ended. None, if the start is refused."""
        x = start.x if isinstance(start, Region) else start
        domain, workers = self.free.domain, journal.workers
        name = named(
            f"ascent for {self.free.title}",
            x,
            domain.low,
            domain.high,
            self.errors,
            self.fineness,
            self.margin,
        )
        if name not in journal.entries:
            try:
                sample = self.sample(workers, x, grids := self.grids(workers, x))
            except REFUSED:
                return None
            if isinstance(start, Region):
                region = replace(start.renewed(), sample=sample)
            else:
                region = Region.about(domain, x, sample)
            journal.note(name, Ascent(region, grids).plain())
        while not (ascent := Ascent.from_plain(journal.entries[name])).stop:
            if ascent.iterations >= self.most_iterations:
                return ascent._replace(stop="max_iterations")  # unnoted, so that it can go on
            journal.note(name, self._iterated(workers, ascent).plain())
            light = np.exp(ascent.region.sample.value)
            journal.tell(f"one of the ascents has reached {light:.1e} photons", False)
        return ascent

    def _iterated(self, workers: Workers, ascent: Ascent) -> Ascent:
        (region, grids, iterations, evaluations, _), domain = ascent, self.free.domain
        if domain.distance(region.x, grids.x) > _REACH:
            try:
                sample = self.sample(workers, region.x, grids := self.grids(workers, region.x))
            except REFUSED:
                return ascent._replace(stop="refused")
            return Ascent(replace(region, sample=sample), grids, iterations, evaluations + 1)
        step = region.proposal(domain)
        if step.promise < self.tolerance or region.collapsed:
            if region.sample.excess.max(initial=0) > self.margin + _OUTSIDE and region.can_pay_more:
                return ascent._replace(region=region.renewed(4))
            return ascent._replace(stop="converged")
        try:
            far = step.promise > _BOLD and domain.distance(step.x, grids.x) > _REACH
            own = self.grids(workers, step.x) if far else grids
            after = region.after(domain, step, self.sample(workers, step.x, own))
        except REFUSED:
            after = region.after(domain, step, None)
        return Ascent(after, own if after.x is step.x else grids, iterations + 1, evaluations + 1)
