"""The arguments that several commands share, and their parsing."""

import re
from pathlib import Path
from typing import Annotated, Any

import typer

from hhgopt.errors import InputError

RESULTS_FOLDER = Path("results")

ConfigFile = Annotated[Path, typer.Argument(metavar="CONFIG", help="A TOML file.", readable=False)]
ResultFile = Annotated[
    Path, typer.Argument(metavar="RESULT", help="An HDF5 result.", readable=False)
]
ResultFiles = Annotated[
    list[Path], typer.Argument(metavar="RESULT...", help="HDF5 results.", readable=False)
]
Settings = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="KEY=VALUE", help="Change one key, as in target.harmonic=15."),
]
Overwrite = Annotated[
    bool, typer.Option("--overwrite", help="Discard an optimization made with other settings.")
]
WorkerCount = Annotated[
    int | None,
    typer.Option("--workers", metavar="N", help="The number of cores to use. Default: all."),
]
Scheduler = Annotated[
    str | None, typer.Option("--scheduler", metavar="ADDRESS", help="Compute on this Dask cluster.")
]
Json = Annotated[bool, typer.Option("--json", help="Print only JSON.")]


def output_option(metavar: str, text: str) -> Any:
    return typer.Option("-o", "--output", metavar=metavar, help=text, readable=False)


def parse_settings(texts: list[str] | None) -> dict[str, Any]:
    return {key: _value(key, text) for key, text in _pairs(texts or [], "--set", "KEY=VALUE")}


def parse_axes(texts: list[str]) -> dict[str, list[Any]]:
    """KEY=A,B,C, where a comma within quotes or brackets does not separate."""
    axes: dict[str, list[Any]] = {}
    for key, text in _pairs(texts, "--over", "KEY=A,B,C"):
        if key in axes:
            raise InputError(f"--over names {key} twice; list all its values in one")
        items = [""]
        depth = 0
        for token in re.findall(r""""[^"]*"|'[^']*'|.""", text, re.DOTALL):
            depth += (token in "[{") - (token in "]}")
            if token == "," and depth == 0:
                items.append("")
            else:
                items[-1] += token
        axes[key] = _with_the_last_unit(key, [_value(key, item) for item in items if item.strip()])
    return axes


def _with_the_last_unit(key: str, values: list[Any]) -> list[Any]:
    """In '10, 20, 40 mbar', the unit is that of all."""
    from hhgopt.config.text import NUMBER

    last = None
    completed = []
    for value in reversed(values):
        if isinstance(value, str):
            last = re.fullmatch(rf"{NUMBER.pattern}\s*((?:[^\W\d]|[%°]).*)", value) or last
        takes_it = isinstance(value, int | float) and last and _has_the_unit(key, value, last)
        completed.append(f"{value} {last[1]}" if takes_it and last else value)
    return completed[::-1]


def _has_the_unit(key: str, number: float, last: re.Match[str]) -> bool:
    """In '0.057, 400 nm' the number is atomic, as only then is it anywhere near the last value."""
    from hhgopt.config.loader import rule_of

    rule = rule_of(key.replace("source.wavelength", "source.frequency"))
    try:
        with_the_unit, reference = (
            abs(rule.check(each)) for each in (f"{number} {last[1]}", last[0])
        )
    except (ValueError, TypeError, AttributeError):  # The config will say what is wrong, if any.
        return False
    is_near_as_atomic = reference / 3 < abs(number) < 3 * reference
    return not is_near_as_atomic or bool(reference / 20 < with_the_unit < 20 * reference)


def _pairs(texts: list[str], flag: str, form: str) -> list[tuple[str, str]]:
    pairs = [text.partition("=") for text in texts]
    for key, equals, _ in pairs:
        if not equals or not key.strip():
            raise InputError(f"{flag} {key}{equals} must have the form {form}")
    return [(key.strip().lower(), value) for key, _, value in pairs]


def _value(key: str, text: str) -> Any:
    from hhgopt.config.toml import parse_value

    value = parse_value(text)
    return text.strip() if key.endswith(".file") and not isinstance(value, str) else value
