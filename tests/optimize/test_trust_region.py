"""The trust region against known maxima, and against SciPy's SLSQP."""

import numpy as np
import pytest
from scipy.optimize import minimize

from hhgopt.optimize.trust_region import Domain, Region, Sample


def climbed(domain, sample, x):
    region = Region.about(domain, x, sample(x)).renewed(penalty_factor=4)
    for count in range(200):  # noqa: B007
        if (step := region.proposal(domain)).promise < 1e-9:
            break
        region = region.after(domain, step, sample(step.x))
    return region.x, count


def test_coordinates_that_straighten_a_ridge_save_most_steps():
    def rosenbrock(x):
        ridge = x[1] - x[0] ** 2
        gradient = np.array([400 * ridge * x[0] + 2 * (1 - x[0]), -200 * ridge])
        return Sample(-100 * ridge**2 - (1 - x[0]) ** 2, gradient, np.zeros(0), np.zeros((0, 2)))

    counts = []
    for coordinates in (lambda x: x, lambda x: np.array([10 * (x[1] - x[0] ** 2), x[0]])):
        domain = Domain(np.full(2, -5.0), np.full(2, 5.0), coordinates)
        x, count = climbed(domain, rosenbrock, np.array([-1.2, 1]))
        assert x == pytest.approx([1, 1], abs=1e-3)
        counts.append(count)
    assert counts[1] < counts[0] / 3


@pytest.mark.parametrize("seed", range(6))
def test_bounds_and_a_curved_limit(seed):
    random = np.random.default_rng(seed)
    root, top = random.normal(size=(6, 4)) / 2, 2 * random.normal(size=4)

    def sample(x):
        miss = root @ (x - top)
        return Sample(-miss @ miss / 2, -miss @ root, np.array([x @ x - 1.5]), 2 * x[None])

    x, _ = climbed(Domain(-np.ones(4), np.ones(4), lambda x: x), sample, random.uniform(-1, 1, 4))
    limit = {"type": "ineq", "fun": lambda x: -sample(x).excess}
    expected = minimize(
        lambda x: -sample(x).value, np.zeros(4), bounds=[(-1, 1)] * 4, constraints=limit, tol=1e-12
    )
    assert x == pytest.approx(expected.x, abs=2e-3)
