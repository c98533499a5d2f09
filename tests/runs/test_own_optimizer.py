"""`hhgopt.objective`, for people's own optimizers."""

import numpy as np
import pytest
from scipy.optimize import minimize

import hhgopt


@pytest.fixture(scope="module")
def objective(tiny_config):
    return hhgopt.objective(tiny_config)


def test_the_start_is_the_guess(objective, tiny_config):
    guess = hhgopt.simulate(tiny_config)
    assert objective.value_and_gradient(objective.start)[0] == pytest.approx(guess.summary["J"])
    t, field = objective.pulse(objective.start)
    assert np.array_equal(t, guess.time)
    assert field == pytest.approx(guess.field, abs=1e-14)


def test_any_vector_is_a_pulse_that_vanishes_at_both_ends(objective):
    field = objective.pulse(np.random.default_rng(0).normal(0, 0.01, objective.start.size))[1]
    assert np.abs(field[[0, -1]]).max() < 1e-12 * np.abs(field).max()


@pytest.mark.parametrize("settings", [{}, {"robustness.amplitude": 0.02, "robustness.phase": 0.2}])
def test_the_gradient_matches_finite_differences(tiny_config, settings):
    objective = hhgopt.objective(hhgopt.load_config(tiny_config, settings))
    x = objective.start
    step = np.random.default_rng(1).normal(0, 1e-7, x.size)
    above, below = (objective.value_and_gradient(x + sign * step)[0] for sign in (1, -1))
    assert objective.value_and_gradient(x)[1] @ step == pytest.approx((above - below) / 2, rel=1e-4)


@pytest.mark.parametrize("method", ["BFGS", "L-BFGS-B"])
def test_a_stock_optimizer_climbs_as_high_as_ours(objective, finished, method):
    def loss(x):
        return tuple(-part for part in objective.value_and_gradient(x))

    found = minimize(loss, objective.start, jac=True, method=method, options={"maxiter": 60})
    assert -found.fun > 0.7 * finished.summary["J"]


@pytest.mark.parametrize("vector", [[1.0, 2.0], "text", None])
def test_a_wrong_vector_is_a_clear_error(objective, vector):
    with pytest.raises(hhgopt.InputError, match="finite numbers"):
        objective.value_and_gradient(vector)
