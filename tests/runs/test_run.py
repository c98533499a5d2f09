"""`hhgopt run`: its stages, its reruns, its methods and its verdicts."""

import json
from pathlib import Path

import numpy as np
import pytest
from support import ROOT, sets

import hhgopt

FIELDS = ("J", "J_max", "J_energy", "J_ion", "survival", "fluence", "peak_field")
RUN = ("run", "tiny.toml", "--json")
OPTIMIZE = (*RUN, "--until", "optimize")


def test_the_quick_config(cli):
    outcome = cli("run", ROOT / "configs/quick.toml")
    assert outcome.status == 0, outcome.err
    assert "converged" in outcome.out
    assert "results/quick.h5" in outcome.out
    assert outcome.out.count("passed") == 4
    assert "J_energy" in outcome.err
    assert "warning" not in outcome.err
    assert "\x1b" not in outcome.err + outcome.out


def test_an_ascent_climbs_and_keeps_its_constraints(finished):
    summary, history = finished.summary, finished.stages["optimize"].groups["history"]
    assert summary["J"] == pytest.approx(summary["J_max"] + summary["J_energy"] + summary["J_ion"])
    assert summary["J"] == pytest.approx(history["J"][-1], rel=1e-10)
    assert (np.diff(history["J"]) >= 0).all()
    assert summary["J"] > 10 * abs(history["J"][0])
    assert finished.field[[0, -1]] == pytest.approx(0, abs=1e-15)
    assert summary["peak_field"] <= 0.15
    assert finished.harmonics[7] == pytest.approx(summary["J_max"], rel=1e-12)
    assert finished.problems == []


def test_stages_are_added_and_then_skipped(cli, finished):
    assert cli(*RUN, "--until", "ground_state").json["J"] is None
    assert cli(*OPTIMIZE).json["stages"] == ["absorber", "ground_state", "optimize"]
    whole = cli(*RUN)
    assert whole.err.count("skipped") == 3
    assert [whole.json[name] for name in FIELDS] == [finished.summary[name] for name in FIELDS]
    before = Path("results/tiny.h5").read_bytes()
    assert cli(*RUN).err.count("skipped") == 5
    assert Path("results/tiny.h5").read_bytes() == before


def test_a_change_that_would_discard_an_optimization_is_refused(cli, result_file):
    before, changed = result_file.read_bytes(), sets({"target.harmonic": 9})
    refused = cli(*RUN, "-o", result_file, *changed)
    assert refused.status == 2
    assert "target.harmonic (7.0 → 9.0)" in refused.err
    assert cli("simulate", "tiny.toml", "-o", result_file).status == 2
    assert result_file.read_bytes() == before
    redone = cli(*OPTIMIZE, "-o", result_file, *changed, "--overwrite")
    assert redone.err.count("skipped") == 2
    assert redone.json["stages"] == ["absorber", "ground_state", "optimize"]


def test_a_threshold_changes_the_verdict_without_any_work(cli, result_file):
    outcome = cli(*RUN, "-o", result_file, *sets({"validation.finer_grid": 1e-9}))
    assert (outcome.status, outcome.err.count("skipped")) == (1, 5)
    assert "grid.points = 384" in outcome.err
    assert "finer-grid check failed" in cli("validate", result_file, "--finer-step").err


def test_raising_max_iterations_goes_on(cli, finished):
    assert cli(*OPTIMIZE, *sets({"optimizer.max_iterations": 4})).json["iterations"] == 4
    assert cli(*OPTIMIZE).json["J"] == finished.summary["J"]


def test_a_changed_input_file_is_noticed(cli, finished):
    hhgopt.export(finished, "guess.csv")
    arguments = (*OPTIMIZE, *sets({"guess.file": "guess.csv", "optimizer.max_iterations": 0}))
    assert cli(*arguments).json["J"] == pytest.approx(finished.summary["J"], rel=1e-9)
    Path("guess.csv").write_text(Path("guess.csv").read_text().replace("t,field", "t,field\n"))
    assert "guess.file" in cli(*arguments).err


def test_an_earlier_result_is_a_guess(cli, finished):
    found = cli(*OPTIMIZE, *sets({"guess.file": finished.path, "optimizer.max_iterations": 3})).json
    assert found["J"] > finished.summary["J"]


def test_a_result_cannot_be_its_own_guess(cli, result_file):
    outcome = cli(*RUN, "-o", result_file, "--overwrite", *sets({"guess.file": result_file}))
    assert outcome.status == 2
    assert hhgopt.load_result(result_file).has_pulse


def test_a_key_without_effect_gets_a_warning(cli):
    assert "no effect" in cli(*RUN, "--until", "absorber", *sets({"search.seed": 3})).err
    assert "no effect" in cli("simulate", "tiny.toml", *sets({"robustness.phase": 0.1})).err


def test_both_propagators_climb_the_same_way(cli):
    few = sets({"optimizer.max_iterations": 3})
    splitting = cli(*OPTIMIZE, *few).json
    other = cli(*OPTIMIZE, *few, "-o", "other.h5", *sets({"propagator.method": "semi-global"})).json
    assert other["J"] != splitting["J"]
    assert other["J"] == pytest.approx(splitting["J"], rel=1e-2)


WEAK = {"guess.peak_field": 0.02, "penalty.alpha": 1e-4, "optimizer.max_iterations": 60}


def test_a_collapse_is_a_failure(cli):
    outcome = cli(*RUN, *sets(WEAK))
    assert (outcome.status, outcome.json["stop"]) == (1, "collapsed")
    assert "collapsed to zero field" in outcome.err
    assert "preparation_iterations" in outcome.err
    assert cli(*RUN, *sets(WEAK)).status == 1


def test_the_preparation_saves_a_guess_that_would_collapse(cli):
    outcome = cli(*OPTIMIZE, *sets(WEAK | {"optimizer.preparation_iterations": 30}))
    history = hhgopt.load_result("results/tiny.h5").stages["optimize"].groups["history"]
    assert history["J"][0] < 0 < outcome.json["J"]
    assert set(history["phase"]) == {0, 2}


def test_a_broken_ionization_limit_is_a_failure(cli):
    outcome = cli(*OPTIMIZE, *sets({"penalty.ionization.strength": 0}))
    assert outcome.status == 1
    assert outcome.json["survival"] < 0.9
    assert "penalty.ionization.strength" in outcome.err


def test_a_divergence_is_a_failure(cli):
    Path("deep.csv").write_text("".join(f"{d},0,{-1e5 * d}\n" for d in range(16)))
    outcome = cli(*RUN, *sets({"absorber.file": "deep.csv"}))
    assert (outcome.status, outcome.out) == (1, "")
    assert "diverged at t" in outcome.err
    assert "time.step" in outcome.err


@pytest.mark.parametrize("command", ["show", "validate"])
def test_json_is_a_list_with_an_object_for_each_result(cli, result_file, finished, command):
    first, second = json.loads(cli(command, result_file, finished.path, "--json").out)
    assert first == finished.summary | {"file": str(result_file)}
    assert second == finished.summary
