"""The result file as others read it, and as later releases must."""

import json
import shutil

import h5py
import numpy as np
import pytest
import xarray
from support import ROOT

import hhgopt
from hhgopt.config.loader import flatten
from hhgopt.results.hdf5 import read_tree, to_bytes

# Written once by format 1, and never to be made again: a search whose absorber came from a file.
FORMAT_1 = ROOT / "tests/data/format-1.h5"
# Likewise: a search that was stopped with an ascent half-way up, and a simulation of samples.
INTERRUPTED = ROOT / "tests/data/format-1-interrupted.h5"
SIMULATION = ROOT / "tests/data/format-1-simulation.h5"
# By format 2: a mask for a burst, and a search for a 3D atom's mask that was stopped half-way.
FORMAT_2 = ROOT / "tests/data/format-2.h5"
INTERRUPTED_2 = ROOT / "tests/data/format-2-interrupted.h5"
# Likewise stopped, with two samples of the phase, neither of which is the pulse itself.
ERRING_2 = ROOT / "tests/data/format-2-erring.h5"


def contents(path):
    found = {}
    with h5py.File(path) as file:
        file.visititems(lambda name, item: found.__setitem__(name, isinstance(item, h5py.Group)))
    return found


@pytest.mark.parametrize("path", sorted(ROOT.glob("tests/data/*.h5")), ids=lambda path: path.stem)
def test_a_released_format_opens_whole(tmp_path, path):
    result = hhgopt.load_result(path)
    expected = flatten(json.loads(path.with_suffix(".json").read_text()) | {"file": str(path)})
    found = flatten(result.summary)
    # Every field of a list's entries is there as it was, and new ones may have joined them.
    for name in {"by_harmonic", "runners_up"} & expected.keys():
        if expected[name]:
            pairs = zip(found[name], expected[name], strict=True)
            found[name] = [{field: new[field] for field in old} for new, old in pairs]
    assert {name: found[name] for name in expected} == {
        name: pytest.approx(value) if isinstance(value, float) else value
        for name, value in expected.items()
    }
    if path.stem.startswith("format-1"):
        assert result.inputs["absorber.file"].content.startswith(b"depth,real,imag")
    copy = tmp_path / "copy.h5"
    copy.write_bytes(to_bytes(read_tree(path)))
    assert contents(copy) == contents(path)


@pytest.mark.parametrize("path", [FORMAT_1, SIMULATION, FORMAT_2], ids=lambda path: path.stem)
@pytest.mark.parametrize(
    "words", [["show"], ["validate"], ["spectrum"], ["plot"], ["export", "-o", "p.csv"]]
)
def test_every_command_takes_a_released_format(cli, path, words):
    assert cli(*words, shutil.copy(path, "old.h5")).status == 0


def rerun(path, folder, settings):
    old = hhgopt.load_result(path)
    (folder / "absorber.csv").write_bytes(old.inputs["absorber.file"].content)
    tables = old.config.resolved() | {"absorber.file": folder / "absorber.csv"} | settings
    return old, hhgopt.run(hhgopt.load_config(None, tables), shutil.copy(path, folder))


def test_an_interrupted_search_of_format_1_finishes(tmp_path):
    old, result = rerun(INTERRUPTED, tmp_path, {})
    assert (old.summary["starts"], result.summary["starts"]) == (3, 6)
    assert result.problems == []
    assert result.summary["gain_over_ordinary"] > 0
    # The three ascents that it had finished are kept as they were, and the fourth goes on.
    log = result.stages["optimize"].groups["search"]
    with h5py.File(INTERRUPTED) as file:
        assert np.array_equal(log["value"][:3], file["optimize/memory/log"][:, 1], equal_nan=True)
        assert log["iterations"][3] > file["optimize/memory/pending_0000"].attrs["iterations"] > 0
    assert result.summary["J"] > 1.5 * old.summary["J"]


def as_written(old, changes=None):
    """The config as its user has it, with no word of the transform."""
    tables = old.config.resolved()
    del tables["target"]["transform"]
    return hhgopt.load_config(None, tables | (changes or {}))


def interrupt():
    raise KeyboardInterrupt


def test_a_finished_result_of_format_2_keeps_its_transform_until_it_is_replaced(tmp_path):
    old, path = hhgopt.load_result(FORMAT_2), shutil.copy(FORMAT_2, tmp_path)
    again = hhgopt.run(as_written(old), path).summary
    assert 'begun with target.transform = "cosine"' in again["warnings"].pop()
    assert again == old.summary | {"file": path}
    assert hhgopt.validate(path).summary["finer_step"] == pytest.approx(0, abs=1e-5)
    with pytest.raises(hhgopt.InputError, match="cosine → fourier"):
        hhgopt.run(as_written(old, {"target.transform": "fourier"}), path)
    other = hhgopt.run(as_written(old, {"search.seed": 1}), path, overwrite=True, until="optimize")
    assert other.summary["transform"] == "fourier"


def test_an_unfinished_search_of_format_2_with_errors_is_held_to_todays_limits(tmp_path):
    old = hhgopt.load_result(ERRING_2)
    result = hhgopt.run(as_written(old), shutil.copy(ERRING_2, tmp_path), until="optimize")
    assert 0 < old.summary["starts"] < result.summary["starts"] == 4
    assert result.summary["ionization"] <= 0.03
    assert result.summary["gain_over_ordinary"] == pytest.approx(
        result.summary["ensemble_yield"] / result.summary["ordinary"]["ensemble_yield"]
    )


def test_an_interrupted_search_of_format_2_ends_as_its_own_release_ended_it(tmp_path):
    old = hhgopt.load_result(INTERRUPTED_2)
    path, config = shutil.copy(INTERRUPTED_2, tmp_path), as_written(old)
    with pytest.raises(KeyboardInterrupt):  # once more, which saves it in today's format
        hhgopt.run(config, path, progress=lambda event: event.total and interrupt())
    result = hhgopt.run(config, path)
    assert old.summary["transform"] == result.summary["transform"] == "cosine"
    assert 0 < old.summary["starts"] < result.summary["starts"] == 4
    assert result.summary["gain_over_ordinary"] == pytest.approx(1.022696, rel=1e-3)


def test_a_finished_result_of_format_1_gains_the_new_figures(tmp_path):
    old, result = rerun(FORMAT_1, tmp_path, {})
    assert old.summary["ionization"] is old.summary["ordinary"] is None
    assert result.field == pytest.approx(old.field, abs=1e-14)
    assert result.summary["ordinary"]["J_max"] > 0
    assert result.summary["ionization"] == pytest.approx(hhgopt.validate(old).summary["ionization"])


def test_a_search_of_format_1_goes_on(tmp_path):
    old, result = rerun(FORMAT_1, tmp_path, {"search.starts": 4})
    assert result.summary["starts"] == 4
    assert result.summary["J"] >= old.summary["J"] * (1 - 1e-9)


def test_every_group_opens_in_xarray_with_units_and_named_axes(finished):
    for path in (finished.path, FORMAT_1):
        for name in [name for name, is_group in contents(path).items() if is_group]:
            with xarray.open_dataset(path, group=name, engine="h5netcdf") as data:
                assert all("units" in array.attrs for array in data.variables.values()), name
    with xarray.open_dataset(finished.path, group="absorber", engine="h5netcdf") as absorber:
        assert absorber["potential"].dims == ("depth",)
        assert absorber["potential"].dtype == np.complex128
        assert absorber["depth"].values[[0, -1]] == pytest.approx([0, 15])


@pytest.mark.parametrize("old", [False, True])
def test_a_lost_stage_is_damage_and_a_users_own_group_is_none(finished, tmp_path, old):
    path = shutil.copy(FORMAT_2 if old else finished.path, tmp_path)
    with h5py.File(path, "a") as file:
        file.copy("optimize", "backup")
    assert list(hhgopt.load_result(path).stages) == list(finished.stages)
    with h5py.File(path, "a") as file:
        del file["ground_state"]
    with pytest.raises(hhgopt.InputError, match="damaged: 'ground_state' is missing"):
        hhgopt.load_result(path)
