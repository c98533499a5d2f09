"""The work behind the public functions, for a gas."""

import logging
from collections.abc import Sequence
from pathlib import Path

from hhgopt.config.schema import Config
from hhgopt.errors import InputError
from hhgopt.files.shapers.masks import PixelMask
from hhgopt.gas.atom_choice import needs_a_run
from hhgopt.gas.design.measured import measured_file
from hhgopt.gas.exporting import write_config
from hhgopt.gas.fit.job import plan_fit
from hhgopt.gas.job import plan_run, plan_simulation
from hhgopt.gas.own_optimizer import DesignObjective
from hhgopt.gas.simulation.validation import GAS_CHECKS, GRID_CHECKS, gas_validation, stored_problem
from hhgopt.records import Group
from hhgopt.results.result import Result
from hhgopt.runs.execution.progress import Listener
from hhgopt.runs.execution.workers import Workers, one_blas_thread
from hhgopt.runs.exporting import ExportFlags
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

_log = logging.getLogger(__name__)

# A design works on many small arrays, and so holds the interpreter's lock much of the time.
RUNS_IN_PROCESSES = True
IDLE_IN_A_SIMULATION: tuple[str, ...] = (
    "optimizer.",
    "search.",
    "robustness.",
    "shaper.kind",
    "shaper.knots",
    "shaper.pixels",
)


def objective(config: Config) -> DesignObjective:
    with one_blas_thread():
        return DesignObjective(plan_run(config, threads=1).problem)


def validate(
    result: Result, checks: Sequence[str] | None, workers: Workers, listener: Listener
) -> dict[str, Group]:
    checks = GRID_CHECKS if checks is None else checks
    refuse_unknown_checks(result, checks, GAS_CHECKS)
    return {"validate": gas_validation(result, checks, workers, listener)}


def with_spectra(result: Result) -> Result:
    """A gas has its spectra as soon as it has a set-up."""
    result.pulse_stage()
    return result


def count_runners_up(result: Result) -> int:
    return len(result.summary["runners_up"])


def pixel_mask(result: Result, runner_up: int) -> PixelMask:
    problem = stored_problem(result, runner_up)
    mask = problem.mask
    if not isinstance(mask, PixelMask):
        raise InputError(f"{result.name} has no mask; run a config with a [shaper] table")
    if problem.laser.masks_follow_the_compressor:
        return mask._replace(phase=mask.phase + problem.laser.compressor_phase(mask.omega))
    return mask


def export(result: Result, path: Path, flags: ExportFlags) -> None:
    if not flags.config:
        raise InputError(
            f"{result.name} holds a gas, so give --config, or --mask if it has a shaper"
        )
    problem = stored_problem(result, flags.runner_up)
    inputs = dict(result.inputs)
    if result.summary["data"] and not result.problems:
        inputs["calibration.best_measured"] = measured_file(problem.config, inputs)
        problem = problem.with_values({"calibration.best_measured": "measured.json"})
    for beside in write_config(problem, inputs, path, result.problems):
        _log.info("wrote %s, which the config needs", beside)
