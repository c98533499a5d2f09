"""A value in a laboratory's units, as a config would state it."""

import json
from typing import Any

from hhgopt.config.rules import Quantity, Real
from hhgopt.config.setting import Setting
from hhgopt.config.units import NM_TIMES_OMEGA, Dimension, WavelengthInterval, parse_quantity

_UNITS = {
    Dimension.LENGTH: "nm",
    Dimension.TIME: "fs",
    Dimension.FREQUENCY: "eV",
    Dimension.BANDWIDTH: "eV",
    Dimension.FIELD: "GV/m",
    Dimension.INTENSITY: "W/cm^2",
    Dimension.ANGLE: "rad",
    Dimension.GDD: "fs^2",
}


def unit_of(rule: Any) -> str:
    """It is empty if the rule takes no number, or one without a unit."""
    if isinstance(rule, Real):
        return _UNITS.get(rule.dimension, "")
    return rule.unit.replace("µ", "u") if isinstance(rule, Quantity | Setting) else ""


def spelled(rule: Any, key: str, value: Any, digits: int = 10) -> str:
    if not isinstance(rule, Real | Quantity | Setting):
        return json.dumps(value, ensure_ascii=False)
    number = rule.check(value)
    if isinstance(number, str):
        return json.dumps(number)
    if isinstance(number, WavelengthInterval):
        return f'"{number / parse_quantity("1 nm", Dimension.LENGTH):.{digits}g} nm"'
    if key == "frequency":
        return f'"{NM_TIMES_OMEGA / number:.{digits}g} nm"'
    if not (unit := unit_of(rule)):
        return f"{number:.{digits}g}"
    dimension = rule.rule.dimension if isinstance(rule, Setting) else rule.dimension
    return f'"{number / parse_quantity(f"1 {unit}", dimension):.{digits}g} {unit}"'
