import numpy as np
import pytest
from support import medium_of, small_system

from hhgopt.atoms.one_d.propagators.semi_global import SemiGlobal
from hhgopt.atoms.one_d.propagators.splitting import Splitting, scheme_weights
from hhgopt.objectives.ensemble import Deviation
from hhgopt.objectives.filtered_yield import FilteredYield
from hhgopt.one_atom.controls.band import band_spectrum, bring_into_band, paper_guess
from hhgopt.one_atom.controls.field_space import FieldSpace
from hhgopt.one_atom.controls.free.control import SpectrumControl
from hhgopt.one_atom.functional.functional import Functional
from hhgopt.one_atom.functional.penalty import IonizationPenalty
from hhgopt.one_atom.functional.response import respond
from hhgopt.optimize.ascent import Ascent, AscentRules, iterate
from hhgopt.signals.cosine import CosineSeries, dct1, half_fourier
from hhgopt.signals.filters import Band, Bands
from hhgopt.signals.pulses import SampledPulse
from hhgopt.signals.time_grid import TimeGrid

TIME = TimeGrid(200.0, 1000)
SPACE = FieldSpace(TIME, Band(0.11, 0.02), 2e-6)
IONIZATION = IonizationPenalty(5e-3, 50.0, 0.9)
NOMINAL = Deviation()


def random_spectrum(seed):
    noise = np.random.default_rng(seed).standard_normal(SPACE.omega.size)
    return SPACE.constrain(noise * np.sqrt(SPACE.filter))


def make_objective(semi_global=False, observable="acceleration", **options):
    system = small_system(observable)
    propagator = Splitting(system, TIME, scheme_weights(4), 1e9)
    if semi_global:
        propagator = SemiGlobal(system, TIME, 7, 7, 1e-11, 1e9)
    control, target = (
        SpectrumControl(SPACE, 0.15),
        FilteredYield(Bands((Band(0.77, 0.02),)), "cosine"),
    )
    return Functional(control, medium_of(propagator), target, IONIZATION, **options)


@pytest.fixture(scope="module")
def ionizing():
    """A pulse on the steep part of σ(y)."""
    objective, shape = make_objective(), paper_guess(SPACE, 0.11, 0.02)
    peaks = np.arange(0.05, 0.2, 0.002)
    pulses = (shape * peak / SPACE.peak(shape) for peak in peaks)
    return next(x for x in pulses if objective.evaluate(x).terms["survival"] < 0.92)


def slope(function, x, direction, size=1e-5):
    return (function(x + size * direction) - function(x - size * direction)) / (2 * size)


def test_cosine_transform_of_an_exponential():
    found = half_fourier(TIME, np.exp(-TIME.t / 80)).real[:30]
    ends = 1 - (-1.0) ** np.arange(30) * np.exp(-2.5)
    assert found == pytest.approx(
        (2 / np.pi) ** 0.5 * ends * 80 / (1 + (80 * TIME.omega[:30]) ** 2), abs=1e-8
    )


def test_dct_is_inverted_by_the_series():
    samples = np.random.default_rng(1).standard_normal(TIME.steps + 1)
    assert CosineSeries.from_spectrum(TIME, dct1(TIME, samples)).values(TIME) == pytest.approx(
        samples
    )


@pytest.mark.parametrize("steps", [7, 100])
def test_series_between_the_time_points(steps):
    amplitudes, time = np.random.default_rng(2).standard_normal(40), TimeGrid(50.0, steps)
    found = CosineSeries(50.0, amplitudes).varied(2.0, 0.4).sample(time, np.array([0.3]))[:, 0]
    angles = np.outer(time.t[:-1] + 0.3 * time.step, np.arange(40) * np.pi / 50) + 0.4
    assert found == pytest.approx(2 * np.cos(angles) @ amplitudes)


def test_the_papers_band_has_47_frequencies():
    assert FieldSpace(TimeGrid(1000.0, 5000), Band(0.06, 0.01), 2e-6).indices.tolist() == [
        *range(47)
    ]


def test_constraint_is_the_papers_formula():
    unconstrained = np.random.default_rng(3).standard_normal(SPACE.omega.size) * SPACE.filter
    (start, end), (a, b) = (SPACE.field(x)[[0, -1]] for x in (unconstrained, SPACE.scaled_filter))
    first, last = np.linalg.solve([[a, b], [b, a]], [start, end])
    expected = unconstrained - SPACE.scaled_filter * (first + last * np.cos(SPACE.omega * 200))
    assert SPACE.constrain(unconstrained) == pytest.approx(expected, abs=1e-14)
    assert SPACE.field(expected)[[0, -1]] == pytest.approx(0, abs=1e-16)


def test_a_full_first_step_undoes_the_energy_term():
    x = random_spectrum(4)
    assert SPACE.inverse_hessian() @ SPACE.energy_penalty(x).gradient == pytest.approx(
        -x, abs=1e-12
    )


def test_the_free_directions_span_what_the_constraints_leave():
    directions = SPACE.free_directions()
    directions /= np.linalg.norm(directions, axis=0)
    assert np.linalg.matrix_rank(directions) == directions.shape[1] == SPACE.omega.size - 2
    ends = [SPACE.field(direction)[[0, -1]] for direction in directions.T]
    assert np.abs(ends).max() < 1e-12


def test_ionization_penalty_is_the_papers():
    assert IONIZATION(1.0) == 0
    assert IONIZATION(0.9263345) == pytest.approx(-6.69709e-4, rel=1e-5)


@pytest.mark.parametrize("observable", ["acceleration", "dipole", "velocity"])
@pytest.mark.parametrize("semi_global", [False, True])
def test_gradient_of_each_term(ionizing, semi_global, observable):
    objective, direction = make_objective(semi_global, observable), random_spectrum(5)
    point = objective.evaluate(ionizing)

    def by(value, survival):
        parts = (objective.control, objective.medium, objective.target)
        return respond(*parts, ionizing, NOMINAL).gradient({"value": value, "survival": survival})

    def terms(x):
        return np.array([objective.evaluate(x).terms[name] for name in gradients])

    assert point.terms["J_ion"] < -1e-3
    gradients = {
        "J": point.gradient,
        "J_max": by(1.0, 0.0),
        "J_energy": SPACE.energy_penalty(ionizing).gradient,
        "J_ion": by(0.0, IONIZATION.slope(point.terms["survival"])),
    }
    expected = dict(zip(gradients, slope(terms, ionizing, direction), strict=True))
    for name, gradient in gradients.items():
        assert abs(expected[name]) > 1e-8
        assert gradient @ direction == pytest.approx(expected[name], rel=1e-5), name


@pytest.mark.parametrize(
    "options",
    [
        {"ensemble": [Deviation(0.97, -0.3), Deviation(1.02, 0.2)]},
        {"penalty_scale": 0.1},
        {"with_barrier": True, "ensemble": [Deviation(1.2)]},
    ],
    ids=["ensemble", "preparation", "barrier"],
)
def test_gradient_of_each_variant(ionizing, options):
    objective, direction = make_objective(**options), random_spectrum(6)
    expected = slope(lambda x: objective.evaluate(x).value, ionizing, direction)
    assert objective.evaluate(ionizing).gradient @ direction == pytest.approx(expected, rel=1e-5)


def test_an_ensemble_gives_the_mean_yield_and_the_least_survival(ionizing):
    both = make_objective(ensemble=[Deviation(0.9), Deviation(1.1)]).evaluate(ionizing).terms
    weak, strong = (make_objective().evaluate(ionizing * scale).terms for scale in (0.9, 1.1))
    assert both["J_max"] == pytest.approx((weak["J_max"] + strong["J_max"]) / 2)
    assert both["survival"] == pytest.approx(strong["survival"])


def test_the_barrier_pulls_back_from_below_the_cliff_and_spares_good_pulses(ionizing):
    plain, with_barrier = make_objective(), make_objective(with_barrier=True)
    ascent = Ascent(1.3 * ionizing)
    assert with_barrier.evaluate(ascent.start).terms["survival"] < 0.8
    while not ascent.stop:
        ascent = iterate(with_barrier, ascent, AscentRules(max_iterations=30))
    assert ascent.here.feasible
    assert with_barrier.evaluate(0.9 * ionizing).value == plain.evaluate(0.9 * ionizing).value
    assert plain.evaluate(with_barrier.admit(1.6 * ionizing)[0]).terms["survival"] > 0.91


def test_longest_step_ends_at_the_field_cap():
    x, direction = 0.1 * random_spectrum(7), random_spectrum(8)
    step = SpectrumControl(SPACE, 0.05).longest_step(x, direction)
    assert SPACE.peak(x + step * direction) == pytest.approx(0.05)


def test_rounding_in_a_file_does_not_inflate_the_energy_term():
    x = random_spectrum(9) * np.sqrt(SPACE.filter)
    rounded = np.array([float(f"{value:.5e}") for value in SPACE.field(x)])
    found = band_spectrum(SPACE, SampledPulse(TIME.t, rounded))
    assert SPACE.energy_penalty(found).value == pytest.approx(
        SPACE.energy_penalty(x).value, rel=1e-4
    )


def test_a_foreign_guess_is_brought_into_the_band():
    wanted = 0.05 * np.sin(np.pi * TIME.t / 200) ** 2 * np.cos(0.11 * TIME.t)
    wave = SampledPulse(TIME.t, wanted + 0.02 * np.sin(0.8 * TIME.t))
    assert band_spectrum(SPACE, wave) is None
    x = bring_into_band(SPACE, wave)
    assert SPACE.field(x)[[0, -1]] == pytest.approx(0, abs=1e-15)
    assert SPACE.field(x) == pytest.approx(wanted, abs=2e-3)
    assert SPACE.energy_penalty(x).value > -1e-4
