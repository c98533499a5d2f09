"""The work behind the public functions, for one atom."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NoReturn

from hhgopt.config.schema import Config
from hhgopt.errors import InputError
from hhgopt.one_atom.exporting import count_runners_up, export, pixel_mask
from hhgopt.one_atom.job import plan_run, plan_simulation
from hhgopt.one_atom.own_optimizer import objective
from hhgopt.one_atom.stages.outcome import stored_pulse
from hhgopt.one_atom.stages.spectra import spectra_record
from hhgopt.one_atom.stages.validation import validation_record
from hhgopt.one_atom.stored import problem_of
from hhgopt.records import Group
from hhgopt.results.result import Result
from hhgopt.runs.execution.progress import Listener
from hhgopt.runs.execution.workers import Workers, open_workers
from hhgopt.runs.validating import refuse_unknown_checks

__all__ = [
    "IDLE_IN_A_SIMULATION",
    "RUNS_IN_PROCESSES",
    "count_runners_up",
    "export",
    "needs_a_run",
    "objective",
    "pixel_mask",
    "plan_fit",
    "plan_run",
    "plan_simulation",
    "validate",
    "with_spectra",
]

RUNS_IN_PROCESSES = False
IDLE_IN_A_SIMULATION: tuple[str, ...] = ("optimizer.", "search.", "robustness.")


def plan_fit(config: Config, data: Sequence[str]) -> NoReturn:
    raise InputError(
        "a fit needs a config with [gas], since one atom's light is never measured; "
        "`hhgopt init --template gas` writes one"
    )


def needs_a_run(config: Config) -> bool:
    """The pulse is always free."""
    return True


def validate(
    result: Result, checks: Sequence[str] | None, workers: Workers, listener: Listener
) -> dict[str, Group]:
    stage = result.pulse_stage()
    problem = problem_of(result)
    checks = list(problem.atom.checks) if checks is None else checks
    refuse_unknown_checks(result, checks, problem.atom.checks)
    if "ionization" not in stage.attrs:  # Format 1 did not record it.
        figures = workers.call(problem.measure, stored_pulse(stage))
        stage = replace(stage, attrs=stage.attrs | {"ionization": figures["ionization"]})
    return {"optimize": stage, "validate": validation_record(problem, stage, checks, workers)}


def with_spectra(result: Result) -> Result:
    result.pulse_stage()
    if "spectra" in result.stages:
        return result
    with open_workers() as workers:
        record = spectra_record(problem_of(result), result.pulse_stage(), workers)
    return replace(result, stages=result.stages | {"spectra": record})
