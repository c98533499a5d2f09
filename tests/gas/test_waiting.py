"""A user who has to wait is told for how long, and is not made to wait for a grid of their own."""

import re
import threading
from pathlib import Path

import pytest
from support import TINY_GAS

import hhgopt
from hhgopt.config.tables.solver import SearchSettings
from hhgopt.gas.design import journal, outlook
from hhgopt.gas.simulation import simulator
from hhgopt.runs.execution.workers import in_this_thread

# The chosen grid would take several seconds for one shot.
SLOW = {
    "atom.element": "He",
    "source.frequency": "1800 nm",
    "source.duration": "12 fs",
    "source.energy": "500 uJ",
    "focus.waist": "60 um",
    "gas.pressure": "5 bar",
    "target.energy": "290 eV",
}


@pytest.fixture
def gas(cli):
    Path("gas.toml").write_text(TINY_GAS)
    return "gas.toml"


def test_a_slow_source_runs_on_the_given_grid_alone_and_calls_it_unchecked(cli, gas):
    config = hhgopt.load_config(gas, SLOW | {"grid.rings": 3, "grid.slices": 2})
    summary = hhgopt.simulate(config, output="slow.h5").summary
    assert (summary["grid"]["grid.rings"], summary["grid"]["grid.slices"]) == (3, 2)
    assert summary["settled_to"] is summary["by_harmonic"][0]["settled_to"] is None
    assert re.match(r"the given grid is unchecked.* \d{3} rings on \d+", summary["warnings"][0])
    assert "was not checked by refining it" in cli("show", "slow.h5").out
    assert cli("show", "slow.h5", "--json").json == [summary]


def test_a_given_grid_that_is_fine_enough_draws_no_warning(gas, monkeypatch):
    expected = hhgopt.simulate(gas).summary["photons_per_shot"]
    monkeypatch.setattr(simulator, "_QUICK_SECONDS", 0)
    summary = hhgopt.simulate(hhgopt.load_config(gas, {"grid.rings": 40})).summary
    assert (summary["warnings"], summary["settled_to"]) == ([], None)
    assert summary["photons_per_shot"] == pytest.approx(expected, rel=0.01)


def test_a_rough_count_comes_before_the_finer_grid(gas, monkeypatch):
    events = []
    monkeypatch.setattr(simulator, "_REPORT_SECONDS", 0)
    monkeypatch.setattr(simulator, "_ROUGH_SECONDS", 0)
    photons = hhgopt.simulate(gas, progress=events.append).summary["photons_per_shot"]
    labels = [event.label for event in events]
    place = next(n for n, label in enumerate(labels) if label.startswith("a rough count is"))
    assert float(labels[place].split()[4]) == pytest.approx(photons, rel=0.4)
    assert any("slice" in label for label in labels[place:])


def test_a_long_design_tells_its_time_before_its_first_shot(gas):
    def stop_at_the_search(event):
        if "set-ups" in event.label:
            raise hhgopt.RunError(event.label)

    config = hhgopt.load_config(gas, SLOW | {"gas.pressure": ["5 bar", "20 bar"]})
    with pytest.raises(hhgopt.RunError, match=r"trying 24 set-ups; .* roughly \d+ minutes left"):
        hhgopt.run(config, workers=1, progress=stop_at_the_search)


def test_the_time_that_is_left_follows_the_clock_and_allows_for_a_resumed_run(monkeypatch):
    def minutes(words):
        return int(re.search(r"(\d+) minutes", words)[1])

    monkeypatch.setattr(outlook.time, "monotonic", lambda: now)
    now = 0
    entries = {f"the design {number}": {} for number in range(24)}
    resumed = outlook.Outlook(SearchSettings(starts=6, finalists=3), 1, entries, 1.0)
    assert minutes(resumed.words(entries)) == 6  # There are 375 forward runs left.
    entries["ascent for the design"] = [None, None, 49, 50, ""]
    now = 1500  # Those 150 runs took ten times as long as was estimated.
    assert minutes(resumed.words(entries)) == 37


def test_a_line_of_progress_comes_while_one_long_task_runs(monkeypatch):
    told = threading.Event()
    monkeypatch.setattr(journal, "_SILENT_SECONDS", 0.01)
    busy = journal.Journal(in_this_thread(), lambda event: told.set())
    assert busy.each(told.wait, [10]) == [True]
