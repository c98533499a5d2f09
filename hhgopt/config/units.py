"""Laboratory units in and out. Everything inside the program is in atomic units."""

from __future__ import annotations

import math
import re
from collections.abc import Sequence
from enum import Enum
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

import numpy as np

from hhgopt.arrays import Vector
from hhgopt.config.text import NUMBER, parse_number

if TYPE_CHECKING:
    import pint

# CODATA 2022.
BOHR_IN_M = 5.29177210544e-11
TIME_IN_S = 2.4188843265864e-17
HARTREE_IN_J = 4.3597447222060e-18
HARTREE_IN_EV = 27.211386245981
FIELD_IN_V_PER_M = 5.14220675112e11
LIGHT_SPEED = 137.035999177
INTENSITY_IN_W_PER_CM2 = 3.5094455e16  # ½ c ε₀ E², at a peak field of one atomic unit

MASS_IN_KG = 9.1093837139e-31
PRESSURE_IN_PA = HARTREE_IN_J / BOHR_IN_M**3
TEMPERATURE_IN_K = HARTREE_IN_J / 1.380649e-23

TIME_IN_FS = TIME_IN_S * 1e15
_WAVE = 2 * math.pi * LIGHT_SPEED  # λ ω
NM_TIMES_OMEGA = _WAVE * BOHR_IN_M * 1e9  # λ in nm is this over ω

# In atomic units.
LABORATORY_UNITS = {
    "nm": 1e-9 / BOHR_IN_M,
    "µm": 1e-6 / BOHR_IN_M,
    "mm": 1e-3 / BOHR_IN_M,
    "µJ": 1e-6 / HARTREE_IN_J,
    "kHz": 1e3 * TIME_IN_S,
    "mbar": 100 / PRESSURE_IN_PA,
    "K": 1 / TEMPERATURE_IN_K,
    "W": TIME_IN_S / HARTREE_IN_J,
    "meV": 1e-3 / HARTREE_IN_EV,
    "l/s": 1e-3 / BOHR_IN_M**3 * TIME_IN_S,
    "mbar l/s": 0.1 * TIME_IN_S / HARTREE_IN_J,
    "deg": math.pi / 180,
    "mrad": 1e-3,
    "fs": 1 / TIME_IN_FS,
    "fs^2": (1 / TIME_IN_FS) ** 2,
    "rad": 1.0,
    "": 1.0,
}

Values = TypeVar("Values", float, Vector)


class Dimension(Enum):
    """What a setting measures. The value lists units that it takes."""

    NONE = "no unit, or %"
    LENGTH = "bohr, nm, Å"
    TIME = "fs, as, ps"
    ENERGY = "eV, hartree"
    FREQUENCY = "nm, eV, THz, rad/fs, cm^-1"
    BANDWIDTH = "eV, nm, THz, rad/fs, cm^-1"
    MOMENTUM = "1/bohr, 1/nm"
    FIELD = "GV/m, V/cm, W/cm^2"
    INTENSITY = "W/cm^2, GV/m"
    ANGLE = "rad, mrad, deg"
    CHIRP = "rad/fs^2, eV/fs, THz/fs"
    GDD = "fs^2"
    DISTANCE = "mm, µm, cm, nm"
    PULSE_ENERGY = "µJ, mJ"
    POWER = "W, mW"
    VOLUME_FLOW = "l/s, m^3/h"
    GAS_FLOW = "mbar l/s, Pa m^3/s, sccm"
    RATE = "Hz, kHz, MHz"
    PRESSURE = "mbar, bar, Pa, torr"
    TEMPERATURE = "K, °C"
    NUMBER_DENSITY = "cm^-3, m^-3"
    MASS_DENSITY = "kg/m^3, g/cm^3"
    BYTES = "MB, GB, GiB"


class WavelengthInterval(float):
    """A bandwidth given as a length, in bohr. Its size in frequency depends on the centre."""


def bandwidth(width: float, centre: float) -> float:
    """Δω, which is ω² Δλ / 2πc for a width given in wavelength."""
    if isinstance(width, WavelengthInterval):
        return centre**2 * width / _WAVE
    return width


class UnitError(ValueError):
    """The message completes a sentence about the value."""


_QUANTITY = re.compile(rf"\s*({NUMBER.pattern})\s*(.*?)\s*", re.DOTALL)
_FACTOR = re.compile(r"\s*([/*·]?)\s*([^\W\d]{1,24}|%|°|1(?=\s*/))(?:\^?(-?[1-3]))?")
_SUPERSCRIPTS = str.maketrans("⁻⁰¹²³⁴⁵⁶⁷⁸⁹−μ", "-0123456789-µ")
_ATOMIC = {"", "au", "a.u.", "a.u", "a. u.", "atomic", "atomic units"}
_ATOMIC |= {"hbar/h", "h/b"}  # as Octopus writes them
# Names in which letter case cannot change the meaning. It can in mV and MV, or mW and MW.
_ANY_CASE = "m nm µm um cm s fs ps as eV keV V kV GV TV W GW TW Hz THz rad mrad deg bohr hartree"
_ANY_CASE += " mm J nJ µJ uJ mJ kHz bar mbar Pa hPa kPa torr atm psi K l sccm slm mmHg MHz kg"
_SPELLINGS = {name.lower(): name for name in [*_ANY_CASE.split(), "MB", "GB", "kB", "MiB", "GiB"]}
_SPELLINGS |= {"%": "percent", "°": "degree", "å": "angstrom", "ha": "hartree", "eh": "hartree"}
_SPELLINGS |= {"angstrom": "angstrom", "a0": "bohr", "1": "dimensionless", "pw": "PW"}


_GAUGE_OR_ABSOLUTE = re.compile(r"(?i)(m?bar|psi|[kM]?pa) ?\(?(g|gauge|a|abs|absolute)\)?")
_DEGREES = re.compile(r"(?i)(?:°|º|deg(?:rees?)?)?[ _]?(k|kelvin|c|celsius|f|fahrenheit)")
# For each scale, the kelvins in its degree, and its reading at 0 K.
_SCALES = {"k": (1.0, 0.0), "c": (1.0, -273.15), "f": (5 / 9, -459.67)}
_POWER_OF_TEN = re.compile(r"(?i)[×x*]?\s*(?:10\^\(?|1e)([-+]?\d{1,2})\)?\s*[×x*·]?\s*(\S.*)")
_PI = re.compile(
    rf"(?i)\s*({NUMBER.pattern}|[-+]?)\s*\*?\s*(?:pi|π)\s*(?:/\s*([1-9]\d?))?(?:\s*rad)?\s*"
)
_ATMOSPHERE = 101325 / PRESSURE_IN_PA
# In these, a hertz counts a turn of 2π.
_OPTICAL = (Dimension.ENERGY, Dimension.FREQUENCY, Dimension.BANDWIDTH, Dimension.CHIRP)
_ALIASES = {"mm hg": "mmHg", "e v": "eV"}
_ALIASES |= {"ev/a": "V/angstrom", "nm_air": "nm", "nm_vac": "nm", "nm/air": "nm", "nm/vac": "nm"}


def parse_quantity(text: str, dimension: Dimension) -> float:
    """'800 nm' and its like, in atomic units. A bare number is in them already."""
    if dimension is Dimension.ANGLE and (turns := _PI.fullmatch(text[:101])):
        factor = parse_number(turns[1] if turns[1].strip("+-") else f"{turns[1]}1")
        if factor is not None:
            return factor * math.pi / int(turns[2] or 1)
    match = _QUANTITY.fullmatch(text) if len(text) <= 100 else None
    number = parse_number(match[1]) if match else None
    if match is None or number is None:
        raise UnitError("is not a number, or a number followed by a unit")
    if re.fullmatch(r"[-+]?[1-9][0-9]{0,2},[0-9]{3}", match[1]):
        raise UnitError("has a comma that may mark decimals or thousands; use a point or nothing")
    value = convert(number, match[2], dimension)
    in_length = dimension is Dimension.BANDWIDTH and is_length(match[2])
    return WavelengthInterval(value) if in_length else float(value)


def in_one_unit(texts: Sequence[str]) -> tuple[list[float], str] | None:
    """The numbers in the first one's unit, with that unit; or None, if they have none in common."""
    import pint

    matches = [match for text in texts if (match := _QUANTITY.fullmatch(text[:100]))]
    numbers = [number for match in matches if (number := parse_number(match[1])) is not None]
    if len(numbers) < len(texts):
        return None
    unit = matches[0][2]
    try:
        sizes = [
            1.0 if match[2] == unit else (1.0 * _parse_unit(match[2])).m_as(_parse_unit(unit))
            for match in matches
        ]
    except (UnitError, pint.PintError):
        return None
    return np.multiply(numbers, sizes).tolist(), unit


def is_atomic(unit: str) -> bool:
    return unit.strip().lower() in _ATOMIC


def is_known(unit: str) -> bool:
    try:
        return is_atomic(unit) or _parse_unit(unit) is not None
    except UnitError:
        return False


def is_length(unit: str) -> bool:
    return unit == "bohr" or (not is_atomic(unit) and _parse_unit(unit).is_compatible_with("m"))


def convert(values: Values, unit: str, dimension: Dimension) -> Values:
    """From `unit` to atomic units. An intensity's atomic unit is that of a peak field of 1."""
    if is_atomic(unit) or (unit == "bohr" and dimension in (Dimension.LENGTH, Dimension.BANDWIDTH)):
        return values
    if dimension is Dimension.TEMPERATURE and (named := _DEGREES.fullmatch(unit.replace("℃", "C"))):
        degree, zero = _SCALES[named[1][0].lower()]
        return (values - zero) * degree / TEMPERATURE_IN_K
    if scaled_unit := _POWER_OF_TEN.fullmatch(_in_plain_digits(unit)):
        return convert(values * 10.0 ** int(scaled_unit[1]), scaled_unit[2], dimension)
    if dimension is Dimension.PRESSURE and (marked := _GAUGE_OR_ABSOLUTE.fullmatch(unit.strip())):
        outside = _ATMOSPHERE if marked[2].lower().startswith("g") else 0.0
        return convert(values, marked[1], dimension) + outside
    parsed = _parse_unit(unit)
    # pint takes Hz, angles, shares and bytes for plain numbers, so those go by their names.
    names = str(parsed)
    turns = 2 * math.pi if "hertz" in names and dimension in _OPTICAL else 1.0
    kind = {
        "byte": Dimension.BYTES,
        "percent": Dimension.NONE,
        "radian": Dimension.ANGLE,
        "degree": Dimension.ANGLE,
    }
    plain_kind = next((found for name, found in kind.items() if names.endswith(name)), None)
    has_a_stray_factor = dimension not in _OPTICAL and re.search("degree|percent|byte", names)
    for reference, atomic, power, factor in _ROUTES[dimension]:
        is_plain = reference in ("", "byte", "rad")
        is_another_kind = plain_kind is not dimension if is_plain else has_a_stray_factor
        if is_another_kind or not parsed.is_compatible_with(reference):
            continue
        scaled = values * (float((1.0 * parsed).to(reference).magnitude) * turns / atomic)
        if power != 1 and np.any(scaled < 0 if power > 0 else scaled <= 0):
            raise UnitError(f"must be positive in {unit}")
        with np.errstate(over="ignore"):
            result: Values = factor * np.power(scaled, power)
        return result
    raise UnitError(f"has the unit '{unit}', which does not fit; it takes {dimension.value}")


_FREQUENCIES: list[tuple[str, float, float, float]] = [
    ("J", HARTREE_IN_J, 1, 1.0),
    ("1/s", 1 / TIME_IN_S, 1, 1.0),
    ("1/m", 1 / BOHR_IN_M, 1, _WAVE),
]
# For each dimension, the ways to it: result = factor · (value in reference / atomic)^power.
_ROUTES: dict[Dimension, list[tuple[str, float, float, float]]] = {
    Dimension.NONE: [("", 1.0, 1, 1.0)],
    Dimension.LENGTH: [("m", BOHR_IN_M, 1, 1.0)],
    Dimension.TIME: [("s", TIME_IN_S, 1, 1.0)],
    Dimension.ENERGY: _FREQUENCIES,
    Dimension.FREQUENCY: [*_FREQUENCIES, ("m", BOHR_IN_M, -1, _WAVE)],
    Dimension.BANDWIDTH: [*_FREQUENCIES, ("m", BOHR_IN_M, 1, 1.0)],
    Dimension.MOMENTUM: [("1/m", 1 / BOHR_IN_M, 1, 1.0)],
    Dimension.FIELD: [
        ("V/m", FIELD_IN_V_PER_M, 1, 1.0),
        ("W/cm^2", INTENSITY_IN_W_PER_CM2, 0.5, 1.0),
    ],
    Dimension.INTENSITY: [
        ("W/cm^2", INTENSITY_IN_W_PER_CM2, 1, 1.0),
        ("V/m", FIELD_IN_V_PER_M, 2, 1.0),
    ],
    Dimension.ANGLE: [("rad", 1.0, 1, 1.0)],
    Dimension.CHIRP: [("1/s^2", TIME_IN_S**-2, 1, 1.0), ("J/s", HARTREE_IN_J / TIME_IN_S, 1, 1.0)],
    Dimension.GDD: [("s^2", TIME_IN_S**2, 1, 1.0)],
    Dimension.DISTANCE: [("m", BOHR_IN_M, 1, 1.0)],
    Dimension.PULSE_ENERGY: [("J", HARTREE_IN_J, 1, 1.0)],
    Dimension.POWER: [("W", HARTREE_IN_J / TIME_IN_S, 1, 1.0)],
    Dimension.VOLUME_FLOW: [("m^3/s", BOHR_IN_M**3 / TIME_IN_S, 1, 1.0)],
    Dimension.GAS_FLOW: [("W", HARTREE_IN_J / TIME_IN_S, 1, 1.0)],
    Dimension.RATE: [("1/s", 1 / TIME_IN_S, 1, 1.0)],
    Dimension.PRESSURE: [("Pa", PRESSURE_IN_PA, 1, 1.0)],
    Dimension.TEMPERATURE: [("K", TEMPERATURE_IN_K, 1, 1.0)],
    Dimension.NUMBER_DENSITY: [("1/m^3", BOHR_IN_M**-3, 1, 1.0)],
    Dimension.MASS_DENSITY: [("kg/m^3", MASS_IN_KG / BOHR_IN_M**3, 1, 1.0)],
    Dimension.BYTES: [("byte", 1.0, 1, 1.0)],
}


def _parse_unit(text: str) -> Any:
    """A product of named units with small powers. pint only looks the names up: its own
    parser, which does arithmetic, never sees the text."""
    import pint

    registry = _registry()
    text = _ALIASES.get(text.strip().lower(), text)
    rest = re.sub(r"^#?\s*/|^per ", "1/", _in_plain_digits(text))
    unknown = UnitError(f"has the unit '{text}', which is not known")
    unit = registry.Unit("")
    for _ in range(4):
        if not (match := _FACTOR.match(rest)):
            raise unknown
        try:
            typed = match[2]
            name = registry.get_name(
                typed if typed == "mHz" else _SPELLINGS.get(typed.lower(), typed)
            )
            factor = registry.Unit(name)
        except (pint.PintError, ValueError):
            raise unknown from None
        unit *= factor ** (int(match[3] or 1) * (-1 if match[1] == "/" else 1))
        if not (rest := rest[match.end() :]):
            return unit
    raise unknown


def _in_plain_digits(unit: str) -> str:
    """Every power follows a ^, without brackets."""
    powers = re.sub("[⁻⁰¹²³⁴-⁹]+", r"^\g<0>", unit.strip().replace("**", "^"))
    return re.sub(r"\^[({](-?\d+)[)}]", r"^\1", powers.translate(_SUPERSCRIPTS))


@cache
def _registry() -> pint.UnitRegistry[Any]:
    import pint

    # pint's own thousand units take longer to load than a config error may take to answer.
    registry: pint.UnitRegistry[Any] = pint.UnitRegistry(None)
    registry.load_definitions(Path(__file__).with_name("units.txt"))
    return registry
