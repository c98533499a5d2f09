"""Text on the terminal. Results go to stdout; progress, warnings and errors to stderr.

Nothing is ever read as markup, and control characters in users' text are shown, not obeyed.
"""

import json
import logging
import re
import sys
from collections.abc import Iterable, Sequence
from typing import Any

from rich.console import Console
from rich.table import Table
from rich.text import Text

_OPTIONS: dict[str, Any] = {"markup": False, "highlight": False, "emoji": False}
_UNWRAPPED = 10_000

stderr = Console(stderr=True, soft_wrap=True, **_OPTIONS)


def printable(text: str) -> str:
    return re.sub(r"[\x00-\x09\x0b-\x1f\x7f-\x9f\ud800-\udfff]", lambda c: ascii(c[0])[1:-1], text)


def say(text: str, style: str | None = None) -> None:
    Console(soft_wrap=True, **_OPTIONS).print(printable(text), style=style)


def note(text: str, style: str | None = None) -> None:
    stderr.print(printable(text), style=style)


def print_json(value: Any) -> None:
    print(json.dumps(value, indent=2, allow_nan=False))


def print_table(header: Sequence[str] | None, rows: Iterable[Sequence[str]]) -> None:
    """Never cut or wrapped, since half a number is a wrong number."""
    table = Table(box=None, show_header=header is not None, pad_edge=False)
    for name in header or ():
        table.add_column(Text(printable(name)))
    for row in rows:
        table.add_row(*(Text(printable(cell)) for cell in row))
    console = Console(width=_UNWRAPPED, **_OPTIONS)
    with console.capture() as capture:
        console.print(table)
    print("\n".join(line.rstrip() for line in capture.get().splitlines()), flush=True)


class _Handler(logging.Handler):
    def __init__(self) -> None:
        super().__init__()
        self._seen: set[str] = set()  # a file is read more than once, as for each point of a sweep

    def emit(self, record: logging.LogRecord) -> None:
        message = record.getMessage()
        if message not in self._seen:
            self._seen.add(message)
            is_warning = record.levelno >= logging.WARNING
            note(
                f"warning: {message}" if is_warning else message, "yellow" if is_warning else "dim"
            )


def set_up() -> None:
    logger = logging.getLogger("hhgopt")
    logger.handlers[:] = [_Handler()]
    logger.setLevel(logging.INFO)
    logger.propagate = False
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):  # a terminal without Greek letters is no error
            stream.reconfigure(errors="replace")


def duration_in_words(seconds: float) -> str:
    """It has two digits, as it is mostly an estimate."""
    units = (("days", 86400), ("hours", 3600), ("minutes", 60))
    unit, size = next((each for each in units if seconds >= 2 * each[1]), ("seconds", 1))
    return f"{float(f'{seconds / size:.2g}'):.0f} {unit}"
