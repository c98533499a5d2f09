"""A table of the config, and the one way to say which of its keys go together."""

from collections.abc import Collection, Mapping
from functools import reduce
from typing import Any, ClassVar, NamedTuple, Self

from pydantic import BaseModel, ConfigDict, model_validator

from hhgopt.config.ranges import Range
from hhgopt.config.setting import Setting
from hhgopt.config.units import WavelengthInterval

_REPLACES = "{} takes the place of {}; give only one of them"


class Conflict(ValueError):
    """Keys that cannot go together. The message has a {} for each."""

    def __init__(self, template: str, *keys: str) -> None:
        super().__init__(template.format(*keys))
        self.template = template
        self.keys = keys


class Form:
    """One way to describe a thing: the key that selects it, and the details that go with it."""

    def __init__(self, lead: str | None, *details: str, refusal: str = _REPLACES) -> None:
        self.lead = lead
        self.refusal = refusal
        self.keys = {lead, *details} - {None}


class OneOf:
    """Forms that exclude each other. The first is in force unless another's lead is given.

    A key that only the other forms have is idle. An idle key is refused if it is given, is left
    out of the stored config, and gives way when `--set` selects a form.
    """

    def __init__(self, *forms: Form) -> None:
        self.forms = forms

    def in_force(self, given: Collection[str]) -> Form:
        return next((form for form in self.forms[::-1] if form.lead in given), self.forms[0])

    def idle(self, given: Collection[str]) -> set[str]:
        others = {key for form in self.forms for key in form.keys if key}
        return others - self.in_force(given).keys

    def displaced_by(self, key: str) -> set[str]:
        """A key selects a form if no other has it. A form without a lead cannot be selected."""
        leads = [form.lead for form in self.forms if key in form.keys]
        return self.idle({leads[0]}) if len(leads) == 1 and leads[0] else set()

    def check(self, given: Collection[str]) -> None:
        for key in sorted(self.idle(given).intersection(given)):
            if (chosen := self.in_force(given)).lead in given:
                raise Conflict(chosen.refusal, str(chosen.lead), key)
            needed = next(form.lead for form in self.forms if key in form.keys)
            raise Conflict("{} has no effect without {}", key, str(needed))


class SettingEntry(NamedTuple):
    """A declared setting within one config."""

    setting: Setting
    value: Any  # This is a number, a range, a word or None.
    table: "Section"


class Section(BaseModel):
    """A table of the config."""

    model_config = ConfigDict(extra="forbid", frozen=True, defer_build=True)

    choices: ClassVar[tuple[OneOf, ...]] = ()

    @model_validator(mode="after")
    def _nothing_is_ignored(self) -> Self:
        for choice in self.choices:
            choice.check(self.given())
        return self

    @classmethod
    def displaced_by(cls, key: str) -> set[str]:
        """The keys of a file that give way when this one is set from outside."""
        return {other for choice in cls.choices for other in choice.displaced_by(key)}

    def given(self) -> set[str]:
        """The keys that were set, with those of inner tables in dotted form."""
        inner = {key: value.given() for key, value in self if isinstance(value, Section)}
        return self.model_fields_set | {f"{key}.{name}" for key in inner for name in inner[key]}

    def derived(self) -> set[str]:
        """The keys that, unless given, take their value from elsewhere and not their default."""
        return set()

    def settings(self) -> dict[str, SettingEntry]:
        """Every declared setting by its dotted key. A table in a list goes by its place there."""
        entries = {}
        for name, value in self:
            for rule in type(self).model_fields[name].metadata:
                if isinstance(rule, Setting):
                    entries[name] = SettingEntry(rule, value, self)
            inner = {name: value}
            if isinstance(value, list):
                inner = {f"{name}.{place}": table for place, table in enumerate(value)}
            for path, table in inner.items():
                if isinstance(table, Section):
                    entries |= {f"{path}.{key}": entry for key, entry in table.settings().items()}
        return entries

    def ranges(self) -> dict[str, Range]:
        """The settings that a run is to choose."""
        values = {key: entry.value for key, entry in self.settings().items()}
        return {key: value for key, value in values.items() if isinstance(value, Range)}

    def value_of(self, key: str) -> Any:
        """The key is dotted, and leads through no list."""
        return reduce(getattr, key.split("."), self)

    @property
    def identity(self) -> dict[str, Any]:
        """The keys that tell this table from the others of its list, with their values."""
        return {}

    @property
    def title(self) -> str:
        """The same in a word."""
        return ""

    def with_values(self, values: Mapping[str, Any]) -> Self:
        """A copy with these values for such keys. They are not checked."""
        copy = self
        for key, value in values.items():
            name, _, rest = key.partition(".")
            if isinstance(inner := getattr(copy, name), list) and rest:
                place, _, rest = rest.partition(".")
                inner = list(inner)
                inner[int(place)] = inner[int(place)].with_values({rest: value})
            else:
                inner = inner.with_values({rest: value}) if rest else value
            copy = copy.model_copy(update={name: inner})
        return copy

    def resolved(self) -> dict[str, Any]:
        """Every setting in force, in atomic units, as tables that load to the same config."""
        given = self.given()
        idle = (self.derived() - given).union(*(choice.idle(given) for choice in self.choices))
        tables = {key: _plain(value) for key, value in self if value is not None}
        for *path, last in (key.split(".") for key in idle):
            reduce(lambda table, name: table.get(name, {}), path, tables).pop(last, None)
        return tables


def _plain(value: Any) -> Any:
    if isinstance(value, Section):
        return value.resolved()
    if isinstance(value, Range):
        return value.plain
    if isinstance(value, list):
        return [_plain(item) for item in value]
    return f"{float(value)!r} bohr" if isinstance(value, WavelengthInterval) else value
