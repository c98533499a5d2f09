"""Designing a gas source: ranges, the search, and what is reported."""

import copy
import json
import shutil
import signal
from pathlib import Path

import numpy as np
import pytest
import xarray
from support import ROOT, TINY_GAS, has_checkpoint, sets, start, wait_until, write_table

import hhgopt
from hhgopt.config.reference import TEMPLATES
from hhgopt.gas.design import ascent, journal, scans, search
from hhgopt.gas.design.space.settings import FreeSettings
from hhgopt.gas.problem import make_gas_problem
from hhgopt.runs.execution.progress import ignore
from hhgopt.runs.execution.workers import in_this_thread

RANGES = {
    "gas.pressure": ["20 mbar", "400 mbar"],
    "gas.length": ["0.3 mm", "1 mm"],
    "search.starts": 2,
}
ONE = {"gas.pressure": RANGES["gas.pressure"], "search.starts": 1, "optimizer.tolerance": 0.01}


@pytest.fixture(scope="module")
def tiny(tmp_path_factory):
    (path := tmp_path_factory.mktemp("design") / "gas.toml").write_text(TINY_GAS)
    return path


def designed(path, changes, output=None, until="optimize"):
    config = hhgopt.load_config(path, copy.deepcopy(changes))
    return hhgopt.run(config, output, until=until, workers=1)


def photons(path, changes):
    return hhgopt.simulate(hhgopt.load_config(path, changes)).summary["photons_per_shot"]


@pytest.fixture(scope="module")
def design(tiny):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(scans, "_MAP_POINTS", 3)
        return designed(tiny, RANGES, tiny.with_suffix(".h5"), "spectra")


def test_the_design_is_a_maximum_and_its_tolerance_keeps_four_fifths(tiny, design):
    found = design.summary
    own, (low, high) = found["design"]["pressure_mbar"], found["tolerances"]["pressure_mbar"]
    shares = [
        photons(tiny, {"gas.pressure": f"{mbar} mbar"}) / found["photons_per_shot"]
        for mbar in (low, 0.9 * own, 1.1 * own, high)
    ]
    assert (found["design"]["length_mm"], found["problems"], found["warnings"]) == (1, [], [])
    assert max(shares) < 1
    assert shares[::3] == pytest.approx([0.8, 0.8], abs=0.02)
    assert abs(found["finer_grid"]) < 0.02


def test_a_setting_at_the_end_of_its_range_is_named_with_what_more_would_bring(tiny, design):
    (edge,) = design.summary["range_edges"]
    assert (edge["setting"], edge["end"]) == ("gas.length", "highest")
    wider = designed(tiny, ONE | {"gas.length": f"{edge['widened_to']} mm"}).summary
    gain = wider["photons_per_shot"] / design.summary["photons_per_shot"]
    assert (edge["gain"], gain > 1.03) == (pytest.approx(gain, abs=0.02), True)


def test_outside_the_limits_a_wider_range_promises_no_gain(tiny, monkeypatch):
    monkeypatch.setattr(scans, "_MOST_POINTS", 0)
    changes = {"gas.pressure": ["10 mbar", "20 mbar"], "limits.ionized_emitters": "0.1 %"}
    found = designed(tiny, ONE | changes, until="spectra").summary
    assert "no set-up was found within the limits" in found["problems"][0]
    assert [edge["gain"] for edge in found["range_edges"]] == [None]


def test_from_the_result_to_the_laboratory(cli, tiny, design):
    printed = " ".join(cli("show", design.path).out.split())
    assert f"pressure (mbar) {design.summary['design']['pressure_mbar']:.3g}" in printed
    assert "gas.length is at the highest value of its range" in printed
    assert cli("plot", design.path, "-o", "sheet.png").status == 0
    for _ in range(2):
        assert cli("export", design.path, "--config", "-o", "built.toml").status == 0
    built = cli("simulate", "built.toml", "--json").json
    assert built["photons_per_shot"] == pytest.approx(design.summary["photons_per_shot"], rel=1e-4)
    assert "search" not in Path("built.toml").read_text()
    assert "is no exported config" in cli("export", design.path, "--config", "-o", "tiny.toml").err
    assert cli("export", design.path, "--mask", "-o", "m.csv").status == 2
    plane = xarray.load_dataset(design.path, group="spectra/scans/map", engine="h5netcdf")
    assert (float(plane["light"].max()) >= 1, plane["pressure"].attrs["units"]) == (True, "mbar")


def test_a_rerun_does_only_what_is_missing(cli, tiny, design, monkeypatch):
    path, calls, fire = shutil.copy(design.path, "copy.h5"), [], ascent.measure_shot
    monkeypatch.setattr(ascent, "measure_shot", lambda *each: calls.append(0) or fire(*each))
    assert (
        designed(tiny, RANGES, path, "spectra").summary["tolerances"]
        == design.summary["tolerances"]
    )
    fewer = designed(
        tiny, RANGES | {"search.finalists": 1, "source.repetition_rate": "1 kHz"}, path
    ).summary
    assert (calls, fewer["design"]) == ([], design.summary["design"])
    for changes in ({"search.seed": 1}, {"gas.length": ["0.5 mm", "2 mm"]}):
        with pytest.raises(hhgopt.InputError, match=f"have changed: {next(iter(changes))}"):
            designed(tiny, RANGES | changes, path)
    assert "would be discarded" in " ".join(cli("simulate", tiny, "-o", path).err.split())


@pytest.mark.parametrize(("on_fine_grids", "finished"), [(-0.2, 2), (-2.0, 1)])
def test_a_maximum_that_coarse_grids_flatter_costs_no_more_time(
    tiny, monkeypatch, on_fine_grids, finished
):
    config = hhgopt.load_config(tiny, ONE | {"optimizer.max_iterations": 0})
    free, sample, calls = (
        FreeSettings.of(make_gas_problem(config, {})),
        ascent.DesignLandscape.sample,
        [],
    )

    def flattering(landscape, workers, x, grids):
        dense = landscape.fineness is search.FINE and x[0] == free.domain.high[0]
        return sample(landscape, workers, x, grids)._replace(value=on_fine_grids * dense)

    monkeypatch.setattr(ascent.DesignLandscape, "sample", flattering)
    monkeypatch.setattr(search, "polished", lambda *each: calls.append(each) or "not needed")
    with pytest.raises(hhgopt.InputError, match="not needed"):
        starts = [free.domain.low, free.domain.high]
        search.climbed_from(free, journal.Journal(in_this_thread(), ignore), starts)
    assert len(calls) == finished


def test_a_run_that_stops_anywhere_resumes_to_the_same_design(cli, tiny, design, monkeypatch):
    calls, fire = [], ascent.measure_shot

    def failing(*arguments):
        calls.append(0)
        if len(calls) % 7 == 0:
            raise hhgopt.RunError("stopped")
        return fire(*arguments)

    monkeypatch.setattr(journal, "SAVE_SECONDS", 1e9)
    monkeypatch.setattr(ascent, "measure_shot", failing)
    for stops in range(30):  # noqa: B007
        try:
            found = designed(tiny, RANGES, "cut.h5").summary
            break
        except hhgopt.RunError:
            assert "unfinished" in cli("show", "cut.h5").out
    assert stops >= 2
    assert [found[name] for name in ("design", "photons_per_shot", "evaluations")] == [
        design.summary[name] for name in ("design", "photons_per_shot", "evaluations")
    ]


@pytest.mark.slow
def test_a_killed_run_on_two_workers_leaves_none_behind_and_goes_on_with_one(
    tiny, design, tmp_path
):
    path, ranges = tmp_path / "killed.h5", {key: json.dumps(v) for key, v in RANGES.items()}
    process = start("run", tiny, *sets(ranges), "-o", path, "--workers", 2)
    wait_until(lambda: has_checkpoint(path))
    process.send_signal(signal.SIGKILL)
    process.communicate(timeout=20)  # its workers hold these pipes too
    assert designed(tiny, RANGES, path).summary["design"] == design.summary["design"]


def test_the_limit_holds_for_the_strongest_shot_and_binds(tiny):
    errors = {"robustness.amplitude": 0.03, "robustness.amplitude_samples": 2}
    energy = {"source.energy": ["10 uJ", "60 uJ"], "limits.ionized_atoms": 0.08}
    result = designed(tiny, ONE | energy | errors | {"gas.pressure": "20 mbar"})
    ends = [
        hhgopt.simulate(hhgopt.load_config(tiny, {"source.energy": f"{uj} uJ"})).summary
        for uj in result.summary["design"]["energy_uj"] * np.array([0.97, 1.03]) ** 2
    ]
    assert result.summary["active_limits"] == ["ionized_atoms"]
    assert 0.078 < ends[1]["ionized_atoms"] <= 0.08
    mean = np.mean([each["photons_per_shot"] for each in ends])
    assert result.summary["ensemble_yield"] == pytest.approx(mean, rel=1e-3)


def test_a_limit_that_cannot_be_met_is_a_problem(tiny):
    (problem,) = designed(tiny, ONE | {"limits.ionized_atoms": 1e-4}).problems
    assert "no set-up was found within the limits: the nearest has ionized_atoms" in problem


def test_a_target_that_is_outweighed_has_no_tolerance(tiny):
    bands = {"target.bands": [{"harmonic": 13}, {"harmonic": 11, "weight": -50}]}
    found = designed(tiny, ONE | bands | {"optimizer.max_iterations": 1}, until="spectra").summary
    assert (found["tolerances"], "outweighs the target's" in found["warnings"][-1]) == (None, True)


def test_the_gain_of_a_colour_is_over_the_best_set_up_without_it(tiny):
    found = designed(tiny, ONE | {"source.colours": [{"order": 2, "share": 0.03, "phase": "free"}]})
    plain, summary = designed(tiny, ONE).summary, found.summary
    assert summary["ordinary"]["design"] == plain["design"] != summary["design"] | {"colours": []}
    gain = summary["photons_per_shot"] / plain["photons_per_shot"]
    assert (summary["gain_over_ordinary"], gain > 1.2) == (pytest.approx(gain), True)
    assert plain["gain_over_ordinary"] == 1


def test_a_runner_up_is_another_maximum_and_can_be_built(cli, tiny):
    """The intensity is too high at the focus, so a thin gas does well on either side of it."""
    changes = {"source.energy": "50 uJ", "gas.position": ["-20 mm", "20 mm"], "search.starts": 4}
    summary = designed(tiny, changes | {"optimizer.tolerance": 0.01}, "two.h5").summary
    (second,) = summary["runners_up"]
    places = [each["design"]["position_mm"] for each in (summary, second)]
    assert places[0] * places[1] < 0
    assert second["photons_per_shot"] < summary["photons_per_shot"]
    printed = " ".join(cli("show", "two.h5").out.split())
    assert "runner-up 1 position (mm) {:.3g} {:.3g}".format(*places) in printed
    assert cli("export", "two.h5", "--config", "--runner-up", 1, "-o", "second.toml").status == 0
    assert photons("second.toml", {}) == pytest.approx(second["photons_per_shot"], rel=1e-4)
    assert "keeps 1" in cli("export", "two.h5", "--config", "--runner-up", 2, "-o", "x.toml").err


def test_a_mask_undoes_a_chirp_and_is_exported_with_the_files_that_it_needs(cli, tiny):
    z = np.linspace(-0.5, 0.5, 11)
    write_table("z.csv", "z (mm),p (mbar)", z, 20 - 30 * z**2)
    Path("gas.toml").write_text(TINY_GAS.replace('length = "1 mm"', 'profile = "z.csv"'))
    masked = {"source.gdd": "3 fs^2", "shaper.kind": "phase", "shaper.knots": 4}
    found = designed("gas.toml", masked | {"optimizer.tolerance": 0.01}, "mask.h5").summary
    assert found["photons_per_shot"] > 0.97 * photons("gas.toml", {})
    assert "free source.energy and source.gdd" in " ".join(found["warnings"])
    assert cli("export", "mask.h5", "--config", "-o", "away/built.toml").status == 0
    Path("mine-mask.csv").write_text("precious")
    assert (
        "mine-mask.csv, which exists" in cli("export", "mask.h5", "--config", "-o", "mine.toml").err
    )
    assert cli("plot", "mask.h5").status == 0
    Path("z.csv").unlink()
    assert photons("away/built.toml", {}) == pytest.approx(found["photons_per_shot"], rel=1e-3)


def test_a_sweep_over_a_gas(cli, tiny):
    outcome = cli("sweep", tiny, "--over", "target.harmonic=13,5", "--workers", 1)
    assert (outcome.status, "photons_per_shot" in outcome.out) == (1, True)
    header, first, _ = Path("results/gas-sweep/summary.csv").read_text().splitlines()
    row = dict(zip(header.split(","), first.split(","), strict=True))
    assert float(row["photons_per_shot"]) == pytest.approx(photons(tiny, {}))
    assert row["waist_um"] == "40.0"


def test_the_objective_is_the_logarithm_of_the_photons(tiny):
    objective = hhgopt.objective(hhgopt.load_config(tiny, ONE | {"focus.waist": ["2 um", "60 um"]}))
    x, step = objective.start, np.array([1e-5, -2e-5])
    value, gradient = objective.value_and_gradient(x)
    more, less = (objective.value_and_gradient(x + s)[0] for s in (step, -step))
    assert gradient @ step == pytest.approx((more - less) / 2, rel=1e-4)
    own = hhgopt.simulate(objective.config(x)).summary
    assert np.exp(value) == pytest.approx(own["photons_per_shot"], rel=0.03)
    assert np.abs(objective.pulse(x)[1]).max() == pytest.approx(own["peak_field"], rel=1e-3)
    assert objective.value_and_gradient([-1e3, 0])[0] < -1000


def test_the_template_is_the_shipped_config():
    assert TEMPLATES["gas"] == (ROOT / "configs/gas.toml").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    "typed", [["5 mbar", "0.5 bar"], ["500 mbar", "5 mbar"], "[5 mbar, 500 mbar]"]
)
def test_the_spellings_of_a_range(tiny, typed):
    ranges = hhgopt.load_config(tiny, {"gas.pressure": typed}).resolved()["gas"]["pressure"]
    assert np.array(ranges) * 2.9421e11 == pytest.approx([5, 500], rel=1e-4)


@pytest.mark.parametrize(
    ("command", "changes", "words"),
    [
        (
            "simulate",
            {"gas.length": "[1 mm, 2 mm]"},
            "simulate needs a single value for gas.length",
        ),
        ("run", {"gas.length": "1-2 mm"}, "which is written [lowest, highest]"),
        ("run", {"gas.length": "1 mm to 2 mm"}, "which is written [lowest, highest]"),
        ("run", {"gas.length": "[1 mm, 2 mm, 3 mm]"}, "neither one value nor a range"),
        ("run", {"source.gdd": '[-10, "10 fs^2"]'}, "has a unit at one end alone"),
        ("run", {"source.carrier_envelope_phase": "[0, 3]"}, 'takes no range; write "free"'),
        ("run", {"source.duration": '["4 fs", "8 fs"]'}, "takes one value, and no range"),
        ("run", {"gas.length": "[1 mm, 2 mm]", "gas.edge": "1.2 mm"}, "which is no cell"),
        ("run", {"gas.length": "[1 mm, 2 mm]", "atom.model": "3d"}, "too slow to design"),
        ("run", {"source.energy": "[1 nJ, 9 nJ]"}, "no set-up within the ranges can be computed"),
        ("run", {"search.window": 2}, "has no meaning with [gas]"),
        ("run", {"optimizer.line_search.sigma": 0.5}, "has no meaning with [gas]"),
    ],
)
def test_refusals(cli, tiny, command, changes, words):
    outcome = cli(command, tiny, *sets(changes), *["--workers", 1] * (command == "run"))
    assert (outcome.status, words in " ".join(outcome.err.split())) == (2, True), outcome.err
    assert not Path("results/gas.h5").exists()
