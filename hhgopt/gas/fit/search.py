"""The search for the unknowns: try many on a few points, descend, and check the grids."""

import itertools
import math
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy.optimize import lsq_linear

from hhgopt.arrays import Matrix, Vector
from hhgopt.errors import InputError
from hhgopt.gas.design.journal import Journal
from hhgopt.gas.design.space.settings import FreeSettings
from hhgopt.gas.fit.misfit import log_ratios, rms_factor
from hhgopt.gas.fit.model import Evaluation, Model, evenly, lit_lines, logarithms_of
from hhgopt.gas.fit.scans import Scan
from hhgopt.gas.simulation.grids import COARSE, FINE

_TRIED = 3  # So many sets of unknowns are tried for each of search.starts.
_FEW_POINTS = 3  # of each scan, for those and for the first descents
_FEW_VALUES = 6  # It has more points, if they would give fewer values than this.
_FIRST_NODES = 8  # in each line of a scan
_INTERPOLATED = 0.08  # An interpolated point may err by so much, in the logarithm.
_BY_THE_CHECK = 0.15  # Grids that err by more are given up for finer ones.
_MOST_CHECKS = 3
# These are distances in the domain's coordinates.
_FIRST_RADIUS = 2.5
_LEAST_RADIUS = 0.1
_GRIDS_REACH = 1.2
DISTINCT = 1.0
# These are factors on optimizer.tolerance. A descent ends if a step promises a smaller share.
_ROUGH = 100
_FINAL = 20
_EXACT = 0.01  # With residuals of this size, nothing is left to fit.
RIVAL = 1.6  # A second solution has at most so many times the cost of the best.


class Solution(NamedTuple):
    model: Model
    checked: Evaluation
    slopes: list[Matrix]
    stop: str

    @property
    def x(self) -> Vector:
        return self.checked.x

    @property
    def rms_factor(self) -> float:
        return _rms_factor(self.model, self.checked)


def solutions(free: FreeSettings, scans: Sequence[Scan], journal: Journal) -> list[Solution]:
    """The best comes first. Any others are distinct from it, and explain the data about as well."""
    nodes = [
        sorted(p for line in lit_lines(free, s) for p in evenly(line, _FIRST_NODES)) for s in scans
    ]
    whole = Model(free, scans, journal, nodes)
    if not free.variables:
        return [_checked(whole, np.zeros(0))]
    few = replace(whole, nodes=list(map(_few_points, scans, nodes)), interpolates=False)
    starts = _screened(few)[: free.given.search.finalists]
    journal.tell(f"descending from the best {len(starts)}, on a few of the points")
    ends = journal.each(lambda start: descend(few, start, _ROUGH)[0], starts)
    journal.tell("descending on all the points")
    ends = _rivals(free, _computable(journal, whole, [each.x for each in ends]), 2 * RIVAL)
    ends = _rivals(free, journal.each(lambda each: descend(whole, each, _FINAL)[0], ends), RIVAL)
    journal.tell(f"checking the grids of the best {len(ends)}")
    found = journal.each(partial(_checked, whole), [each.x for each in ends])
    kept = _rivals(free, [each.checked for each in found], RIVAL)
    return [next(each for each in found if each.checked is one) for one in kept]


def descend(
    model: Model, here: Evaluation, looseness: float
) -> tuple[Evaluation, list[Matrix], str]:
    """Gauss and Newton's method in a trust region. It gives the end, its slopes, and why it ended.

    The grids stay as they are nearby, so that a small step is not judged by their change.
    """
    optimizer = model.free.given.optimizer
    radius = _FIRST_RADIUS
    slopes = model.slopes(here)
    for _ in range(optimizer.max_iterations):
        comparison = here.comparison
        x, promise = _step(model, here, comparison.jacobian(slopes), radius)
        least = looseness * optimizer.tolerance * comparison.cost
        if promise < least + _EXACT**2 * comparison.by_light.size or radius < _LEAST_RADIUS:
            return here, slopes, "converged"
        domain = model.free.domain
        try:
            there = model.evaluate(
                x, here.anchor if domain.distance(x, here.anchor) < _GRIDS_REACH else x
            )
            kept = (comparison.cost - there.comparison.cost) / promise
        except InputError:
            kept = -1.0
        length = min(radius, domain.distance(x, here.x))
        radius = 0.4 * length if kept < 0.2 else max(radius, 1.5 * length) if kept > 0.6 else radius
        if kept > 0:
            here = there
            slopes = model.slopes(here)
            factor = _rms_factor(model, here)
            model.journal.tell(f"one of the descents has an r.m.s. factor of {factor:.2f}", False)
    return here, slopes, "max_iterations"


def _step(model: Model, here: Evaluation, jacobian: Matrix, radius: float) -> tuple[Vector, float]:
    """Where the best step within the radius ends, and by how much it should lower the cost."""
    domain = model.free.domain
    residuals = here.comparison.residuals
    lengths = np.vstack([domain.jacobian(here.x), 0.2 * np.diag(model.metric(here.x))])
    wanted = np.append(-residuals, np.zeros(len(lengths)))
    bounds = domain.low - here.x, domain.high - here.x
    damping = 0.01
    while True:
        step = lsq_linear(np.vstack([jacobian, damping * lengths]), wanted, bounds, "bvls").x
        if np.linalg.norm(lengths @ step) <= radius:
            break
        damping *= 1.4
    left = residuals + jacobian @ step
    return domain.moved(here.x, step), here.comparison.cost - float(left @ left)


def _few_points(scan: Scan, nodes: Sequence[int]) -> list[int]:
    return evenly(nodes, max(_FEW_POINTS, math.ceil(_FEW_VALUES / scan.values.shape[1])))


def _screened(model: Model) -> list[Evaluation]:
    """The first takes the gauges at their word, and the others are Sobol's points."""
    from scipy.stats.qmc import Sobol  # It is slow to load.

    free = model.free
    count = _TRIED * free.given.search.starts
    model.journal.tell(f"trying {count} values of the unknowns, on a few of the points")
    low, high = np.nan_to_num([free.domain.low, free.domain.high], posinf=np.pi, neginf=-np.pi)
    sobol = Sobol(low.size, seed=np.random.default_rng(free.given.search.seed))
    starts = low + sobol.random_base2(count.bit_length())[:count] * (high - low)
    starts[0] = (low + high) / 2
    for place, variable in enumerate(free.variables):
        if variable.key.startswith("calibration.") and variable.setting.start is not None:
            starts[0, place] = np.clip(variable.x(variable.setting.start), low[place], high[place])
    return _rivals(free, _computable(model.journal, model, list(starts)), math.inf)


def _computable(journal: Journal, model: Model, starts: Sequence[Vector]) -> list[Evaluation]:
    done = itertools.count(1)

    def tried(x: Vector) -> Evaluation | InputError:
        try:
            return model.evaluate(x)
        except InputError as error:
            return error
        finally:
            journal.tell(f"{next(done)} of {len(starts)} values tried", always=False)

    outcomes = journal.each(tried, starts)
    if not (found := [each for each in outcomes if isinstance(each, Evaluation)]):
        raise InputError(f"no values within the ranges can be computed. With some, {outcomes[0]}")
    return found


def _rivals(free: FreeSettings, found: Sequence[Evaluation], factor: float) -> list[Evaluation]:
    """The distinct ones with at most this factor on the least cost, the best first."""
    kept: list[Evaluation] = []
    for each in sorted(found, key=lambda each: each.comparison.cost):
        is_good = not kept or each.comparison.cost <= factor * kept[0].comparison.cost
        if is_good and all(free.domain.distance(each.x, other.x) > DISTINCT for other in kept):
            kept.append(each)
    return kept


def _checked(model: Model, x: Vector) -> Solution:
    """Descend on grids that are corrected to the checked ones, until that moves nothing."""
    for _ in range(_MOST_CHECKS):
        model = _with_enough_nodes(replace(model, corrections=None), x)
        checked = model.check(x)
        if not x.size:
            return Solution(model, checked, [], "compared")
        corrections = _corrections(model, checked)
        if model.fineness is COARSE and _error(model, checked, corrections) > _BY_THE_CHECK:
            model = replace(model, fineness=FINE)
            corrections = _corrections(model, checked)
        model = replace(model, corrections=corrections)
        start = model.evaluate(x)
        end, slopes, stop = descend(model, start, _FINAL)
        if end is start:
            return Solution(model, checked, slopes, stop)
        x = end.x
    return Solution(model, model.check(x), slopes, "unsettled")


def _corrections(model: Model, checked: Evaluation) -> list[Matrix]:
    pairs = zip(checked.entries, model.evaluate(checked.x).entries, strict=True)
    return [logarithms_of(true) - logarithms_of(quick) for true, quick in pairs]


def _error(model: Model, checked: Evaluation, corrections: Sequence[Matrix]) -> float:
    """The r.m.s. of the corrections, where the light is visible."""
    each = zip(model.scans, model.nodes, checked.comparison.counts, corrections, strict=True)
    seen = [np.where((counts > s.floors)[list(own)], c, np.nan) for s, own, counts, c in each]
    return math.log(rms_factor(seen))


def _with_enough_nodes(model: Model, x: Vector) -> Model:
    """Each gap between two nodes is halved, for as long as the point in its middle surprises."""
    if not (gaps := _gaps(model)):
        return model
    before = model.evaluate(x)
    while gaps:
        middles = {(place, gap[len(gap) // 2]): gap for place, gap in gaps}
        tried = _with_nodes(model, list(middles)).evaluate(x)
        surprising = []
        for place, point in middles:
            scan = model.scans[place]
            old, new = (each.comparison.counts[place][point] for each in (before, tried))
            change = np.log((np.abs(new) + scan.floors[point]) / (np.abs(old) + scan.floors[point]))
            if np.sqrt(np.nanmean(change**2)) > _INTERPOLATED:
                surprising.append((place, point))
        model = _with_nodes(model, surprising)
        before = model.evaluate(x)
        untried = {(place, point) for place, node in surprising for point in middles[place, node]}
        gaps = [(place, gap) for place, gap in _gaps(model) if (place, gap[0]) in untried]
    return model


def _gaps(model: Model) -> list[tuple[int, list[int]]]:
    """The points between two nodes, with the place of their scan."""
    gaps = []
    for place, scan in enumerate(model.scans):
        for line in lit_lines(model.free, scan):
            known = [index for index, point in enumerate(line) if point in model.nodes[place]]
            gaps += [(place, line[a + 1 : b]) for a, b in itertools.pairwise(known) if b > a + 1]
    return gaps


def _with_nodes(model: Model, further: Sequence[tuple[int, int]]) -> Model:
    nodes = [
        sorted([*own, *(point for its_place, point in further if its_place == place)])
        for place, own in enumerate(model.nodes)
    ]
    return replace(model, nodes=nodes)


def _rms_factor(model: Model, evaluation: Evaluation) -> float:
    return rms_factor(list(map(log_ratios, model.scans, evaluation.comparison.counts)))
