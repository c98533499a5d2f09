"""The kinds of value that a key can take. Each rule checks a value and describes itself."""

import math
from dataclasses import dataclass
from pathlib import PurePath
from typing import Any, ClassVar, Self

from pydantic import BaseModel, ConfigDict, model_validator
from pydantic_core import CoreSchema, core_schema

from hhgopt.config import limits
from hhgopt.config.units import Dimension, UnitError, WavelengthInterval, parse_quantity


@dataclass(frozen=True)
class Rule:
    meaning: str

    @property
    def allowed(self) -> str:
        raise NotImplementedError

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
    low: float = limits.SMALLEST
    high: float = limits.LARGEST

    @property
    def allowed(self) -> str:
        bounds = []
        if self.low > -limits.LARGEST:
            bounds.append("above 0" if self.low == limits.SMALLEST else f"at least {self.low:g}")
        if self.high < limits.LARGEST:
            bounds.append(f"at most {self.high:g}")
        units = "" if self.dimension is Dimension.NONE else f"; units: {self.dimension.value}"
        return f"a number {' and '.join(bounds)}".strip() + units

    def check(self, value: Any) -> float:
        if isinstance(value, str):
            try:
                value = parse_quantity(value, self.dimension)
            except UnitError as error:
                raise ValueError(str(error)) from None
        if isinstance(value, bool) or not isinstance(value, int | float):
            raise self._refuse()
        if value != value or abs(value) > limits.LARGEST or 0 < value < self.low == limits.SMALLEST:
            raise ValueError(f"must be finite, and within 1e±30 in size: {self.allowed}")
        if not self.low <= value <= self.high:
            raise self._refuse()
        return value if isinstance(value, WavelengthInterval) else float(value)


@dataclass(frozen=True)
class Whole(Rule):
    low: int = 0
    high: int = 1_000_000

    @property
    def allowed(self) -> str:
        return f"a whole number from {self.low} to {self.high}"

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

    @property
    def allowed(self) -> str:
        return "one of " + ", ".join(map(str, self.options))

    def check(self, value: Any) -> str | int:
        def plain(option: Any) -> str:
            return str(option).strip().lower().replace("_", "-").replace("²", "2")

        for option in self.options:
            if isinstance(value, str | int) and plain(value) == plain(option):
                return option
        raise self._refuse()


@dataclass(frozen=True)
class File(Rule):
    allowed = "a path, relative to the config"

    def check(self, value: Any) -> str:
        if not isinstance(value, str | PurePath) or not str(value).strip():
            raise self._refuse()
        return str(value).strip()


class Conflict(ValueError):
    """Keys of one table that cannot go together. The message has a {} for each."""

    def __init__(self, template: str, *keys: str) -> None:
        super().__init__(template.format(*keys))
        self.template, self.keys = template, keys


class Section(BaseModel):
    """A table of the config."""

    model_config = ConfigDict(extra="forbid", frozen=True, defer_build=True)

    # key → keys that it takes the place of. Giving both is an error.
    replaces: ClassVar[dict[str, tuple[str, ...]]] = {}
    # key → keys that take their default from it instead, though they may still be given.
    implies: ClassVar[dict[str, tuple[str, ...]]] = {}
    # key → keys of the file that are dropped when it is overridden, though both may be given.
    resets: ClassVar[dict[str, tuple[str, ...]]] = {}
    # key → keys that mean nothing without it.
    enables: ClassVar[dict[str, tuple[str, ...]]] = {}

    @model_validator(mode="after")
    def _nothing_is_ignored(self) -> Self:
        given = self.model_fields_set
        for key in sorted(given):
            for other in given.intersection(self.replaces.get(key, ())):
                raise Conflict("{} takes the place of {}; give only one of them", key, other)
        for key, dependents in self.enables.items():
            for other in sorted(given.intersection(dependents)):
                if key not in given:
                    raise Conflict("{} has no effect without {}", other, key)
        return self

    def resolved(self) -> dict[str, Any]:
        """Every setting in force, in atomic units, as tables that load to the same config."""
        given = self.model_fields_set
        idle = {other for key in given for other in self.replaces.get(key, ())}
        idle |= {other for key in given for other in self.implies.get(key, ())} - given
        idle |= {other for key in self.enables if key not in given for other in self.enables[key]}
        return {key: _plain(value) for key, value in self if value is not None and key not in idle}


def _plain(value: Any) -> Any:
    if isinstance(value, Section):
        return value.resolved()
    if isinstance(value, list):
        return [_plain(item) for item in value]
    return f"{float(value)!r} bohr" if isinstance(value, WavelengthInterval) else value
