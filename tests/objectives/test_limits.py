"""[limits]: their gradients, and that no result exceeds one."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support import ROOT, SHAPED, problem_for, sets

import hhgopt
from hhgopt.one_atom.ascents import tasks
from hhgopt.optimize.ascent import Ascent
from hhgopt.optimize.landscape import AugmentedLagrangian
from hhgopt.optimize.search import FRESH, Candidate

BOTH = {"limits.ionization": "2 %", "limits.peak_field": 0.07}


def optimized(config, changes, output=None, **options):
    return hhgopt.run(hhgopt.load_config(config, changes), output, until="optimize", **options)


@pytest.mark.parametrize(
    "changes",
    [
        {"limits.ionization": 1e-4},
        {"limits.peak_field": 0.04},
        {**BOTH, "robustness.phase": 0.3, "robustness.amplitude": 0.05},
        {**BOTH, "time.tail": 150},
    ],
    ids=["ionization", "peak_field", "ensemble", "tail"],
)
@pytest.mark.parametrize(
    "lagrangian",
    [AugmentedLagrangian(1e-3, restoring=True), AugmentedLagrangian(5.0, relative=True)],
)
def test_the_gradient_of_the_penalty(tiny_config, changes, lagrangian):
    problem = problem_for(tiny_config, changes)
    functional, random = problem.functional(), np.random.default_rng(0)
    x, step = problem.shaping.starts.fresh(random), 1e-6 * problem.shaping.starts.fresh(random)
    point, above, below = (functional.evaluate(x + k * step, lagrangian) for k in (0, 1, -1))
    assert point.penalty > abs(point.terms["J"])
    change = below.penalty - above.penalty if lagrangian.restoring else above.value - below.value
    assert point.gradient @ step == pytest.approx(change / 2, rel=1e-4)


def test_an_ascent_slides_along_the_peak_field():
    summary = optimized(ROOT / "configs/quick.toml", {"limits.peak_field": 0.06}).summary
    assert summary["J"] >= 1.55e-3
    assert 0.0599 < summary["peak_field"] <= 0.06
    assert summary["stop"] == "converged"


@pytest.mark.parametrize(
    "changes",
    [
        {"optimizer.line_search.max_field": 0.06},
        {"optimizer.line_search.max_field": 0.088, "guess.peak_field": 0.065},
    ],
)
def test_a_run_that_ends_against_the_safeguard_names_the_limit(changes):
    summary = optimized(ROOT / "configs/quick.toml", changes).summary
    assert summary["stop"] == "max_field"
    assert any("limits.peak_field" in warning for warning in summary["warnings"])


@settings(max_examples=14)
@given(
    st.none() | st.floats(-3.5, -1).map(lambda power: 10**power),
    st.none() | st.floats(0.03, 0.2),
    st.integers(0, 8),
    st.sampled_from([{}, {"search.starts": 3}, {"robustness.amplitude": 0.04}]),
)
def test_no_result_exceeds_a_limit(tiny_config, ionization, peak, iterations, more):
    limits = {"limits.ionization": ionization, "limits.peak_field": peak}
    changes = {key: value for key, value in limits.items() if value} | more
    if "robustness.amplitude" in more:
        changes["robustness.amplitude_samples"] = 2
    result = optimized(tiny_config, changes | {"optimizer.max_iterations": iterations})
    summary = result.summary
    assert (summary["ensemble_ionization"] or summary["ionization"]) <= (ionization or 1)
    assert np.abs(result.field).max() * (1 + more.get("robustness.amplitude", 0)) <= (peak or 1)


def test_an_ascent_under_limits_resumes_exactly(tiny_config, tmp_path, monkeypatch):
    monkeypatch.setattr(tasks, "SLICE_SECONDS", 0)
    changes = BOTH | {"optimizer.max_iterations": 40}

    def interrupt(progress):
        if progress.iteration == 27:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        optimized(tiny_config, changes, tmp_path / "r.h5", progress=interrupt)
    saved = hhgopt.load_result(tmp_path / "r.h5").stages["optimize"].groups["memory"]
    assert saved.groups["single"]["multipliers"].any()
    resumed = optimized(tiny_config, changes, tmp_path / "r.h5")
    assert np.array_equal(resumed.field, optimized(tiny_config, changes).field)


def test_another_optimizer_meets_a_wall_at_the_limit(tiny_config):
    from scipy.optimize import minimize

    config = hhgopt.load_config(tiny_config, {"limits.peak_field": 0.07})
    objective = hhgopt.objective(config)

    def loss(x):
        return tuple(-part for part in objective.value_and_gradient(x))

    found = minimize(loss, objective.start, jac=True, options={"maxiter": 60})
    assert np.abs(objective.pulse(found.x)[1]).max() == pytest.approx(0.07, rel=0.01)


@pytest.mark.parametrize(
    ("gain", "single_ends", "finalist_ends"),
    [(0.002, True, True), (0.005, False, True), (0.01, False, False)],
)
def test_when_creeping_under_limits_ends(
    tiny_config, monkeypatch, gain, single_ends, finalist_ends
):
    problem = problem_for(tiny_config, {"limits.peak_field": 0.1})
    monkeypatch.setattr(tasks, "SLICE_SECONDS", 0)  # one iteration
    start = 0.1 * problem.shaping.starts.fresh(np.random.default_rng(0))
    begun = tasks.climb(problem, Ascent(start), 1)
    magnitude = tasks.climb(problem, begun, 1).here.magnitude
    history = tuple({"climbed": share * magnitude} for share in np.linspace(1 - gain, 1, 8))
    crept = replace(begun, history=history)
    finalist = tasks.polish(problem, Candidate(1, FRESH, crept), 1).ascent
    assert (tasks.climb(problem, crept, 1).stop == "converged") == single_ends
    assert (finalist.stop == "converged") == finalist_ends


def test_limits_hold_for_the_pulse_itself_when_no_sample_is_that_pulse(tiny_config):
    errors = {"robustness.phase": 1.5, "robustness.phase_samples": 2, "target.harmonic": 9}
    limits = {"limits.ionization": 0.03, "limits.peak_field": 0.07}
    summary = optimized(tiny_config, errors | limits).summary
    assert summary["ionization"] <= 0.03
    assert 0.065 < summary["peak_field"] <= 0.07


@pytest.mark.parametrize(("atom", "electrons"), [("Ar", 2), ("H", 1)])
def test_the_share_of_the_atoms_is_reported_and_can_be_limited(cli, atom, electrons):
    changes = SHAPED | {"atom.element": atom, "limits.ionized_atoms": "12 %"}
    summary = cli("run", "tiny.toml", "--until", "optimize", "--json", *sets(changes)).json
    assert 0.1 < summary["ionized_atoms"] <= 0.12  # and so past the default of 5 % for one
    assert 1 - summary["ionized_atoms"] == pytest.approx((1 - summary["ionization"]) ** electrons)
    assert summary["ordinary"]["ionized_atoms"] <= 0.12
    assert "past limits.ionized_atoms = 0.12" in cli("simulate", "tiny.toml", *sets(changes)).err
