"""Simulating a problem's shots on the workers, on a grid that has been seen to be fine enough."""

import math
import time
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from datetime import timedelta

import numpy as np

from hhgopt.arrays import ComplexArray
from hhgopt.config.tables.grids import GridSettings
from hhgopt.gas.grids.cost import estimated_seconds
from hhgopt.gas.grids.light_model import LightModel
from hhgopt.gas.model.dipoles.sources import Incident, Sources
from hhgopt.gas.model.dipoles.windowed import sources_on
from hhgopt.gas.model.setup import GasGrid
from hhgopt.gas.model.shot import ForwardPass, Mapper, Shot
from hhgopt.gas.problem import GasProblem, on_grid
from hhgopt.gas.simulation.grids import GridChoice
from hhgopt.gas.simulation.light import detected_spectrum
from hhgopt.gas.simulation.refinement import Refinement, Settled
from hhgopt.gas.simulation.refusals import check_grid
from hhgopt.runs.execution.progress import Listener, Progress
from hhgopt.runs.execution.workers import Workers

_QUICK_SECONDS = 0.4  # If the chosen grid takes longer, a given one is not held to it.
_ROUGH_SECONDS = 2.0  # Before a shot that takes longer, the count so far is told.
_REPORT_SECONDS = 5.0
_LONG_SECONDS = 10.0
_MUCH = 0.25  # of the light


@dataclass(frozen=True)
class Simulator:
    problem: GasProblem
    workers: Workers
    listener: Listener
    stage: str = "optimize"
    _told: set[str] = field(default_factory=set)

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
        choice = GridChoice.of(self.problem)
        settled = self._settled(choice)
        of_the_ions = _doubts_of_the_ions(choice.light_model)
        return settled._replace(doubts=(*choice.laser_only.doubts, *settled.doubts, *of_the_ions))

    def _settled(self, choice: GridChoice) -> Settled:
        problem = self.problem
        given = problem.config.grid
        grid = choice.first
        every_ring = choice.windowed.rings if grid.births and choice.windowed else 0
        refinement = Refinement(problem, self._first_shot, choice.light_model.seen)
        if not (given.rings or given.slices):
            check_grid(problem, grid)
            return (
                refinement.of_windowed(grid, every_ring)
                if grid.births
                else refinement.of_plain(grid)
            )
        if not grid.births and estimated_seconds(problem.setup, grid) < _QUICK_SECONDS:
            # Two grids that are far too coarse can agree, so a given one is held to the chosen one.
            refined = refinement.of_plain(grid)
            as_given = _as_given(refined.grid, given)
            return (
                refined if as_given == refined.grid else refinement.compared_on(as_given, refined)
            )
        if grid.births:  # What is not given is about what a refinement would end with.
            grid = grid._replace(rings=every_ring, slices=math.ceil(1.5 * grid.slices))
        as_given = _as_given(grid, given)
        is_coarse = as_given.rings < grid.rings or as_given.slices < grid.slices
        shot = self._first_shot(as_given, None)
        doubts = (_unchecked(grid),) if is_coarse else ()
        return Settled(as_given, shot, every_ring=every_ring, doubts=doubts)

    def _first_shot(self, grid: GasGrid, so_far: Settled | None) -> Shot:
        seconds = self._seconds(grid)
        if so_far and seconds > _ROUGH_SECONDS:
            words = _rough_count(self.problem, so_far)
            if words not in self._told:
                self._told.add(words)
                self._tell(words)
        if seconds > _LONG_SECONDS:
            size = f"{grid.rings} rings on {grid.slices} slices"
            self._tell(f"{size} take an estimated {timedelta(seconds=round(seconds))}")
        return self.simulate_shot(sources_on(self.problem.setup, grid), 0, f"{grid.rings} rings, ")

    def _seconds(self, grid: GasGrid) -> float:
        return estimated_seconds(self.problem.setup, grid) / self.workers.count()

    def _forward_pass(self, sources: Sources, mapper: Mapper = map) -> ForwardPass:
        return ForwardPass(sources, on_grid(self.problem.wanted, sources.time), mapper)

    def _tell(self, label: str) -> None:
        self.listener(Progress(self.stage, label))


def shot_on(problem: GasProblem, grid: GasGrid, phase: float = 0.0) -> Shot:
    """One shot with the fast atom, in this thread."""
    sources = sources_on(problem.setup, grid)
    return ForwardPass(sources, on_grid(problem.wanted, sources.time)).simulate(phase)


def _as_given(grid: GasGrid, given: GridSettings) -> GasGrid:
    return grid._replace(rings=given.rings or grid.rings, slices=given.slices or grid.slices)


def _rough_count(problem: GasProblem, so_far: Settled) -> str:
    time = so_far.shot.detected.time
    photons = on_grid(problem.wanted, time)(time.omega) @ detected_spectrum(so_far.shot)
    words = f"a rough count is {photons:.0e} photons"
    if not so_far.grid.births:
        return f"{words}; it may be far too high"
    if so_far.missing(so_far.targets_photons(problem)) > 1:
        return f"{words} near the axis; there may be far more at wider angles"
    return words


def _doubts_of_the_ions(model: LightModel) -> Iterator[str]:
    if (share := model.ions_share) > _MUCH:
        yield (
            f"the ions' own light is left out, and by a rough estimate it is {share:.2g} times the "
            "atoms'. A lower intensity makes fewer ions"
        )
    if (gain := model.absorption_gain) > 1 + _MUCH:
        yield (
            "the ions are taken to absorb as atoms do. They absorb less, which by a rough estimate "
            f"gives {gain:.2g} times the light"
        )


def _unchecked(needed: GasGrid) -> str:
    wrong = "too high or too low" if needed.births else "too high"
    return (
        "the given grid is unchecked, and may be too coarse: the laser's phase calls for about "
        f"{needed.rings} rings on {needed.slices} slices, and with fewer the count can be many "
        f"times {wrong}. Leave out grid.rings and grid.slices"
    )
