"""The fast atom against another program, a plain transcription, and the 3D atom."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.interpolate import CubicSpline
from support import Formula

from benchmarks.fast_atom import compare, reference, speed
from hhgopt.atoms import cross_sections
from hhgopt.atoms.sfa.gases import GASES, calibration
from hhgopt.atoms.sfa.rate import WaveRate
from hhgopt.atoms.three_d.photoionization import cross_section
from hhgopt.atoms.three_d.potentials import ELEMENTS, MULLERS_ARGON
from hhgopt.atoms.tunnelling import static_rate
from hhgopt.config.units import HARTREE_IN_EV, LIGHT_SPEED
from hhgopt.signals.time_grid import TimeGrid

MEGABARN = 1 / 28.0029
OMEGA, PERIOD = speed.FREQUENCY, speed.PERIOD


@pytest.mark.parametrize("steps", [None, 512], ids=["chosen", "fine"])
@pytest.mark.parametrize("precision", [np.float64, np.float32])
def test_the_values_of_hhgmax(steps, precision):
    atom, pulse = speed.atom_and_pulse(corrections=False)
    time = TimeGrid(pulse.duration, steps * speed.CYCLES) if steps else atom.time
    yields = speed.undepleted_yields(replace(atom, time=time, precision=precision), pulse)
    assert yields == pytest.approx(list(speed.HHGMAX.values()), rel=1e-3)


def two_colours(t):
    envelope = np.sin(OMEGA * t / 8) ** 2 * (t < 4 * PERIOD)
    return envelope * (0.085 * np.cos(OMEGA * t + 0.4) + 0.03 * np.cos(2 * OMEGA * t + 1))


def lewenstein(t):
    """Argon's dipole and survival, straight from the formulas."""
    binding, fine = 0.5792, np.linspace(0, t[-1], 20001)
    kappa, size = np.sqrt(2 * binding), np.abs(two_colours(fine)) + 1e-9
    rate = 2.44**2 * 1.5 * (2 * kappa**2 / size) ** (2 / kappa - 1)
    rate *= np.exp(-2 * kappa**3 / (3 * size) - 9 * size / (binding * kappa**3))
    exposure = CubicSpline(fine, rate).antiderivative()
    potential = CubicSpline(fine, -two_colours(fine)).antiderivative()
    place, square = (
        potential.antiderivative(),
        CubicSpline(fine, potential(fine) ** 2).antiderivative(),
    )

    def d(v):
        return 1j * 2**3.5 * (2 * binding) ** 1.25 * v / (np.pi * (v**2 + 2 * binding) ** 3)

    tau, now = np.arange(0.25, 1.5 * PERIOD, 0.25), t[:, None]
    born = np.maximum(now - tau, 0)
    p = (place(now) - place(born)) / tau
    action = (binding - p**2 / 2) * tau + (square(now) - square(born)) / 2
    window = np.where(tau < PERIOD, 1, np.cos(np.pi * (tau / PERIOD - 1)) ** 2)
    terms = window * 1j * (np.pi / (1e-4 + 0.5j * tau)) ** 1.5 * np.exp(-1j * action)
    terms *= np.conj(d(p - potential(now))) * d(p - potential(born)) * two_colours(born)
    terms *= np.exp(-(exposure(now) + exposure(born)) / 2)
    return 2 * 0.25 * terms.sum(axis=1).real, np.exp(-exposure(t))


def test_a_plain_transcription_with_two_colours_and_depletion():
    atom, _ = speed.atom_and_pulse(corrections=False)
    time = TimeGrid(4 * PERIOD, 640, 240)
    evolution = replace(atom, time=time).propagator().evolve(Formula(two_colours))
    dipole, survival = lewenstein(time.whole.t)
    assert 0.1 < evolution.ionization == pytest.approx(1 - survival[-1], rel=1e-6)
    own, plain = np.fft.rfft([evolution.expectation, dipole])[:, time.whole.steps // 160 * 11 :]
    assert np.linalg.norm(own - plain) < 2e-3 * np.linalg.norm(plain)


@pytest.mark.parametrize("corrections", [False, True])
def test_the_adjoint_for_several_atoms_at_once(corrections):
    atom, _ = speed.atom_and_pulse(corrections)
    t, random = np.arange(601) * 1.3, np.random.default_rng(0)
    model, fields = atom.model(1.3, t.size), np.outer([0.6, -0.8, 1], two_colours(t))
    response = model.respond(fields)
    assert np.array_equal(response.dipole[1], model.respond(fields[1:2]).dipole[0])
    change = 1e-7 * random.standard_normal(fields.shape)
    above, below = (model.respond(fields + sign * change) for sign in (1, -1))
    by, zero = random.standard_normal(fields.shape), np.zeros(fields.shape)
    for part, slopes in enumerate([(by, zero), (zero, by)]):
        expected = np.sum(by * (above[part] - below[part]), axis=1) / 2
        assert np.sum(response.pullback(*slopes) * change, axis=1) == pytest.approx(
            expected, rel=1e-5
        )


@pytest.mark.parametrize("corrections", [False, True])
def test_single_precision_serves_for_a_long_pulse(corrections):
    atom, pulse = speed.atom_and_pulse(corrections, cycles=120)
    t, spectra = atom.time.whole.t, []
    for each in (atom, atom.in_single_precision()):
        signal = each.propagator().evolve(pulse).expectation
        spectra.append(np.exp(1j * OMEGA * np.outer([15, 21, 29], t)) @ signal)
    assert 1e-9 < np.abs(spectra[1] / spectra[0] - 1).max() < 2e-3


@pytest.mark.parametrize("keldysh", [0.5, 0.8])
def test_the_rate_in_a_wave_has_keldyshs_exponent(keldysh):
    """With the constants of the first order, and none that was fitted."""
    gas = GASES["Ar"]
    constants = calibration("Ar")[0]._replace(rate_factor=1, curvature=1, weakest_field=0)
    omega = keldysh / gas.tunnelling_time
    wave = gas.field * np.cos(2 * np.pi * np.arange(64) / 64)[None] + 1e-12
    rate, _ = WaveRate(gas, constants, 2 * np.pi / omega / 64, 64)(wave)
    root = np.sqrt(1 + keldysh**2)
    g = 1.5 / keldysh * ((1 + 0.5 / keldysh**2) * np.arcsinh(keldysh) - root / 2 / keldysh)
    static, equivalent = static_rate(gas, np.array([[gas.field, gas.field / g]]))[0][0]
    assert np.log(rate[0, 0] / static) == pytest.approx(np.log(equivalent / static), rel=0.08)


def test_hydrogens_cross_section_has_its_closed_form():
    kinetic = np.array([0.05, 0.3, 1, 3])
    total, anisotropy = cross_section(ELEMENTS["H"], kinetic)
    k, omega = np.sqrt(2 * kinetic), kinetic + 0.5
    exact = 2**9 * np.pi**2 / 3 / LIGHT_SPEED * (0.5 / omega) ** 4
    exact *= np.exp(-4 * np.arctan(k) / k) / -np.expm1(-2 * np.pi / k)
    assert total / 2 == pytest.approx(exact, rel=5e-3)  # a full shell has two electrons
    assert anisotropy == pytest.approx(2)


def test_argons_cross_sections():
    omega = np.array([23.3, 32.6, 48.1]) / HARTREE_IN_EV
    measured = cross_sections.measured_cross_section("Ar", omega)
    revised = cross_sections.measured_cross_section(
        "Ar", np.array([23.3, 35.7, 45]) / HARTREE_IN_EV
    )
    assert revised / MEGABARN == pytest.approx([36.0, 7.8, 0.90], rel=0.02)
    by_henke = cross_sections.measured_cross_section("Ar", omega, is_revised=False)
    assert by_henke / MEGABARN == pytest.approx([36.0, 21.2, 0.92], rel=0.01)
    total, anisotropy = cross_section(MULLERS_ARGON, omega - GASES["Ar"].binding)
    assert total / MEGABARN == pytest.approx([19.2, 3.0, 0.44], rel=0.04)
    stored = cross_sections.forward_cross_section("Ar", omega) / measured - 1
    assert stored == pytest.approx(anisotropy, abs=0.05)


def test_neons_revised_cross_section_is_lower_only_near_the_threshold():
    omega = np.array([23.0, 27, 40, 90, 240, 300]) / HARTREE_IN_EV
    revised, by_henke = (cross_sections.measured_cross_section("Ne", omega, r) for r in (1, 0))
    assert np.all((revised / by_henke > 0.85)[:2] & (revised / by_henke < 0.97)[:2])
    assert revised[2:] == pytest.approx(by_henke[2:], rel=0.1)


@pytest.mark.parametrize(
    "case",
    [
        reference.Case("Ar", 800, 5, 0.07, 0.5, rough=True),
        reference.Case("Ar", 800, 5, 0.06, 0.5, 2, 0.15, 1.0, rough=True),
        reference.Case("Ne", 515, 5, 0.13, 0.0, rough=True),
    ],
    ids=["argon", "two colours", "neon"],
)
def test_the_corrected_atom_is_near_the_3d_one(case, tmp_path, monkeypatch):
    monkeypatch.setattr(reference, "FOLDER", tmp_path)
    found = reference.response(case)
    ionization, light = compare.ratios(case, found)
    assert 0.75 < ionization < 1.25
    assert 0.5 < light < 2
    assert compare.ratios(case, found, corrections=False).light < 0.3
