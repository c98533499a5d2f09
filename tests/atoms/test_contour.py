"""The sum over complex birth times, against the same model's sum along the real axis."""

from functools import cache

import numpy as np
import pytest
from scipy.fft import fft, irfft, rfft

import hhgopt
from hhgopt.atoms.strong_field import Selection, return_energy
from hhgopt.config.units import NM_TIMES_OMEGA
from hhgopt.gas.problem import make_gas_problem

CYCLES = 12
CASES = {"He": (1800, 0.12), "Ne": (800, 0.11), "Ar": (1450, 0.06)}  # nm, and the peak field


class Case:
    """A pulse of two colours, in a window that repeats."""

    def __init__(self, element):
        nm, self.peak = CASES[element]
        settings = {
            "atom.element": element,
            "source.frequency": f"{nm} nm",
            "source.duration": "20 fs",
            "source.energy": "1 mJ",
            "focus.waist": "50 um",
            "gas.pressure": "1 mbar",
            "gas.length": "1 mm",
            "target.energy": "40 eV",
        }
        problem = make_gas_problem(hhgopt.load_config(None, settings), {})
        self.atoms = problem.in_double_precision
        self.binding = problem.fast_atom.ionization_potential
        self.frequency = NM_TIMES_OMEGA / nm
        self.duration = CYCLES * 2 * np.pi / self.frequency
        self.plateau = return_energy(self.peak, self.frequency)
        self.fields = 0.8 * self.peak, self.peak
        self.births = 2 * round(self.duration / self.atoms(1.0, 0).birth_step(self.fields) / 2)
        self.omega = self.frequency / CYCLES * np.arange(100_000)
        x = 2 * np.pi * CYCLES * (np.arange(1024) / 1024 - 0.4)
        field = np.exp(-((x / 7) ** 2)) * (0.93 * np.cos(x + 0.3) + 0.1 * np.cos(2 * x + 1))
        self.spectrum = self.peak * rfft(field, norm="forward")[: 4 * CYCLES]
        self.spectrum[:2] = 0

    def band(self, low, high):
        """Its ends are shares of the plateau."""
        return tuple(self.binding + self.plateau * np.array([low, high]))

    def places(self, low, high):
        return np.arange(*np.searchsorted(self.omega, self.band(low, high)))

    def on_the_real_axis(self, places):
        count = 2 * int(1.3 * self.band(0, 1.3)[1] / self.omega[1])
        step = self.duration / count
        fields = irfft(self.spectrum, count, norm="forward")[None]
        return step * rfft(self.atoms(step, count).respond(fields).dipole[0])[places]

    def summed(self, band, least_return=None):
        step = self.duration / self.births
        stride = int(1.5 * self.band(0, 1.3)[1] * step / (2 * np.pi)) + 1
        selection = Selection(
            slice(2, self.spectrum.size),
            0,
            np.ones(self.births * 3 // 4),
            stride,
            self.fields,
            band,
            2 * self.peak / np.sqrt(self.frequency),
            least_return or max(band[0] - self.binding, self.frequency),
        )
        return self.atoms(step, self.births).selected(selection)

    def on_the_contour(self, places, band=(0, 100), across=0.0):
        summed = self.summed(band)
        spectra = np.outer([1, 0, across], self.spectrum[2:])[:, None]
        dipole = summed.respond(spectra, (0.0, 0.0)).dipole[0]
        step = self.duration / self.births
        stride = summed.selection.stride
        shift = np.exp(1j * self.omega[places] * summed.lead * step)
        return step / stride * shift * fft(dipole, 2 * self.births * stride)[2 * places]


case_of = cache(Case)


def misfit(found, expected):
    return np.linalg.norm(found - expected) / np.linalg.norm(expected)


@pytest.mark.parametrize("element", CASES)
def test_the_amplitude_and_the_phase_are_those_of_the_real_axis(element):
    case = case_of(element)
    for part in ((0.2, 0.5), (0.5, 0.8), (0.8, 1.0)):
        places = case.places(*part)
        assert misfit(case.on_the_contour(places), case.on_the_real_axis(places)) < 0.03


def test_a_narrow_band_keeps_its_own_light_and_no_other():
    case = case_of("He")
    band = case.band(0.45, 0.6)
    inside, outside = case.places(0.5, 0.55), case.places(0.1, 0.25)
    assert misfit(case.on_the_contour(inside, band), case.on_the_contour(inside)) < 0.01
    whole, narrow = (
        np.linalg.norm(case.on_the_contour(outside, each)) for each in ((0, 100), band)
    )
    assert narrow < 0.01 * whole


def test_a_trajectory_fades_once_its_action_changes_by_more_than_a_radian():
    """The action is about Up τ, and grows as the square of the field."""
    case = case_of("He")
    places = case.places(0.8, 1.0)
    action = case.plateau / 3.17 * 0.65 * 2 * np.pi / case.frequency
    whole, slow, fast = (
        np.linalg.norm(case.on_the_contour(places, across=change / (2 * action)))
        for change in (0, 0.2, 5)
    )
    assert slow == pytest.approx(whole, rel=0.01)
    assert fast < 0.01 * whole


def test_an_abrupt_change_fades_the_births_only_for_a_target_beyond_the_cutoff():
    case = case_of("Ar")
    spectra = np.outer([1, 0.02j, 0], case.spectrum[2:])[:, None]
    lowest, plateau, beyond = (
        np.linalg.norm(case.summed((0, 100), share * case.plateau).respond(spectra, (0, 0)).dipole)
        for share in (0.01, 0.3, 8)
    )
    assert plateau == pytest.approx(lowest, rel=0.01)
    assert beyond < 0.1 * lowest


# With the second, the births of so abrupt a field lose about a quarter.
@pytest.mark.parametrize("least_return", [0.3, 10])
def test_the_adjoint_matches_finite_differences(least_return):
    case = case_of("Ar")
    summed = case.summed(case.band(0.3, 0.7), least_return * case.plateau)
    random = np.random.default_rng(0)
    spectra = np.outer([1, 0.002j, 0.004], case.spectrum[2:])[:, None] * [[1], [0.9]]
    free = np.array([0.5, 0.3])
    dipole, _, pullback = summed.respond(spectra, free)
    weights = dipole * np.exp(1j * random.normal(size=dipole.shape))
    by_spectra, by_free = pullback(weights)

    def change(step, free_step):
        more, less = (summed.respond(spectra + s * step, free + s * free_step) for s in (1, -1))
        return np.vdot(weights, more.dipole - less.dipole).real / 2

    for row in np.eye(3):
        step = (
            1e-8
            * row[:, None, None]
            * spectra
            * random.normal(size=(*spectra.shape, 2)).view(complex)[..., 0]
        )
        assert np.vdot(by_spectra, step).real == pytest.approx(change(step, 0), rel=1e-4, abs=0)
    for step in 1e-6 * np.eye(2):
        assert by_free @ step == pytest.approx(change(0, step), rel=1e-4, abs=0)
