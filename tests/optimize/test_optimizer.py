"""The optimizer on functions with known maxima. It knows no physics."""

from dataclasses import dataclass, replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import rosen, rosen_der

from hhgopt.errors import RunError
from hhgopt.optimize.ascent import Ascent, AscentRules, Stop, iterate
from hhgopt.optimize.landscape import Point
from hhgopt.optimize.line_search import LineSearchRules, line_search
from hhgopt.optimize.search import Hop, Search, Strategy, explore


@dataclass
class Function:
    value: object
    gradient: object
    cap: float = np.inf
    feasible: object = lambda x: True

    def size(self, x):
        return np.linalg.norm(x)

    def evaluate(self, x, lagrangian=None):
        value = self.value(x)
        return Point(x, value, self.gradient(x), {"f": value}, self.feasible(x))

    def inverse_hessian(self, point):
        return np.eye(point.x.size)

    def project(self, direction):
        return direction

    def longest_step(self, x, direction):
        return np.min((self.cap - np.sign(direction) * x) / np.maximum(np.abs(direction), 1e-300))

    def admit(self, x):
        return x, 0


VALLEY = Function(lambda x: 1 - rosen(x), lambda x: -rosen_der(x))
BOWL = Function(lambda x: -((x - 3) ** 2) @ [1, 20], lambda x: -2 * (x - 3) * [1, 20])


def climb(landscape, start, **rules):
    ascent = Ascent(np.array(start, float))
    while not ascent.stop:
        ascent = iterate(landscape, ascent, AscentRules(**rules))
    return ascent


@given(st.floats(1e-5, 1e2), st.floats(0.05, 0.9), st.floats(-2, 0.5))
def test_line_search_meets_the_wolfe_conditions(first, sigma, position):
    start, rules = VALLEY.evaluate(np.array([position, 1.5])), LineSearchRules(sigma, 0.01)
    found, _ = line_search(VALLEY.evaluate, start, start.gradient, first, np.inf, rules)
    slope = start.gradient @ start.gradient
    assert found.point.value >= start.value + 0.01 * found.step * slope
    assert abs(found.point.gradient @ start.gradient) <= sigma * slope


def test_bfgs_finds_the_top_of_rosenbrocks_valley():
    ascent = climb(VALLEY, [-1.2, 1], tolerance=1e-8)
    assert ascent.stop is Stop.CONVERGED
    assert ascent.here.x == pytest.approx([1, 1], abs=1e-6)
    assert ascent.evaluations < 100
    assert (np.diff([row["f"] for row in ascent.history]) >= 0).all()


def test_relaxation_gets_there_too_but_more_slowly():
    bfgs = climb(BOWL, [1, 2.9], tolerance=1e-9)
    relaxation = climb(BOWL, [1, 2.9], tolerance=1e-9, hold_hessian=1000)
    assert relaxation.here.x == pytest.approx([3, 3], abs=1e-6)
    assert relaxation.inverse_hessian is None
    assert relaxation.iterations > 2 * bfgs.iterations


def test_the_hessian_is_held_for_the_first_iterations():
    assert climb(VALLEY, [-1.2, 1], hold_hessian=3, max_iterations=3).inverse_hessian is None
    assert climb(VALLEY, [-1.2, 1], hold_hessian=3, max_iterations=4).inverse_hessian is not None


def test_a_useless_hessian_is_reset_and_not_taken_for_convergence():
    ascent = replace(
        iterate(BOWL, Ascent(np.ones(2)), AscentRules()), inverse_hessian=1e-30 * np.eye(2)
    )
    ascent = iterate(BOWL, ascent, AscentRules(line_search=LineSearchRules(tau1=1)))
    assert ascent.stop is None
    assert ascent.inverse_hessian is None
    assert ascent.history[-1]["reset"] == 1


def test_a_long_line_search_resets_the_hessian_early():
    resets = [
        sum(
            row["reset"]
            for row in climb(VALLEY, [-1.2, 1], reset_after=n, max_iterations=20).history
        )
        for n in (1, 30)
    ]
    assert resets[0] > resets[1]


def test_the_cap_blocks_an_ascent():
    ascent = climb(replace(BOWL, cap=2.0), [1, 1])
    assert ascent.stop is Stop.BLOCKED
    assert np.abs(ascent.here.x).max() == pytest.approx(2)


def test_a_fall_to_zero_is_a_collapse():
    assert climb(Function(lambda x: -x @ x, lambda x: -2 * x), [1, 2]).stop is Stop.COLLAPSED


def test_a_value_that_is_not_finite_is_an_error():
    with pytest.raises(RunError, match="not finite"):
        climb(replace(BOWL, value=lambda x: np.nan), [1, 1])


class Jumps:
    def fresh(self, random):
        return random.uniform(-6, 6, 2)

    hops = (Hop("step", 1, lambda x, _, random: x + random.standard_normal(2)),)
    hop_share = 0.85

    def signature(self, x):
        return x


# Many hills, of which the one at (2, 3) is the highest.
HILLS = Function(
    lambda x: 20 + np.cos(2 * np.pi * x).sum() - 0.1 * np.sum((x - [2, 3]) ** 2),
    lambda x: -2 * np.pi * np.sin(2 * np.pi * x) - 0.2 * (x - [2, 3]),
)


def run_search(landscape, starts, order, strategy, search=None, proposer=None):
    """Finish the pending ascents in the order that `order` picks."""
    proposer = proposer or Jumps()
    search = search or Search.begin(np.array([-4.0, -4.0]), proposer, strategy)
    while waiting := search.unfinished(starts):
        candidate = next(explore(landscape, order(waiting), AscentRules()))
        search = search.noting(candidate).taking_in(starts, proposer, strategy)
    return search


def test_a_search_finds_the_highest_hill_in_any_order_of_work():
    strategy, random = Strategy(seed=1, window=4), np.random.default_rng(0)
    orderly = run_search(HILLS, 60, lambda waiting: waiting[0], strategy)
    halfway = run_search(HILLS, 25, lambda waiting: waiting[-1], strategy)
    jumbled = run_search(HILLS, 60, lambda w: w[random.integers(len(w))], strategy, halfway)
    assert orderly.elites[0].ascent.here.x == pytest.approx([2, 3], abs=1e-3)
    assert jumbled.log == orderly.log


def test_each_kind_of_hop_is_tried_by_its_share_and_logged():
    moves = []

    def kind(place, share):
        return Hop(str(place), share, lambda x, *_: moves.append(place) or x + 1e-3)

    class Mixed(Jumps):
        hops = (kind(0, 1), kind(1, 3))

    strategy = Strategy(window=2)
    log = run_search(HILLS, 200, lambda waiting: waiting[0], strategy, proposer=Mixed()).log
    logged = [entry.hop for entry in log if entry.parent >= 0]
    assert logged == moves[: len(logged)]
    assert np.mean(logged) == pytest.approx(0.75, abs=0.08)


def test_an_infeasible_point_cannot_win():
    fenced = replace(HILLS, feasible=lambda x: x[0] < 0.5)
    search = run_search(fenced, 40, lambda waiting: waiting[0], Strategy(window=4))
    assert np.isnan([row.value for row in search.log]).any()
    assert all(elite.ascent.here.x[0] < 0.5 for elite in search.elites)
