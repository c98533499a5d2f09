"""Searches and sweeps, on threads and on a Dask cluster."""

import csv
import json
import re
import shutil
import socket
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from support import ROOT, SHAPED, TINY_3D, problem_for, sets

import hhgopt
from hhgopt.one_atom.ascents import tasks
from hhgopt.optimize.ascent import Ascent
from hhgopt.optimize.search import FRESH, Candidate

SEARCH = {"search.starts": 12, "search.window": 3, "search.seed": 5}


def search(config, output=None, settings=None, **options):
    loaded = hhgopt.load_config(config, SEARCH | (settings or {}))
    return hhgopt.run(loaded, output, **{"until": "optimize", **options})


@pytest.fixture(scope="module")
def searched(tiny_config, tmp_path_factory):
    return search(
        tiny_config, tmp_path_factory.mktemp("search") / "s.h5", workers=1, until="spectra"
    )


def test_a_search_beats_one_ascent(searched, finished):
    log = searched.stages["optimize"].groups["search"]
    assert searched.summary["J"] > finished.summary["J"]
    assert searched.summary["survival"] >= 0.9
    assert log["parent"][0] == -2
    assert {-1, 0} <= set(np.minimum(log["parent"], 0))
    assert np.array_equal(log["hop"] >= 0, log["parent"] >= 0)
    assert log["hop"].max() < len(log.attrs["hops"].split())


@pytest.mark.parametrize("changes", [{}, SHAPED], ids=["free", "mask"])
def test_every_hop_moves_the_pulse_and_keeps_to_the_constraints(tiny_config, changes):
    problem, random = problem_for(tiny_config, changes), np.random.default_rng(0)
    control, starts = problem.control, problem.shaping.starts
    fresh = [starts.fresh(random) for _ in range(20)]
    x, other, *_ = sorted(fresh, key=lambda start: control.spill(start).value)
    size = np.linalg.norm(starts.signature(x))
    for hop in starts.hops:
        moved = [hop.move(x, other, random) for _ in range(9)]
        distances = [np.linalg.norm(starts.signature(y) - starts.signature(x)) for y in moved]
        assert 0.02 < np.median(distances) / size < 2.5, hop.name
        assert control.project(moved[0]) == pytest.approx(moved[0], abs=1e-12), hop.name


def test_a_fresh_mask_is_the_best_of_many_at_the_limits(tiny_config):
    changes = {"limits.ionization": 0.01, "target.transform": "cosine"}
    problem = problem_for(tiny_config, SHAPED | changes | {"optimizer.max_iterations": 1})
    functional, random = problem.functional(coarse=True), np.random.default_rng(0)
    starts = [problem.shaping.starts.fresh(random) for _ in range(30)]
    unscreened = [functional.observe(functional.admit(start)[0])["value"] for start in starts]
    assert functional.observe(starts[0])["ionization"] > 0.02

    # A start's last bits seed its rivals, so each processor draws other ones.
    firsts = [
        tasks.coarse_ascent(problem, Candidate(1, FRESH, Ascent(x)), 1).ascent.history[0]
        for x in starts[:8]
    ]
    assert np.mean([first["J_max"] for first in firsts]) > 1.2 * np.quantile(unscreened, 0.75)
    for first in firsts:
        assert first["J_max"] > np.median(unscreened)
        assert 0.006 < first["ionization"] < 0.012
        assert first["evaluations"] > problem.shaping.starts.screened / 3


def test_the_pulse_depends_on_neither_workers_nor_slices(tiny_config, searched, monkeypatch):
    monkeypatch.setattr(tasks, "SLICE_SECONDS", 0.01)
    assert np.array_equal(search(tiny_config, workers=3).field, searched.field)


def test_raising_starts_continues(tiny_config, searched, tmp_path):
    search(tiny_config, tmp_path / "s.h5", {"search.starts": 5})
    events = []
    continued = search(tiny_config, tmp_path / "s.h5", progress=events.append)
    own, unbroken = (each.stages["optimize"].groups["search"] for each in (continued, searched))
    assert np.array_equal(own["value"], unbroken["value"], equal_nan=True)
    assert continued.summary["J"] >= searched.summary["J"]  # its earlier finalists are kept too
    assert sum("/12" in event.label for event in events) == 7
    with pytest.raises(hhgopt.InputError, match=r"set search\.starts = 12"):
        search(tiny_config, tmp_path / "s.h5", {"search.starts": 6})


def test_a_long_search_can_be_ended_early(tiny_config, searched, tmp_path):
    def interrupt(progress):
        if progress.label.startswith("7/"):
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        search(tiny_config, tmp_path / "s.h5", {"search.starts": 5000}, progress=interrupt)
    assert np.array_equal(search(tiny_config, tmp_path / "s.h5").field, searched.field)


def test_a_single_ascent_becomes_a_search(tiny_config, result_file, searched):
    assert np.array_equal(search(tiny_config, result_file).field, searched.field)


def test_a_large_yield_cannot_outbid_the_ionization_limit(tiny_config):
    result = search(tiny_config, settings={"penalty.ionization.strength": 0})
    assert 0.9 <= result.summary["survival"] < 0.905
    assert np.isfinite(result.stages["optimize"].groups["search"]["value"]).all()


def test_runners_up_are_kept_and_the_search_is_drawn(cli, searched):
    assert cli("export", searched.path, "-o", "second.csv", "--runner-up", 1).status == 0
    second = cli("simulate", "tiny.toml", "--pulse", "second.csv", "--json").json
    assert second["J"] == pytest.approx(
        searched.stages["optimize"].groups["search"]["runner_up_J"][0]
    )
    assert second["J"] < searched.summary["J"]
    assert cli("export", searched.path, "-o", "x.csv", "--runner-up", 9).status == 2
    cli("plot", searched.path, "-o", "sheet.svg")
    assert "best so far" in Path("sheet.svg").read_text()


def test_ensemble_members_on_threads_change_nothing(tiny_config):
    settings = {
        "robustness.amplitude": 0.03,
        "robustness.phase": 0.2,
        "robustness.amplitude_samples": 2,
    }
    config = hhgopt.load_config(tiny_config, settings | {"optimizer.max_iterations": 4})
    one, three = (hhgopt.run(config, until="optimize", workers=n) for n in (1, 3))
    assert np.array_equal(one.field, three.field)
    assert one.summary["ensemble_survival"] < one.summary["survival"]


def test_a_sweep_reports_a_failed_point_and_reruns_only_what_is_missing(cli, finished):
    arguments = (
        "sweep",
        "tiny.toml",
        "--over",
        "target.harmonic=7,900,9,inf",
        "-o",
        "out",
        "--json",
    )
    outcome = cli(*arguments, *sets({"validation.finer_grid": 1}))
    good, bad, other, _ = outcome.json
    assert outcome.status == 1
    assert good["J"] == finished.summary["J"]
    assert (bad["J"], bad["point"]) == (None, {"target.harmonic": 900})
    assert "highest frequency" in bad["problems"][0]
    rows = list(csv.DictReader(Path("out/summary.csv").read_text().splitlines()))
    assert (float(rows[2]["J"]), rows[1]["status"]) == (other["J"], "FAILED")
    assert Path("out/summary.png").exists()
    Path("out/target.harmonic=9.h5").unlink()
    again = cli(*arguments, *sets({"validation.finer_grid": 1}))
    assert again.err.count("skipped") == 5
    assert again.json == outcome.json


def test_a_sweep_over_two_keys_keeps_its_files_in_its_folder(cli):
    axes = ("--over", "source.frequency=400 nm,0.11", "--over", "guess.file=../../a.csv,=b")
    outcome = cli("sweep", "tiny.toml", *axes, "--json")
    assert [list(entry["point"].values()) for entry in outcome.json][1:3] == [
        ["400 nm", "=b"],
        [0.11, "../../a.csv"],
    ]
    assert "'=b" in Path("results/tiny-sweep/summary.csv").read_text()
    cli(
        "sweep",
        "tiny.toml",
        "--over",
        'time.step="5 as*m/m",6 as',
        *sets({"optimizer.max_iterations": 0}),
    )
    assert [file.parent for file in Path().rglob("*.h5")] == [Path("results/tiny-sweep")] * 2


@pytest.mark.parametrize(
    "axis", ["target.harmonik=7,9", "target.harmonic", "target.harmonic=7,7", "grid.points="]
)
def test_a_bad_sweep_is_refused(cli, axis):
    outcome = cli("sweep", "tiny.toml", "--over", axis)
    assert (outcome.status, outcome.out) == (2, "")


def test_an_unreachable_scheduler_is_a_clear_error(cli, monkeypatch):
    monkeypatch.setattr("hhgopt.runs.execution.cluster._CONNECT_SECONDS", 0.3)
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        outcome = cli(
            "run", "tiny.toml", "--scheduler", f"tcp://127.0.0.1:{closed.getsockname()[1]}"
        )
    assert outcome.status == 2
    assert "cannot reach a Dask scheduler" in outcome.err


@pytest.fixture
def cluster(tmp_path, request):
    """A scheduler and two workers on the loopback interface, in a folder of their own."""
    distributed = pytest.importorskip("distributed")
    folder = tmp_path / "cluster"
    folder.mkdir()
    if "other_version" in request.node.name:  # python -m looks in its own folder first
        shutil.copytree(ROOT / "hhgopt", folder / "hhgopt")
        with (folder / "hhgopt/atoms/one_d/potentials.py").open("a") as file:
            file.write("TAPER_MARGIN = 3.0\n")
    shared = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    shared += ["--scheduler-file", str(folder / "scheduler.json")]
    worker = ["worker", "--nthreads", "1", "--no-nanny"]
    processes = [
        subprocess.Popen(
            [sys.executable, "-m", "dask", *role, *shared], cwd=folder, stderr=subprocess.DEVNULL
        )
        for role in (["scheduler", "--port", "0"], worker, worker)
    ]
    try:
        with distributed.Client(
            scheduler_file=str(folder / "scheduler.json"), timeout=90
        ) as client:
            client.wait_for_workers(2, timeout=90)
        yield json.loads((folder / "scheduler.json").read_text())["address"], processes[1:]
    finally:
        for process in processes:
            process.kill()
            process.wait()


@pytest.mark.slow
def test_a_cluster_finds_the_same_pulse_for_a_3d_atom(cluster):
    config = hhgopt.load_config(None, TINY_3D | {"search.starts": 2, "optimizer.max_iterations": 2})
    remote = hhgopt.run(config, scheduler=cluster[0])
    assert np.array_equal(remote.field, hhgopt.run(config, until="optimize").field)
    assert "plane" in remote.stages["spectra"].groups


@pytest.mark.slow
def test_a_worker_with_another_version_is_refused_by_name(cli, cluster):
    outcome = cli("run", "tiny.toml", "--scheduler", cluster[0])
    assert outcome.status == 1
    assert re.search(r"the worker tcp://127\S+ has another version of hhgopt", outcome.err)


@pytest.mark.slow
def test_a_cluster_that_loses_a_worker_finds_the_same_pulse(
    tiny_config, searched, cluster, tmp_path
):
    address, (doomed, _) = cluster
    ascents = []

    def kill_midway(progress):
        ascents.extend([progress] * ("/12" in progress.label))
        if len(ascents) == 4:
            doomed.kill()

    result = search(
        tiny_config, tmp_path / "s.h5", scheduler=address, progress=kill_midway, until="spectra"
    )
    assert doomed.poll() is not None
    assert np.array_equal(result.field, searched.field)
    assert result.summary["cross_check"] == searched.summary["cross_check"]
    assert not list((tmp_path / "cluster").rglob("*.h5"))
