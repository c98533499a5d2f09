"""Finds the best ordinary pulse: the run's own objective, with three settings free.

The yield swings by a factor of two within a percent of the field. So forward runs scan the
settings first, evenly and then about the best points. Ascents then climb from the best of all, in
rounds that keep ever fewer.
"""

import logging
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from hhgopt.arrays import Matrix, Vector
from hhgopt.one_atom.controls.ordinary import CHIRP_UNITS, PHASE_UNIT, STRENGTH_UNIT
from hhgopt.one_atom.functional.functional import Functional, Survey
from hhgopt.one_atom.problem import Problem
from hhgopt.optimize.ascent import Ascent, AscentRules, iterate
from hhgopt.optimize.landscape import AugmentedLagrangian, Point
from hhgopt.runs.execution.workers import Workers

_log = logging.getLogger(__name__)


class Effort(NamedTuple):
    chirps: int = 6  # at which the strongest allowed field is found first
    samples: int = 500  # forward runs at first; 0.8 times as many follow, about the best of them
    # Each round takes the best so many ascents on to so many evaluations. The exact
    # rounds count them afresh, as each begins with new multipliers.
    coarse_rounds: tuple[tuple[int, int], ...] = ((24, 6), (8, 16))
    exact_rounds: tuple[tuple[int, int], ...] = ((4, 3), (2, 4), (2, 4))


EFFORT = Effort()
_BATCH = 10
_FEWEST_SAMPLES = 60  # errors of the laser share the forward runs, but also smooth the yield
_APART = 1.6  # nearer points are taken to be on one peak
_NEIGHBOURHOOD = 1.2
_NEARLY_INSIDE = 0.1
_HIGHEST, _DEEPEST = 0.01, 0.4  # the scan's ln of the field, over and under that at the limits
_AT_THE_ENDS = 0.1  # this share of the scan has the most GDD, where a maximum often lies
_STIFFNESS = 30.0  # an ascent then stays within about 0.2 % of the field at the limits
_RULES = AscentRules(tolerance=3e-3)
_MISLEADING = 3.0  # the factor by which the coarse atom may err at the top


def find_ordinary(problem: Problem, workers: Workers) -> Point:
    """The best within the limits, or else the nearest to them."""
    exact, coarse = problem.ordinary(), problem.ordinary(coarse=True)
    period = np.pi * (1 if problem.atom.symmetric else 2) / PHASE_UNIT
    strongest = problem.shaping.strongest_field(problem.config)
    search = _Search(workers, period, strongest)
    explored = search.explore(coarse)
    best = search.polish(exact, explored)
    if _far_apart(explored[0].here, best):
        _log.info("the coarse atom is far off for this target; searching again at full accuracy")
        return search.polish(exact, search.explore(exact))
    return best


def _far_apart(coarse: Point, exact: Point) -> bool:
    """In the yield, or in a limit that held the coarse atom back."""
    falsely_held = (coarse.excess > -0.5) & (exact.excess < -0.5 - 2 * np.log(_MISLEADING))
    return bool(
        falsely_held.any() or abs(np.log(coarse.magnitude / exact.magnitude)) > np.log(_MISLEADING)
    )


class _Search(NamedTuple):
    workers: Workers
    period: float  # of the phase, in x
    strongest_field: float

    def explore(self, functional: Functional) -> list[Ascent]:
        """The best first."""
        lagrangian = AugmentedLagrangian(stiffness=_STIFFNESS)
        starts = self._scan(functional, EFFORT.coarse_rounds[0][0])
        ascents = [Ascent(x, lagrangian=lagrangian) for x in starts]
        for count, evaluations in EFFORT.coarse_rounds:
            tasks = [(functional, each, evaluations) for each in ascents[:count]]
            ascents = self._ranked(self.workers.map(_climb, tasks))
        return ascents

    def polish(self, functional: Functional, ascents: Sequence[Ascent]) -> Point:
        # Single precision only picks the peaks: it errs by 2 % of a usual limit on ionization.
        single = replace(functional.medium, atom=functional.medium.atom.in_single_precision())
        ascents = _contending(ascents, 0.75)
        for number, (count, evaluations) in enumerate(EFFORT.exact_rounds):
            used = functional if number else replace(functional, medium=single)
            tasks = [(used, _afresh(each), evaluations) for each in ascents[:count]]
            ascents = _contending(self._ranked(self.workers.map(_climb, tasks)), 0.85)
        finalists = map(_afresh, _contending(ascents, 0.97))
        ends = self.workers.map(_finish, [(functional, each) for each in finalists])
        return max(ends, key=lambda point: (-point.violation, point.value))

    def _scan(self, functional: Functional, kept: int) -> list[Vector]:
        """The best of points that lie mostly just under the limits."""
        nodes = np.linspace(-1, 1, EFFORT.chirps)
        tasks = [(functional, _swing(node), self.strongest_field) for node in nodes]
        edges = self.workers.map(_strength_at_limits, tasks)

        def placed(phase: Vector, chirp: Vector, depth: Vector) -> Matrix:
            """For a GDD from -1 to 1 of its range, and ln of the field under that at the limits."""
            chirp, factors = np.clip(chirp, -1, 1), np.exp(-np.maximum(depth, -_HIGHEST))
            at_limits = np.column_stack([phase, _swing(chirp), np.interp(chirp, nodes, edges)])
            return np.array(list(map(functional.control.scaled, at_limits, factors)))

        count = max(
            EFFORT.samples // len(functional.ensemble), min(EFFORT.samples, _FEWEST_SAMPLES)
        )
        # Multiples of 1/g, 1/g² and 1/g³, with g⁴ = g + 1, fill a cube evenly.
        cube = (0.5 + np.outer(1.2207440846 ** -np.arange(1, 4), range(count))) % 1
        depths = _DEEPEST * (0.15 * cube[2] + 0.85 * cube[2] ** 7) - _HIGHEST
        settings = np.array([cube[0] * self.period, (2 * cube[1] - 1) / (1 - _AT_THE_ENDS), depths])
        points = placed(*settings)
        surveys, random = self._surveys(functional, points), np.random.default_rng(0)
        spread = _NEIGHBOURHOOD * np.array([[1], [1.5 / CHIRP_UNITS], [STRENGTH_UNIT]])
        for _ in range(2):
            best = np.resize(self._distinct(points, surveys, kept + kept // 4), 2 * count // 5)
            near = settings[:, best] + spread * random.standard_normal((3, best.size))
            settings, points = np.hstack([settings, near]), np.vstack([points, placed(*near)])
            surveys += self._surveys(functional, points[len(surveys) :])
        return [points[i] for i in self._distinct(points, surveys, kept)]

    def _surveys(self, functional: Functional, points: Matrix) -> list[Survey]:
        batches = [(functional, points[at : at + _BATCH]) for at in range(0, len(points), _BATCH)]
        return [each for batch in self.workers.map(_survey, batches) for each in batch]

    def _ranked(self, ascents: Sequence[Ascent]) -> list[Ascent]:
        points = np.array([each.here.x for each in ascents])
        surveys = list(map(_surveyed, ascents))
        return [ascents[i] for i in self._distinct(points, surveys, len(ascents))]

    def _distinct(self, points: Matrix, surveys: Sequence[Survey], count: int) -> list[int]:
        """The most promising on distinct peaks. If that is far outside the limits, the first is
        the most promising of those that are nearest to them."""
        order = sorted(range(len(points)), key=lambda i: -surveys[i].promise)
        order.insert(0, min(order, key=lambda i: max(surveys[i].violation, _NEARLY_INSIDE)))
        kept: list[int] = []
        for i in order:
            apart = points[kept] - points[i]
            apart[:, 0] -= self.period * np.round(apart[:, 0] / self.period)
            if (np.linalg.norm(apart, axis=1) > _APART).all():
                kept.append(i)
            if len(kept) == count:
                break
        return kept


def _surveyed(ascent: Ascent) -> Survey:
    point = ascent.here
    return Survey(point.value + point.penalty, point.magnitude, point.violation)


def _contending(ascents: Sequence[Ascent], share: float) -> list[Ascent]:
    """Those that promise at least this share of what the first does."""
    best = _surveyed(ascents[0]).promise
    return [each for each in ascents if _surveyed(each).promise >= best - (1 - share) * abs(best)]


def _afresh(ascent: Ascent) -> Ascent:
    """To go on with another atom, and with the multipliers that it has earned."""
    point, lagrangian = ascent.point, ascent.lagrangian
    assert point is not None
    lagrangian = replace(lagrangian, multipliers=lagrangian.next_multipliers(point.excess))
    return Ascent(point.x, inverse_hessian=ascent.inverse_hessian, lagrangian=lagrangian)


def _swing(chirp: Vector) -> Vector:
    """x₁ for a GDD from -1 to 1 of its range. At the very ends the gradient would vanish."""
    return np.asarray(CHIRP_UNITS * np.arcsin(0.999 * chirp))


# The tasks.


def _strength_at_limits(functional: Functional, swing: float, strongest_field: float) -> float:
    control, x = functional.control, np.array([0, swing, 0])
    x = control.scaled(
        x, 0.7 * strongest_field / np.abs(control.pulse(x).values(control.time)).max()
    )
    for _ in range(7):
        scale = functional.max_field_scale(functional.observe(x))
        x, before = control.scaled(x, float(np.clip(scale, 0.6, 1.3))), x
        if abs(x[2] - before[2]) * STRENGTH_UNIT < 3e-3:
            break
    return float(x[2])


def _survey(functional: Functional, points: Matrix) -> list[Survey]:
    return [functional.survey(x) for x in points]


def _climb(functional: Functional, ascent: Ascent, evaluations: int) -> Ascent:
    while not ascent.stop and ascent.evaluations < evaluations:
        ascent = iterate(functional, ascent, _RULES)
    return ascent


def _finish(functional: Functional, ascent: Ascent) -> Point:
    """Its start, or the nearest point within the limits."""
    return iterate(functional, ascent, AscentRules(max_iterations=0)).here
