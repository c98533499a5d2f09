"""The checkpoint of a design: what each part of the work has found so far, by a name of that part.

The search is a function of its config and of any earlier design. So it resumes by starting again,
and looking up what has been done. That holds for any number of workers, and for more starts.
"""

import hashlib
import json
import threading
import time
from collections.abc import Callable, Iterable, Iterator, Mapping
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any, TypeVar

import numpy as np

from hhgopt.gas.design.outlook import Outlook
from hhgopt.records import Group
from hhgopt.runs.execution.progress import Listener, Progress
from hhgopt.runs.execution.workers import Workers

Item = TypeVar("Item")
Value = TypeVar("Value")

SAVE_SECONDS = 3.0
_TELL_SECONDS = 5.0
_SILENT_SECONDS = 30.0  # However long one shot takes, a line of progress comes this often.
_DRIVERS = 64


@dataclass
class Journal:
    """Its entries are JSON, so that one from a file is the same as one that is fresh."""

    workers: Workers
    listener: Listener
    entries: dict[str, Any] = field(default_factory=dict)
    outlook: Outlook | None = None  # While there is one, each line of progress ends with it.
    _stage: str = "optimize"
    _save: Callable[[Group], None] | None = None
    _lock: threading.RLock = field(default_factory=threading.RLock)
    _unsaved: bool = False
    _saved: float = field(default_factory=time.monotonic)
    _told: float = field(default_factory=time.monotonic)

    def note(self, name: str, entry: Any) -> Any:
        plain = json.loads(_json(entry))
        with self._lock:
            self.entries[name] = plain
            self._unsaved = True
            if time.monotonic() > self._saved + SAVE_SECONDS:
                self._flush()
        return plain

    def once(self, name: str, task: Callable[..., Any], *arguments: Any) -> Any:
        """What a worker makes of the task, unless that is known."""
        if name in self.entries:
            return self.entries[name]
        return self.note(name, self.workers.call(task, *arguments))

    def each(self, drive: Callable[[Item], Value], items: Iterable[Item]) -> list[Value]:
        """All are driven at once, by threads that only hand out tasks."""
        drivers = ThreadPoolExecutor(_DRIVERS)
        try:
            futures = [drivers.submit(drive, item) for item in items]
            for future in futures:
                while not wait([future], _SILENT_SECONDS / 10).done:
                    if time.monotonic() > self._told + _SILENT_SECONDS:
                        self.tell("still working")
                future.result()  # A failure is raised at once.
            return [future.result() for future in futures]
        finally:
            drivers.shutdown(wait=False, cancel_futures=True)

    def tell(self, text: str, always: bool = True) -> None:
        if always or time.monotonic() > self._told + _TELL_SECONDS:
            self._told = time.monotonic()
            with self._lock:
                left = self.outlook.words(self.entries) if self.outlook else ""
            self.listener(Progress(self._stage, text + left))

    @contextmanager
    def during(self, stage: str, save: Callable[[Group], None]) -> Iterator[None]:
        """Save every few seconds within this block, and once more if the block fails.

        A thread that is still at work after an error writes no more.
        """
        self._stage = stage
        self._save = save
        try:
            yield
        except BaseException:
            with self._lock:
                if self._unsaved:
                    self._flush()
            raise
        finally:
            with self._lock:
                self._save = None

    def _flush(self) -> None:
        if self._save:
            self._save(journal_record(self.entries))
        self._saved = time.monotonic()
        self._unsaved = False


def journal_record(entries: Mapping[str, Any]) -> Group:
    group = Group()
    text = json.dumps(entries, sort_keys=True)
    group.add("journal", np.frombuffer(text.encode(), np.uint8), "JSON", "journal_byte")
    return group


def named(kind: str, *facts: Any) -> str:
    """The name of a part of the work that these facts decide."""
    return f"{kind} {hashlib.sha256(_json(facts).encode()).hexdigest()[:16]}"


def _json(entry: Any) -> str:
    return json.dumps(entry, default=lambda array: array.tolist())
