"""Running a config, and simulating a pulse."""

import logging
import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from hhgopt.config.loader import load_config
from hhgopt.config.schema import Config
from hhgopt.config.text import PathName
from hhgopt.errors import InputError
from hhgopt.files.writing import exclusive
from hhgopt.laser.pulse_input import read_input
from hhgopt.results.result import STAGES, Result
from hhgopt.runs.execution.progress import Listener, ignore
from hhgopt.runs.execution.workers import one_blas_thread, open_workers, worker_count
from hhgopt.runs.job import Job, plan_run, plan_simulation
from hhgopt.runs.reuse import reuse_stages
from hhgopt.runs.stages.runner import Stages

_log = logging.getLogger(__name__)


def run(
    config: Config | PathName,
    output: PathName | None = None,
    *,
    until: str = "spectra",
    overwrite: bool = False,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: Listener = ignore,
) -> Result:
    """Optimize a pulse, as `hhgopt run` does. Without `output`, nothing is written.

    A result that cannot be trusted is returned all the same: look at its `problems`.
    """
    last = until.strip().lower().replace("-", "_")
    if last not in STAGES:
        raise InputError(f"--until = {until!r} must be one of {', '.join(STAGES)}")
    with one_blas_thread():
        job = plan_run(as_config(config), worker_count(workers, scheduler))
    with open_result(job, output, overwrite) as result, open_workers(workers, scheduler) as pool:
        return Stages(job, result, pool, progress).run(STAGES[: STAGES.index(last) + 1])


def simulate(
    config: Config | PathName,
    pulse: PathName | None = None,
    output: PathName | None = None,
    *,
    overwrite: bool = False,
    progress: Listener = ignore,
) -> Result:
    """Propagate the pulse in a file, or else the one that [guess] describes, just as it is."""
    config = as_config(config)
    with one_blas_thread():
        job = plan_simulation(
            config, None if pulse is None else read_input(os.fspath(pulse), "pulse")
        )
    with open_result(job, output, overwrite) as result, open_workers() as pool:
        Stages(job, result, pool, progress).run([name for name in STAGES if name != "validate"])
    if (survival := result.summary["survival"]) < config.min_survival:
        _log.warning("the survival, %.4f, is under penalty.ionization.min_survival", survival)
    return result


@contextmanager
def open_result(job: Job, output: PathName | None, overwrite: bool) -> Iterator[Result]:
    """The job's result so far, with its file locked."""
    if output is None:
        yield reuse_stages(job, None, overwrite)
        return
    with exclusive(Path(output)):
        yield reuse_stages(job, Path(output), overwrite)


def as_config(config: Config | PathName) -> Config:
    return config if isinstance(config, Config) else load_config(config)
