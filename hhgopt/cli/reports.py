"""What the commands print of several results, whichever program made them."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from hhgopt.programs import common_program
from hhgopt.results.csv_files import write_csv
from hhgopt.results.result import Result
from hhgopt.results.verdict import check_rows
from hhgopt.terminal import note, print_table


def print_problems(summaries: Sequence[dict[str, Any]], warnings: bool = True) -> None:
    if len({each["medium"] for each in summaries} - {None}) > 1:
        note("warning: a gas's J_max is a number of photons, and one atom's is not", "yellow")
    else:
        for reason in common_program(summaries).text.why_incomparable(summaries):
            note(f"warning: {reason}", "yellow")
    for summary in summaries:
        point = ", ".join(f"{key}={value}" for key, value in summary.get("point", {}).items())
        name = summary["file"] or point
        for warning in summary["warnings"] if warnings else ():
            note(f"warning: {name}: {warning}", "yellow")
        for problem in summary["problems"]:
            where = f"{name}: " if name else ""
            note(f"not trustworthy: {where}{problem}", "red")


def exit_if_untrustworthy(summaries: Sequence[dict[str, Any]]) -> None:
    """This is for a command that has given the warnings as they came."""
    print_problems(summaries, warnings=False)
    if any(summary["problems"] for summary in summaries):
        raise SystemExit(1)


def print_overview(
    labels: Sequence[str], rows: Sequence[Sequence[str]], summaries: Sequence[dict[str, Any]]
) -> None:
    """Print one line for each summary, after its own entries in `rows`."""
    text = common_program(summaries).text
    figures = [text.overview(summary) for summary in summaries]
    lines = [
        [*row, *cells.values(), status(summary)]
        for row, cells, summary in zip(rows, figures, summaries, strict=True)
    ]
    print_table([*labels, *figures[0], "status"], lines)


def write_sweep(path: Path, summaries: Sequence[dict[str, Any]]) -> None:
    text = common_program(summaries).text
    fields = [*text.SWEEP_FIELDS, "iterations", "evaluations", "file"]
    details = [text.sweep_details(summary) for summary in summaries]
    headings = list(dict.fromkeys(heading for cells in details for heading in cells))
    rows = [
        [
            *summary["point"].values(),
            *(summary[name] for name in fields),
            status(summary),
            " ".join(summary["problems"]),
            *map(cells.get, headings),
        ]
        for summary, cells in zip(summaries, details, strict=True)
    ]
    write_csv(path, [*summaries[0]["point"], *fields, "status", "problems", *headings], rows)


def status(summary: dict[str, Any]) -> str:
    return "FAILED" if summary["problems"] else summary["stop"] or "unfinished"


def print_checks(result: Result) -> None:
    if rows := list(check_rows(result.config, result.stages)):
        print_table(None, rows)
