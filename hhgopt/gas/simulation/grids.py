"""The grids that a set-up calls for: a simulation's first, and the lighter ones of a search.

On a plain grid the atoms sum every trajectory, so it must follow every phase. That is quickest near
an optimum at short wavelengths. On a windowed grid they leave out what it cannot follow, so it may
have far fewer slices and rings. It needs the corrected fast atom.
"""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

from hhgopt.config.units import LIGHT_SPEED
from hhgopt.errors import InputError
from hhgopt.gas.grids.choice import choose_grid, windowed_grid
from hhgopt.gas.grids.cost import estimated_seconds, fits_in_memory
from hhgopt.gas.grids.laser_only import FULL, Accuracy, LaserOnlyRun, cutoff, follow_laser
from hhgopt.gas.grids.light_model import LightModel
from hhgopt.gas.model.setup import GasGrid, samples
from hhgopt.gas.problem import GasProblem
from hhgopt.gas.simulation.refusals import (
    check_grid,
    check_laser_grid,
    check_laser_only_run,
    check_setup,
)

_FEWEST_RINGS = 9
_FEWEST_SLICES = 6
_FOR_A_FURTHER_PANEL = 4
# Where so little of the light is left, the model of it is less sure, and a search adds slices.
_MISMATCHED = 0.08
_FOR_A_MISMATCH = 5
_FIRST = 0.75  # A first plain grid has this share of the rings and slices that the phase calls for.
_FIRST_RINGS = 48  # A first windowed grid has at most so many, and so does the search's coarse one.
_PLAIN_SECONDS = 1.2  # A simulation takes a plain grid that is so quick.
# This is in units of Ip. Under it the flights are too short for windows, and plain grids are small.
_LEAST_CUTOFF = 2.3
_WHOLE_SECONDS = 7.0  # The whole spectrum is computed if it takes no longer,
_WHOLE_FACTOR = 1.2  # or at most so many times as long as the target's band.
_APERTURE = 1.7  # Rings whose highest k is so many times an aperture's keep all its light.


class Fineness(NamedTuple):
    rings: float  # and slices, as a share of what the laser's phase calls for
    steps: float  # likewise
    depth: float  # as a grid has it
    laser: Accuracy

    def finer(self) -> "Fineness":
        return Fineness(1.6 * self.rings, 1.0, self.depth + 4, FULL)


# About a bright set-up they err by a few per cent and by about one.
COARSE = Fineness(0.35, 0.8, 7.0, Accuracy(5.3, 2.2, 5e-3, 1.2, 4e-2, 8))
FINE = Fineness(0.55, 0.92, 10.0, Accuracy(6.5, 2.5, 1e-3, 0.9, 3e-3, 10))


@dataclass(frozen=True)
class GridChoice:
    """The laser alone decides each grid."""

    problem: GasProblem
    laser_only: LaserOnlyRun

    @classmethod
    def of(cls, problem: GasProblem, accuracy: Accuracy = FULL, most: float = math.inf) -> Self:
        """The laser may have at `most` so many samples on one plane."""
        config = problem.config
        given = {"box": config.grid.box} if config.grid.box else {}
        if "time.duration" in config.given():
            given["duration"] = config.time.duration

        def check(grid: GasGrid) -> None:
            if grid.modes * grid.laser_steps > most:
                raise InputError("the laser needs a far larger grid than nearby")
            check_laser_grid(grid)

        laser_only = follow_laser(problem.setup, given, check, accuracy)
        check_laser_only_run(problem, laser_only)
        return cls(problem, laser_only)

    @cached_property
    def plain(self) -> GasGrid:
        """It follows every phase, in the whole spectrum."""
        grid = choose_grid(self.problem.setup, self.laser_only, self.problem.photon)
        return self._with_given_step(grid)._replace(target=self._target)

    @cached_property
    def windowed(self) -> GasGrid | None:
        """It too follows every phase, as far as an aperture asks for it."""
        problem = self.problem
        config = problem.config
        if config.atom.model != "sfa" or not config.atom.corrections:
            return None
        if (
            cutoff(problem.setup, self.laser_only)
            < _LEAST_CUTOFF * problem.fast_atom.ionization_potential
        ):
            return None
        chosen = windowed_grid(problem.setup, self.laser_only, self._target)
        grid = self._with_given_step(chosen)
        if grid.steps < 0.9 * chosen.steps:  # Only a plain grid can obey so long a step.
            return None
        rings = grid.rings
        if angle := config.target.divergence:
            highest = _APERTURE * angle * problem.photon / LIGHT_SPEED
            rings = min(
                rings, max(math.ceil(highest * grid.radius / np.pi + 8), self._fewest_rings)
            )
        finer = grid.finer_step(max(1, grid.steps / chosen.steps))
        return grid._replace(rings=rings, births=finer.births, fields=finer.fields)

    @cached_property
    def first(self) -> GasGrid:
        """A simulation begins with it."""
        plain = self.plain.finer(_FIRST)
        is_whole = self.problem.config.grid.whole_spectrum
        if is_whole is False:
            plain = self._for_the_target(plain, 3)
        if self._seconds(plain) < _PLAIN_SECONDS or not (full := self.windowed):
            return plain
        grid = self._with_slices(full, min(30, 1.8 * math.sqrt(full.slices)), 0.12)
        # This is about the grid on which the light will settle.
        last = grid._replace(rings=max(_FIRST_RINGS, full.rings // 2), slices=2 * grid.slices)
        narrow = self._seconds(self._for_the_target(last, 3))
        if is_whole is None:
            is_whole = self._seconds(last) < max(_WHOLE_SECONDS, _WHOLE_FACTOR * narrow)
        if self._seconds(plain) < (self._seconds(last) if is_whole else narrow):
            return plain
        grid = grid._replace(rings=min(full.rings, _FIRST_RINGS))
        return grid if is_whole else self._for_the_target(grid, 3)._replace(depth=12.0)

    def for_a_search(self, fineness: Fineness, may_be_windowed: bool = True) -> GasGrid:
        """It gives the target's light alone, and has the slices not to overstate that."""
        if may_be_windowed and self.windowed:
            return self._windowed_for_a_search(self.windowed, fineness)
        full = self.plain
        scale = fineness.rings / COARSE.rings
        grid = self._for_the_target(full.finer(fineness.rings), 0.5)
        grid = grid._replace(
            steps=samples(max(fineness.steps * grid.steps, grid.band[1] * grid.duration / np.pi)),
            # On fewer rings, light that is out of phase at its own angle would count too.
            rings=max(math.ceil(0.8 * math.sqrt(scale) * full.rings), _FEWEST_RINGS),
            slices=max(grid.slices, _fewest_slices(grid)),
            depth=fineness.depth,
        )
        counts = (grid._replace(slices=grid.slices + more) for more in (0, 2))
        is_enough = all(self.light_model.seen(each) < 1 + 0.1 / scale for each in counts)
        return grid if is_enough else grid._replace(slices=max(grid.slices, full.slices))

    def _windowed_for_a_search(self, full: GasGrid, fineness: Fineness) -> GasGrid:
        """It has more than the fewest rings if neighbouring ones share most of their work."""
        scale = fineness.rings / COARSE.rings
        grid = self._for_the_target(full, 0.5)._replace(depth=fineness.depth + 3)
        least = 1.5 * math.sqrt(scale * full.slices)
        if self.light_model.phase_matching < _MISMATCHED:
            least += _FOR_A_MISMATCH
        grid = self._with_slices(grid, least, 0.15 / scale)
        most = math.ceil(max(1.5 * fineness.rings * full.rings, self._fewest_rings))
        grid = grid._replace(rings=min(most, max(self._fewest_rings, int(_FIRST_RINGS * scale**2))))
        wider = (grid._replace(rings=min(most, factor * grid.rings)) for factor in (8, 4, 2))
        quick = (each for each in wider if self._seconds(each) < 2 * self._seconds(grid))
        return next((each for each in quick if fits_in_memory(self.problem.setup, each)), grid)

    @property
    def _fewest_rings(self) -> int:
        """With fewer, a window would end within the first zone about the axis, and add light."""
        return math.ceil(3 * math.sqrt(self.plain.rings))

    def _with_slices(self, full: GasGrid, least: float, error: float) -> GasGrid:
        """The first count of slices on which the model of the light has at most this error."""
        grid = full._replace(slices=max(math.ceil(least), _fewest_slices(full) + 2))
        return self.light_model.with_enough_slices(grid, full.slices, error)

    def _with_given_step(self, grid: GasGrid) -> GasGrid:
        config = self.problem.config
        grid = grid._replace(resolution=min(band.width for band in self.problem.bands.bands))
        if "time.step" in config.given() and config.atom.model != "3d":
            steps = max(1, round(grid.duration / config.time.step))
            grid = grid._replace(steps=steps, band=(0, np.pi * steps / grid.duration))
        return grid

    def _for_the_target(self, grid: GasGrid, orders: float) -> GasGrid:
        """The band holds the target, and so many orders on either side."""
        bands = self.problem.bands.bands
        reaches = [band.reach if band.rectangular else 5 * band.width for band in bands]
        margin = orders * self.problem.setup.frequency
        low = min(band.centre - reach for band, reach in zip(bands, reaches, strict=True))
        high = max(band.centre + reach for band, reach in zip(bands, reaches, strict=True))
        return grid._replace(band=(low - margin, high + margin))

    @property
    def _target(self) -> tuple[float, float]:
        problem = self.problem
        low = min(band.centre - band.reach for band in problem.bands.bands)
        return max(low, problem.fast_atom.ionization_potential), problem.photon

    @cached_property
    def light_model(self) -> LightModel:
        return LightModel(self.problem.setup, self.laser_only, self.plain)

    def _seconds(self, grid: GasGrid) -> float:
        return estimated_seconds(self.problem.setup, grid)


def search_grid(
    problem: GasProblem, fineness: Fineness, most: float = math.inf, may_be_windowed: bool = True
) -> GasGrid:
    """A search would exploit a laser that is not followed, so that is refused."""
    check_setup(problem)
    choice = GridChoice.of(problem, fineness.laser, most)
    if choice.laser_only.is_exhausted:
        raise InputError(
            "the laser breaks up into finer rings than a search can follow; lower the pressure or "
            "the pulse energy"
        )
    grid = choice.for_a_search(fineness, may_be_windowed)
    check_grid(problem, grid)
    return grid


def _fewest_slices(grid: GasGrid) -> int:
    return _FEWEST_SLICES + _FOR_A_FURTHER_PANEL * (len(grid.panels) - 1)
