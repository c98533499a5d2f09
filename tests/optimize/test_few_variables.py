"""The climb in a few variables, on landscapes whose maxima are known."""

import numpy as np
import pytest

from hhgopt.optimize.few_variables import Climb, Probe


def climbed(figures, start, evaluations):
    z = np.array(start, float)
    return Climb((Probe(z, figures(z)),), 0.4).further(figures, evaluations)


def peak(z):
    return np.exp(-2 * z @ z)


@pytest.mark.parametrize("offset", [0, -2])
def test_a_peak_inside_the_limits(offset):
    """With the offset, every value is negative, as for a target with suppressed lines."""
    climb = climbed(lambda z: np.array([peak(z) + offset, 1, z[2] - 3]), [0.5, -0.4, 0.3], 26)
    assert climb.best.value == pytest.approx(1 + offset, abs=0.01)


@pytest.mark.parametrize("seed", range(5))
def test_a_noisy_limit_that_cuts_a_steep_flank(seed):
    """The peak is outside. At the limit, an excess of 0.01 is worth 4 % of the value."""
    random = np.random.default_rng(seed)

    def figures(z):
        value = peak(z)
        return np.array([value, value, 0.5 * (z[2] + 0.5) + 5e-4 * random.normal()])

    climb = climbed(figures, 0.2 * random.normal(size=3), 30)
    assert climb.best.violation == 0
    assert climb.best.value == pytest.approx(np.exp(-0.5), rel=0.02)


def test_a_limit_that_cannot_be_met_is_approached():
    climb = climbed(lambda z: np.array([peak(z), peak(z), 1 + (z[0] - 1) ** 2]), [0, 0, 0], 30)
    assert climb.best.violation == pytest.approx(1, abs=0.06)


def test_a_climb_may_be_cut_anywhere():
    def figures(z):
        return np.array([peak(z), 1, z[0] + 0.2])

    whole, cut = (climbed(figures, [0.5, 0.1, 0.3], count) for count in (15, 7))
    assert len(cut.tried) == 7
    assert np.array_equal(cut.further(figures, 15).tried[-1].z, whole.tried[-1].z)
