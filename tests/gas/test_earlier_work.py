"""More effort never gives less light, and no earlier work is lost."""

import multiprocessing
import os
import shutil

import pytest
import xarray
from support import command, sets

import hhgopt
from hhgopt.gas.design import ascent, scans

# With so loose a tolerance and one finalist, a fresh search with more starts may well end lower.
ROUGH = {
    "focus.waist": ["25 um", "60 um"],
    "gas.pressure": ["5 mbar", "100 mbar"],
    "gas.position": ["-5 mm", "5 mm"],
    "limits.ionization": 0.04,
    "optimizer.max_iterations": 1,
    "search.finalists": 1,
    "search.starts": 1,
}
SMALL = {"gas.pressure": ["10 mbar", "20 mbar"], "search.starts": 1, "optimizer.tolerance": 0.01}


def designed(config, changes, output=None, until="optimize"):
    return hhgopt.run(hhgopt.load_config(config, changes), output, until=until, workers=1)


def light(result):
    return result.summary["maximized"]


@pytest.fixture(scope="module")
def small(tiny_gas):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(scans, "_MOST_POINTS", 1)
        return designed(tiny_gas, SMALL, tiny_gas.with_name("small.h5"), "spectra")


@pytest.fixture
def stored(small, tmp_path):
    return shutil.copy(small.path, tmp_path / "stored.h5")


def test_the_light_never_falls_as_the_starts_grow(tiny_gas, tmp_path):
    found = [
        light(designed(tiny_gas, ROUGH | {"search.starts": starts}, tmp_path / "a.h5"))
        for starts in (1, 2, 3)
    ]
    assert found == sorted(found)


def test_a_search_that_finds_only_worse_keeps_the_earlier_design(tiny_gas, small, stored):
    """With no iteration allowed, a fresh search ends where it starts."""
    wider = {"gas.pressure": ["0.01 mbar", "20 mbar"], "optimizer.max_iterations": 0}
    fresh = designed(tiny_gas, SMALL | wider | {"gas.position": ["-20 mm", "20 mm"]})
    assert light(fresh) < 0.95 * light(small)
    guess = {"gas.position": ["-20 mm", "20 mm"], "guess.file": str(small.path)}
    assert light(designed(tiny_gas, SMALL | wider | guess)) >= light(small) * (1 - 1e-6)
    assert light(designed(tiny_gas, SMALL | wider, stored)) >= light(small)


def test_a_wider_range_builds_on_the_result_and_a_narrower_one_is_refused(tiny_gas, small, stored):
    with pytest.raises(hhgopt.InputError, match=r"have changed: gas\.pressure"):
        designed(tiny_gas, SMALL | {"gas.pressure": ["10 mbar", "15 mbar"]}, stored)
    wider = designed(tiny_gas, SMALL | {"gas.pressure": ["10 mbar", "40 mbar"]}, stored)
    assert light(wider) > 1.3 * light(small)


def test_a_finer_grid_keeps_the_search(tiny_gas, small, stored, monkeypatch):
    steps = []
    iterated = ascent.DesignLandscape._iterated
    monkeypatch.setattr(
        ascent.DesignLandscape, "_iterated", lambda *each: steps.append(0) or iterated(*each)
    )
    finer = designed(tiny_gas, SMALL | {"grid.rings": 30, "grid.slices": 14}, stored).summary
    assert (steps, finer["design"]) == ([], small.summary["design"])
    assert finer["grid"]["grid.rings"] == 30


def test_a_guess_that_gives_no_start_is_refused(tiny_gas, small, finished):
    for guess, words in ((small, "no value for any range"), (finished, "is of one atom")):
        with pytest.raises(hhgopt.InputError, match=words):
            designed(tiny_gas, {"guess.file": str(guess.path)})


def test_the_advice_names_the_key_that_binds(cli, tiny_gas):
    changes = {"source.energy": "[10 uJ, 40 uJ]", "limits.ionization": 0.02, "search.starts": 1}
    printed = cli("run", tiny_gas, *sets(changes), "--until", "optimize").out
    assert "a higher limits.ionization may" in printed


def test_a_fixed_run_past_its_limit_fails_in_the_summarys_own_measure(cli, tiny_gas):
    outcome = cli(
        "run", tiny_gas, "--set", "limits.ionization=0.001", "--until", "optimize", "--json"
    )
    assert outcome.status == 1
    assert f"ionized_atoms = {outcome.json['ionized_atoms']:.3g}" in outcome.json["problems"][0]


def test_a_design_opens_as_a_tree(small):
    with xarray.open_datatree(small.path, engine="h5netcdf") as tree:
        assert tree["spectra/photons"].size == small.spectrum.energy_ev.size


def on_two_workers(config):
    return light(hhgopt.run(hhgopt.load_config(config, SMALL), until="optimize", workers=2))


@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_a_gas_runs_in_a_users_own_pool(tiny_gas, small):
    with multiprocessing.get_context("fork").Pool(1) as pool:
        assert pool.apply_async(on_two_workers, [tiny_gas]).get(120) == light(small)


def test_a_gas_runs_without_pgrep_and_psutil(tiny_gas, stored, tmp_path):
    (tmp_path / "psutil.py").write_text("raise ImportError")
    environment = os.environ | {"PATH": "", "PYTHONPATH": str(tmp_path)}
    settings = sets(SMALL | {"gas.pressure": "[10 mbar, 20 mbar]", "grid.rings": 9})
    words = *settings, "-o", stored, "--workers", 2, "--until", "optimize"
    outcome = command("run", tiny_gas, *words, env=environment)
    assert outcome.returncode == 0
    assert "Traceback" not in outcome.stderr
