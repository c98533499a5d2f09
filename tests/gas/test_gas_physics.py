"""The gas against closed forms and another program."""

import numpy as np
import pytest
from scipy.integrate import quad, solve_ivp
from scipy.interpolate import CubicSpline
from scipy.optimize import brentq
from scipy.special import erfc

import hhgopt
from benchmarks.gas.setups import REFERENCES, colour, config
from hhgopt.atoms.tunnelling import static_rate
from hhgopt.config.units import HARTREE_IN_EV, LIGHT_SPEED
from hhgopt.config.units import LABORATORY_UNITS as UNITS
from hhgopt.gas.grids.laser_only import follow_laser
from hhgopt.gas.model.harmonics import HarmonicPropagator, divergence
from hhgopt.gas.model.laser import LaserPropagator
from hhgopt.gas.model.optics import GasOptics
from hhgopt.gas.model.parts.profile import DensityProfile
from hhgopt.gas.model.plasma import ions_of
from hhgopt.gas.model.rings import Rings
from hhgopt.gas.problem import make_gas_problem
from hhgopt.signals.filters import Band
from hhgopt.signals.time_grid import TimeGrid

HENKES = GasOptics("Ar", is_revised=False)
OMEGA = 0.056954


def through_the_gas(*setup, **others):
    problem = make_gas_problem(config(*setup, **others), {})
    grid = follow_laser(problem.setup, {}, lambda _: None).grid.finer(1.5)
    laser, slices = (
        LaserPropagator(problem.setup, grid),
        grid.planes(problem.setup.profile),
    )
    return problem, laser, slices, list(laser.planes(0.0, slices))


@pytest.mark.parametrize("number", range(5))
def test_the_set_ups_of_another_program(number):
    reference = REFERENCES[number]
    harmonic = max(reference.light)
    found = hhgopt.simulate(reference.config(harmonic)).summary
    assert found["efficiency"] == pytest.approx(reference.light[harmonic][0], rel=0.05)
    assert found["divergence_mrad"] == pytest.approx(reference.light[harmonic][1], rel=0.1)
    assert found["ionized_atoms"] == pytest.approx(reference.ionized, rel=0.05)
    if "source__colours" not in reference.others:  # whose table has narrower bands
        (row,) = (row for row in found["by_harmonic"] if row["harmonic"] == min(reference.light))
        assert row["efficiency"] == pytest.approx(reference.light[row["harmonic"]][0], rel=0.05)


def test_a_gaussian_beam_in_vacuum():
    problem, laser, slices, planes = through_the_gas("Ar", 800, 8, 5, 40, 1e-4, 12, 2, 21)
    waist = problem.setup.beam.waist
    at_focus = np.fft.rfft(problem.pulse.shot().at(laser.t))[laser.band]
    spread = 1 - 2j * LIGHT_SPEED * slices.z[-1] / (laser.omega * waist**2)
    expected = at_focus / spread * np.exp(-(laser.r[:, None] ** 2) / (waist**2 * spread))
    found = np.fft.rfft(planes[-1].field)[:, laser.band]
    assert np.abs(found - expected).max() < 2e-3 * np.abs(expected).max()
    assert laser.energy(planes[0].spectra).sum() == pytest.approx(5 * UNITS["µJ"], rel=1e-3)


def test_the_laser_loses_what_ionization_takes():
    """Ip for each electron and its drift energy, less the atom's energy of polarization."""
    problem, laser, slices, planes = through_the_gas("Ar", 800, 6, 50, 45, 30, 2, 0, 21)
    taken = []
    for plane in planes:
        drift = laser.step * (np.cumsum(plane.field, axis=1) - plane.field / 2)
        each = laser.step * np.sum(
            plane.on_every_ring(plane.rate) * (0.5792 + drift**2 / 2 - 11.2 * plane.field**2 / 2),
            axis=1,
        )
        taken.append(2 * np.pi * laser.rings.weights @ each[1:])
    first, last = (laser.energy(planes[end].spectra).sum() for end in (0, -1))
    assert first - last > 0.005 * problem.pulse.energy
    assert first - last == pytest.approx(slices.atoms @ taken, rel=0.01)


def test_an_ions_rate_is_that_of_hydrogen_scaled_by_its_charge():
    """These are the exact widths w of hydrogen's ground state in a field. He⁺ has Z² w(F/Z³)."""
    fields, exact = np.array([0.05, 0.06, 0.08, 0.1]), [7.72e-5, 5.15e-4, 4.54e-3, 1.45e-2]
    (ion,) = ions_of("He")
    assert static_rate(ion, 8 * fields, ion.charge)[0] / 4 == pytest.approx(exact, rel=0.1)


def test_the_electrons_that_an_overdriven_gas_frees_and_what_they_cost_the_laser():
    problem, laser, slices, planes = through_the_gas("Ar", 800, 8, 480, 35, 2, 0.2, 0, 21)
    first = planes[0]
    rates = [2 * problem.atoms(laser.step, laser.t.size).rate(first.field[:1])[0][0]]
    rates += [ion.rate(first.field[:1])[0][0] for ion in ions_of("Ar")]
    rate = CubicSpline(laser.t, rates, axis=1)

    def sequence(t, lost):
        return rate(t) * -np.diff([1, *lost])

    lost = solve_ivp(sequence, laser.t[[0, -1]], np.zeros(3), max_step=laser.step, rtol=1e-6).y
    freed = [float(each.ionized[0, -1]) for each in first.electrons]
    assert freed[:2] == pytest.approx(lost[:2, -1], abs=0.01)
    assert sum(freed) == pytest.approx(lost[:, -1].sum(), rel=0.02)
    assert 0.1 < lost[2, -1] < 0.9

    taken = np.zeros((3, len(planes)))
    for place, plane in enumerate(planes):
        drift = laser.step * (np.cumsum(plane.field, axis=1) - plane.field / 2)
        bindings = [0.5792 - 11.2 * plane.field**2 / 2, 27.63 / 27.211, 40.735 / 27.211]
        for number, electron in enumerate(plane.electrons):
            each = plane.on_every_ring(electron.rate) * (bindings[number] + drift**2 / 2)
            taken[number, place] = 2 * np.pi * laser.step * laser.rings.weights @ each[1:].sum(1)
    entering, leaving = (laser.energy(planes[end].spectra).sum() for end in (0, -1))
    by_electron = taken @ slices.atoms
    assert by_electron[1:].sum() > 0.3 * by_electron.sum()
    assert entering - leaving == pytest.approx(by_electron.sum(), rel=0.02)


def test_the_gas_delays_the_laser_by_its_index_and_its_kerr_effect():
    phases = []
    for mbar, uj in ((1e-4, 1), (200, 1), (200, 21)):
        _, laser, _, planes = through_the_gas("Ar", 800, 20, uj, 60, mbar, 0.5, 0, 21)
        peak = np.argmin(np.abs(laser.t - laser.t.mean()))
        carrier = np.exp(-1j * OMEGA * laser.t - ((laser.t - laser.t[peak]) / 110) ** 2)
        phases.append(np.angle((planes[0].field[0] @ carrier) / (planes[-1].field[0] @ carrier)))
    length = 2 * np.pi * 0.5e-3 / 800e-9
    assert phases[1] - phases[0] == pytest.approx(2.76e-4 * 0.2 * 273 / 293.15 * length, rel=0.02)
    intensity = 2 * 0.939 * 20e-6 / 20e-15 / (np.pi * 60e-4**2)
    assert phases[2] - phases[1] == pytest.approx(1.04e-19 * 0.2 * intensity * length, rel=0.06)


@pytest.mark.parametrize("mismatch", [0, 2, 15])
def test_constants_growth_of_a_wide_beam(mismatch):
    """The mismatch is in radians for each absorption length."""
    time, rings, density = TimeGrid(2000.0, 1000), Rings(4e8, 12), 1e-7
    band = slice(760, 761)
    exponent = density * HENKES.harmonic_exponent(time.omega[band])[0]
    absorption, found = -0.5 / exponent.real, []
    lengths = np.array([0.3, 1.3, 4])
    for length in lengths * absorption:
        slices = DensityProfile.cell(density, length, length / 2, 0).slices(24)
        harmonics = HarmonicPropagator(HENKES, rings, time, band, length)
        phases = (exponent.imag + mismatch / absorption) * slices.z[1:-1]
        dipoles = [np.exp(1j * phase - (rings.r[:, None] / 1.3e8) ** 2) for phase in phases]
        far_field, _ = harmonics.propagate(slices, range(1, 25), dipoles)
        found.append(far_field.photons().sum())
    shape = 1 + np.exp(-lengths) - 2 * np.cos(mismatch * lengths) * np.exp(-lengths / 2)
    omega = time.omega[band][0]
    field = 2 * np.pi * omega / LIGHT_SPEED * density * 2 * absorption
    photons = LIGHT_SPEED / (4 * np.pi**2 * omega) * field**2 * time.omega[1] * np.pi * 1.3e8**2 / 2
    assert found == pytest.approx(photons * shape / (1 + 4 * mismatch**2), rel=0.01)
    angle = divergence(far_field, far_field.photons(), Band(omega, 0.01)(time.omega))
    assert angle == pytest.approx(2 * LIGHT_SPEED / (omega * 1.3e8), rel=0.02)


@pytest.mark.parametrize(("index", "expected"), [(True, 0.055), (False, 0.035)])
def test_the_ionization_at_which_gas_and_plasma_cancel(index, expected):
    def mismatch(ionized):
        gas = OMEGA / (2 * LIGHT_SPEED) * HENKES.susceptibility(OMEGA) * (1 - ionized)
        laser = 2 * np.pi / (LIGHT_SPEED * OMEGA) * ionized - gas
        return 23 * laser - index * HENKES.harmonic_exponent(np.array([23 * OMEGA]))[0].imag

    assert brentq(mismatch, 0, 1) == pytest.approx(expected, abs=0.002)


def test_the_refraction_under_henkes_table():
    omega = np.array([20.2, 23.3, 26.4, 29.2, 29.4]) / HARTREE_IN_EV
    f1 = HENKES.harmonic_exponent(omega).imag * LIGHT_SPEED * omega / (2 * np.pi)
    assert f1[:3] == pytest.approx([-1.1, 1.9, 5.1], abs=0.8)
    assert f1[3] == pytest.approx(f1[4], abs=0.25)


@pytest.mark.parametrize("ev", [33.0, 40.0, 60.0])
def test_a_revised_absorption_changes_the_refraction_as_kramers_and_kronig_say(ev):
    omega = np.array([ev / HARTREE_IN_EV])
    revised = GasOptics("Ar")

    # Points that lie evenly to both sides of the pole give the principal value.
    other = omega + 1e-4 * np.arange(-30_000.5, 90_000)
    other = other[(other > 0.5792) & (other < 9)]
    more = revised.cross_section(other) - HENKES.cross_section(other)
    # This is the change of (n - 1)/N, and a harmonic's phase is -ω/c times it.
    index = LIGHT_SPEED / np.pi * 1e-4 * np.sum(more / (other**2 - omega**2))
    change = revised.harmonic_exponent(omega) - HENKES.harmonic_exponent(omega)
    assert change.imag[0] == pytest.approx(-omega[0] / LIGHT_SPEED * index, rel=0.1)


def test_heyls_scaling():
    found = [
        hhgopt.simulate(
            config("Ar", 800, 5, 50 * s**2, 45 * s, 40 / s**2, 3 * s**2, -2 * s**2, 21)
        ).summary
        for s in (1, 3)
    ]
    assert found[1]["efficiency"] == pytest.approx(found[0]["efficiency"], rel=0.02)
    assert found[1]["divergence_mrad"] == pytest.approx(found[0]["divergence_mrad"] / 3, rel=0.02)


@pytest.mark.parametrize(
    ("profile", "density"),
    [
        (
            DensityProfile.jet(2.0, 3.0, 1.0),
            lambda z: 2 * np.exp(-4 * np.log(2) * (z - 1) ** 2 / 9),
        ),
        (DensityProfile.cell(2.0, 8.0, 1.0, 0.2), lambda z: erfc((abs(z - 1) - 4) / 0.2)),
    ],
    ids=["jet", "edges"],
)
def test_the_slices_integrate_over_a_profile(profile, density):
    slices = profile.slices(20)
    expected = quad(lambda z: density(z) * np.cos(0.9 * z), -6, 8, points=[-3, 5])[0]
    assert slices.atoms @ np.cos(0.9 * slices.z) == pytest.approx(expected, rel=5e-3)
    assert slices.column[-1] == pytest.approx(quad(density, -6, 8, points=[-3, 5])[0], rel=1e-3)


def test_the_pulse_at_the_focus_has_its_closed_form():
    others = colour(0.2, 0.7) | {"source__carrier_envelope_phase": 0.4}
    others["source__colours"][0]["delay"] = "3 fs"
    problem = make_gas_problem(config("Ar", 800, 10, 100, 50, 10, 1, 0, 21, **others), {})
    pulse, duration = problem.pulse.shot(0.3), 10 * UNITS["fs"]
    t = pulse.t - np.average(pulse.t, weights=np.abs(problem.pulse.colours[1]) ** 2)
    peak = np.sqrt(2 * 0.9394 * 100e-6 / 10e-15 / (np.pi * 50e-4**2) / 3.50945e16)
    first, second = (
        np.exp(-2 * np.log(2) * ((t - d * UNITS["fs"]) / duration) ** 2) for d in (0, 3)
    )
    expected = np.sqrt(0.8) * first * np.cos(OMEGA * t + 0.7)
    expected += np.sqrt(0.2 * np.sqrt(2)) * second**2 * np.cos(2 * (OMEGA * t + 0.7) + 0.7)
    assert np.abs(pulse.field / peak - expected)[np.abs(t) < 1.3 * duration].max() < 3e-3


def test_a_positive_gdd_puts_red_first():
    problem = make_gas_problem(
        config("Ar", 800, 10, 100, 50, 10, 1, 0, 21, source__gdd="80 fs^2"), {}
    )
    u, t = problem.pulse.colours[1], problem.pulse.t
    frequency = -np.gradient(np.unwrap(np.angle(u)), t)
    gdd, width = 80 * UNITS["fs"] ** 2, (10 * UNITS["fs"]) ** 2 / (4 * np.log(2))
    assert np.polyfit(t, frequency, 1, w=np.abs(u) ** 2)[0] == pytest.approx(
        gdd / (gdd**2 + width**2), rel=0.01
    )


def test_the_corrected_atom_in_a_good_design():
    few_cycles = {"source__gdd": "1.2 fs^2", "source__carrier_envelope_phase": 1.365}
    # The reference value was computed with Henke's absorption.
    found = hhgopt.simulate(
        config("Ar", 800, 4.7, 60, 45, 39, 5.75, -4.9, 21, atom__data="henke", **few_cycles)
    ).summary
    assert 1.2e-5 < found["efficiency"] < 4.8e-5
    assert found["limited_by"] == "absorption"
