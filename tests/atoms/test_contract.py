"""The contract that every atom meets."""

from itertools import pairwise

import numpy as np
import pytest
from support import TINY_3D, problem_for

from hhgopt.objectives.ensemble import Deviation
from hhgopt.one_atom.functional.response import observe, respond

ATOMS = ["1D", "hydrogen", "argon"]


@pytest.fixture(params=ATOMS)
def make(request, tiny_config):
    def problem(changes=None):
        if request.param == "1D":
            return problem_for(tiny_config, changes)
        element = {"atom.element": "Ar" if request.param == "argon" else "H"}
        return problem_for(None, TINY_3D | element | (changes or {}))

    problem.order = 4 if request.param == "1D" else 2
    return problem


def start(problem, seed=0):
    return problem.shaping.starts.fresh(np.random.default_rng(seed))


@pytest.mark.parametrize(
    "changes",
    [
        {},
        {"time.tail": 60},
        {"target.observable": "dipole"},
        {"target.observable": "velocity"},
        {"target.harmonic": 1.5},
    ],
    ids=["acceleration", "tail", "dipole", "velocity", "in the laser's band"],
)
def test_gradient_against_finite_differences(make, changes):
    problem = make(changes)
    parts = (problem.control, problem.medium, problem.target)
    x, step = start(problem), 1e-5 * start(problem, 1)
    above, below = (observe(*parts, x + sign * step, Deviation()) for sign in (1, -1))
    for name in ("value", "survival", "ionization"):
        gradient = respond(*parts, x, Deviation()).gradient({name: 1.0})
        assert gradient @ step == pytest.approx((above[name] - below[name]) / 2, rel=2e-3), name


def test_the_coarse_atom_is_close_and_has_its_own_gradient(make):
    problem = make()
    x, step = start(problem), 2e-3 * start(problem, 1)
    exact, rough = (problem.functional(coarse) for coarse in (False, True))
    for name in ("J_max", "ionization"):
        assert rough.evaluate(x).terms[name] == pytest.approx(
            exact.evaluate(x).terms[name], rel=0.05
        )
    change = rough.evaluate(x + step).value - rough.evaluate(x - step).value
    assert rough.evaluate(x).gradient @ step == pytest.approx(change / 2, rel=0.02)


def test_order_of_convergence(make):
    problem = make({"time.step": 0.25})
    atom, pulse, signals = problem.atom, problem.control.pulse(start(problem)), []
    for _ in range(3):
        signals.append(atom.propagator().evolve(pulse).expectation)
        atom = atom.checks["finer_step"].atom()
    coarse, fine = (np.sqrt(np.mean((a - b[::2]) ** 2)) for a, b in pairwise(signals))
    assert fine > 1e-11
    assert np.log2(coarse / fine) > make.order - 0.4


def test_a_small_memory_budget_changes_nothing(make):
    whole, cut = make(), make({"propagator.memory": "2 MB" if make.order == 2 else "0.5 MB"})
    assert cut.atom.footprint.stored_step * cut.time.steps > 3 * cut.config.propagator.memory
    first, second = (problem.functional().evaluate(start(whole)) for problem in (whole, cut))
    assert first.value == second.value
    assert np.array_equal(first.gradient, second.gradient)


def test_each_check_computes_another_way(make):
    problem = make()
    pulse = problem.control.pulse(0.7 * start(problem))
    own = problem.measure(pulse)["J_max"]
    for name, check in problem.atom.checks.items():
        other = problem.with_atom(check.atom()).measure(pulse)["J_max"]
        assert 1e-10 < abs(other / own - 1) < 0.05, name
        assert " = " in check.remedy
