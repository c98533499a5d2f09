"""No lost work: kills, signals, full disks, locks and unwritable places."""

import errno
import fcntl
import os
import random
import resource
import shutil
import signal
import stat
import subprocess
import sys
import time
from pathlib import Path

import h5py
import numpy as np
import pytest
from support import (
    PROGRAM,
    TINY,
    TINY_FAST,
    command,
    has_checkpoint,
    sets,
    start,
    wait_until,
)

import hhgopt
from hhgopt.files.writing import exclusive, write_atomically
from hhgopt.one_atom.ascents import driver, tasks
from hhgopt.one_atom.controls.control import Term
from hhgopt.one_atom.controls.field_space import FieldSpace

LONG = sets({"search.starts": 5000})
KILLS = int(os.environ.get("HHGOPT_TEST_KILLS", "4"))

# The program itself, with checkpoints so frequent and writes so slow that kills land in them.
EAGER = """
import os, time
from hhgopt.one_atom.ascents import tasks
from hhgopt.one_atom.ascents import driver
tasks.SLICE_SECONDS = driver.CHECKPOINT_SECONDS = 0.01
driver._CHECKPOINT_SHARE = 0.5
sync = os.fsync
os.fsync = lambda file: (time.sleep(0.02), sync(file))
"""
# A write that no signal cuts short.
STALLED = """
import contextlib, os, time
def stall(_):
    while True:
        with contextlib.suppress(KeyboardInterrupt):
            time.sleep(9)
os.fsync = stall
"""


@pytest.fixture
def folder(tmp_path, monkeypatch, finished):
    monkeypatch.chdir(tmp_path)
    Path("tiny.toml").write_text(TINY)
    return tmp_path


def files():
    return sorted(path.name for path in Path().iterdir())


@pytest.mark.slow
def test_kills_at_random_moments_lose_nothing(folder):
    settings = {
        "search.starts": 2 * KILLS + 6,
        "search.window": 3,
        "optimizer.preparation_iterations": 2,
    }
    words = [
        sys.executable,
        "-c",
        EAGER + PROGRAM,
        "run",
        "tiny.toml",
        "-o",
        "r.h5",
        *sets(settings),
    ]
    chance, result, partial = random.Random(0), Path("r.h5"), Path(".r.h5.partial")
    in_writes, done = 0, []
    for kill in range(KILLS):
        process = subprocess.Popen(
            [*words, "--workers", str(1 + kill % 3)], stderr=subprocess.PIPE, text=True
        )
        for line in process.stderr:
            if " optimize" in line:
                break
        for _ in range(kill % 4):  # with none, the kill comes as the stage starts
            written = result.stat().st_mtime_ns
            wait_until(lambda written=written: result.stat().st_mtime_ns != written)
        time.sleep(chance.uniform(0, 0.1))
        if kill % 2:
            wait_until(partial.exists)
        process.kill()
        process.communicate()
        assert process.returncode == -signal.SIGKILL
        in_writes += partial.exists()
        done.append(hhgopt.load_result(result).summary["evaluations"] or 0)
    print(f"{KILLS} kills, {in_writes} of them during a write; {done[-1]} evaluations")
    assert in_writes > 0
    assert done == sorted(done)
    assert done[-1] > 0

    hhgopt.run(hhgopt.load_config("tiny.toml", settings), result, until="optimize")
    unbroken = hhgopt.run(hhgopt.load_config("tiny.toml", settings), until="optimize")
    assert np.array_equal(hhgopt.load_result(result).field, unbroken.field)
    assert files() == ["r.h5", "tiny.toml"]


def test_a_single_ascent_resumes_with_its_hessian(folder, finished, monkeypatch):
    monkeypatch.setattr(tasks, "SLICE_SECONDS", 0)

    def interrupt(progress):
        if progress.iteration == 12:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        hhgopt.run("tiny.toml", "r.h5", progress=interrupt)
    events = []
    resumed = hhgopt.run("tiny.toml", "r.h5", until="optimize", progress=events.append)
    assert min(event.iteration for event in events if event.terms) == 12
    assert np.array_equal(resumed.field, finished.field)


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
@pytest.mark.parametrize(
    ("arguments", "name"),
    [
        (("run", "tiny.toml", "-o", "r.h5"), "r.h5"),
        (("sweep", "tiny.toml", "--over", "search.seed=1", "-o", "."), "search.seed=1.h5"),
    ],
    ids=["run", "sweep"],
)
def test_a_signal_checkpoints_and_says_how_to_go_on(folder, number, arguments, name):
    process = start(*arguments, *LONG)
    for line in process.stderr:
        if " 6/5000" in line:
            break
    process.send_signal(number)
    _, errors = process.communicate(timeout=30)
    assert process.returncode == 130
    assert "run the same command again" in errors
    assert "Traceback" not in errors
    assert files() == [name, "tiny.toml"]
    assert has_checkpoint(Path(name))


def test_a_second_run_is_refused_and_show_works_meanwhile(folder, cli):
    first = start("run", "tiny.toml", "-o", "r.h5", *LONG)
    try:
        wait_until(lambda: has_checkpoint(Path("r.h5")))
        second = cli("run", "tiny.toml", "-o", "r.h5", "--overwrite")
        assert second.status == 2
        assert "another run is writing r.h5" in second.err
        assert "unfinished" in cli("show", "r.h5").out
        assert "no finished pulse" in cli("export", "r.h5", "-o", "p.csv").err
    finally:
        first.kill()
        first.communicate()
    with exclusive(Path("r.h5")):  # the dead run's lock blocks nobody
        assert ".r.h5.lock" in files()


def test_a_full_disk_leaves_the_last_checkpoint_whole(folder, finished):
    hhgopt.run("tiny.toml", "r.h5", until="optimize")
    limit = Path("r.h5").stat().st_size + 20_000

    def small_disk():
        resource.setrlimit(resource.RLIMIT_FSIZE, (limit, limit))

    failed = command("run", "tiny.toml", "-o", "r.h5", preexec_fn=small_disk)
    assert failed.returncode == 1
    assert "cannot write r.h5" in failed.stderr
    assert "Traceback" not in failed.stderr
    assert files() == ["r.h5", "tiny.toml"]
    assert np.array_equal(hhgopt.load_result("r.h5").field, finished.field)


def test_a_number_that_is_not_finite_spares_the_checkpoint(folder, finished, monkeypatch):
    monkeypatch.setattr(tasks, "SLICE_SECONDS", 0)
    monkeypatch.setattr(driver, "CHECKPOINT_SECONDS", 0)
    with monkeypatch.context() as patch:

        def spoil(progress):
            if progress.iteration == 5:
                patch.setattr(FieldSpace, "energy_penalty", lambda _, x: Term(np.nan, x))

        with pytest.raises(hhgopt.RunError, match="not finite in iteration 6"):
            hhgopt.run("tiny.toml", "r.h5", progress=spoil)
    assert hhgopt.load_result("r.h5").summary["iterations"] == 5
    assert np.array_equal(hhgopt.run("tiny.toml", "r.h5", until="optimize").field, finished.field)


@pytest.mark.parametrize("output", ["tiny.toml/r.h5", ".", "/dev/null"])
def test_an_unwritable_output_is_found_before_the_work(cli, output):
    outcome = cli("run", "tiny.toml", "-o", output)
    assert outcome.status == 2
    assert "cannot write" in outcome.err
    assert "absorber" not in outcome.err


def test_a_foreign_file_is_not_overwritten(cli):
    assert cli("run", "tiny.toml", "-o", "tiny.toml").status == 2
    assert Path("tiny.toml").read_text() == TINY


def test_a_read_only_result_stands_alone(cli, monkeypatch):
    x = np.linspace(-30, 30, 601)
    np.savetxt("well.txt", np.column_stack([x, -1 / np.hypot(x, 1)]))
    assert (
        cli("simulate", "tiny.toml", "-o", "kept/r.h5", *sets({"atom.file": "well.txt"})).status
        == 0
    )
    for name in ("tiny.toml", "well.txt"):
        Path(name).unlink()
    before = Path("kept/r.h5").read_bytes()

    # The superuser may write anywhere, so the refusal has to be staged.
    def refuse(path):
        raise hhgopt.InputError(f"cannot write {path}: read-only")

    monkeypatch.setattr("hhgopt.plots.style.check_writable", refuse)
    monkeypatch.setattr("hhgopt.files.writing.check_writable", refuse)
    checked = cli("validate", "kept/r.h5", "--finer-grid", "--cross-check")
    assert (checked.status, "the verdict is not stored" in checked.err) == (0, True)
    spectrum = cli("spectrum", "kept/r.h5")
    assert spectrum.status == 0
    assert "target" in spectrum.out
    assert "no figure was written" in spectrum.err
    assert [path.name for path in Path("kept").iterdir()] == ["r.h5"]
    assert Path("kept/r.h5").read_bytes() == before


@pytest.mark.slow
def test_runs_started_at_once_with_cold_caches_and_no_home(folder, finished):
    environment = {
        k: v for k, v in os.environ.items() if k not in ("HHGOPT_CACHE", "XDG_CACHE_HOME")
    }
    Path("temporary").mkdir()
    environment |= {"HOME": str(folder / "tiny.toml/home"), "TMPDIR": str(folder / "temporary")}
    # The fast atom is the quickest to compile, and only the 1D atom has an absorber to design.
    Path("empty.toml").write_text("[atom]\n")
    jobs = {
        "compiling": ("run", "empty.toml", "--until", "optimize", *sets(TINY_FAST)),
        "designing": ("run", "tiny.toml", "--until", "absorber"),
    }
    processes = {
        (work, n): start(*words, "-o", f"{work}{n}.h5", env=environment)
        for work, words in jobs.items()
        for n in range(2)
    }
    errors = {key: process.communicate(timeout=400)[1] for key, process in processes.items()}
    assert {process.returncode for process in processes.values()} == {0}, errors
    for work, words in jobs.items():
        assert work in errors[work, 0] + errors[work, 1]
        assert work not in command(*words, "-o", f"{work}-warm.h5", env=environment).stderr
    expected = hhgopt.run(hhgopt.load_config(None, TINY_FAST), until="optimize").field
    for n in range(2):
        assert np.array_equal(hhgopt.load_result(f"compiling{n}.h5").field, expected)
        absorber = hhgopt.load_result(f"designing{n}.h5").stages["absorber"]
        assert np.array_equal(absorber["potential"], finished.stages["absorber"]["potential"])


def test_overwrite_spares_a_result_that_it_merely_cannot_read(cli, result_file, monkeypatch):
    with h5py.File(shutil.copy(result_file, "newer.h5"), "a") as file:
        file.attrs.modify("format_version", 99)
    before = {name: Path(name).read_bytes() for name in ("newer.h5", "result.h5")}
    read = Path.read_bytes

    def stale(path):
        if path.name == "result.h5":
            raise OSError(errno.ESTALE, "Stale file handle")
        return read(path)

    for name, cause in (("newer.h5", "has format 99"), ("result.h5", "Stale file handle")):
        with monkeypatch.context() as patch:
            patch.setattr(Path, "read_bytes", stale)
            outcome = cli("run", "tiny.toml", "-o", name, "--overwrite")
        assert outcome.status == 2
        assert cause in outcome.err
        assert Path(name).read_bytes() == before[name]


def test_overwrite_moves_a_damaged_result_aside(cli, result_file):
    whole = result_file.read_bytes()
    for kept, name in ((5000, "result.h5.damaged"), (6000, "result.h5.damaged-2")):
        result_file.write_bytes(whole[:kept])
        outcome = cli("run", "tiny.toml", "-o", result_file, "--overwrite", "--until", "absorber")
        assert outcome.status == 0
        assert name in outcome.err
        assert Path(name).read_bytes() == whole[:kept]


def test_without_flock_a_dead_runs_marker_blocks_nobody(cli, monkeypatch):
    def unsupported(*_):
        raise OSError(errno.ENOSYS, "Function not implemented")

    monkeypatch.setattr(fcntl, "flock", unsupported)
    Path(".r.h5.lock").write_text("4242\nanother-node\n")
    outcome = cli("run", "tiny.toml", "-o", "r.h5", "--until", "absorber")
    assert outcome.status == 0
    assert "no locks" in outcome.err


def test_a_rename_is_retried_and_its_folder_synced(tmp_path, monkeypatch):
    events, rename, sync = [], Path.replace, os.fsync

    def held_open_at_first(source, target):
        events.append("rename")
        if events.count("rename") < 3:
            raise PermissionError(errno.EACCES, "Access is denied")
        return rename(source, target)

    def noted(descriptor):
        events.append("folder" if stat.S_ISDIR(os.fstat(descriptor).st_mode) else "file")
        sync(descriptor)

    monkeypatch.setattr(Path, "replace", held_open_at_first)
    monkeypatch.setattr(os, "fsync", noted)
    write_atomically(tmp_path / "r.h5", b"new")
    assert events == ["file", "rename", "rename", "rename", "folder"]
    assert (tmp_path / "r.h5").read_bytes() == b"new"


def test_an_interrupt_during_a_slow_write_leaves_nothing_behind(folder):
    words = [sys.executable, "-c", STALLED + PROGRAM, "run", "tiny.toml", "-o", "r.h5"]
    process = subprocess.Popen(words, stderr=subprocess.DEVNULL)
    wait_until(Path(".r.h5.partial").exists)
    for _ in range(2):
        process.send_signal(signal.SIGINT)
    assert process.wait(30) == 130
    assert files() == ["tiny.toml"]
