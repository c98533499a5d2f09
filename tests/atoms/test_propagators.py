"""The contract that both propagators meet, and what is particular to each."""

import numpy as np
import pytest
from scipy.integrate import quad
from support import Formula, small_system

from hhgopt.atoms.one_d.grid import Grid
from hhgopt.atoms.one_d.propagators.coarse import coarse_splitting
from hhgopt.atoms.one_d.propagators.semi_global import SemiGlobal
from hhgopt.atoms.one_d.propagators.splitting import Splitting, scheme_weights
from hhgopt.atoms.one_d.system import Observable, System
from hhgopt.errors import InputError, RunError
from hhgopt.signals.time_grid import TimeGrid

METHODS = ["splitting-4", "splitting-6", "semi-global"]
DRIVE = Formula(lambda t: 0.3 * np.sin(0.7 * t))
PULSE = Formula(lambda t: 0.16 * np.sin(np.pi * t / 120) ** 2 * np.sin(0.15 * t))


def make(method, system, time, memory=1e9, tolerance=1e-12, sizes=(7, 7)):
    if method == "semi-global":
        return SemiGlobal(system, time, *sizes, tolerance, memory)
    return Splitting(system, time, scheme_weights(int(method[-1])), memory)


def oscillator(points=64, half_width=10.0, damping=0.0):
    grid = Grid(half_width, points)
    x, ones = grid.x, np.ones(points)
    state = np.exp(-(x**2) / 2)
    potential = x**2 / 2 - 1j * damping
    state /= np.linalg.norm(state)
    return System(grid, potential, x, x, ones, Observable(x, False, ones), state, state[None])


def driven_state(x, t):
    """The coherent state on the classical path q″ + q = ε, with its action as the phase."""

    def q(t):
        return 0.3 / 0.51 * (np.sin(0.7 * t) - 0.7 * np.sin(t))

    def p(t):
        return 0.21 / 0.51 * (np.cos(0.7 * t) - np.cos(t))

    action = quad(
        lambda s: (p(s) ** 2 - q(s) ** 2) / 2 + q(s) * DRIVE.function(s), 0, t, epsabs=1e-13
    )[0]
    state = np.exp(-((x - q(t)) ** 2) / 2 + 1j * (p(t) * (x - q(t)) + action - t / 2))
    return state / np.linalg.norm(state), q


# 64 and 96 points use our transform; 70 and 75 go to the library's.
@pytest.mark.parametrize("points", [64, 70, 75, 96])
@pytest.mark.parametrize("method", METHODS)
def test_driven_oscillator(method, points):
    system, time = oscillator(points, 10.0 * (points / 64) ** 0.5), TimeGrid(10.0, 500)
    evolution = make(method, system, time).evolve(DRIVE)
    state, q = driven_state(system.grid.x, 10.0)
    assert np.linalg.norm(evolution.final_state - state) < 1e-9
    assert evolution.expectation == pytest.approx(q(time.t), abs=1e-9)
    assert evolution.survival == pytest.approx(1, abs=1e-9)
    assert evolution.ionization == pytest.approx(1 - abs(state @ system.initial_state) ** 2)


@pytest.mark.parametrize(
    ("method", "order", "steps"),
    [("splitting-4", 4, 60), ("splitting-6", 6, 10), ("semi-global", 4, 100)],
)
def test_order_of_convergence(method, order, steps):
    system = oscillator(48, 9.0)
    exact = driven_state(system.grid.x, 10.0)[0]
    # The semi-global order is at least M. So loose a tolerance never shortens its step.
    propagators = [
        make(method, system, TimeGrid(10.0, n), tolerance=1e-2, sizes=(4, 9))
        for n in (steps, 2 * steps)
    ]
    coarse, fine = (np.linalg.norm(p.evolve(DRIVE).final_state - exact) for p in propagators)
    assert fine > 1e-12
    assert np.log2(coarse / fine) > order - 0.3


@pytest.mark.parametrize("observable", ["acceleration", "dipole", "velocity"])
@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("tail_steps", [0, 450])
def test_gradient_matches_finite_differences(method, observable, tail_steps):
    time = TimeGrid(120.0, 1200, tail_steps)
    whole = time.whole
    propagator = make(method, small_system(observable), time, tolerance=1e-11)
    source = Formula(lambda t: np.cos(0.75 * t) * np.sin(np.pi * t / whole.duration))

    def change(t):
        return np.sin(np.pi * t / 120) ** 2 * np.cos(0.13 * t)

    def functionals(size):
        evolution = propagator.evolve(Formula(lambda t: PULSE.function(t) + size * change(t)))
        return np.array(
            [
                whole.weights @ (source.function(whole.t) * evolution.expectation),
                evolution.survival[-1],
                evolution.ionization,
            ]
        )

    assert functionals(0)[1] < 0.95
    expected = (functionals(2e-6) - functionals(-2e-6)) / 4e-6
    silence = Formula(np.zeros_like)
    weights = [(source, 0.0, 0.0), (silence, 1.0, 0.0), (silence, 0.0, 1.0)]
    gradients = [propagator.linearize(PULSE)[1](*each) for each in weights]
    found = [time.weights @ (gradient * change(time.t)) for gradient in gradients]
    assert found == pytest.approx(expected, rel=1e-5)


@pytest.mark.parametrize("method", METHODS)
def test_recomputed_segments_give_the_very_same_gradient(method):
    system, time = small_system(), TimeGrid(120.0, 401, 77)
    whole, cut = (make(method, system, time, memory, tolerance=1e-9) for memory in (1e9, 1e6))
    gradients = [propagator.linearize(PULSE)[1](DRIVE, 0.5, 0.3) for propagator in (whole, cut)]
    assert cut._store.nbytes <= 1e6 < whole._store.nbytes
    assert np.array_equal(*gradients)


@pytest.mark.parametrize("method", METHODS)
def test_too_little_memory_is_refused(method):
    with pytest.raises(InputError, match=r"propagator\.memory"):
        make(method, small_system(), TimeGrid(120.0, 400), memory=1e4).linearize(PULSE)


@pytest.mark.parametrize("method", METHODS)
def test_a_growing_norm_is_an_error(method):
    with pytest.raises(RunError, match="diverged at t"):
        make(method, oscillator(damping=-0.1), TimeGrid(10.0, 100)).evolve(DRIVE)


def test_semi_global_solves_a_source_term_problem():
    """With damping γ and no field, ψ = e^{-it/2-γt}|0⟩, and the source s(t) x ψ feeds |1⟩ alone:
    -2 Im⟨χ|x|ψ⟩(t) = ∫ₜᵀ s(t′) e^{-2γt′} sin(t′ - t) dt′."""
    time, damping = TimeGrid(8.0, 40), 0.05
    propagator = make("semi-global", oscillator(damping=damping), time, sizes=(9, 9))
    gradient = propagator.linearize(Formula(np.zeros_like))[1](
        Formula(lambda t: np.cos(1.3 * t)), 0.0, 0.0
    )

    def integrand(later, t):
        return np.cos(1.3 * later) * np.exp(-2 * damping * later) * np.sin(later - t)

    assert gradient == pytest.approx(
        [quad(integrand, t, 8, args=(t,))[0] for t in time.t], abs=1e-9
    )


@pytest.mark.parametrize("sizes", [(7, 2), (4, 16)], ids=["few Krylov vectors", "few time points"])
def test_semi_global_shortens_a_step_that_is_too_long(sizes):
    system, time = small_system(), TimeGrid(120.0, 240)
    exact = make("splitting-6", system, TimeGrid(120.0, 2400)).evolve(PULSE).final_state
    loose, tight = (
        np.linalg.norm(
            make("semi-global", system, time, tolerance=tolerance, sizes=sizes)
            .evolve(PULSE)
            .final_state
            - exact
        )
        for tolerance in (1e-4, 1e-10)
    )
    assert tight < 1e-6
    assert loose > 30 * tight


def test_semi_global_says_when_it_cannot_reach_its_tolerance():
    with pytest.raises(RunError, match=r"propagator\.tolerance"):
        make("semi-global", small_system(), TimeGrid(1e4, 16), tolerance=1e-14).evolve(PULSE)


def test_the_draft_is_far_better_than_strangs_scheme_at_the_same_cost():
    system, time = small_system(), TimeGrid(120.0, 150)
    exact = make("splitting-4", system, TimeGrid(120.0, 1200)).evolve(PULSE).survival[-1]
    strang = Splitting(system, time, (np.array([0.25, 0.5, 0.25]), np.array([0.5, 0.5])), 1e9)
    errors = [
        abs(p.evolve(PULSE).survival[-1] - exact)
        for p in (coarse_splitting(system, time, 1e9, np.float32), strang)
    ]
    assert errors[0] < 3e-4
    assert errors[0] < errors[1] / 5


@pytest.mark.parametrize("observable", ["acceleration", "velocity"])
def test_single_precision_follows_double(observable):
    system, time = small_system(observable), TimeGrid(120.0, 150, 40)
    found = []
    for precision in (np.float32, np.float64):
        evolution, pullback = coarse_splitting(system, time, 1e9, precision).linearize(PULSE)
        found.append((evolution.expectation, evolution.survival, pullback(DRIVE, 0.5, 0.3)))
    for single, double in zip(*found, strict=True):
        assert 1e-9 < np.abs(single - double).max() / np.abs(double).max() < 2e-4


def test_a_field_that_ends_in_a_jump_does_not_reach_into_the_tail():
    """The oscillator, pushed steadily until T, then swings freely."""
    time = TimeGrid(2.0, 100, 150)
    evolution = make("splitting-4", oscillator(), time).evolve(Formula(lambda t: 0 * t + 0.3))
    t = time.whole.t
    exact = 0.3 * (np.cos(np.maximum(t - 2, 0)) - np.cos(t))
    assert evolution.expectation == pytest.approx(exact, abs=1e-9)


def test_a_tail_is_a_longer_window_without_field():
    padded = Formula(lambda t: np.where(t < 120, PULSE.function(t), 0))
    longer = make("splitting-4", small_system(), TimeGrid(150.0, 750)).evolve(padded)
    tailed = make("splitting-4", small_system(), TimeGrid(120.0, 600, 150)).evolve(PULSE)
    assert tailed.expectation == pytest.approx(longer.expectation, abs=1e-12)
    assert tailed.survival == pytest.approx(longer.survival[:601], abs=1e-12)
