"""Refining a grid until the target's light has settled."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from hhgopt.arrays import Matrix, Vector
from hhgopt.gas.grids.cost import estimated_seconds, fits_in_memory
from hhgopt.gas.model.setup import GasGrid
from hhgopt.gas.model.shot import Shot
from hhgopt.gas.problem import GasProblem, on_grid
from hhgopt.gas.simulation.light import detected_spectrum

SETTLED = 0.02  # On a plain grid, the last refinement may change the target's light by so much.
# On a windowed grid it may change by so much, of which about a third is left as an error.
SETTLED_WINDOWED = 0.05
_AT_FIRST = 0.03  # The first two grids may agree by chance, so they must agree more closely.
MISSING = 0.03  # So much light may be missing at the angles that the rings cannot hold.
# So low an efficiency is what is left of a cancellation. It would take hours to settle, if a
# refinement still changes it by over the next number.
NO_LIGHT = 1e-15
_UNSETTLED = 0.2
# Where the gas is far out of phase, two counts of slices can agree and both err by a tenth. So the
# rough model of the light must also find the slices enough, to within this.
_BY_THE_MODEL = 0.03
_MANY_SLICES = 1000
_UNTRIED = 1.5  # If more rings give so many times the light, the slices are tried on it too.
_REFINEMENT = 1.4
_MOST_REFINEMENTS = 5
_FAINT = 1e-8  # Under this efficiency, the false lines of a windowed grid may matter.
_MOST_STEPS = 3
_MOST_SECONDS = 600.0  # No finer grid is tried that would take longer, by the estimate.
_WINDOWS_EDGE = 0.85  # of the rings' highest k
_SHELL = 1.5  # This is the ratio of k across each of the two outermost shells of the far field.
_LEAST_RINGS = 0.3  # of those that follow every phase
# A dark shell may lie inside a bright one. So if under this much light seems to be missing, a grid
# needs the next share of those rings.
_DARK = 0.003
_LEAST_IF_DARK = 0.5


class Settled(NamedTuple):
    grid: GasGrid
    shot: Shot  # This is the first shot, with the fast atom.
    # These are the detected spectra on two grids, the better one first, unless there was only one.
    compared: tuple[Vector, Vector] | None = None
    change: float = math.nan  # This is the change of the target's light between those two.
    every_ring: int = 0  # So many rings would follow every phase, if the grid is windowed.
    doubts: tuple[str, ...] = ()
    # This quicker grid gave nearly the same light, which this factor takes to that of the shot.
    coarser: tuple[GasGrid, float] | None = None

    @property
    def for_other_phases(self) -> tuple[GasGrid, float]:
        """A grid errs alike at every phase, so the first shot's error corrects the others."""
        return self.coarser or (self.grid, 1.0)

    def missing(self, photons: Vector) -> float:
        """The light beyond the grid's angles, over that in these `photons` by cell of k.

        It is an estimate. The ratio of the light in the two outermost shells is taken to go on, up
        to twice the k that the laser's phase calls for. Finer grids find up to half of that.
        """
        if not (self.every_ring and photons.any()):
            return 0.0
        second, last = self.outer_shells(photons)
        ratio = min(last / max(second, 1e-12), _SHELL**3)
        shells = max(1, round(math.log(2 * self.every_ring / self.grid.rings, _SHELL)))
        return float(last * np.sum(ratio ** np.arange(1, shells + 1)) / 2)

    def outer_shells(self, photons: Vector) -> Vector:
        """The shares of these photons that lie in the two."""
        edges = self.shot.far_field.edges
        inner = edges[-1] * _WINDOWS_EDGE / _SHELL ** np.array([2, 1])
        within = np.cumsum(photons) / (photons.sum() or 1.0)
        return np.asarray(np.diff(np.interp([*inner, edges[-1]], edges[1:], within)))

    def targets_photons(self, problem: GasProblem) -> Vector:
        """Those that are detected in each cell of k, for the weights that miss the most."""
        rows = _weights(problem, self.shot) @ self.detected_photons.T
        return np.asarray(max(rows, key=self.missing))

    @property
    def detected_photons(self) -> Matrix:
        return self.shot.detected.photons()

    def counts(self, problem: GasProblem) -> Vector:
        """The detected photons, for each row of the weights."""
        return np.asarray(_weights(problem, self.shot) @ detected_spectrum(self.shot))

    def efficiency(self, problem: GasProblem) -> float:
        """It is about that of the wanted bands at all angles, with any that the rings miss."""
        photons = self.shot.far_field.photons() @ _weights(problem, self.shot)[1]
        at_all_angles = photons.sum() * (1 + self.missing(photons))
        return float(at_all_angles * problem.photon / problem.pulse.energy)

    def has_no_light(self, problem: GasProblem) -> bool:
        return self.change > _UNSETTLED and self.efficiency(problem) < NO_LIGHT


@dataclass(frozen=True)
class Refinement:
    problem: GasProblem
    # It takes a grid, and the outcome so far if there is one.
    simulate: Callable[[GasGrid, Settled | None], Shot]
    # It estimates the light on a grid's slices over the true light.
    seen: Callable[[GasGrid], float]

    def of_plain(self, grid: GasGrid) -> Settled:
        """The rings and the slices are refined together."""
        coarser = grid.finer(1 / _REFINEMENT)
        settled = Settled(coarser, self.simulate(coarser, None))
        for _ in range(_MOST_REFINEMENTS + 1):
            settled = self.compared_on(grid, settled)
            grid = grid.finer(_REFINEMENT)
            if settled.change < SETTLED or not self._is_affordable(grid):
                break
        return settled

    def of_windowed(self, grid: GasGrid, every_ring: int) -> Settled:
        """If the light is faint, the time step is tried too, and may have to be a shorter one."""
        problem = self.problem
        first = Settled(grid, self.simulate(grid, None), every_ring=every_ring)
        settled = self._in_space(first)
        if settled.efficiency(problem) > _FAINT or settled.has_no_light(problem):
            return settled
        clean, doubts = self._without_false_lines(first, settled)
        if clean is not first:
            settled = self._in_space(clean)
        return settled._replace(doubts=settled.doubts + doubts)

    def _without_false_lines(
        self, first: Settled, settled: Settled
    ) -> tuple[Settled, tuple[str, ...]]:
        """The first grid, with the longest step that gives the same light as a shorter one.

        Births Δ apart make faint false lines near multiples of 2π/Δ, which move with the step.
        They lie near the axis and stay in phase, so the first grid shows them.
        """
        real = np.maximum(settled.counts(self.problem) - first.counts(self.problem), 0)
        tried = [first]
        for _ in range(_MOST_STEPS):
            grid = tried[-1].grid.finer_step(_REFINEMENT)
            shorter = first._replace(grid=grid, shot=self.simulate(grid, settled))
            new = shorter.counts(self.problem)
            for longer in tried:
                change = np.abs(longer.counts(self.problem) - new)
                if np.all(change <= SETTLED_WINDOWED * (real + new)):
                    return longer, ()
            tried.append(shorter)
        doubt = (
            "the grid may be too coarse: so faint a light still changes with the time step, and "
            "may be mostly the grid's own. Read the count as an upper bound"
        )
        return min(tried, key=lambda each: each.counts(self.problem)[1]), (doubt,)

    def _in_space(self, settled: Settled) -> Settled:
        """The far field shows whether more rings are needed, but more slices must be tried.

        They are tried once the rings seem to hold most of the light, and again if they did not.
        """
        settled = self._widened(settled, settled.grid.slices, _holds_most)
        while True:
            settled, slices = self._with_more_slices(settled)
            if settled.has_no_light(self.problem):
                return settled
            tried = settled.targets_photons(self.problem).sum()
            settled = self._widened(settled, slices, _holds_all)
            if not settled.targets_photons(self.problem).sum() > _UNTRIED * tried:
                break
        return settled._replace(doubts=tuple(self._doubts(settled)))

    def _doubts(self, settled: Settled) -> Iterator[str]:
        """These are what neither the last change nor the far field shows."""
        grid = settled.grid
        if settled.change < SETTLED_WINDOWED < (error := self._error(grid)):
            yield (
                "the grid may be too coarse: by a rough model of the light, its slices still err "
                f"by {error:.0%}. Set grid.slices = {2 * grid.slices}"
            )
        photons = settled.targets_photons(self.problem)
        if settled.missing(photons) < MISSING and not _holds_all(settled, photons):
            yield (
                "the grid may be too coarse: more rings would be too large to try, and light at "
                f"wider angles may be missing. Set grid.rings = {2 * grid.rings}, or give "
                "target.divergence"
            )

    def _with_more_slices(self, settled: Settled) -> tuple[Settled, int]:
        """Each time the laser gets more modes too, and the atoms sum smaller pairs.

        The number is that of the fewest slices that were seen to be enough.
        """
        slices = settled.grid.slices
        for _ in range(_MOST_REFINEMENTS):
            allowed = SETTLED_WINDOWED if settled.compared else _AT_FIRST
            grid = settled.grid
            grid = grid._replace(
                slices=math.ceil(1.5 * grid.slices),
                modes=math.ceil(1.15 * grid.modes),
                fields=(0.87 * grid.fields[0], grid.fields[1]),
            )
            if self.problem.config.target.divergence:  # The far field then shows nothing.
                grid = grid._replace(rings=math.ceil(1.25 * grid.rings))
            if not self._is_affordable(grid):
                break
            fewer = settled.grid
            settled = self.compared_on(grid, settled)
            did_fewer_suffice = settled.change < SETTLED and self._error(fewer) < _BY_THE_MODEL
            slices = fewer.slices if did_fewer_suffice else grid.slices
            if settled.has_no_light(self.problem):
                break
            if settled.change < allowed and self._error(grid) < _BY_THE_MODEL:
                break
        return settled, slices

    def _error(self, grid: GasGrid) -> float:
        """The model's own integral can be a tenth off, which far more slices then show."""
        seen = self.seen(grid)
        if abs(seen - 1) < _BY_THE_MODEL:
            return abs(seen - 1)
        return abs(seen / self.seen(grid._replace(slices=max(_MANY_SLICES, 4 * grid.slices))) - 1)

    def compared_on(self, grid: GasGrid, before: Settled) -> Settled:
        """Frequency by frequency, since the errors of two grids can agree in their sum."""
        shot = self.simulate(grid, before)
        new, old = detected_spectrum(shot), detected_spectrum(before.shot)
        weights = _weights(self.problem, shot)
        change = float(np.max(weights @ np.abs(new - old) / np.maximum(weights @ new, 1e-300)))
        coarser = None
        if grid.births and grid.rings == before.grid.rings and change < SETTLED_WINDOWED:
            coarser = before.grid, float(weights[1] @ new / max(weights[1] @ old, 1e-300))
        return before._replace(
            grid=grid, shot=shot, compared=(new, old), change=change, coarser=coarser
        )

    def _widened(
        self, settled: Settled, slices: int, is_enough: Callable[[Settled, Vector], bool]
    ) -> Settled:
        """More rings, on so many slices. `is_enough` also gets the target's photons."""
        every_ring = settled.every_ring
        while (rings := settled.grid.rings) < 4 * every_ring:
            if is_enough(settled, photons := settled.targets_photons(self.problem)):
                break
            missing = settled.missing(photons)
            factor = 3 if missing > 1.5 else 2 if missing > 0.1 else _SHELL
            wanted = max(_SHELL * rings, min(factor * rings, 1.2 * every_ring))
            grid = settled.grid._replace(rings=math.ceil(wanted), slices=slices)
            if not self._is_affordable(grid):
                break
            settled = settled._replace(grid=grid, shot=self.simulate(grid, settled), coarser=None)
        return settled

    def _is_affordable(self, grid: GasGrid) -> bool:
        setup = self.problem.setup
        is_quick = estimated_seconds(setup, grid) < _MOST_SECONDS
        return is_quick and fits_in_memory(setup, grid)


def _holds_most(settled: Settled, photons: Vector) -> bool:
    return bool(settled.outer_shells(photons)[1] < 0.12 or settled.missing(photons) < 0.15)


def _holds_all(settled: Settled, photons: Vector) -> bool:
    missing = settled.missing(photons)
    least = _LEAST_IF_DARK if missing < _DARK else _LEAST_RINGS
    return settled.grid.rings >= least * settled.every_ring and missing < MISSING


def _weights(problem: GasProblem, shot: Shot) -> Matrix:
    """The rows are for all bands, for the wanted ones alone, and for what is delivered of those."""
    time = shot.far_field.time
    every, wanted = (on_grid(bands, time)(time.omega) for bands in (problem.bands, problem.wanted))
    return np.abs([every, wanted, wanted * problem.setup.beamline.transmission(time.omega) ** 2])
