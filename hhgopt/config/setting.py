"""The declaration of a setting: a key of a set-up that a run may choose.

Its range, its starts, its tolerance scan, its line of the summary, its JSON and its panel all
follow from this. Only its effect is written elsewhere, in the part that holds its table.
"""

import math
import re
from collections.abc import Callable
from dataclasses import KW_ONLY, dataclass, field
from enum import Enum, auto
from typing import Any

from hhgopt.config.ranges import FREE, Range
from hhgopt.config.rules import Quantity, Real, Rule
from hhgopt.config.units import LABORATORY_UNITS, Dimension

_TYPED_RANGE = re.compile(r"\d[^\d^]*(?:(?<![eE])[-–]|…|\.\.|\bto|, )\s*[-+]?\d")
_HOW_TO_RANGE = "is neither one value nor a range, which is written [lowest, highest]"


class Scale(Enum):
    """What the search takes for its variable."""

    LOGARITHMIC = auto()  # It takes the logarithm of a size.
    LINEAR = auto()  # It takes the value in quarters of its range.
    ROOT = auto()  # It takes the root of a share of the energy, which is a share of the field.
    PERIODIC = auto()  # It takes the angle itself. The word "free" stands for the range.


@dataclass(frozen=True)
class Setting(Rule):
    """It takes one number by its `rule`, or a range of them."""

    meaning: str = field(init=False)
    rule: Real | Quantity
    _: KW_ONLY
    label: str  # This names it in tables and figures.
    json: str  # This names it in a summary's design.
    unit: str  # It is shown in this one of the LABORATORY_UNITS.
    scale: Scale
    # A step of 1/weight in its variable should cost about a quarter of an optimum's light. None is
    # for a setting that the search measures through the similarity of set-ups instead.
    weight: float | None = 1.0
    # A setting with a weight that also enters the similarity is `placed`: the starts then move it,
    # as they move those without one.
    placed: bool = False
    # If this is given, the weight applies to it. It takes the value and the pulse's duration.
    coordinate: Callable[[float, float], float] | None = None
    # Starts that follow the rules of phase matching take this value, or the nearest in the range.
    start: float | None = None
    narrowest: float = 0.0  # A narrower range, in the unit, was probably typed without one.
    phrase: str = "a {label} of {value:g} {unit}"  # The summary says this. It may use {percent}.
    words: tuple[str, ...] = ()  # These may stand in the place of a number.

    def __post_init__(self) -> None:
        assert self.unit in LABORATORY_UNITS, f"config/units.py does not list {self.unit}"
        object.__setattr__(self, "meaning", self.rule.meaning)

    @property
    def size(self) -> float:
        """The size of its unit, in atomic units."""
        return LABORATORY_UNITS[self.unit]

    @property
    def allowed(self) -> str:
        if self.scale is Scale.PERIODIC:
            return f"{', '.join((*self.words, FREE))}, or {self.rule.allowed}"
        return f"{self.rule.allowed}; or a range"

    @property
    def brief(self) -> str:
        if self.scale is Scale.PERIODIC:
            return f"{self.rule.brief}; or {', '.join((*self.words, FREE))}"
        return f"{self.rule.brief or 'a number'}; or a range"

    def check(self, value: Any) -> float | str:
        if isinstance(value, str) and value.strip().lower() in self.words:
            return value.strip().lower()
        if self.scale is Scale.PERIODIC:
            return self._angle(value)
        if isinstance(value, str) and value.strip().startswith("["):  # The shell took its quotes.
            value = value.strip().strip("[]").split(",")
        if isinstance(value, list):
            return self._range(value)
        try:
            return self.rule.check(value)
        except ValueError:
            if isinstance(value, str) and _TYPED_RANGE.search(value):
                raise ValueError(_HOW_TO_RANGE) from None
            raise

    def _angle(self, value: Any) -> float:
        if isinstance(value, list):
            raise ValueError(f'takes no range; write "{FREE}"')
        if isinstance(value, str) and re.match(r"(?i)\s*(?!pi|π)[^\W\d]", value):
            if value.strip().lower() != FREE:
                raise self._refuse()
            return Range.between(-math.inf, math.inf)
        return self.rule.check(value)

    def _range(self, typed: list[Any]) -> float:
        if len(typed) != 2:
            raise ValueError(_HOW_TO_RANGE)
        ends = [self.rule.check(end) for end in typed]
        has_unit = {
            bool(re.search(r"[^\d\s.,eE+−-]", str(text)))
            for text, end in zip(typed, ends, strict=True)
            if end
        }
        if len(has_unit) > 1 and self.rule.dimension is not Dimension.NONE:
            raise ValueError("has a unit at one end alone; give it at both")
        low, high = sorted(ends)
        if low == high:
            return low
        if self.scale is Scale.LOGARITHMIC and low <= 0:
            raise ValueError("is searched by its logarithm, so a range must start above 0")
        return Range.between(low, high)
