"""Progress on stderr: one live line on a terminal, and plain flushed lines anywhere else."""

import math
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager

from rich.live import Live
from rich.text import Text

from hhgopt.cli.terminal import note, printable, stderr
from hhgopt.execution.progress import Listener, Progress

_COLUMNS = ("J", "J_max", "J_energy", "J_ion")
_HEADER = (
    f"{'time':>7} {'iter':>4} "
    + " ".join(f"{name:>10}" for name in _COLUMNS)
    + " survival  ionized"
)


class _Display:
    def __init__(self, live: bool) -> None:
        self._live = live
        self._started = time.monotonic()
        self._lock = threading.Lock()  # a sweep reports from several threads
        self._has_header = False
        self._latest = ""

    def __rich__(self) -> Text:
        return Text(printable(f"{self._clock()} {self._latest}"), no_wrap=True, overflow="crop")

    def _clock(self) -> str:
        return f"{time.monotonic() - self._started:6.1f}s"

    def __call__(self, progress: Progress) -> None:
        point = f"{progress.point}: " if progress.point else ""
        with self._lock:
            if progress.iteration is None:
                self._latest = "working"
                note(f"{self._clock()} {point}{progress.stage} {progress.label}".rstrip())
                return
            if not self._has_header:
                self._has_header = True
                note(_HEADER, "bold")
            terms = " ".join(f"{progress.terms[name]:10.3e}" for name in _COLUMNS)
            losses = (progress.terms.get(name, math.nan) for name in ("survival", "ionization"))
            survival = " ".join(f"{share:8.5f}" for share in losses)
            self._latest = f"{progress.iteration:4d} {terms} {survival}  {point}{progress.label}"
            if not self._live or progress.label.endswith(("best", "reset")):
                note(f"{self._clock()} {self._latest}")


@contextmanager
def show_progress() -> Iterator[Listener]:
    if not stderr.is_terminal:
        yield _Display(live=False)
        return
    display = _Display(live=True)
    with Live(display, console=stderr, transient=True, redirect_stdout=False):
        yield display
