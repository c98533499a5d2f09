"""The kinds of value that a key can take. Each rule checks a value and describes itself."""

import math
import unicodedata
from dataclasses import dataclass
from pathlib import PurePath
from typing import Any

from pydantic_core import CoreSchema, core_schema

from hhgopt.config import ceilings
from hhgopt.config.units import (
    LABORATORY_UNITS,
    Dimension,
    UnitError,
    WavelengthInterval,
    parse_quantity,
)


@dataclass(frozen=True)
class Rule:
    meaning: str

    @property
    def allowed(self) -> str:
        raise NotImplementedError

    @property
    def brief(self) -> str:
        """What is allowed, without the bounds."""
        return self.allowed

    def check(self, value: Any) -> Any:
        raise NotImplementedError

    def __get_pydantic_core_schema__(self, _source: Any, _handler: Any) -> CoreSchema:
        return core_schema.no_info_plain_validator_function(self.check)

    def _refuse(self) -> ValueError:
        return ValueError(f"must be {self.allowed}")


@dataclass(frozen=True)
class Real(Rule):
    """Positive, unless the bounds say otherwise."""

    dimension: Dimension = Dimension.NONE
    low: float = ceilings.SMALLEST
    high: float = ceilings.LARGEST

    @property
    def allowed(self) -> str:
        bounds = []
        if self.low > -ceilings.LARGEST:
            bounds.append("above 0" if self.low == ceilings.SMALLEST else f"at least {self.low:g}")
        if self.high < ceilings.LARGEST:
            bounds.append(f"at most {self.high:g}")
        units = "" if self.dimension is Dimension.NONE else f"; units: {self.dimension.value}"
        return f"a number {' and '.join(bounds)}".strip() + units

    @property
    def brief(self) -> str:
        return "" if self.dimension is Dimension.NONE else self.dimension.value

    def check(self, value: Any) -> float:
        if isinstance(value, str):
            try:
                value = parse_quantity(value, self.dimension)
            except UnitError as error:
                raise ValueError(str(error)) from None
        if isinstance(value, list):
            raise ValueError("takes one value, and no range")
        if isinstance(value, bool) or not isinstance(value, int | float):
            raise self._refuse()
        if (
            value != value
            or abs(value) > ceilings.LARGEST
            or 0 < value < self.low == ceilings.SMALLEST
        ):
            raise ValueError(f"must be finite, and within 1e±30 in size: {self.allowed}")
        if not self.low <= value <= self.high:
            raise self._refuse()
        return value if isinstance(value, WavelengthInterval) else float(value)


@dataclass(frozen=True)
class Quantity(Rule):
    """One whose atomic unit is so far from a laboratory's that a bare number is likely a slip."""

    dimension: Dimension
    unit: str
    least: float  # the sizes that can be meant, in that unit
    most: float
    zero: bool = False
    negative: bool = False

    @property
    def allowed(self) -> str:
        sign = "±" if self.negative else ""
        sizes = f"from {sign}{self.least:g} to {self.most:g} {self.unit}"
        return f"{'0, or ' if self.zero else ''}{sizes}; units: {self.dimension.value}"

    @property
    def low(self) -> float:
        """The lowest value other than 0, in atomic units."""
        return -self.high if self.negative else self.least * LABORATORY_UNITS[self.unit]

    @property
    def high(self) -> float:
        return self.most * LABORATORY_UNITS[self.unit]

    @property
    def brief(self) -> str:
        return self.dimension.value

    def check(self, value: Any) -> float:
        number = Real(self.meaning, self.dimension, -ceilings.LARGEST).check(value)
        size = (abs(number) if self.negative else number) / LABORATORY_UNITS[self.unit]
        if self.least * (1 - 1e-9) <= size <= self.most * (1 + 1e-9) or (self.zero and not number):
            return number
        if size > 0 and not any(letter.isalpha() for letter in str(value).strip()[-1]):
            raise ValueError(
                f"has no unit, so it is in atomic units, which makes it {size:.2g} {self.unit}. "
                f'That cannot be meant; give a unit, as in "{number:g} {self.unit}"'
            )
        raise self._refuse()


@dataclass(frozen=True)
class Whole(Rule):
    low: int = 0
    high: int = 1_000_000

    @property
    def allowed(self) -> str:
        return f"a whole number from {self.low} to {self.high}"

    brief = ""

    def check(self, value: Any) -> int:
        if isinstance(value, str) and value.strip().isascii() and value.strip().isdigit():
            value = int(value.strip()[:30])
        if isinstance(value, float) and math.isfinite(value) and value.is_integer():
            value = int(value)
        if isinstance(value, bool) or not isinstance(value, int):
            raise self._refuse()
        if not self.low <= value <= self.high:
            raise self._refuse()
        return value


@dataclass(frozen=True)
class Choice(Rule):
    options: tuple[str | int, ...] = ()
    other_names: tuple[str, ...] = ()  # They are in the options' order.

    @property
    def allowed(self) -> str:
        return f"one of {self.brief}"

    @property
    def brief(self) -> str:
        return ", ".join(map(str, self.options))

    def check(self, value: Any) -> str | int:
        def plain(option: Any) -> str:
            return unicodedata.normalize("NFKC", str(option)).strip(" .").lower().replace("_", "-")

        names = zip((*self.options, *self.other_names), 2 * self.options, strict=False)
        for name, option in names:
            if isinstance(value, str | int) and plain(value) == plain(name):
                return option
        raise self._refuse()


@dataclass(frozen=True)
class Flag(Rule):
    allowed = "true or false"

    def check(self, value: Any) -> bool:
        word = str(value).strip().lower()
        if not isinstance(value, bool | str) or word not in ("true", "false"):
            raise self._refuse()
        return word == "true"


@dataclass(frozen=True)
class File(Rule):
    allowed = "a path, relative to the config"
    brief = "a path"

    def check(self, value: Any) -> str:
        if not isinstance(value, str | PurePath) or not str(value).strip():
            raise self._refuse()
        return str(value).strip()


@dataclass(frozen=True)
class Text(Rule):
    example: str

    @property
    def allowed(self) -> str:
        return f'text, as in "{self.example}"'

    brief = "text"

    def check(self, value: Any) -> str:
        if not isinstance(value, str) or not 0 < len(value.strip()) <= 100:
            raise self._refuse()
        return value.strip()


@dataclass(frozen=True)
class WordOrFile(Rule):
    words: tuple[str, ...] = ()

    @property
    def allowed(self) -> str:
        return f"{', '.join(self.words)}, or {File.allowed}"

    def check(self, value: Any) -> str:
        if not isinstance(value, str | PurePath) or not (text := str(value).strip()):
            raise self._refuse()
        return text.lower() if text.lower() in self.words else text
