"""The layout of a design in JSON: each setting under its declared name, and lists as lists."""

from collections.abc import Mapping
from typing import Any

from hhgopt.config.schema import Config
from hhgopt.config.section import SettingEntry


def laid_out(config: Config, values: Mapping[str, Any]) -> dict[str, Any]:
    """The values come by their dotted keys. A list is there if any of its tables has a value."""
    entries = config.settings()
    design: dict[str, Any] = {}
    for key, value in values.items():
        holder = design
        if listed := _place_in_a_list(key):
            name, place = listed
            tables = config.value_of(key.rsplit(".", 2)[0])
            holder = design.setdefault(name, [table.identity for table in tables])[place]
        holder[entries[key].setting.json] = value
    return design


def stated(design: Mapping[str, Any], key: str, entry: SettingEntry) -> Any:
    """What a design, or its tolerances, has for this key. It is None if that has nothing."""
    if listed := _place_in_a_list(key):
        name, place = listed
        tables = design.get(name, [])
        return tables[place].get(entry.setting.json) if place < len(tables) else None
    return design.get(entry.setting.json)


def flat_design(design: Mapping[str, Any]) -> dict[str, Any]:
    """The same with the settings of each list under names of their own, for a table."""
    flat = dict(design)
    for colour in flat.pop("colours"):
        prefix = f"harmonic_{colour['order']}_"
        flat |= {prefix + name: value for name, value in colour.items() if name != "order"}
    for place, optic in enumerate(flat.pop("beamline", ())):
        flat |= {f"beamline_{place}_{name}": value for name, value in optic.items()}
    return flat


def _place_in_a_list(key: str) -> tuple[str, int] | None:
    """The key source.colours.1.share is in the table at place 1 of the list "colours"."""
    *path, place, _ = key.split(".")
    return (path[-1], int(place)) if place.isdecimal() else None
