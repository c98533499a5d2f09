"""One ascent of a design, on grids that follow its settings.

A gradient is exact only while the grid stays as it is. So a grid is kept near the set-up that it
was chosen for, and is chosen afresh further away. No ascent can then profit for long from a flaw.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple, Self

import numpy as np

from hhgopt.arrays import Vector
from hhgopt.errors import DivergedError, InputError
from hhgopt.gas.design.journal import Journal, named
from hhgopt.gas.design.shots import Measurement, measure_shot, sample_of
from hhgopt.gas.design.space.settings import FreeSettings
from hhgopt.gas.limits import limits_of
from hhgopt.gas.model.setup import GasGrid
from hhgopt.gas.simulation.grids import Fineness, search_grid
from hhgopt.objectives.ensemble import Deviation
from hhgopt.optimize.trust_region import Region, Sample
from hhgopt.runs.execution.workers import Workers

REFUSED = (InputError, DivergedError)  # The model cannot compute such a set-up.

_REACH = 1.2  # A grid serves within this distance, in the domain's coordinates.
_TILTS_REACH = 1.5  # So far from its centre, a tilt has its maximum.
_LARGE_GAIN = 0.15  # A step that promises so much can be judged across two grids.
# A step is shortened if its laser needs so many times the samples. It would mostly end in a plasma
# that is slow to compute and makes little light.
_MOST_GROWTH = 3.0
_OUTSIDE = 0.01  # With this excess, an ascent has not met a limit.


class Grids(NamedTuple):
    x: Vector  # for which they were chosen
    each: list[GasGrid]  # by shot


class Tilt(NamedTuple):
    """A term that is added to the logarithm of the light, as a function of the coordinates.

    Its slopes are known only at the centre, so a quartic term ends its rise.
    """

    centre: Vector
    slopes: Vector

    def at(self, coordinates: Vector) -> tuple[float, Vector]:
        """The value, and the slopes there."""
        moved = coordinates - self.centre
        bend = np.linalg.norm(self.slopes) * (moved @ moved) / _TILTS_REACH**3 * moved
        return float((self.slopes - bend / 4) @ moved), self.slopes - bend


class DesignAscent(NamedTuple):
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
        plain_region, (chosen, grids), *rest = entry
        x, (value, gradient, excess, by_excess), hessian, *sizes = plain_region
        slopes = np.reshape(by_excess, (len(excess), len(x)))
        sample = Sample(value, np.array(gradient), np.array(excess), slopes)
        region = Region(np.array(x), sample, np.array(hessian), *sizes)
        return cls(
            region, Grids(np.array(chosen), [GasGrid.from_plain(*each) for each in grids]), *rest
        )


@dataclass(frozen=True)
class DesignLandscape:
    """The mean light of some shots. It aims at `margin` inside the limits."""

    free: FreeSettings
    errors: Sequence[Deviation]
    fineness: Fineness
    tolerance: float
    most_iterations: int
    margin: float = 0.01
    tilt: Tilt | None = None

    @property
    def named_errors(self) -> list[tuple[Any, ...]]:
        """They go into the journal's names without their signs, as those of format 3 have none."""
        return [error[:5] for error in self.errors]

    def grids(self, workers: Workers, x: Vector, near: Grids | None = None) -> Grids:
        """Shots that differ only in their phase share a grid. A step begins with `near`."""
        most = np.inf
        if near:
            most = _MOST_GROWTH * max(grid.modes * grid.laser_steps for grid in near.each)
        problem = self.free.at(x)
        kinds = [error._replace(phase=0, weight=1) for error in self.errors]
        distinct = list(dict.fromkeys(kinds))
        tasks = [(problem.with_error(kind), self.fineness, most) for kind in distinct]
        by_kind = dict(zip(distinct, workers.map(search_grid, tasks), strict=True))
        return Grids(x, [by_kind[kind] for kind in kinds])

    def shots(self, workers: Workers, x: Vector, grids: Grids, backward: bool) -> list[Measurement]:
        pairs = zip(self.errors, grids.each, strict=True)
        return workers.map(measure_shot, [(self.free, x, *pair, backward) for pair in pairs])

    def sample(self, workers: Workers, x: Vector, grids: Grids, backward: bool = True) -> Sample:
        shots = self.shots(workers, x, grids, backward)
        sample = sample_of(shots, self.errors, limits_of(self.free.problem.config), x.size)
        if not (np.isfinite(sample.value) and np.isfinite(sample.gradient).all()):
            raise DivergedError("the light is not finite")
        return self._tilted(sample._replace(excess=sample.excess + self.margin), x, 1)

    def without_tilt(self, ascent: DesignAscent) -> DesignAscent:
        region = ascent.region
        sample = self._tilted(region.sample, region.x, -1)
        return ascent._replace(region=replace(region, sample=sample))

    def _tilted(self, sample: Sample, x: Vector, sign: int) -> Sample:
        if not self.tilt:
            return sample
        domain = self.free.domain
        value, slopes = self.tilt.at(domain.coordinates(x))
        gradient = sample.gradient + sign * slopes @ domain.jacobian(x)
        return sample._replace(value=sample.value + sign * value, gradient=gradient)

    def climb(self, journal: Journal, start: Vector | Region) -> DesignAscent | None:
        """Climb from a point, or from where another ascent ended. A refused start gives None."""
        x = start.x if isinstance(start, Region) else start
        domain = self.free.domain
        workers = journal.workers
        name = named(
            f"ascent for {self.free.title}",
            x,
            domain.low,
            domain.high,
            self.named_errors,
            self.fineness,
            self.margin,
            *(self.tilt or ()),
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
            journal.note(name, DesignAscent(region, grids).plain())
        while not (ascent := DesignAscent.from_plain(journal.entries[name])).stop:
            if ascent.iterations >= self.most_iterations:
                return ascent._replace(stop="max_iterations")  # Unnoted, it can go on later.
            journal.note(name, self._iterated(workers, ascent).plain())
            light = np.exp(self.without_tilt(ascent).region.sample.value)
            journal.tell(f"one of the ascents has reached {light:.1e} photons", False)
        return ascent

    def _iterated(self, workers: Workers, ascent: DesignAscent) -> DesignAscent:
        region, grids, iterations, evaluations, _ = ascent
        domain = self.free.domain
        if domain.distance(region.x, grids.x) > _REACH:
            try:
                grids = self.grids(workers, region.x)
                sample = self.sample(workers, region.x, grids)
            except REFUSED:
                return ascent._replace(stop="refused")
            return DesignAscent(replace(region, sample=sample), grids, iterations, evaluations + 1)
        step = region.proposal(domain)
        if step.promise < self.tolerance or region.collapsed:
            is_outside = region.sample.excess.max(initial=0) > self.margin + _OUTSIDE
            if is_outside and region.can_raise_penalty:
                return ascent._replace(region=region.renewed(4))
            return ascent._replace(stop="converged")
        try:
            is_far = step.promise > _LARGE_GAIN and domain.distance(step.x, grids.x) > _REACH
            steps_grids = self.grids(workers, step.x, grids) if is_far else grids
            after = region.after(domain, step, self.sample(workers, step.x, steps_grids))
        except REFUSED:
            after = region.after(domain, step, None)
        if after.x is step.x:  # The step was taken.
            grids = steps_grids
        return DesignAscent(after, grids, iterations + 1, evaluations + 1)
