"""What is refused before any work, and result files that must not be believed."""

import resource
from pathlib import Path

import h5py
import numpy as np
import pytest
from support import TINY, command, sets

from hhgopt.config import ceilings


@pytest.mark.parametrize(
    ("settings", "names"),
    [
        ({"absorber.width": 60}, ["absorber.width", "grid.half_width"]),
        ({"absorber.width": 1}, ["absorber.width", "grid.points"]),
        ({"absorber.max_momentum": 9}, ["absorber.max_momentum", "grid.points"]),
        ({"absorber.min_momentum": 5}, ["absorber.min_momentum", "absorber.max_momentum"]),
        ({"target.harmonic": 200}, ["target.harmonic", "time.step"]),
        ({"target.harmonic": 200, "time.step": 0.05}, ["target.harmonic", "grid.points"]),
        ({"target.width": 1e-4}, ["target.width", "time.duration"]),
        ({"source.width": 1e-3}, ["source.width", "time.duration"]),
        ({"source.frequency": 800, "target.energy": 1}, ["source.frequency", "time.step"]),
        ({"guess.peak_field": 0.2}, ["guess", "optimizer.line_search.max_field"]),
        (
            {"guess.envelope": "gaussian", "guess.duration": 300},
            ["guess.duration", "time.duration"],
        ),
        (
            {"guess.envelope": "sin2", "guess.frequency": 1.5},
            ["guess.frequency", "source.frequency"],
        ),
        ({"search.starts": 2, "search.step": 10}, ["target.harmonic", "search.step"]),
        ({"propagator.memory": "10 kB"}, ["propagator.memory", "grid.points"]),
        ({"time.step": 100}, ["time.duration", "time.step"]),
        ({"guess.file": "absent.csv"}, ["guess.file", "absent.csv"]),
    ],
)
def test_settings_that_cannot_work_together(cli, settings, names):
    outcome = cli("run", "tiny.toml", *sets(settings))
    assert outcome.status == 2
    assert all(name in outcome.err for name in names), outcome.err
    assert not Path("results").exists()


def capped():
    """Far too little memory and processor time to do what is asked, but enough to refuse it."""
    resource.setrlimit(resource.RLIMIT_AS, (1_500_000_000,) * 2)
    resource.setrlimit(resource.RLIMIT_CPU, (10, 10))


def sparse_file(path, size):
    with path.open("wb") as file:
        file.truncate(size)


RUN = ("run", "tiny.toml")
NUMBERS = ",".join(map(str, range(40)))


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ((*RUN, *sets({"grid.points": 10**10})), "from 32 to 1048576"),
        ((*RUN, *sets({"time.step": 1e-9})), "10,000,000 are allowed"),
        ((*RUN, *sets({"time.duration": 2e6})), "this process may use 1.5 GB"),
        (
            (
                *RUN,
                *sets({"grid.points": 2**20, "grid.half_width": 3e5, "propagator.memory": 1e12}),
            ),
            "GB",
        ),
        ((*RUN, *sets({"time.duration": 1e5})), "to 4000 are allowed"),
        ((*RUN, *sets({"search.starts": 10**9})), "from 1 to 100000"),
        ((*RUN, "--workers", 10**6), "from 1 to 1024"),
        ((*RUN, *sets({"guess.file": "huge"})), "the limit for such a file is 100,000,000"),
        ((*RUN, *sets({"guess.file": "/dev/zero"})), "not a file"),
        (("run", "huge"), "the limit for such a file is 256,000"),
        (("run", "brackets.toml"), "nested more than 16 deep"),
        (("run", "dots.toml"), "nested more than 16 deep"),
        (("show", "huge"), "the limit for such a file"),
        (
            (
                "sweep",
                "tiny.toml",
                "--over",
                f"search.seed={NUMBERS}",
                "--over",
                f"atom.softening={NUMBERS}",
            ),
            "1600 points",
        ),
    ],
)
def test_limits(tmp_path, arguments, words):
    (tmp_path / "tiny.toml").write_text(TINY)
    (tmp_path / "brackets.toml").write_text("a = " + "[" * 100_000 + "]" * 100_000)
    (tmp_path / "dots.toml").write_text("a" + ".a" * 100_000 + " = 1")
    sparse_file(tmp_path / "huge", ceilings.RESULT_BYTES + 1)
    outcome = command(*arguments, cwd=tmp_path, preexec_fn=capped)
    assert outcome.returncode == 2, outcome.stderr
    assert words in outcome.stderr
    assert "Traceback" not in outcome.stderr


def test_a_config_is_never_code(cli):
    attack = "__import__('pathlib').Path('touched').touch()"
    for key in ("time.step", "target.harmonic", "guess.file", "propagator.method"):
        assert cli(*RUN, *sets({key: attack})).status == 2
    assert not Path("touched").exists()


def replaced(name, **dataset):
    def change(file):
        del file[name]
        file.create_dataset(name, **dataset).attrs["axes"] = "t"

    return change


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (lambda file: file.attrs.modify("format_version", 99), "has format 99"),
        (lambda file: file.attrs.clear(), "not an hhgopt result"),
        (lambda file: file.__setitem__("link", h5py.ExternalLink("other.h5", "/")), "external"),
        (lambda file: file.__setitem__("optimize/loop", file["optimize"]), "refused"),
        (lambda file: file.__delitem__("optimize/field"), "'field' is missing"),
        (lambda file: file["optimize"].attrs.__setitem__("J_max", "high"), "not a number"),
        (replaced("optimize/field", shape=(10**12,), dtype="f8", chunks=(1024,)), "has the shape"),
        (replaced("optimize/field", shape=(501,), dtype="f8", external="tiny.toml"), "external"),
        (replaced("optimize/field", data=np.zeros(5)), "does not fit"),
        (replaced("optimize/field", data=np.full(501, np.nan)), "not finite"),
    ],
)
def test_a_result_that_must_not_be_believed(cli, result_file, change, words):
    with h5py.File(result_file, "a") as file:
        change(file)
    for name in ("show", "validate", "plot"):
        outcome = cli(name, result_file)
        assert outcome.status == 2
        assert words in outcome.err


@pytest.mark.parametrize(
    ("kept", "words"), [(0, "not an HDF5 file"), (100, "truncated"), (-1000, "truncated")]
)
def test_a_truncated_result(cli, result_file, kept, words):
    result_file.write_bytes(result_file.read_bytes()[:kept])
    outcome = cli("show", result_file)
    assert outcome.status == 2
    assert words in outcome.err
