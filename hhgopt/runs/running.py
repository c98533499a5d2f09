"""Running a config, simulating a pulse, and fitting measurements."""

import os
from collections.abc import Sequence

from hhgopt.config.loader import load_config
from hhgopt.config.schema import Config
from hhgopt.config.text import PathName
from hhgopt.errors import InputError
from hhgopt.programs import program_of
from hhgopt.results.inputs import read_input
from hhgopt.results.result import Result
from hhgopt.runs.execution.progress import Listener, ignore
from hhgopt.runs.execution.workers import one_blas_thread, open_workers, worker_count
from hhgopt.runs.runner import carry_out
from hhgopt.warning import collecting


@collecting()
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
    """Optimize a pulse or a gas source, as `hhgopt run` does. Without `output`, no file is made.

    A result that cannot be trusted is returned all the same: look at its `problems`.
    """
    config = as_config(config)
    computing = program_of(config).computing
    with one_blas_thread():
        job = computing.plan_run(config, worker_count(workers, scheduler))
    if (last := until.strip().lower().replace("-", "_")) not in job.stages:
        raise InputError(f"--until = {until!r} must be one of {', '.join(job.stages)}")
    with open_workers(workers, scheduler, computing.RUNS_IN_PROCESSES) as pool:
        return carry_out(job, pool, output, overwrite, progress, last)


@collecting()
def simulate(
    config: Config | PathName,
    pulse: PathName | None = None,
    output: PathName | None = None,
    *,
    overwrite: bool = False,
    progress: Listener = ignore,
) -> Result:
    """Propagate the pulse in a file, or else the one that [guess] describes, just as it is.

    With [gas], send the laser through the gas, and count the photons that leave.
    """
    config = as_config(config)
    file = None if pulse is None else read_input(os.fspath(pulse), "pulse")
    with one_blas_thread():
        job = program_of(config).computing.plan_simulation(config, file)
    with open_workers() as pool:
        return carry_out(job, pool, output, overwrite, progress)


@collecting()
def fit(
    config: Config | PathName,
    data: PathName | Sequence[PathName],
    output: PathName | None = None,
    *,
    overwrite: bool = False,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: Listener = ignore,
) -> Result:
    """Choose a gas's ranges so that it explains the files of measurements, as `hhgopt fit` does.

    With no range it only compares. A poor fit is returned all the same: look at its `problems`.
    """
    config = as_config(config)
    names = [os.fspath(each) for each in ([data] if isinstance(data, str | os.PathLike) else data)]
    if not names:
        raise InputError("a fit needs at least one file of measurements")
    computing = program_of(config).computing
    worker_count(workers, scheduler)  # Its errors come before the work.
    with one_blas_thread():
        job = computing.plan_fit(config, names)
    with open_workers(workers, scheduler, computing.RUNS_IN_PROCESSES) as pool:
        return carry_out(job, pool, output, overwrite, progress)


def as_config(config: Config | PathName) -> Config:
    return config if isinstance(config, Config) else load_config(config)
