"""Checking a finished result."""

from collections.abc import Collection, Iterable, Sequence
from dataclasses import replace

from hhgopt.config.text import PathName
from hhgopt.errors import InputError
from hhgopt.programs import program_of
from hhgopt.results.result import Result, as_result
from hhgopt.runs.execution.progress import Listener, ignore
from hhgopt.runs.execution.workers import open_workers


def validate(
    result: Result | PathName, checks: Iterable[str] | None = None, *, progress: Listener = ignore
) -> Result:
    """The result with these checks made afresh, and no others. Its file is not changed."""
    result = as_result(result)
    wanted = None if checks is None else list(checks)
    with open_workers() as workers:
        renewed = program_of(result.config).computing.validate(result, wanted, workers, progress)
    return replace(result, stages=result.stages | renewed)


def refuse_unknown_checks(result: Result, checks: Sequence[str], known: Collection[str]) -> None:
    if unknown := [check for check in checks if check not in known]:
        raise InputError(
            f"{result.name} has no check {unknown[0]!r}; its atom's checks are {', '.join(known)}"
        )
