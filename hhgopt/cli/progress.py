"""Progress on stderr: one live line on a terminal, and plain flushed lines anywhere else."""

import math
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from datetime import timedelta

from rich.console import Group, RenderableType
from rich.live import Live
from rich.progress_bar import ProgressBar
from rich.table import Table
from rich.text import Text

from hhgopt.runs.execution.progress import Listener, Progress
from hhgopt.terminal import note, printable, stderr

_COLUMNS = ("J", "J_max", "J_energy", "J_ion")
_HEADER = (
    f"{'time':>7} {'iter':>4} "
    + " ".join(f"{name:>10}" for name in _COLUMNS)
    + " survival  ionized"
)


@dataclass
class _SearchProgress:
    first: Progress
    latest: Progress
    started: float = field(default_factory=time.monotonic)

    def words(self) -> str:
        done = self.latest.done
        total = self.latest.total
        text = f"{done} of {total} ascents done, best J {self.latest.best:.3e}"
        if self.first.done + 1 < done < total:
            left = (time.monotonic() - self.started) / (done - self.first.done) * (total - done)
            text += f", about {timedelta(seconds=round(left))} left"
        return text


class _Display:
    def __init__(self, live: bool) -> None:
        self._live = live
        self._started = time.monotonic()
        self._lock = threading.Lock()  # a sweep reports from several threads
        self._has_header = False
        self._latest = ""
        self._searches: dict[str, _SearchProgress] = {}  # by the point of a sweep

    def __rich__(self) -> RenderableType:
        line = Text(printable(f"{self._clock()} {self._latest}"), no_wrap=True, overflow="crop")
        rows = Table.grid(padding=(0, 1))
        for point, search in list(self._searches.items()):
            bar = ProgressBar(search.latest.total, search.latest.done, width=30)
            rows.add_row(Text(printable(point)), bar, Text(search.words()))
        return Group(line, rows)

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
            outlook = ""
            if progress.total:
                search = self._searches.setdefault(point, _SearchProgress(progress, progress))
                search.latest = progress
                outlook = "" if self._live else f" ({search.words()})"
            if not progress.total or progress.done == progress.total:
                self._searches.pop(point, None)
            if not self._live or progress.label.endswith(("best", "reset")):
                note(f"{self._clock()} {self._latest}{outlook}")


@contextmanager
def show_progress() -> Iterator[Listener]:
    if not stderr.is_terminal:
        yield _Display(live=False)
        return
    display = _Display(live=True)
    with Live(display, console=stderr, transient=True, redirect_stdout=False):
        yield display
