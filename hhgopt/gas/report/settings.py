"""The settings of a set-up in words, as their declarations put them."""

from collections.abc import Mapping
from typing import Any

from hhgopt.config.schema import Config
from hhgopt.config.section import SettingEntry
from hhgopt.gas.design_json import stated


def rounded(value: float) -> str:
    """It has three digits, and no exponent for a few thousand."""
    return f"{_three_digits(value):g}"


def roughly(value: float) -> str:
    """It has two digits, and no exponent for a few hundred."""
    return f"{float(f'{value:.2g}'):g}"


def per_cent(share: float) -> str:
    return f"{roughly(100 * share)} %"


def heading(entry: SettingEntry) -> str:
    """The setting's label, with its table if that is one of several, and with its unit."""
    words = entry.setting.label
    if entry.table.title:
        words += f" of {entry.table.title}"
    if entry.setting.unit:
        words += f" ({entry.setting.unit})"
    return words


def phrases(config: Config, design: Mapping[str, Any]) -> dict[str, list[str]]:
    """A phrase for each setting that the design states, by the dotted key of its table."""
    by_table: dict[str, list[str]] = {}
    order = {name: place for place, name in enumerate(design)}
    entries = config.settings()
    for key in sorted(entries, key=lambda key: order.get(entries[key].setting.json, len(order))):
        entry = entries[key]
        value = stated(design, key, entry)
        if value is not None:
            by_table.setdefault(key.rpartition(".")[0], []).append(_phrase(entry, value))
    return by_table


def _phrase(entry: SettingEntry, value: float | str) -> str:
    setting = entry.setting
    if isinstance(value, str):
        return f"a {value} {setting.label}"
    numbers = {"value": _three_digits(value), "percent": _three_digits(100 * value)}
    return setting.phrase.format(label=setting.label, unit=setting.unit, **numbers).strip()


def _three_digits(value: float) -> float:
    return float(f"{round(value, 12) + 0:.3g}")
