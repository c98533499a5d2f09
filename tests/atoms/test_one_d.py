import numpy as np
import pytest
from scipy.linalg import circulant, eigvalsh

import hhgopt
from hhgopt.atoms.one_d.absorber import Absorber, design_absorber
from hhgopt.atoms.one_d.absorber_choice import designed_absorber
from hhgopt.atoms.one_d.grid import Grid
from hhgopt.atoms.one_d.ground_state import bound_levels, ground_state, softening_for
from hhgopt.atoms.one_d.potentials import SoftCoulomb, TabulatedPotential, taper_loss
from hhgopt.atoms.one_d.scattering import Scattering
from hhgopt.atoms.one_d.system import tapered_potential
from hhgopt.config.tables.atom import IONIZATION_POTENTIALS
from hhgopt.signals.time_grid import TimeGrid

PAPER_GRID = Grid(240.0, 768)


@pytest.fixture(scope="module")
def designed():
    return designed_absorber(hhgopt.load_config(), 40, 0.625)


def test_quadrature_is_of_high_order():
    time = TimeGrid(3.0, 60)
    assert time.weights @ np.exp(time.t) == pytest.approx(np.expm1(3), rel=1e-9)


def test_tapered_dipole_matches_its_closed_form():
    x, edge = PAPER_GRID.x, 197.5
    exact = np.log(np.cosh(x + edge) / np.cosh(x - edge)) / 2
    assert x - taper_loss(np.ones_like, x, edge) == pytest.approx(exact, abs=1e-12)


def test_ground_state_of_the_papers_atom():
    energy, state = ground_state(PAPER_GRID, tapered_potential(SoftCoulomb(1.0), PAPER_GRID, 40))
    assert energy == pytest.approx(0.33015887995, abs=1e-11)
    assert state[384] > 0


def test_ground_state_of_an_oscillator():
    grid = Grid(12.0, 96)
    energy, state = ground_state(grid, grid.x**2 / 2)
    assert energy == pytest.approx(0.5, abs=1e-12)
    exact = np.exp(-(grid.x**2) / 2)
    assert state == pytest.approx(exact / np.linalg.norm(exact), abs=1e-12)


@pytest.mark.parametrize(
    ("element", "converged"),
    {"H": 1.4142, "He": 0.6950, "Ne": 0.8161, "Ar": 1.1893, "Kr": 1.3676, "Xe": 1.6171}.items(),
)
def test_softening_gives_each_element_its_ionization_potential(element, converged):
    wanted = IONIZATION_POTENTIALS[element]
    assert softening_for(wanted, 0.15) == pytest.approx(converged, abs=3e-4)
    grid = Grid(80.0, 256)  # checked by dense diagonalization, at the default spacing
    potential = -1 / np.hypot(grid.x, softening_for(wanted, grid.spacing))
    hamiltonian = circulant(np.fft.ifft(grid.k**2 / 2).real) + np.diag(potential)
    assert -eigvalsh(hamiltonian)[0] == pytest.approx(wanted, abs=1e-6)


@pytest.mark.parametrize("derivative", [0, 1, 2])
def test_a_table_of_a_coulomb_potential_goes_on_as_one(derivative):
    exact, x = SoftCoulomb(1.0), np.linspace(-40, 40, 1601)
    table = TabulatedPotential(x, exact(x))
    everywhere = PAPER_GRID.x + 0.01
    assert table(everywhere, derivative) == pytest.approx(exact(everywhere, derivative), abs=2e-5)
    assert table.threshold == pytest.approx(1, abs=2e-5)


def test_scattering_matches_the_poeschl_teller_barrier():
    spacing, k = 0.25, np.array([0.3, 0.8, 1.5])
    distance = np.arange(60)[::-1] * spacing
    even, odd = Scattering(60, spacing, k).solve(0.5 / np.cosh(distance) ** 2 + 0j)[0]
    exact = np.sinh(np.pi * k) ** 2 / (np.sinh(np.pi * k) ** 2 + np.cosh(np.pi * 3**0.5 / 2) ** 2)
    assert np.abs(even + odd) ** 2 / 4 == pytest.approx(exact, rel=1e-8)


def test_scattering_derivative_matches_finite_differences():
    scattering = Scattering(12, 0.625, np.array([0.4, 3.0]))
    potential = -1j * np.linspace(0, 1, 12) ** 2
    change = 1e-6 * np.random.default_rng(0).standard_normal(12)
    difference = scattering.solve(potential + change)[0] - scattering.solve(potential - change)[0]
    assert scattering.solve(potential)[1] @ change == pytest.approx(difference / 2, rel=1e-7)


def test_designed_absorber_meets_its_bounds_between_the_design_momenta(designed):
    k = np.linspace(0.2, 4.9, 471)
    leakage = Scattering(65, 0.625, k).leakage(designed.potential)
    assert leakage[k <= 4.0001].max() <= 1e-5
    assert leakage.max() <= 1e-2
    assert designed.potential[0] == 0
    assert designed.potential.imag.max() <= 0


def left_over(absorber, k, spread):
    """Send a packet across the box's edge and back, by Strang splitting in plain NumPy."""
    grid = Grid(960.0, 3072)
    start = 920 - 6 / (2 * spread)
    state = np.exp(-(((grid.x - start) * spread) ** 2) + 1j * k * grid.x)
    state /= np.linalg.norm(state)
    step = 0.1 if k < 1 else 0.02
    kick, drift = np.exp(-1j * step * absorber.on(grid)), np.exp(-0.5j * step * grid.k**2)
    for _ in range(int((12 / (2 * spread) + 60) / (k - 2 * spread) / step)):
        state = kick * np.fft.ifft(drift * np.fft.fft(state))
    return np.linalg.norm(state) ** 2


@pytest.mark.parametrize(
    ("k", "spread", "bound"),
    [(0.4, 0.04, 1e-5), (2.0, 0.1, 1e-5), (3.7, 0.06, 1e-5), (4.7, 0.04, 1e-2)],
)
def test_wave_packets_are_absorbed(designed, k, spread, bound):
    assert left_over(designed, k, spread) <= bound


def test_wave_packets_confirm_the_leakage_of_a_poor_absorber():
    poor = Absorber(0.625, -0.2j * np.linspace(0, 1, 65) ** 2)
    predicted = Scattering(65, 0.625, np.array([3.0])).leakage(poor.potential)[0]
    assert left_over(poor, 3.0, 0.05) == pytest.approx(predicted, rel=0.01)


def test_an_absorber_of_very_many_points_still_absorbs():
    absorber = design_absorber(200, 0.625, 0.5, 3.0, 10)
    assert Scattering(201, 0.625, np.linspace(0.5, 3, 9)).leakage(absorber.potential).max() < 1e-5


def test_the_bound_states_are_those_of_the_dense_hamiltonian():
    grid = Grid(80.0, 256)
    potential = -1 / np.hypot(grid.x, 1.0)
    kinetic = np.fft.ifft(grid.k[:, None] ** 2 / 2 * np.fft.fft(np.eye(256), axis=0), axis=0).real
    energies, states = np.linalg.eigh(kinetic + np.diag(potential))
    exact, found = states[:, energies < 0], bound_levels(grid, potential)
    assert len(found) > 12
    assert found.T @ found == pytest.approx(exact @ exact.T, abs=1e-6)
