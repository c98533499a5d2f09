"""Checking a finished result."""

from collections.abc import Collection, Iterable, Sequence
from dataclasses import replace

from hhgopt.config.text import PathName
from hhgopt.errors import HhgoptError, InputError
from hhgopt.files.writing import exclusive
from hhgopt.programs import program_of
from hhgopt.records import Group
from hhgopt.results.result import Result, as_result, in_order, load_result, save_result
from hhgopt.results.summary import CHECKS
from hhgopt.runs.execution.progress import Listener, ignore
from hhgopt.runs.execution.workers import open_workers
from hhgopt.runs.reuse import has_checkpoint
from hhgopt.warning import warn


def validate(
    result: Result | PathName, checks: Iterable[str] | None = None, *, progress: Listener = ignore
) -> Result:
    """The result with these checks made afresh, and no others. Its file is not changed."""
    result = as_result(result)
    wanted = None if checks is None else list(checks)
    with open_workers() as workers:
        renewed = program_of(result.config).computing.validate(result, wanted, workers, progress)
    return replace(result, stages=result.stages | renewed)


def store_checks(checked: Result) -> None:
    """Add what `validate` found to the result's file. A check that was made again is replaced."""
    fresh = checked.stages["validate"]
    made = tuple(check for check in CHECKS if check in fresh.attrs)
    if not (made and checked.path):
        return
    try:
        with exclusive(checked.path):
            result = load_result(checked.path)
            if not (result.has_pulse and result.pulse_stage().attrs["J"] == checked.summary["J"]):
                raise InputError("a run has changed it meanwhile")
            # A run that stopped before its own checks still has to make them.
            first = Group({"fingerprint": "{}", "complete": int(not has_checkpoint(result))})
            stage = result.stages.get("validate", first)
            kept = {key: value for key, value in stage.attrs.items() if not key.startswith(made)}
            stage.attrs = kept | fresh.attrs
            result.stages = in_order(result.stages | {"validate": stage})
            save_result(result)
    except HhgoptError as error:
        warn("the verdict is not stored in %s: %s", checked.name, error)


def refuse_unknown_checks(result: Result, checks: Sequence[str], known: Collection[str]) -> None:
    if unknown := [check for check in checks if check not in known]:
        raise InputError(
            f"{result.name} has no check {unknown[0]!r}; its atom's checks are {', '.join(known)}"
        )
