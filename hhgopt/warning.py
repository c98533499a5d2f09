"""Warnings go to the log, and into the result that is being made."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

_log = logging.getLogger("hhgopt")

_own: ContextVar[list[str] | None] = ContextVar("warnings", default=None)
_prefix: ContextVar[str] = ContextVar("prefix", default="")
_open: dict[int, list[str]] = {}


def warn(template: str, *values: object) -> None:
    """One from a worker's thread, such as of the cache, concerns every run that is under way."""
    text, own = template % values if values else template, _own.get()
    for collected in list(_open.values()) if own is None else [own]:
        if text not in collected:
            collected.append(text)
    repeat(text)


def repeat(text: str) -> None:
    """Log one without storing it, as for one that a stage of the result holds already."""
    _log.warning("%s%s", _prefix.get(), text)


@contextmanager
def concerning(subject: str) -> Iterator[None]:
    """The log names this subject before each warning. A result keeps its warnings without it."""
    token = _prefix.set(f"{subject}: ")
    try:
        yield
    finally:
        _prefix.reset(token)


@contextmanager
def collecting() -> Iterator[list[str]]:
    """The warnings from here on, after those that an enclosing block has had so far."""
    collected = list(_own.get() or ())
    token, _open[id(collected)] = _own.set(collected), collected
    try:
        yield collected
    finally:
        del _open[id(collected)]
        _own.reset(token)


def collected() -> list[str]:
    """The list that `warn` adds to."""
    own = _own.get()
    return [] if own is None else own
