"""Units, ordinary pulses, targets and pulse files, from the config to the result."""

from pathlib import Path

import numpy as np
import pytest
from scipy.io import savemat
from scipy.signal import hilbert
from support import sets, write_table

import hhgopt
from hhgopt.config.units import NM_TIMES_OMEGA, TIME_IN_FS
from hhgopt.one_atom.problem import make_problem
from hhgopt.results.inputs import read_inputs

CHIRPED = {
    "time.duration": 600,
    "guess.envelope": "gaussian",
    "guess.peak_field": 0.07,
    "guess.duration": 90,
    "guess.carrier_envelope_phase": 0.7,
    "guess.chirp": 2e-4,
}


def simulate(config, settings, pulse=None):
    return hhgopt.simulate(hhgopt.load_config(config, settings), pulse)


def problem(settings):
    config = hhgopt.load_config(None, settings)
    return make_problem(config, read_inputs(config))


def test_the_papers_problem_in_laboratory_units():
    laboratory = {
        "atom.softening": "0.529177211 Å",
        "grid.half_width": "12.70025305 nm",
        "absorber.width": "2.116708842 nm",
        "time.duration": "24.18884327 fs",
        "time.step": "4.837768653 as",
        "source.frequency": "759.3892088 nm",
        "source.width": "126.5648681 nm",
        "target.energy": "21.22488127 eV",
        "target.fwhm": "0.6407795883 eV",
        "guess.peak_field": "41.13765401 GV/m",
    }
    atomic, other = (simulate(None, s).summary for s in ({"guess.peak_field": 0.08}, laboratory))
    assert other["J_max"] == pytest.approx(atomic["J_max"], rel=1e-5)
    assert other["peak_intensity_w_per_cm2"] == pytest.approx(2.246e14, rel=1e-3)


@pytest.mark.parametrize(
    ("settings", "expected"),
    [({"atom.element": "Ar"}, 0.5792), ({"atom.ionization_potential": "13.6 eV"}, 0.49979)],
)
def test_an_atom_has_its_ionization_potential(tiny_config, settings, expected):
    result = hhgopt.run(hhgopt.load_config(tiny_config, settings), until="ground_state")
    assert result.summary["ionization_potential"] == pytest.approx(expected, abs=1e-5)


def test_a_tabulated_atom_emits_as_the_formula_does(tiny_config, finished, tmp_path):
    x = np.linspace(-45, 45, 1801)
    table = write_table(tmp_path / "v.csv", "x (bohr),V(x) (eV)", x, -27.211386246 / np.hypot(x, 1))
    found = simulate(tiny_config, {"atom.file": table}, finished.path).summary
    assert found["J_max"] == pytest.approx(finished.summary["J_max"], rel=1e-4)
    assert found["ionization_potential"] == pytest.approx(0.66984, abs=1e-4)


def test_an_ordinary_pulse_gives_odd_harmonics_up_to_the_cutoff():
    settings = {
        "atom.element": "Ar",
        "source.frequency": "800 nm",
        "time.duration": "56 fs",
        "guess.envelope": "sin2",
        "guess.intensity": "1.5e14 W/cm^2",
        "guess.duration": "20 fs",
    }
    result = simulate(None, settings)
    spectra = result.stages["spectra"]
    order = spectra["omega"] / spectra.attrs["fundamental"]
    power = {n: spectra["power"][np.abs(order - n) < 0.3].sum() for n in range(2, 50)}
    cutoff = (15.76 + 3.17 * 9.33e-14 * 1.5e14 * 0.8**2) / 1.55  # 28.5, from Up in eV
    # Within the plateau, short and long trajectories interfere and blur the lines.
    for n in (3, 5, 29, 31, 33, 35):
        assert power[n] > 3 * np.sqrt(power[n - 1] * power[n + 1]), n
    plateau = np.median([power[n] for n in range(13, 28, 2)])
    last = max(n for n in power if power[n] > plateau / 10)
    assert cutoff <= last <= cutoff + 5
    assert power[45] < 1e-4 * plateau
    gabor = spectra.groups["gabor"]
    row = gabor["intensity"][
        :, np.argmin(np.abs(gabor["omega"] / spectra.attrs["fundamental"] - cutoff))
    ]
    assert gabor["t"][np.argmax(row)] * TIME_IN_FS == pytest.approx(28, abs=3)
    density = spectra.groups["density"]["density"].sum(axis=1) * 0.625
    assert density[[0, -1]] == pytest.approx([1, result.summary["survival"]], abs=1e-5)


@pytest.mark.parametrize("envelope", ["gaussian", "sin2"])
def test_duration_is_the_intensitys_full_width(tiny_config, envelope):
    result = simulate(tiny_config, CHIRPED | {"guess.envelope": envelope, "guess.frequency": 0.4})
    intensity = np.abs(hilbert(result.field)) ** 2
    assert intensity.max() == pytest.approx(0.07**2, rel=1e-3)
    assert np.ptp(result.time[intensity > 0.07**2 / 2]) == pytest.approx(90, abs=0.6)
    if envelope == "gaussian":
        assert result.summary["duration_fs"] == pytest.approx(90 * TIME_IN_FS, rel=1e-6)


def test_a_phase_error_shifts_the_carrier_under_the_envelope(tiny_config):
    scan = hhgopt.sensitivity(simulate(tiny_config, CHIRPED))
    shifted = simulate(tiny_config, CHIRPED | {"guess.carrier_envelope_phase": 1.2})
    assert scan.phase_errors[-1] == 0.5
    assert scan.j_max_by_phase[-1] == pytest.approx(shifted.summary["J_max"], rel=1e-3)


def test_the_shapers_phase_has_the_stated_sign(tiny_config, tmp_path):
    result = simulate(tiny_config, CHIRPED)
    hhgopt.export(result, tmp_path / "shaper.csv", shaper=True)
    assert "exp(+i w t)" in (tmp_path / "shaper.csv").read_text()
    wavelength, amplitude, phase = np.loadtxt(tmp_path / "shaper.csv", delimiter=",", skiprows=7).T
    # ∫ ε e^{iωτ} dτ for ε = ε₀ exp(-aτ²) cos(ω₀τ + bτ²/2 + φ), at ω > 0.
    detuning, a = NM_TIMES_OMEGA / wavelength - 0.11, 2 * np.log(2) / 90**2 + 1e-4j
    exact = 0.035 * np.sqrt(np.pi / a) * np.exp(-(detuning**2) / (4 * a) - 0.7j)
    assert amplitude * np.exp(1j * phase) == pytest.approx(exact, abs=1e-4)
    middle = np.abs(detuning) < 0.03
    assert np.polyfit(detuning[middle], phase[middle], 2)[0] > 0  # red before blue

    back = simulate(tiny_config, CHIRPED, tmp_path / "shaper.csv")
    assert back.field == pytest.approx(result.field, abs=2e-6)
    assert back.summary["J_max"] == pytest.approx(result.summary["J_max"], rel=1e-4)
    longer = simulate(tiny_config, {"time.duration": 700}, tmp_path / "shaper.csv")
    assert longer.field[125:-125] == pytest.approx(result.field, abs=2e-6)
    with pytest.raises(hhgopt.InputError, match=r"time\.duration"):
        simulate(tiny_config, {"time.duration": 100}, tmp_path / "shaper.csv")


@pytest.mark.parametrize("flags", [[], ["--every", 10], ["--shaper"]])
def test_an_exported_pulse_gives_its_values_again(cli, finished, flags):
    assert cli("export", finished.path, "-o", "my pulse.csv", *flags).status == 0
    again = cli("simulate", "tiny.toml", "--pulse", "my pulse.csv", "--json").json
    for name in ("J", "J_max", "J_energy", "survival"):
        assert again[name] == pytest.approx(finished.summary[name], rel=1e-9)
    assert not Path("results").exists()


def test_a_pulse_on_an_uneven_grid_in_laboratory_units(cli, finished):
    stage = finished.stages["optimize"]
    t = np.sort([0, 200, *np.random.default_rng(0).uniform(0, 200, 500)])
    field = np.cos(np.outer(t, stage["omega"])) @ stage["amplitude"]
    write_table("p.csv", "t (fs),field (V/m)", (t - 100) * TIME_IN_FS, field * 5.14220675e11)
    outcome = cli("simulate", "tiny.toml", "--pulse", "p.csv", "--json")
    assert outcome.json["J"] == pytest.approx(finished.summary["J"], rel=1e-4)
    assert "moved to start at 0" in outcome.err
    too_long = cli("simulate", "tiny.toml", "--pulse", "p.csv", *sets({"time.duration": 150}))
    assert too_long.status == 2
    assert "past time.duration" in too_long.err


def test_matlab_vectors(cli, finished):
    potential = finished.stages["absorber"]["potential"]
    savemat("data.mat", {"Vabs": potential[:, None], "w": finished.stages["spectra"]["field"]})
    absorber = sets({"absorber.file": "data.mat:vabs"})
    # The override drops the keys of the design, and keeps the width that the vector lacks.
    found = cli("simulate", "tiny.toml", "--pulse", "data.mat:w", *absorber, "--json").json
    assert found["J"] == pytest.approx(finished.summary["J"], rel=1e-9)
    assert "Vabs, w" in cli("simulate", "tiny.toml", "--pulse", "data.mat").err
    Path("data.mat").write_text("not one")
    assert "not a MATLAB file" in cli("simulate", "tiny.toml", "--pulse", "data.mat:w").err


def test_a_pulse_outside_the_band_has_no_energy_term(cli):
    arguments = ("simulate", "tiny.toml", *sets(CHIRPED | {"guess.frequency": 0.4}))
    outcome = cli(*arguments, "--json")
    assert (outcome.status, outcome.json["J"], outcome.json["J_energy"]) == (0, None, None)
    assert outcome.json["J_max"] > 0
    assert "outside the source's band" in cli(*arguments).out


def test_two_colours_keep_their_strengths():
    bands = [
        {"frequency": "800 nm", "fwhm": "40 nm"},
        {"frequency": "400 nm", "fwhm": "10 nm", "strength": 0.2},
    ]
    source = problem({"source.bands": bands}).source
    assert source.fundamental == pytest.approx(NM_TIMES_OMEGA / 800)
    assert source.filter(source.fundamental * np.array([1, 1.025, 1.5, 2])) == pytest.approx(
        [1, 0.5, 0, 0.2], abs=1e-9
    )


def test_a_measured_spectrum_gives_the_band_that_it_shows(tmp_path):
    wavelength = np.arange(400.0, 2500)
    omega = NM_TIMES_OMEGA / wavelength
    counts = 4000 * np.exp(-(((omega - 0.06) / 0.01) ** 2) / 2) * omega**2 / 0.06**2
    table = write_table(tmp_path / "s.csv", "Wavelength,Counts", wavelength, counts)
    source = problem({"source.file": table, "source.noise_floor": 0}).source
    assert (source.fundamental, source.main.width) == pytest.approx((0.06, 0.01), rel=1e-3)
    assert source.filter(np.array([0.05, 0.06, 0.2])) == pytest.approx(
        [np.exp(-0.5), 1, 0], abs=1e-4
    )


def test_a_rectangle_is_as_wide_as_its_fwhm():
    space = problem({"source.shape": "rectangular", "source.fwhm": 0.02}).shaping.space
    assert space.indices.tolist() == [*range(16, 23)]
    assert (space.filter == 1).all()


def test_weights_add_the_yields_and_a_band_takes_all_within(tiny_config, finished):
    yields = finished.harmonics
    bands = [{"harmonic": 7, "weight": 2}, {"harmonic": 5, "weight": -3}]
    weighted = simulate(tiny_config, {"target.bands": bands}, finished.path).summary
    assert weighted["J_max"] == pytest.approx(2 * yields[7] - 3 * yields[5])
    strongest = max((5, 6, 8, 9), key=yields.get)
    assert weighted["neighbour"] == strongest
    assert weighted["neighbour_ratio"] == pytest.approx(yields[strongest] / yields[7])

    flat = simulate(
        tiny_config, {"target.min_energy": 0.7, "target.max_energy": 1.1}, finished.path
    )
    spectra = finished.stages["spectra"]
    inside = np.abs(spectra["omega"] - 0.9) <= 0.2
    assert flat.summary["J_max"] == pytest.approx(
        np.sum(spectra["emission"][inside] ** 2) * np.pi / 400
    )


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"atom.element": "He"}, "the atom's core"),
        ({"atom.ionization_potential": 0.025}, "the bound state"),
        ({"source.frequency": 0.06, "target.harmonic": 13}, "the electron's excursion"),
        (
            {"optimizer.line_search.max_field": 0.4, "source.frequency": 0.125},
            "the electron's momentum",
        ),
        ({"target.harmonic": 35}, "target's"),
    ],
)
def test_a_warning_gives_values_that_would_do(cli, settings, cause):
    arguments = ("run", "tiny.toml", "--until", "absorber", *sets(settings))
    warnings = [line for line in cli(*arguments).err.splitlines() if line.startswith("warning")]
    assert any(cause in line for line in warnings)
    remedies = [part for line in warnings for part in line.rpartition("; set ")[2].split(" and ")]
    followed = cli(*arguments, *(word for remedy in remedies for word in ("--set", remedy)))
    assert followed.status == 0
    assert cause not in followed.err.replace("short of the electron's momentum", "")
