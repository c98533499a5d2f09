"""The paper's problem against published values. Most of these need the authors' data."""

import numpy as np
import pytest
from support import ROOT, sech_field, write_table

import hhgopt
from hhgopt.one_atom.controls.references import reference_spectra
from hhgopt.one_atom.stored import problem_of
from hhgopt.signals.spectra import fluence

# J_max, J, survival, fluence, and the difference on the doubled grid.
VALUES = {
    13: (6.968273e-3, 6.00009e-3, 0.9263345, 0.992170, 2.43e-3),
    14: (9.060772e-3, 7.61478e-3, 0.9232981, 1.314035, 1.09e-3),
}


def paper(published, **overrides):
    settings = {key.replace("__", "."): value for key, value in overrides.items()}
    return hhgopt.load_config(
        ROOT / "configs/h13.toml", {"absorber.file": published / "absorber.csv", **settings}
    )


@pytest.mark.parametrize("method", ["splitting", "semi-global"])
@pytest.mark.parametrize("n", [13, 14])
def test_published_pulses(published, n, method):
    config = paper(published, target__harmonic=n, propagator__method=method)
    result = hhgopt.validate(hhgopt.simulate(config, published / f"pulse_h{n}.csv"))
    found, (j_max, j, survival, energy, doubled) = result.summary, VALUES[n]
    assert found["J_max"] == pytest.approx(j_max, rel=2e-6)
    assert found["J"] == pytest.approx(j, rel=1e-5)
    assert found["survival"] == pytest.approx(survival, abs=1e-6)
    assert round(found["ionization"], 3) == {13: 0.104, 14: 0.111}[n]
    assert found["fluence"] == pytest.approx(energy, abs=1e-6)
    assert found["doubled_grid"] == pytest.approx(doubled, abs=3e-5)
    assert found["finer_grid"] == pytest.approx(-0.006, abs=1e-3)
    assert result.problems == []


def test_the_authors_matlab_files(published):
    config = paper(published, absorber__file=f"{published}/absorber.mat")
    found = hhgopt.simulate(config, f"{published}/pulses.mat:fieldw13a").summary
    assert found["J_max"] == pytest.approx(VALUES[13][0], rel=2e-6)
    assert found["J_energy"] == pytest.approx(-2.984678e-4, rel=1e-6)
    assert found["enhancement_same_fluence"] == pytest.approx(6.968273e-3 / 3.8705e-5, rel=1e-4)
    assert (found["neighbour"], round(found["neighbour_ratio"], 2)) == (11, 1.21)


@pytest.mark.parametrize(
    ("settings", "bound"),
    [({}, 2e-7), ({"propagator__method": "semi-global", "propagator__tolerance": 1e-13}, 1e-10)],
)
def test_final_state_under_the_sech_pulse(published, tmp_path, settings, bound):
    t = np.linspace(0, 1000, 5001)
    pulse = write_table(tmp_path / "sech.csv", "t,field", t, sech_field(t))
    result = hhgopt.simulate(paper(published, **settings), pulse)
    _, real, imag = np.loadtxt(published / "sech_final_state.csv", delimiter=",", skiprows=1).T
    assert np.linalg.norm(result.stages["optimize"]["final_state"] - (real + 1j * imag)) < bound
    assert result.summary["survival"] == pytest.approx(0.8610087, abs=1e-6)


@pytest.fixture(scope="module")
def guess():
    return hhgopt.simulate(hhgopt.load_config())


def test_the_papers_guess(guess):
    assert guess.summary["J_max"] == pytest.approx(1.1504e-6, rel=5e-3)
    assert guess.summary["survival"] == pytest.approx(0.999860, abs=2e-6)
    assert guess.summary["fluence"] == pytest.approx(0.218800, rel=1e-5)


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("same_fluence", (3.8705e-5, 0.998793, 0.992170)),
        ("same_peak", (8.72e-4, 0.783387, 2.65447)),
    ],
)
def test_reference_pulses(guess, name, expected):
    problem = problem_of(guess)
    time, space = problem.time, problem.shaping.space
    # Any field with the published pulse's fluence, or with its peak, has the same reference.
    level = 0.08847 if name == "same_peak" else np.sqrt(0.992170 / 1000)
    spectrum = reference_spectra(space, 0.06, np.full(time.t.size, level))[name]
    figures = problem.measure(space.series(spectrum))
    found = (
        figures["J_max"],
        figures["survival"],
        fluence(time, space.field(spectrum)),
    )
    assert found == pytest.approx(expected, rel=5e-3)
