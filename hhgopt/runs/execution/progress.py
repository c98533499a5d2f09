"""What a run tells its caller while it works."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import TypeAlias


@dataclass(frozen=True)
class Progress:
    """A stage starts or is skipped, or an ascent has something to show."""

    stage: str
    label: str = ""
    iteration: int | None = None
    terms: dict[str, float] = field(default_factory=dict)  # J, its terms, and the survival
    point: str = ""  # which point of a sweep
    # When an ascent of a search has ended: how many have, of how many, and their best J.
    done: int = 0
    total: int = 0
    best: float = 0.0


Listener: TypeAlias = Callable[[Progress], None]


def ignore(_progress: Progress) -> None:
    """The listener of a caller who gave none."""
