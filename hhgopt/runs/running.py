"""Running a config, and simulating a pulse."""

import os

from hhgopt.config.loader import load_config
from hhgopt.config.schema import Config
from hhgopt.config.text import PathName
from hhgopt.errors import InputError
from hhgopt.laser.pulse_input import read_input
from hhgopt.results.result import Result, save_result
from hhgopt.runs.design.running import DesignJob, plan_design
from hhgopt.runs.execution.progress import Listener, ignore
from hhgopt.runs.execution.workers import Workers, one_blas_thread, open_workers, worker_count
from hhgopt.runs.gas.simulation import gas_stages, plan_gas
from hhgopt.runs.job import Job, plan_run, plan_simulation
from hhgopt.runs.problem import read_inputs
from hhgopt.runs.reuse import open_for_gas, open_result
from hhgopt.runs.stages.runner import Stages
from hhgopt.warning import collecting, warn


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
    with one_blas_thread():
        job = plan(config, worker_count(workers, scheduler))
    if (last := until.strip().lower().replace("-", "_")) not in job.stages:
        raise InputError(f"--until = {until!r} must be one of {', '.join(job.stages)}")
    with open_workers(workers, scheduler, processes=bool(config.gas)) as pool:
        return carry_out(job, output, overwrite, pool, progress, last)


def plan(config: Config, threads: int) -> Job | DesignJob:
    return plan_design(config) if config.gas else plan_run(config, threads)


def carry_out(
    job: Job | DesignJob,
    output: PathName | None,
    overwrite: bool,
    workers: Workers,
    listener: Listener,
    last: str = "spectra",
) -> Result:
    names = job.stages[: job.stages.index(last) + 1]
    if isinstance(job, DesignJob):
        return job.run(output, overwrite, names, workers, listener)
    with open_result(job, output, overwrite) as (own, result):
        return Stages(own, result, workers, listener).run(names)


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
    if config.gas:
        if free := list(config.ranges()):
            raise InputError(
                f"simulate needs a single value for {', '.join(free)}. To have it chosen, use "
                "`hhgopt run`"
            )
        inputs = read_inputs(config, "guess.file" if file else "") | (
            {"pulse": file} if file else {}
        )
        with open_workers() as pool:
            problem = plan_gas(config, inputs)
            with open_for_gas(output, overwrite, problem.config) as (path, _):
                result = Result(problem.config, inputs, gas_stages(problem, pool, progress), path)
                save_result(result)
        return result
    with one_blas_thread():
        job = plan_simulation(config, file)
    with open_result(job, output, overwrite) as (job, result), open_workers() as pool:
        Stages(job, result, pool, progress).run(job.stages)
        if (survival := result.summary["survival"]) < config.min_survival:
            warn("the survival, %.4f, is under penalty.ionization.min_survival", survival)
            save_result(result)
    return result


def as_config(config: Config | PathName) -> Config:
    return config if isinstance(config, Config) else load_config(config)
