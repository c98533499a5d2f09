"""The variable x by which the search moves one free setting. There is one kind for each scale."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from typing import ClassVar, Self

from hhgopt.config import ceilings
from hhgopt.config.ranges import Range
from hhgopt.config.setting import Scale, Setting

_WIDER = 1.5
_LEAST_SHARE = 1e-6  # A colour with none would drop out of the pulse, and its slope with it.


@dataclass(frozen=True)
class Variable(ABC):
    """`low` and `high` are the ends of the setting's range, as values in atomic units."""

    key: str
    setting: Setting
    low: float
    high: float

    # Two maxima that lie so far apart in x differ, however alike their set-ups are otherwise.
    distinct_from: ClassVar[float] = math.inf

    @abstractmethod
    def x(self, value: float) -> float: ...

    @abstractmethod
    def value(self, x: float) -> float: ...

    @property
    def furthest(self) -> float:
        """A tolerance scan moves x no further than this."""
        return math.inf

    @property
    def allowed(self) -> tuple[float, float]:
        """The lowest and the highest value that the setting's own rule allows."""
        return self.setting.rule.low, self.setting.rule.high

    def rounded(self, x: float) -> float:
        """The value with four digits in its unit, so that a config can state it."""
        size = self.setting.size
        value = size * float(f"{self.value(self.nearest_repeat(x)) / size:.4g}")
        return min(max(value, self.low), self.high)

    def nearest_repeat(self, x: float, near: float | None = None) -> float:
        """The x with the same effect that is nearest to `near`, or else the one to report."""
        return x

    def widened(self, upward: bool, allowed: tuple[float, float]) -> Self:
        """The same with one end of its range half as far out again, if that is allowed."""
        lower, higher = self._wider_ends()
        if upward:
            return replace(self, high=min(higher, allowed[1]))
        return replace(self, low=max(lower, allowed[0]))

    def _wider_ends(self) -> tuple[float, float]:
        return self.low / _WIDER, self.high * _WIDER


class Logarithmic(Variable):
    distinct_from = math.log(2)

    def x(self, value: float) -> float:
        return math.log(value)

    def value(self, x: float) -> float:
        return math.exp(x)

    @property
    def furthest(self) -> float:
        return math.log(4)

    @property
    def allowed(self) -> tuple[float, float]:
        least, most = super().allowed
        return max(least, ceilings.SMALLEST), most


class Root(Variable):
    def x(self, value: float) -> float:
        return math.sqrt(value)

    def value(self, x: float) -> float:
        return x * x

    @property
    def allowed(self) -> tuple[float, float]:
        least, most = super().allowed
        return max(least, _LEAST_SHARE), most


@dataclass(frozen=True)
class Linear(Variable):
    step: float  # This much of the value is 1 in x.

    def x(self, value: float) -> float:
        return value / self.step

    def value(self, x: float) -> float:
        return x * self.step

    def _wider_ends(self) -> tuple[float, float]:
        more = (_WIDER - 1) * (self.high - self.low)
        return self.low - more, self.high + more


@dataclass(frozen=True)
class Periodic(Variable):
    period: float

    def x(self, value: float) -> float:
        return value

    def value(self, x: float) -> float:
        return x

    @property
    def furthest(self) -> float:
        return self.period / 2

    def nearest_repeat(self, x: float, near: float | None = None) -> float:
        if near is None:
            return x % self.period
        return x + self.period * round((near - x) / self.period)


def make_variable(key: str, setting: Setting, given: Range, period: float) -> Variable:
    match setting.scale:
        case Scale.LOGARITHMIC:
            return Logarithmic(key, setting, given.low, given.high)
        case Scale.ROOT:
            return Root(key, setting, max(given.low, min(_LEAST_SHARE, given)), given.high)
        case Scale.LINEAR:
            return Linear(key, setting, given.low, given.high, (given.high - given.low) / 4)
        case Scale.PERIODIC:
            return Periodic(key, setting, given.low, given.high, period)
