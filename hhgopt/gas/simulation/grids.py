"""The grid that a set-up calls for, and the lighter ones that do for the target's light alone."""

from typing import NamedTuple

import numpy as np

from hhgopt.gas.grids.choice import choose_grid
from hhgopt.gas.grids.laser_only import FULL, Accuracy, follow_laser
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


class Fineness(NamedTuple):
    rings: float  # and slices, as a share of what the laser's phase calls for
    steps: float  # likewise
    depth: float  # as a grid has it
    laser: Accuracy

    def finer(self) -> "Fineness":
        return Fineness(1.6 * self.rings, 1.0, self.depth + 4, FULL)


# About a bright set-up they err by a few per cent and by about one.
COARSE = Fineness(0.35, 0.8, 7.0, Accuracy(5.3, 2.2, 5e-3, 1.2, 4e-2))
FINE = Fineness(0.55, 0.92, 10.0, Accuracy(6.5, 2.5, 1e-3, 0.9, 3e-3))


class ChosenGrid(NamedTuple):
    grid: GasGrid
    doubts: list[str]  # They say in what the laser could not be followed.


def chosen_grid(problem: GasProblem, accuracy: Accuracy = FULL) -> ChosenGrid:
    """The laser alone decides the grid."""
    config = problem.config
    given = {"box": config.grid.box} if config.grid.box else {}
    if "time.duration" in config.given():
        given["duration"] = config.time.duration
    laser_only = follow_laser(problem.setup, given, check_laser_grid, accuracy)
    check_laser_only_run(problem, laser_only)
    grid = choose_grid(problem.setup, laser_only, problem.photon)
    grid = grid._replace(resolution=min(band.width for band in problem.bands.bands))
    if "time.step" in config.given() and config.atom.model == "sfa":
        steps = max(1, round(grid.duration / config.time.step))
        grid = grid._replace(steps=steps, band=(0, np.pi * steps / grid.duration))
    return ChosenGrid(grid, laser_only.doubts)


def search_grid(problem: GasProblem, fineness: Fineness) -> GasGrid:
    check_setup(problem)
    grid = chosen_grid(problem, fineness.laser).grid.finer(fineness.rings)
    bands = problem.bands.bands
    reaches = [band.reach if band.rectangular else 5 * band.width for band in bands]
    margin = problem.setup.frequency / 2
    low = min(band.centre - reach for band, reach in zip(bands, reaches, strict=True)) - margin
    high = max(band.centre + reach for band, reach in zip(bands, reaches, strict=True)) + margin
    grid = grid._replace(
        steps=samples(max(fineness.steps * grid.steps, high * grid.duration / np.pi)),
        rings=max(grid.rings, _FEWEST_RINGS),
        slices=max(grid.slices, _FEWEST_SLICES + _FOR_A_FURTHER_PANEL * (len(grid.panels) - 1)),
        band=(low, high),
        depth=fineness.depth,
    )
    check_grid(problem, grid)
    return grid
