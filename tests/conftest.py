import gc
import json
import os
import shutil
from pathlib import Path
from typing import NamedTuple
from unittest import mock

import pytest
from hypothesis import HealthCheck, settings
from matplotlib.axes import Axes
from matplotlib.collections import QuadMesh
from matplotlib.figure import Figure
from matplotlib.ticker import NullLocator
from support import LIGHT_EFFORT, LONGER, TINY, TINY_GAS, problem_for, run

import hhgopt
from hhgopt.cli.app import execute
from hhgopt.gas.design import confirmation
from hhgopt.one_atom.ascents import baseline

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=150,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")

# With all packages loaded, the default threshold spends a twentieth of the time on collecting.
gc.set_threshold(100_000, 20, 20)


# These files go first, so that neither process is left with a long one at the end.
SLOWEST = ("test_examples.py", "test_durability.py", "test_best_pulses.py", "test_search.py")


def pytest_collection_modifyitems(items):
    items.sort(key=lambda item: item.path.name not in SLOWEST)


class Outcome(NamedTuple):
    status: int
    out: str
    err: str

    @property
    def json(self):
        assert self.status in (0, 1), self.err
        return json.loads(self.out)


@pytest.fixture(scope="session", autouse=True)
def quick_ordinary_pulses():
    with mock.patch.object(baseline, "EFFORT", LIGHT_EFFORT):
        yield


@pytest.fixture(scope="session", autouse=True)
def confirmed_only_if_asked():
    with mock.patch.object(confirmation, "_MOST_SECONDS", 0):
        yield


@pytest.fixture(scope="session", autouse=True)
def one_worker_unless_asked(worker_id):
    """The other core runs other tests, so a second worker would only get in the way."""
    if worker_id == "master":
        yield
        return
    with mock.patch("os.sched_getaffinity", lambda _: {0}, create=True):
        yield


@pytest.fixture(scope="session", autouse=True)
def compiled_in_shares(worker_id, tiny_config):
    """With a cold cache, both processes would otherwise begin by compiling the same kernels."""
    if worker_id != "master":
        method = "semi-global" if worker_id == "gw0" else "splitting"
        problem = problem_for(tiny_config, {"propagator.method": method})
        x = problem.shaping.guess({})
        for coarse in {False, method == "splitting"}:
            problem.functional(coarse).evaluate(x)


@pytest.fixture(autouse=True)
def rough_figures(request, monkeypatch):
    """Most tests look at what a figure says. Its layout, ticks and maps would take seconds."""
    if "true_figures" in request.keywords:
        return
    save = Figure.savefig

    def quickly(figure, *arguments, **options):
        figure.set_layout_engine("none")
        for axes in figure.findobj(Axes):
            for axis in (axes.xaxis, axes.yaxis):
                axis.set(major_locator=NullLocator(), minor_locator=NullLocator())
        for mesh in figure.findobj(QuadMesh):
            mesh.set_visible(False)
        save(figure, *arguments, **options | {"dpi": 30})

    monkeypatch.setattr(Figure, "savefig", quickly)


@pytest.fixture
def cli(capsys, tmp_path, monkeypatch):
    """Runs a command line in an empty folder that holds tiny.toml."""
    monkeypatch.chdir(tmp_path)
    Path("tiny.toml").write_text(TINY)

    def call(*arguments):
        capsys.readouterr()
        status = execute([str(argument) for argument in arguments])
        return Outcome(status, *capsys.readouterr())

    return call


@pytest.fixture(scope="session")
def tiny_config(tmp_path_factory):
    path = tmp_path_factory.mktemp("config") / "tiny.toml"
    path.write_text(TINY)
    return path


@pytest.fixture(scope="session")
def tiny_gas(tmp_path_factory):
    path = tmp_path_factory.mktemp("config") / "gas.toml"
    path.write_text(TINY_GAS)
    return path


@pytest.fixture(scope="session")
def finished(tiny_config, quick_ordinary_pulses):
    """The tiny problem, run through every stage. This also fills the caches."""
    return hhgopt.run(tiny_config, tiny_config.with_suffix(".h5"))


@pytest.fixture(scope="session")
def shaped(tiny_config, quick_ordinary_pulses):
    """The same with a shaper, and a short search."""
    changes = LONGER | {"search.starts": 6, "search.window": 2}
    return run(tiny_config, changes, tiny_config.with_name("shaped.h5"))


@pytest.fixture
def result_file(finished, tmp_path):
    return Path(shutil.copy(finished.path, tmp_path / "result.h5"))


@pytest.fixture(scope="session")
def published():
    folder = os.environ.get("HHGOPT_PUBLISHED_DATA", "")
    if not folder or not Path(folder, "pulse_h13.csv").exists():
        pytest.skip("HHGOPT_PUBLISHED_DATA does not name a folder with the authors' data")
    return Path(folder).resolve()
