"""The values between which a run chooses a setting."""

import math
from typing import Self

FREE = "free"


class Range(float):
    """As a number it is its own middle, so that it can stand wherever a value does.

    A free phase has no ends.
    """

    low: float
    high: float

    @classmethod
    def between(cls, low: float, high: float) -> Self:
        made = cls((low + high) / 2 if math.isfinite(low) else 0)
        made.low = low
        made.high = high
        return made

    @property
    def plain(self) -> list[float] | str:
        return [self.low, self.high] if math.isfinite(self.low) else FREE


def ends(value: float) -> tuple[float, float]:
    return (value.low, value.high) if isinstance(value, Range) else (value, value)
