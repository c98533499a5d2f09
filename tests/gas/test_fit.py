"""A laboratory's calibration, and the fit that finds it."""

import json
import signal
import tomllib
from pathlib import Path

import numpy as np
import pytest
from support import TINY_GAS, has_checkpoint, sets, start, wait_until, write_table

import hhgopt

TRUTH = {"calibration.energy": 0.8, "calibration.pressure": 0.6}
UNKNOWNS = {"calibration.energy": [0.5, 1.2], "calibration.pressure": [0.3, 1.2]}
EFFORT = {"search.starts": 1, "search.finalists": 1}
MBAR = np.array([30, 100, 200, 350, 600])


def simulated(config, changes):
    return hhgopt.simulate(hhgopt.load_config(config, changes))


def fitted(config, changes, data, output=None):
    return hhgopt.fit(hhgopt.load_config(config, changes), data, output)


@pytest.fixture(scope="module")
def measured(tiny_gas):
    """The true settings are typed in directly, so these results know nothing of a calibration."""
    true = ({"source.energy": "16 uJ", "gas.pressure": f"{0.6 * mbar} mbar"} for mbar in MBAR)
    return [simulated(tiny_gas, each) for each in true]


@pytest.fixture(scope="module")
def photons(measured):
    return np.array([each.summary["photons_per_shot"] for each in measured])


@pytest.fixture(scope="module")
def scan(tiny_gas, photons):
    return write_table(tiny_gas.with_name("scan.csv"), "pressure (mbar),yield", MBAR, photons / 7)


@pytest.fixture(scope="module")
def fit(tiny_gas, scan):
    return fitted(tiny_gas, UNKNOWNS | EFFORT, scan, tiny_gas.with_name("fit.h5"))


def test_a_calibration_turns_readings_into_the_truth(tiny_gas):
    true = {"source.energy": "16 uJ", "gas.pressure": "12 mbar", "gas.position": "-1 mm"}
    read = TRUTH | {"gas.position": "2 mm", "calibration.position": "-3 mm"}
    expected, found = (simulated(tiny_gas, each).summary for each in (true, read))
    assert found["photons_per_shot"] == pytest.approx(expected["photons_per_shot"], rel=1e-4)
    assert found["design"]["pressure_mbar"] == pytest.approx(20)


def test_a_fit_finds_the_hidden_errors(fit):
    assert fit.problems == []
    assert fit.summary["rms_factor"] < 1.05
    for key, true in TRUTH.items():
        found = fit.summary["fitted"][key]
        assert found["value"] == pytest.approx(true, rel=0.05)
        assert UNKNOWNS[key][0] < found["low"] < true < found["high"] < UNKNOWNS[key][1]


@pytest.mark.slow
def test_a_killed_fit_resumes_to_the_same_values(tiny_gas, scan, fit, tmp_path):
    path = tmp_path / "killed.h5"
    settings = sets({key: json.dumps(value) for key, value in (UNKNOWNS | EFFORT).items()})
    process = start("fit", tiny_gas, scan, *settings, "-o", path, "--workers", 1)
    wait_until(lambda: has_checkpoint(path))
    process.send_signal(signal.SIGKILL)
    process.communicate(timeout=20)
    assert not hhgopt.load_result(path).has_pulse
    resumed = fitted(tiny_gas, UNKNOWNS | EFFORT, scan, path)
    assert resumed.summary["fitted"] == fit.summary["fitted"]


def test_other_data_do_not_replace_a_stored_fit(tiny_gas, fit, photons, tmp_path):
    other = write_table(tmp_path / "other.csv", "pressure (mbar),yield", MBAR, photons**0.9)
    with pytest.raises(hhgopt.InputError, match="the data"):
        fitted(tiny_gas, UNKNOWNS | EFFORT, other, fit.path)


def test_the_calibrated_config_designs_in_readings_and_states_its_gain(cli, fit, photons):
    assert "calibration.pressure" in cli("show", fit.path).out
    assert cli("spectrum", fit.path, "-o", "fit.png").status == 0
    assert cli("export", fit.path, "--config", "-o", "calibrated.toml").status == 0
    written = tomllib.loads(Path("calibrated.toml").read_text("utf-8"))
    best = MBAR[photons.argmax()]
    assert written["gas"]["pressure"] == f"{best} mbar"
    free = sets({"gas.pressure": "[30 mbar, 600 mbar]"})
    design = cli("run", "calibrated.toml", *free, "--until", "optimize", "--json").json
    assert design["gain_over_measured"] == pytest.approx(
        design["photons_per_shot"] / photons.max(), rel=0.1
    )
    assert design["gain_over_measured"] >= 1
    dimmed = cli(
        "run",
        "calibrated.toml",
        "--set",
        "source.energy=15 uJ",
        "-o",
        "dim.h5",
        "--until",
        "optimize",
        "--json",
    ).json
    assert dimmed["gain_over_measured"] == pytest.approx(
        dimmed["photons_per_shot"] / photons.max(), rel=0.1
    )
    assert dimmed["gain_over_measured"] < 0.7


def test_a_fit_with_a_table_of_the_gas_is_exported_whole(cli):
    z = np.linspace(-1, 1, 21)
    write_table("jet.csv", "z (mm),p (mbar)", z, 30 * 0.5 ** (9 * z**2))
    write_table("scan.csv", "pulse energy (uJ),yield", [19, 20], [1, 1.2])
    text = TINY_GAS.replace('pressure = "20 mbar"\nlength = "1 mm"', 'profile = "jet.csv"')
    Path("gas.toml").write_text(text)
    fit = cli("fit", "gas.toml", "scan.csv", "--set", "calibration.energy=0.9", "--json").json
    assert cli("export", fit["file"], "--config", "-o", "away/built.toml").status == 0
    Path("jet.csv").unlink()
    again = cli("run", "away/built.toml", "--until", "optimize", "--json").json
    assert again["photons_per_shot"] == pytest.approx(fit["photons_per_shot"], rel=1e-4)
    assert again["gain_over_measured"] == pytest.approx(1, rel=1e-4)


def test_a_poor_fit_is_called_poor_and_gets_no_advice(cli, tiny_gas):
    write_table("zigzag.csv", "pressure (mbar),yield", MBAR[:4], [10, 1, 10, 1])
    settings = sets({"calibration.pressure": "[0.9, 1.1]"} | EFFORT)
    outcome = cli("fit", tiny_gas, "zigzag.csv", *settings)
    assert outcome.status == 1
    assert "the fit is poor" in outcome.out + outcome.err
    assert "hhgopt run" not in outcome.out
    assert "limited by" not in outcome.out
    found = hhgopt.load_result("results/gas-fit.h5").summary["fitted"]["calibration.pressure"]
    assert found["low"] is None


def test_an_absolute_response_has_no_free_factor(tiny_gas, photons, tmp_path):
    path = write_table(tmp_path / "s.csv", "pressure (mbar),yield", MBAR[:3], photons[:3] / 3)
    changes = TRUTH | {"spectrometer.background": "none"}
    factors = [
        fitted(tiny_gas, changes | {"spectrometer.response": response}, path).summary["rms_factor"]
        for response in ("absolute", "flat")
    ]
    assert factors == pytest.approx([3, 1], rel=0.02)
    with pytest.raises(hhgopt.InputError, match="is in nW"):
        fitted(tiny_gas, {"spectrometer.response": "absolute"}, f"{path}:p (mbar), yield (nW)")


def test_a_background_is_fitted_unless_there_is_none(tiny_gas, photons, tmp_path):
    counts = np.append(0, photons[:3] / photons.max()) + 0.3
    path = write_table(tmp_path / "s.csv", "pressure (mbar),yield", np.append(0, MBAR[:3]), counts)
    found, without = (
        fitted(tiny_gas, TRUTH | {"spectrometer.background": each}, path).summary
        for each in ("fitted", "none")
    )
    assert found["data"][0]["background"] == pytest.approx(0.3, rel=0.02)
    assert found["rms_factor"] < 1.02 < 1.5 < without["rms_factor"]


@pytest.fixture(scope="module")
def spectra(tiny_gas, measured):
    """Their response rises e times in each 5 eV."""
    rows = []
    for mbar, result in zip(MBAR[:3], measured, strict=False):
        ev, density, _ = result.spectrum
        is_seen = (ev > 20) & (ev < 34)
        rows.append(
            [np.full(is_seen.sum(), mbar), ev[is_seen], (density * np.exp(ev / 5))[is_seen]]
        )
    header = "pressure (mbar),energy (eV),counts/eV"
    return write_table(tiny_gas.with_name("spectra.csv"), header, *np.hstack(rows))


def group_of(result):
    return result.stages["optimize"].groups["fit"].groups["0"]


def test_a_free_response_takes_up_what_a_flat_one_cannot(tiny_gas, spectra):
    free, flat = (
        fitted(tiny_gas, TRUTH | {"spectrometer.response": each}, spectra)
        for each in ("free", "flat")
    )
    assert free.summary["rms_factor"] < 1.06 < 1.4 < flat.summary["rms_factor"]
    group = group_of(free)
    assert group["response"] == pytest.approx(np.exp(group["centre"] / 5), rel=0.25)


def test_the_spectrometer_is_part_of_the_model(tiny_gas, measured, tmp_path):
    path = write_table(tmp_path / "s.csv", "energy (eV),counts/eV", *measured[0].spectrum[:2])

    def seen(**spectrometer):
        usable = {"min_energy": "22 eV", "max_energy": "32 eV", "response": "absolute"}
        changes = TRUTH | {"gas.pressure": "30 mbar", "spectrometer": usable | spectrometer}
        return group_of(fitted(tiny_gas, changes, path))

    whole = seen()
    assert whole["centre"] == pytest.approx(2.0664 * np.array([11, 13, 15]), rel=1e-4)
    assert whole["model"] == pytest.approx(whole["data"], rel=0.05)
    assert (seen(aperture="0.5 mrad")["model"] < 0.7 * whole["model"]).all()
    sharp, blurred = (each.groups["spectra"]["model"] for each in (whole, seen(resolution="3 eV")))
    assert np.abs(np.diff(blurred)).sum() < 0.7 * np.abs(np.diff(sharp)).sum()


def test_a_long_scan_is_interpolated_from_fewer_shots(tiny_gas, photons, tmp_path):
    mbar = np.geomspace(*MBAR[:2], 40)
    counts = np.geomspace(*photons[:2], 40)
    path = write_table(tmp_path / "s.csv", "pressure (mbar),yield", mbar, counts)
    summary = fitted(tiny_gas, TRUTH, path).summary
    assert summary["data"][0]["computed"] <= 10
    assert summary["rms_factor"] < 1.1


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"gas.pressure": ["1 mbar", "9 mbar"]}, "free the error of its gauge"),
        (
            UNKNOWNS | {"gas.length": ["1 mm", "2 mm"], "focus.waist": ["30 um", "40 um"]},
            "cannot test",
        ),
        ({"grid.rings": 8}, "grid.rings has no meaning in a fit"),
        ({"atom.model": "3d"}, "too slow"),
    ],
)
def test_a_fit_that_makes_no_sense_is_refused_at_once(tiny_gas, scan, changes, words):
    with pytest.raises(hhgopt.InputError, match=words):
        fitted(tiny_gas, changes, scan)


def test_one_atom_cannot_be_fitted(tiny_config, scan):
    with pytest.raises(hhgopt.InputError, match=r"needs a config with \[gas\]"):
        hhgopt.fit(tiny_config, scan)


def test_a_design_cannot_choose_its_calibration(tiny_gas):
    with pytest.raises(hhgopt.InputError, match="hhgopt fit"):
        hhgopt.run(hhgopt.load_config(tiny_gas, UNKNOWNS))
