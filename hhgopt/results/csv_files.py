"""Tables written for spreadsheets."""

import csv
import io
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from hhgopt.arrays import Vector
from hhgopt.files.writing import write_output
from hhgopt.results.result import Result


def write_csv(path: Path, header: Sequence[str], rows: Iterable[Sequence[Any]]) -> None:
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(map(_cell, row) for row in (header, *rows))
    write_output(path, text.getvalue().encode(errors="backslashreplace"))


def write_results(
    path: Path,
    header: Sequence[str],
    results: Sequence[Result],
    columns: Callable[[Result], Sequence[Vector]],
) -> None:
    """The rows of one result after the other. Only several results need the `file` column."""
    rows = []
    for result in results:
        name = [result.name] if len(results) > 1 else []
        rows += [[*row, *name] for row in np.column_stack(columns(result)).tolist()]
    write_csv(path, [*header, "file"] if len(results) > 1 else header, rows)


def _cell(value: Any) -> Any:
    """A spreadsheet would run text that starts like a formula; an apostrophe keeps it text."""
    if isinstance(value, str) and value.lstrip().startswith(("=", "+", "-", "@")):
        return f"'{value}"
    return value
