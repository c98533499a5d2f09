"""Simulating a problem's shots on the workers, on a grid that has been seen to be fine enough."""

import math
import time
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from datetime import timedelta
from typing import NamedTuple

import numpy as np

from hhgopt.arrays import ComplexArray
from hhgopt.config.tables.problem import GridSettings
from hhgopt.gas.model.setup import GasGrid
from hhgopt.gas.model.shot import ForwardPass, Mapper, Shot
from hhgopt.gas.model.sources import Incident, Sources
from hhgopt.gas.problem import GasProblem, on_grid
from hhgopt.gas.simulation.grids import chosen_grid
from hhgopt.gas.simulation.light import MeanLight, detected_spectrum
from hhgopt.gas.simulation.refusals import check_grid, estimated_seconds
from hhgopt.runs.execution.progress import Listener, Progress
from hhgopt.runs.execution.workers import Workers

SETTLED = 0.02  # the most that the last refinement may change the target's light
_FIRST = 0.75  # The first grid has this share of the rings and slices that the phase calls for.
_REFINEMENT = 1.4
_MOST_REFINEMENTS = 5
_MOST_SECONDS = 600.0  # No finer grid is tried that would take longer, by the estimate.
_QUICK_SECONDS = 2.0  # If the chosen grid takes longer, a given one is not held to it.
_REPORT_SECONDS = 5.0
_LONG_SECONDS = 10.0


class Settled(NamedTuple):
    grid: GasGrid
    shot: Shot  # This is the first shot, with the fast atom.
    # This is the same with 1.4 times fewer rings and slices; or, if those were given, as chosen.
    other: Shot | None
    change: float  # This is the change of the target's light between those two, or else NaN.
    doubts: list[str]


@dataclass(frozen=True)
class Simulator:
    problem: GasProblem
    workers: Workers
    listener: Listener
    stage: str = "optimize"

    def simulate_shot(self, sources: Sources, phase: float = 0.0, label: str = "") -> Shot:
        def mapper(
            dipoles: Callable[[Incident], ComplexArray], slices: Sequence[Incident]
        ) -> Iterator[ComplexArray]:
            started = told = time.monotonic()
            for done in range(0, len(slices), batch := 2 * self.workers.count()):
                if done and (now := time.monotonic()) > told + _REPORT_SECONDS:
                    left = timedelta(seconds=round((now - started) * (len(slices) / done - 1)))
                    self._tell(f"{label}slice {done} of {len(slices)} done, about {left} left")
                    told = now
                yield from self.workers.map(dipoles, [(each,) for each in slices[done:][:batch]])

        check_grid(self.problem, sources.grid)
        return self._forward_pass(sources, mapper).simulate(phase)

    def announce(self, sources: Sources, shots: int = 1) -> None:
        """Say how long an atom on a grid will take, from timing one."""
        fields = np.zeros((1, sources.count))
        times = []
        for _ in range(2):  # the first may have to compile
            started = time.monotonic()
            self.workers.call(sources.respond, fields)
            times.append(time.monotonic() - started)
        count = sources.grid.rings * len(self._forward_pass(sources).emitting) * shots
        taken = timedelta(seconds=math.ceil(times[-1] * count / self.workers.count()))
        self._tell(f"{count} atoms in 3D will take about {taken}")

    def settle(self) -> Settled:
        """The first shot, on the grid that was given or else on one at which its light settles."""
        problem = self.problem
        given = problem.config.grid
        grid, doubts = chosen_grid(problem)
        grid = grid.finer(_FIRST)
        if not (given.rings or given.slices):
            return self._refined(grid, doubts)
        if estimated_seconds(problem, grid) < _QUICK_SECONDS:
            # Two grids that are far too coarse can agree, so a given one is held to the chosen one.
            refined = self._refined(grid, doubts)
            as_given = _as_given(refined.grid, given)
            if as_given == refined.grid:
                return refined
            shot = self._first_shot(as_given)
            return Settled(as_given, shot, refined.shot, self._change(shot, refined.shot), doubts)
        as_given = _as_given(grid, given)
        if as_given.rings < grid.rings or as_given.slices < grid.slices:
            doubts = [*doubts, _unchecked(grid)]
        return Settled(as_given, self._first_shot(as_given), None, math.nan, doubts)

    def _refined(self, grid: GasGrid, doubts: list[str]) -> Settled:
        """Refine the rings and the slices until the target's light has settled."""
        check_grid(self.problem, grid)
        coarser = self._first_shot(grid.finer(1 / _REFINEMENT))
        refinements = 0
        while True:
            if self._seconds(grid) > _REPORT_SECONDS:
                photons = MeanLight.of(self.problem, coarser).count(self.problem.wanted).photons
                self._tell(f"a rough count is {photons:.0e} photons; it may be far too high")
            shot = self._first_shot(grid)
            change = self._change(coarser, shot)
            finer = grid.finer(_REFINEMENT)
            is_affordable = estimated_seconds(self.problem, finer) < _MOST_SECONDS
            if change < SETTLED or refinements == _MOST_REFINEMENTS or not is_affordable:
                return Settled(grid, shot, coarser, change, doubts)
            grid = finer
            coarser = shot
            refinements += 1

    def _first_shot(self, grid: GasGrid) -> Shot:
        if (seconds := self._seconds(grid)) > _LONG_SECONDS:
            size = f"{grid.rings} rings on {grid.slices} slices"
            self._tell(f"{size} take an estimated {timedelta(seconds=round(seconds))}")
        return self.simulate_shot(Sources(self.problem.setup, grid), 0, f"{grid.rings} rings, ")

    def _seconds(self, grid: GasGrid) -> float:
        return estimated_seconds(self.problem, grid) / self.workers.count()

    def _forward_pass(self, sources: Sources, mapper: Mapper = map) -> ForwardPass:
        return ForwardPass(sources, on_grid(self.problem.wanted, sources.time), mapper)

    def _change(self, rough: Shot, fine: Shot) -> float:
        """Frequency by frequency, since the errors of two grids can agree in their sum."""
        problem = self.problem
        omega = fine.far_field.time.omega
        weights = np.abs(on_grid(problem.bands, fine.far_field.time)(omega))
        before = detected_spectrum(rough)
        after = detected_spectrum(fine)
        return float(weights @ np.abs(after - before) / max(weights @ after, 1e-300))

    def _tell(self, label: str) -> None:
        self.listener(Progress(self.stage, label))


def _as_given(grid: GasGrid, given: GridSettings) -> GasGrid:
    return grid._replace(rings=given.rings or grid.rings, slices=given.slices or grid.slices)


def _unchecked(needed: GasGrid) -> str:
    return (
        "the given grid is unchecked, and may be too coarse: the laser's phase calls for about "
        f"{needed.rings} rings on {needed.slices} slices, and with fewer the count can be many "
        "times too high. Leave out grid.rings and grid.slices"
    )
