"""Tables written for spreadsheets."""

import csv
import io
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from hhgopt.config.units import HARTREE_IN_EV, TIME_IN_FS
from hhgopt.files.writing import write_output
from hhgopt.results.result import Result


def write_csv(path: Path, header: Sequence[str], rows: Iterable[Sequence[Any]]) -> None:
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(map(_cell, row) for row in (header, *rows))
    write_output(path, text.getvalue().encode(errors="backslashreplace"))


def write_spectra(path: Path, results: Sequence[Result]) -> None:
    """One row for each frequency of each result. Only several results need the `file` column."""
    names = ("emission", "field", "power", "target")
    rows = []
    for result in results:
        spectra = result.stages["spectra"]
        omega = spectra["omega"]
        columns = [omega / spectra.attrs["fundamental"], omega, omega * HARTREE_IN_EV]
        columns += [spectra[name] for name in names]
        label = [result.name] * (len(results) > 1)
        rows += [[*row, *label] for row in zip(*(c.tolist() for c in columns), strict=True)]
    write_csv(
        path, ["harmonic", "omega", "energy_ev", *names, *["file"] * (len(results) > 1)], rows
    )


def write_gas_spectra(path: Path, results: Sequence[Result]) -> None:
    several, rows = len(results) > 1, []
    for result in results:
        columns = [result.stages["spectra"][name] for name in ("energy", "photons", "target")]
        rows += [[*row, *[result.name] * several] for row in np.column_stack(columns).tolist()]
    write_csv(path, ["energy_ev", "photons_per_ev", "target", *["file"] * several], rows)


def write_bursts(path: Path, results: Sequence[Result]) -> None:
    """The intensity of a flat band over time, for each result that has one."""
    several, rows = len(results) > 1, []
    for result in results:
        if burst := result.stages["spectra"].groups.get("burst"):
            columns = (burst["t"], burst["t"] * TIME_IN_FS, burst["intensity"])
            rows += [[*row, *[result.name] * several] for row in np.column_stack(columns).tolist()]
    write_csv(path, ["t", "t_fs", "intensity", *["file"] * several], rows)


def _cell(value: Any) -> Any:
    """A spreadsheet would run text that starts like a formula; an apostrophe keeps it text."""
    if isinstance(value, str) and value.lstrip().startswith(("=", "+", "-", "@")):
        return f"'{value}"
    return value
