"""What each column of a file of measurements is. It is known from its heading, or else asked."""

import re
from collections.abc import Mapping
from enum import Enum, auto
from typing import NamedTuple

import numpy as np

from hhgopt.config.section import SettingEntry
from hhgopt.config.text import NUMBER, parse_number
from hhgopt.config.units import Dimension, UnitError, convert, is_atomic
from hhgopt.files.table_text import Heading

JET_PRESSURE = "jet pressure"  # It stands in the place of a key, for what the laser meets.

_OTHER_NAMES = {
    "gas.pressure": r"p|((gas|cell|target|argon|neon|helium|krypton|xenon) )?pressure",
    "gas.backing_pressure": r"(backing|stagnation)( pressure)?|p ?(0|back(ing)?)",
    "gas.position": r"z|pos|stage|z position|(gas|cell|jet|nozzle|target|stage) (position|z)",
    "gas.length": r"(cell|gas) length",
    "source.energy": r"e|(pulse|laser|ir|input) energy|e ?p(ulse)?",
    "source.power": r"(laser|average|mean|ir|input) power",
    "focus.iris": r"iris (diameter|opening)",
    JET_PRESSURE: r"(jet|local|interaction) pressure",
}
_AXIS = r"((photon|xuv|euv) )?(energy|wavelength)|e|hv|hν|lambda|λ|wl|"
_ORDER = r"harmonic( order| number)?|order|q"
_HARMONIC = r"(?:h|hh|harmonic|q)[ =]*(\d+)|(\d+)(?:st|nd|rd|th)(?: harmonic)?"
_LIGHT = r"\b(yields?|counts?|cts|signal|intensity|flux|photons|spectrum)\b"
_NOT_LIGHT = r"\b(log\d*|ln|db|laser|ir|peak|reference)\b"
_DARK = r"(dark|background|bg)( counts| signal)?"
_EXPOSURE = r"exposure( time)?|(integration|acquisition) time"
_UNUSED = (
    r".*(\b(errors?|err|std|stdev|sd|sem|sigma|deviation|uncertainty)\b|[±σ]).*|"
    r"date|time|timestamp|index|no\.?|nr\.?|number|#|run|shot|point|step|repeat|frame|id"
)
_PIXEL = r"\b(pixels?|px|pix|channel|column|bin)\b"
_VALUED = re.compile(rf"(.*?)[\s=:@]*(?<![\d.])({NUMBER.pattern})\s*([^\W\d][^\s]*)")
_BEFORE_A_VALUE = rf"{_LIGHT}|\bat\b|\(.*\)"
# A value with no name is that of the first of these settings which takes its unit.
_BY_THEIR_UNITS = ("gas.pressure", "source.energy", "source.power", "source.gdd")
_LARGEST_UNIT = 4000.0  # in hartree. A photon energy has no larger unit, but a pulse energy has.


class Role(Enum):
    SETTING = auto()
    AXIS = auto()  # It holds a photon energy or a wavelength.
    ORDER = auto()
    LIGHT = auto()
    DARK = auto()
    EXPOSURE = auto()
    PIXEL = auto()
    UNUSED = auto()
    UNKNOWN = auto()


class Meaning(NamedTuple):
    """A column of light may be for one value of a setting, of the axis or of the order."""

    role: Role
    key: str = ""  # This is a setting's.
    given: Role | None = None
    value: float = np.nan
    unit: str = ""  # This is the unit in which a value of the axis was given.


def meaning_of(heading: Heading, entries: Mapping[str, SettingEntry]) -> Meaning:
    name = re.sub(r"[\s_]+", " ", heading.name).strip()
    if match := re.fullmatch(_HARMONIC, re.sub(_LIGHT, "", name).strip()):
        return Meaning(Role.LIGHT, "", Role.ORDER, int(match[1] or match[2]))
    if valued := _with_a_value(heading, entries):
        return valued
    name = name.lstrip("-")
    if re.fullmatch(_AXIS, name) and _is_of_harmonics(heading.unit):
        return Meaning(Role.AXIS)
    if key := _setting(name, entries):
        return Meaning(Role.SETTING, key)
    words = ((_ORDER, Role.ORDER), (_DARK, Role.DARK), (_EXPOSURE, Role.EXPOSURE))
    for pattern, role in (*words, (_UNUSED, Role.UNUSED)):
        if re.fullmatch(pattern, name):
            return Meaning(role)
    if re.search(_LIGHT, heading.text) and not re.search(_NOT_LIGHT, heading.text):
        is_the_lasers = re.search(r"(?i)w ?/ ?c?m", heading.unit)
        return Meaning(Role.UNKNOWN if is_the_lasers else Role.LIGHT)
    return Meaning(Role.PIXEL if re.search(_PIXEL, heading.text) else Role.UNKNOWN)


def _setting(name: str, entries: Mapping[str, SettingEntry]) -> str:
    """The key of the setting of this name. It is empty if there is none, or several."""
    keys = [key for key, names in _OTHER_NAMES.items() if re.fullmatch(names, name)]
    for key, entry in entries.items():
        names = (key, key.rpartition(".")[2], entry.setting.label.lower())
        if name in (each.replace("_", " ") for each in names) and not key.startswith("calibration"):
            keys.append(key)
    return keys[0] if len(set(keys)) == 1 else ""


def _with_a_value(heading: Heading, entries: Mapping[str, SettingEntry]) -> Meaning | None:
    """That of a heading such as '50 mbar', 'z = -2 mm' or 'counts at 32.5 eV'."""
    name = heading.name.replace("_", " ")
    match = _VALUED.fullmatch(f"{name} {heading.unit}".strip()) or _VALUED.fullmatch(name)
    if not match or (number := parse_number(match[2])) is None:
        return None
    label = re.sub(_BEFORE_A_VALUE, "", match[1]).strip()
    unit = match[3]
    if re.fullmatch(_AXIS, label) and _is_of_harmonics(unit) and number > 0:
        return Meaning(Role.LIGHT, "", Role.AXIS, convert(number, unit, Dimension.FREQUENCY), unit)
    for key in [_setting(label, entries)] if label else _BY_THEIR_UNITS:
        try:
            value = convert(number, unit, dimension_of(key, entries))
        except (UnitError, KeyError):
            continue
        return Meaning(Role.LIGHT, key, Role.SETTING, value)
    return Meaning(Role.UNKNOWN) if not label or _setting(label, entries) else None


def dimension_of(key: str, entries: Mapping[str, SettingEntry]) -> Dimension:
    return Dimension.PRESSURE if key == JET_PRESSURE else entries[key].setting.rule.dimension


def _is_of_harmonics(unit: str) -> bool:
    """The name 'energy' is a photon's with eV, and a pulse's with µJ."""
    try:
        one = convert(1.0, unit, Dimension.FREQUENCY)
    except UnitError:
        return False
    return not is_atomic(unit) and one < _LARGEST_UNIT and unit.lower() not in ("mm", "cm")
