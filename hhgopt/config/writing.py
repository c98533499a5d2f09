"""A config as a short TOML file, in a laboratory's units."""

import math
from collections.abc import Callable, Collection, Iterator, Mapping
from functools import reduce
from typing import Any

from hhgopt.config.loader import build_config, flatten, rule_of, subsection
from hhgopt.config.schema import Config
from hhgopt.config.section import Section
from hhgopt.config.spelling import spelled
from hhgopt.errors import InputError

_ALWAYS = ("target.harmonic", "gas.profile")  # a reader would miss them


def config_text(tables: Mapping[str, Any], completed: Callable[[Config], Config]) -> str:
    """Keys that change nothing are left out. `completed` adds the defaults that a run would."""
    kept = _without_defaults(tables, completed, flatten(tables).keys() - set(_ALWAYS))
    return "\n".join(_lines(Config, _nested(kept), "")).lstrip() + "\n"


def unusual_settings(
    tables: Mapping[str, Any], completed: Callable[[Config], Config], keys: Collection[str]
) -> list[str]:
    """Those of the keys that differ from their defaults, each with its value."""
    kept = _without_defaults(tables, completed, keys)
    return [
        f"{key} = " + spelled(rule, key.rpartition(".")[2], value, 4).strip('"')
        for key, value in kept.items()
        if key in keys and (rule := rule_of(key))
    ]


def _without_defaults(
    tables: Mapping[str, Any], completed: Callable[[Config], Config], keys: Collection[str]
) -> dict[str, Any]:
    """The flat tables, without those of the keys that change nothing."""

    def meaning(flat: Mapping[str, Any]) -> dict[str, Any] | None:
        try:
            return flatten(completed(build_config(_nested(flat), "")).resolved())
        except InputError:
            return None

    kept = flatten(tables)
    if (whole := meaning(kept)) is None:
        return kept
    for key in 2 * list(kept)[::-1]:  # One key may be needed only while another is there.
        if key in keys and key in kept:
            fewer = {other: value for other, value in kept.items() if other != key}
            kept = fewer if _is_same(meaning(fewer) or {}, whole) else kept
    return kept


def _is_same(first: Mapping[str, Any], second: Mapping[str, Any]) -> bool:
    """A default that follows from another setting may differ by round-off."""
    return first.keys() == second.keys() and all(
        math.isclose(value, second[key], rel_tol=1e-14)
        if isinstance(value, float) and isinstance(second[key], float)
        else value == second[key]
        for key, value in first.items()
    )


def _nested(flat: Mapping[str, Any]) -> dict[str, Any]:
    tables: dict[str, Any] = {}
    for (*path, last), value in ((key.split("."), value) for key, value in flat.items()):
        reduce(lambda table, name: table.setdefault(name, {}), path, tables)[last] = value
    return tables


def _lines(section: type[Section], table: Mapping[str, Any], path: str) -> Iterator[str]:
    for key, value in table.items():
        if not subsection(section, key):
            (rule,) = section.model_fields[key].metadata
            yield f"{key} = {spelled(rule, key, value)}"
    for key, value in table.items():
        if inner := subsection(section, key):
            for each in value if isinstance(value, list) else [value]:
                yield f"\n[[{path}{key}]]" if isinstance(value, list) else f"\n[{path}{key}]"
                yield from _lines(inner, each, f"{path}{key}.")


def grid_summary(config: Config) -> dict[str, Any]:
    """The settings of the grids in space and in time, by their keys."""
    settings = flatten(config.resolved())
    wanted = ("grid.", "absorber.width", "time.step")
    return {key: value for key, value in settings.items() if key.startswith(wanted)}


def grid_text(grid: Mapping[str, Any]) -> str:
    return ", ".join(f"{key} = {value:.6g}" for key, value in grid.items())
