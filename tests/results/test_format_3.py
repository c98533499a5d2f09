"""Runs that format 3 stored go on, whatever keys have been added since."""

import json
import shutil
from typing import Annotated

import pytest
from support import ROOT

import hhgopt
from hhgopt.config import loader
from hhgopt.config.rules import Real
from hhgopt.config.tables.gas import GasSettings
from hhgopt.config.tables.solver import SearchSettings
from hhgopt.config.tables.source import Colour, SourceSettings
from hhgopt.gas import atom_choice
from hhgopt.gas.design import search
from hhgopt.gas.model.parts.slicing import layout
from hhgopt.gas.model.setup import GasGrid

# Written once by format 3, and never to be made again: a design with a second colour, the same run
# stopped in the middle of its ascents, and one atom's search that was stopped after two of four.
GAS = ROOT / "tests/data/format-3-gas.h5"
GAS_INTERRUPTED = ROOT / "tests/data/format-3-gas-interrupted.h5"
INTERRUPTED = ROOT / "tests/data/format-3-interrupted.h5"

NewKey = Annotated[float, Real("A key that format 3 did not have.")]


class NewColour(Colour):
    new: NewKey = 2.0


class NewSource(SourceSettings):
    colours: list[NewColour] | None = None


class NewGas(GasSettings):
    new: NewKey = 2.0


class NewSearch(SearchSettings):
    new: NewKey = 2.0


class NewConfig(hhgopt.Config):
    source: NewSource = NewSource()
    gas: NewGas | None = None
    search: NewSearch = NewSearch()


@pytest.fixture(autouse=True)
def with_new_keys(monkeypatch):
    monkeypatch.setattr(loader, "Config", NewConfig)


def rerun(path, folder, changes=None, **options):
    config = hhgopt.load_config(None, hhgopt.load_result(path).config.resolved() | (changes or {}))
    assert config.search.new == 2
    return hhgopt.run(config, shutil.copy(path, folder), workers=1, **options).summary


def test_a_finished_design_is_not_run_again(tmp_path):
    events = []
    summary = rerun(GAS, tmp_path, progress=events.append)
    assert [event.label.split(":")[0] for event in events] == ["skipped"] * 3
    assert summary | {"file": str(GAS)} == hhgopt.load_result(GAS).summary


def test_an_interrupted_design_finds_the_light_that_its_own_release_found(tmp_path, monkeypatch):
    """Its further steps are on today's grids, so it ends elsewhere on the same flat maximum."""
    # Every start has been tried, and none is tried again.
    monkeypatch.setattr(search, "_screened", None)
    summary = rerun(GAS_INTERRUPTED, tmp_path, until="optimize")
    expected = hhgopt.load_result(GAS).summary
    assert summary["design"]["pressure_mbar"] == pytest.approx(58.37, rel=0.1)
    for name in ("photons_per_shot", "gain_over_ordinary"):
        assert summary[name] == pytest.approx(expected[name], rel=0.01)


def test_a_design_keeps_the_defaults_that_it_began_with(tmp_path):
    tables = hhgopt.load_result(GAS_INTERRUPTED).config.resolved()
    del tables["limits"], tables["atom"]["data"], tables["search"]["confirm"]
    path = shutil.copy(GAS_INTERRUPTED, tmp_path)
    result = hhgopt.run(hhgopt.load_config(None, tables), path, workers=1, until="optimize")
    assert (result.config.limits.ionized_atoms, result.config.limits.ionized_emitters) == (
        0.3,
        None,
    )
    assert not result.config.atom.has_revised_data
    former = 'limits.ionized_atoms = 0.3 and atom.data = "henke" and search.confirm = "never"'
    assert former in result.summary["warnings"][0]


def test_a_design_at_a_short_wavelength_keeps_the_fast_atom(tmp_path, monkeypatch):
    monkeypatch.setattr(atom_choice, "is_short", lambda *_: True)
    monkeypatch.setattr(atom_choice, "_has_colours", lambda _: False)
    tables = hhgopt.load_result(GAS).config.resolved()
    del tables["atom"]["model"]
    summary = hhgopt.run(hhgopt.load_config(None, tables), shutil.copy(GAS, tmp_path)).summary
    assert summary["model"] == "sfa"
    assert 'was begun with atom.model = "sfa"' in summary["warnings"][-1]


def test_a_stored_grid_keeps_the_steps_of_its_laser():
    stored = json.loads(hhgopt.load_result(GAS).stages["optimize"].attrs["gas_grid"])
    for substeps in (1, 3):
        grid = GasGrid.from_plain(**stored | {"substeps": substeps})
        planes = layout(grid.slices, grid.panels, grid.path).shares
        assert planes.size - 1 == substeps * (grid.slices + 1)


@pytest.mark.parametrize("key", ["gas.new", "source.colours.0.new"])
def test_a_new_key_off_its_default_is_a_change(tmp_path, key):
    with pytest.raises(hhgopt.InputError, match=f"have changed: {key.removesuffix('.0.new')}"):
        rerun(GAS_INTERRUPTED, tmp_path, {key: 3})


def test_an_interrupted_search_ends_as_its_own_release_ended_it(tmp_path):
    summary = rerun(INTERRUPTED, tmp_path, until="optimize")
    assert (hhgopt.load_result(INTERRUPTED).summary["starts"], summary["starts"]) == (2, 4)
    assert summary["J"] == pytest.approx(4.03658e-3, rel=1e-3)
