"""Running a config, and simulating a pulse."""

import logging
import os

from hhgopt.config.loader import load_config
from hhgopt.config.schema import Config
from hhgopt.config.text import PathName
from hhgopt.errors import InputError
from hhgopt.laser.pulse_input import read_input
from hhgopt.results.result import Result, save_result
from hhgopt.runs.execution.progress import Listener, ignore
from hhgopt.runs.execution.workers import one_blas_thread, open_workers, worker_count
from hhgopt.runs.gas.simulation import gas_stages, plan_gas
from hhgopt.runs.job import plan_run, plan_simulation
from hhgopt.runs.problem import read_inputs
from hhgopt.runs.reuse import open_for_simulation, open_result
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
    with one_blas_thread():
        job = plan_run(as_config(config), worker_count(workers, scheduler))
    if (last := until.strip().lower().replace("-", "_")) not in job.stages:
        raise InputError(f"--until = {until!r} must be one of {', '.join(job.stages)}")
    with (
        open_result(job, output, overwrite) as (job, result),
        open_workers(workers, scheduler) as pool,
    ):
        return Stages(job, result, pool, progress).run(job.stages[: job.stages.index(last) + 1])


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
    if config.gas:
        inputs = read_inputs(config) | ({"pulse": file} if file else {})
        with open_workers() as pool:
            problem = plan_gas(config, inputs)
            with open_for_simulation(output, overwrite) as path:
                result = Result(problem.config, inputs, gas_stages(problem, pool, progress), path)
                save_result(result)
        return result
    with one_blas_thread():
        job = plan_simulation(config, file)
    with open_result(job, output, overwrite) as (job, result), open_workers() as pool:
        Stages(job, result, pool, progress).run(job.stages)
    if (survival := result.summary["survival"]) < config.min_survival:
        _log.warning("the survival, %.4f, is under penalty.ionization.min_survival", survival)
    return result


def as_config(config: Config | PathName) -> Config:
    return config if isinstance(config, Config) else load_config(config)
