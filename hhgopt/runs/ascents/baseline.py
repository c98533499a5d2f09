"""Finds the best ordinary pulse: the laser's own, with its energy, GDD and carrier phase tuned.

The yield swings by a factor of two within a few percent of the field, so this is a global search
of its own: a scan along the limits, then climbs from the best of it.
"""

from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from hhgopt.arrays import Matrix, Vector
from hhgopt.optimize.few_variables import Climb, Probe
from hhgopt.runs.ascents.baseline_settings import BaselineSettings
from hhgopt.runs.execution.workers import Workers
from hhgopt.runs.problem import Problem


class Effort(NamedTuple):
    chirps: int = 6  # at which the strongest allowed field is found first
    samples: int = 768
    # Each round takes the best so many climbs on to so many evaluations.
    rough_rounds: tuple[tuple[int, int], ...] = ((28, 9), (8, 26))
    exact_rounds: tuple[tuple[int, int], ...] = ((4, 1), (2, 11))


EFFORT = Effort()
_BATCH = 32
_APART = 1.0  # nearer points are taken to be on one peak
_NEARLY_INSIDE = 0.03
_ROUGH_RADIUS, _EXACT_RADIUS = 0.4, 0.2
_LAST_RESORT = 30  # evaluations, for a climb that is still outside the limits


def find_ordinary(problem: Problem, workers: Workers) -> tuple[Vector, bool]:
    """The variables of the best within the limits, or else of the nearest; and which it is."""
    settings, effort = BaselineSettings(problem), EFFORT
    _ = settings.widest  # found once, to travel with the settings
    nodes = np.linspace(-1, 1, effort.chirps)
    strongest = np.array(
        workers.map(BaselineSettings.strongest, [(settings, node) for node in nodes])
    )

    # Multiples of 1/g, 1/g² and 1/g³, with g⁴ = g + 1, fill a cube evenly.
    cube = (0.5 + np.outer(np.arange(effort.samples), 1.2207440846 ** -np.arange(1, 4))) % 1
    batches = [(settings, cube[at : at + _BATCH], strongest) for at in range(0, len(cube), _BATCH)]
    climbs = [each for batch in workers.map(_scan, batches) for each in batch]
    for count, evaluations in effort.rough_rounds:
        tasks = [(settings, each, evaluations, True) for each in _chosen(settings, climbs, count)]
        climbs = workers.map(_climb, tasks)

    candidates = _chosen(settings, climbs, effort.exact_rounds[0][0])
    climbs = workers.map(_restart, [(settings, each.centre.z) for each in candidates])
    for count, evaluations in effort.exact_rounds:
        tasks = [(settings, each, evaluations, False) for each in _chosen(settings, climbs, count)]
        climbs = workers.map(_climb, tasks)
    winner = max(climbs, key=lambda each: each.best.rank())
    if winner.best.violation:
        winner = workers.call(_climb, settings, winner, _LAST_RESORT, False)
    return settings.variables(winner.best.z), not winner.best.violation


def _chosen(settings: BaselineSettings, climbs: Sequence[Climb], count: int) -> list[Climb]:
    """The most promising on distinct peaks. One is within the limits, or the nearest to them."""
    ordered = sorted(climbs, key=lambda each: -each.centre.promise())
    safest = max(climbs, key=lambda each: each.best.rank())
    if all(each.centre.violation > _NEARLY_INSIDE for each in ordered[:count]):
        ordered.insert(0, safest)
    kept: list[Climb] = []
    for climb in ordered:
        if all(settings.distance(climb.centre.z, each.centre.z) > _APART for each in kept):
            kept.append(climb)
        if len(kept) == count:
            break
    return kept


# The tasks.


def _scan(settings: BaselineSettings, cube: Matrix, strongest: Vector) -> list[Climb]:
    places = settings.spread(cube, strongest)
    return [Climb((Probe(z, settings.figures(z)),), _ROUGH_RADIUS) for z in places]


def _restart(settings: BaselineSettings, z: Vector) -> Climb:
    return Climb((Probe(z, settings.figures(z, coarse=False)),), _EXACT_RADIUS)


def _climb(settings: BaselineSettings, climb: Climb, evaluations: int, coarse: bool) -> Climb:
    return climb.further(partial(settings.figures, coarse=coarse), evaluations)
