"""Simulating a problem's shots on the workers, on a grid that has been seen to be fine enough."""

import math
import time
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from datetime import timedelta
from typing import NamedTuple

import numpy as np

from hhgopt.arrays import ComplexArray
from hhgopt.gas.model.setup import GasGrid
from hhgopt.gas.model.shot import ForwardPass, Mapper, Shot
from hhgopt.gas.model.sources import Sources
from hhgopt.gas.problem import GasProblem, on_grid
from hhgopt.gas.simulation.grids import chosen_grid
from hhgopt.gas.simulation.light import detected_spectrum
from hhgopt.gas.simulation.refusals import check_grid, estimated_seconds
from hhgopt.runs.execution.progress import Listener, Progress
from hhgopt.runs.execution.workers import Workers

SETTLED = 0.02  # the most that the last refinement may change the target's light
_FIRST = 0.75  # The first grid has this share of the rings and slices that the phase calls for.
_REFINEMENT = 1.4
_MOST_REFINEMENTS = 5
_MOST_SECONDS = 600.0  # No finer grid is tried that would take longer, by the estimate.
_REPORT_SECONDS = 5.0
_LONG_SECONDS = 10.0


class Settled(NamedTuple):
    grid: GasGrid
    shot: Shot  # This is the first shot, with the fast atom.
    # This is the same with 1.4 times fewer rings and slices; or, if those were given, as chosen.
    other: Shot
    change: float  # This is the change of the target's light between those two.
    doubts: list[str]


@dataclass(frozen=True)
class Simulator:
    problem: GasProblem
    workers: Workers
    listener: Listener
    stage: str = "optimize"

    def simulate_shot(self, sources: Sources, phase: float = 0.0, label: str = "") -> Shot:
        def mapper(
            dipoles: Callable[[ComplexArray], ComplexArray], slices: Sequence[ComplexArray]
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
        """Refine the rings and the slices until the target's light has settled."""
        problem = self.problem
        config = self.problem.config
        grid, doubts = chosen_grid(problem)
        grid = grid.finer(_FIRST)

        def shot_on(grid: GasGrid) -> Shot:
            if (seconds := estimated_seconds(problem, grid) / self.workers.count()) > _LONG_SECONDS:
                size = f"{grid.rings} rings on {grid.slices} slices"
                self._tell(f"{size} take an estimated {timedelta(seconds=round(seconds))}")
            return self.simulate_shot(Sources(problem.setup, grid), 0, f"{grid.rings} rings, ")

        check_grid(problem, grid)
        coarser = shot_on(grid.finer(1 / _REFINEMENT))
        refinements = 0
        while True:
            shot = shot_on(grid)
            change = self._change(coarser, shot)
            finer = grid.finer(_REFINEMENT)
            affordable = estimated_seconds(problem, finer) < _MOST_SECONDS
            if change < SETTLED or refinements == _MOST_REFINEMENTS or not affordable:
                break
            grid = finer
            coarser = shot
            refinements = refinements + 1
        given = grid._replace(
            rings=config.grid.rings or grid.rings, slices=config.grid.slices or grid.slices
        )
        if given == grid:
            return Settled(grid, shot, coarser, change, doubts)
        # Two grids that are far too coarse can agree, so a given one is held to the chosen one.
        given_shot = shot_on(given)
        return Settled(given, given_shot, shot, self._change(given_shot, shot), doubts)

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
