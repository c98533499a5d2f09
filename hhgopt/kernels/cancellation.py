"""Stopping the propagations of worker threads, which signals do not reach."""

import threading
from concurrent.futures import CancelledError
from contextvars import ContextVar

# Once this event is set, the propagations of the current thread end with CancelledError.
cancellation: ContextVar[threading.Event | None] = ContextVar("cancellation", default=None)


def check_cancellation() -> None:
    if (event := cancellation.get()) is not None and event.is_set():
        raise CancelledError
