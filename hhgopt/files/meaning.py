"""What a table against colour is, a spectrum or a mask, and what each of its columns is.

The answer is the table itself, with the axis first and with one agreed name and unit for each
column. So its `as_typed` is advice that changes nothing but what has been changed in it.
"""

import logging
import re
from typing import Literal, TypeAlias

import numpy as np

from hhgopt.arrays import Vector
from hhgopt.config.units import Dimension, is_known, is_length
from hhgopt.errors import InputError
from hhgopt.files.columns import Column, Table
from hhgopt.files.phases import with_phase_unit
from hhgopt.files.table_text import Heading

_log = logging.getLogger(__name__)

# What the file was given as: a laser, or a pulse in a config without or with a laser to be masked.
Use: TypeAlias = Literal["laser", "pulse", "pulse or mask"]

_NOT_WAVELENGTH = ("frequency", "freq", "omega", "ω", "energy", "photon", "wavenumber")
_WAVELENGTH = ("wavelength", "wavelengths", "wave", "wl", "lambda", "λ", "nm", "nanometers")
COLOUR = Column((*_WAVELENGTH, *_NOT_WAVELENGTH), Dimension.FREQUENCY)
PHASE = Column(("phase", "phi", "φ"), Dimension.ANGLE, qualified=True)
AMPLITUDE = Column(("amplitude", "amp", "magnitude", "envelope"), None)
_LIGHT = "intensity intensities counts power signal irradiance level sample scope spectrum psd i"
INTENSITY = Column(tuple(_LIGHT.split()), None)

_LOSS = r"atten|\b(att|attn|il)\b|loss|extinction|suppression|rejection|absorption"
_DENSITY = r"\bod\b|optical density|absorbance"
_PASSED = r"transmi(ss|ttanc|ttiv)|\btrans\b|throughput|efficiency|^t\b|\|t\|"
_OF_THE_FIELD = r"amplitude|(?<!s)amp(?=l?\b|trans)|magnitude|\bmag\b|field|envelope"
_SQUARED = r"\^ ?2|²|\*\*2|squared"
_NOT_PLAIN = rf"{_SQUARED}|sqrt|√|1 ?-|\||\b(e|abs)\b"
_PIXEL = r"\b(pixels?|px|pix)\b"
# What may stand in the place of a mask's unit.
_OF_A_SHARE = (
    rf"{_OF_THE_FIELD}|transm\w*|intensity|power|energy|%|per ?cent|pct|fraction|linear|"
    r"ratio|norm\w*|rel\w*|arb\w*|a\.?u|to|[\W01]"
)
# The first role that a heading has a word of is its role.
_ROLES = {
    "phase": r"phase|\bphi\b|[φϕ]|\bangle\b|\barg\b|retard",
    "mask": rf"{_LOSS}|{_DENSITY}|{_PASSED}|mask|modulation|^filter$",
    "dark": r"^(dark|background|bg)\b(?!.*(correct|subtract|free))",
    "pixel": _PIXEL,
    "counter": r"^(index|channel|element|line|no|nr|number)\W*$|^#",
    "port": r"^port\b",
    "other": r"^(reference|real|imag|imaginary)\b",
    "intensity": rf"{_SQUARED}|intensit|irradiance|\b(counts|power|density|far field)\b",
    "axis": rf"^({'|'.join(COLOUR.names)})\b|wavelength|frequency",
    "amplitude": _OF_THE_FIELD,
    "light": rf"\b({'|'.join(INTENSITY.names)})\b",
}
_EXACT = {"amplitude": AMPLITUDE, "intensity": INTENSITY, "axis": COLOUR}
_RELATIVE = r"(?i)arb|norm|rel|counts?|cts|adu|%|[mµun]?w\b"
MASK_COLUMNS = (
    "intensity transmission",
    "amplitude transmission",
    "attenuation",
    "optical density",
)


def is_relative(unit: str) -> bool:
    return bool(re.match(_RELATIVE, unit)) and "/" not in unit


def roles(table: Table) -> dict[str, list[int]]:
    """The places that could have each role. "" has those whose heading says nothing known."""
    found: dict[str, list[int]] = {role: [] for role in (*_ROLES, "")}
    for place in range(table.width):
        own = table.heading(place)
        telling = re.search(f"transmi|{_PIXEL}", own.unit.lower())
        name = own.text if telling else own._replace(unit="").text.strip()
        if re.fullmatch(r"(?i)m?rad(ians?)?|deg(rees?)?|°|pi|π", own.unit):
            name += " phase"
        if not own.name and re.fullmatch("(?i)[nµμu]m|[gtp]hz", own.unit):
            name = "wavelength"
        found[next((r for r, words in _ROLES.items() if re.search(words, name)), "")].append(place)
    found["intensity"] += found.pop("light")
    counters = found.pop("counter")
    if table.width <= 2:  # both columns are needed, whatever they are called
        found[""] += counters
    else:
        found["other" if found["pixel"] else "pixel"] += counters
    found[""].sort()
    plain = [each for each in found["phase"] if table.heading(each).name.lstrip("-") == "phase"]
    found["phase"] = plain or found["phase"]
    for role, column in _EXACT.items():
        exact = [each for each in table.find_all(column) if each in found[role]]
        found[role] = exact or found[role]
    return found


def is_frog_table(table: Table) -> bool:
    """An axis, the intensity and the phase, and then the real and imaginary parts of that field."""
    if table.width != 5 or roles(table)["phase"] or not np.isfinite(table.values).all():
        return False
    _, intensity, _, real, imaginary = table.values.T
    squared = real**2 + imaginary**2
    if not (np.ptp(squared) and np.ptp(intensity)) or table.find_all(COLOUR) not in ([], [0]):
        return False
    return bool(np.corrcoef(intensity, squared)[0, 1] > 0.98)


def against_colour(table: Table, use: Use) -> Table:
    """Its second column is the light or the mask, unless it has only a phase."""
    if is_frog_table(table):
        units = table.unit(0), table.unit(1), table.unit(2) or "rad"
        names = ("wavelength", "spectral intensity", "phase")
        table = table.only(dict(enumerate(map(Heading, names, units))))
    role, places = _chosen(table, use)
    found = table.only({place: table.heading(place) for place in places.values()})
    for place, name in enumerate(places):
        if name in ("dark", "pixel", "port"):
            found = found.changed(place, name)
    found, light = with_colour_unit(found), np.ones(len(found.values))
    if role == "mask":
        found = _as_mask(found, use)
    elif "light" in places:
        found = _as_spectrum(found, role, use)
    if "light" in places:
        light = linear_intensity(found)
    return (
        with_phase_unit(found, list(places).index("phase"), light) if "phase" in places else found
    )


def linear_intensity(table: Table) -> Vector:
    """Of the second column of such a table, row by row."""
    (name, unit), values = table.heading(1), table.numbers(1)
    if name == "optical density" or (name in MASK_COLUMNS and unit == "dB"):
        return np.asarray(10 ** (-np.abs(values) / (1 if name == "optical density" else 10)))
    if unit.lower().startswith("db"):
        return np.asarray(10 ** (np.minimum(values, 300) / 10))
    values = values / 100 if unit == "%" and name in MASK_COLUMNS else values
    return values**2 if "amplitude" in name else 1 - values if name == "attenuation" else values


def with_colour_unit(table: Table) -> Table:
    """With a name and a unit for its first column. Unlabelled wavelengths are in nm."""
    (title, unit), middle = table.heading(0), float(np.median(np.abs(table.numbers(0))))
    if not (is_known(unit) and (unit or (title.startswith(_NOT_WAVELENGTH) and middle < 50))):
        guess = likely_colour_unit(title, middle)
        if guess not in ("nm", "m", "Hz", "rad/s") or not 0 < middle < 1e17:
            raise InputError(
                f"{table.name}, line {table.lines[0]}: values near {middle:.4g} are no wavelengths "
                f"in nm; give the unit in a header, or if it is {guess}, write "
                + in_colour_unit(table, guess).as_typed()
            )
        if unit or guess != "nm":
            _log.info("%s: the values near %.4g are taken to be in %s", table.name, middle, guess)
        unit = guess
    return in_colour_unit(table, unit or "a.u.")


def in_colour_unit(table: Table, unit: str) -> Table:
    return table.changed(0, "wavelength" if is_length(unit) else "frequency", unit)


def likely_colour_unit(title: str, middle: float) -> str:
    """The one in which a laser has values of this size."""
    circular = title.startswith(("omega", "ω"))
    if middle > 1e13:
        return "rad/s" if circular else "Hz"
    if not title.startswith(_NOT_WAVELENGTH):
        return "m" if 1e-7 < middle < 2e-5 else "nm" if 100 <= middle <= 20_000 else "um"
    if middle < 50:
        return "rad/fs" if circular else "PHz" if title.startswith("freq") else "eV"
    return "THz" if middle < 3000 else "cm^-1" if middle < 7e4 else "GHz"


def _chosen(table: Table, use: Use) -> tuple[str, dict[str, int]]:
    """The role of the light's column, and the places of all that are read, in their new order."""
    found = roles(table)
    free, axes = found[""], found["axis"]
    first = table.values[:, 0]
    if 0 in free and table.width > 2 and (np.diff(first) == 1).all() and first[0] <= 1:
        found["pixel"].append(free.pop(0))
    order = (
        ("intensity", "amplitude", "mask") if use == "laser" else ("mask", "amplitude", "intensity")
    )
    role = next((each for each in order if found[each]), "")
    wanted = ["axis"] * (not axes) + ["light"] * (
        not role and (not found["phase"] or len(free) > (not axes))
    )
    places = {"axis": (axes or free or [-1])[0]}
    lights = found[role] if role else free[not axes :]
    places |= {"light": lights[0]} if lights and (role or "light" in wanted) else {}
    others = (
        ("phase", "pixel", "port")
        if role == "mask"
        else ("phase", "dark")
        if role or use == "laser"
        else ("phase", "pixel")
    )
    places |= {each: found[each][0] for each in others if found[each]}
    if len(free) < len(wanted):
        lacking = (
            "wavelength or frequency" if not (axes or free) else "light, transmission or phase"
        )
        raise InputError(f"{table.name}, line {table.lines[0]}: no column holds a {lacking}")

    names = {"axis": "wavelength", "light": "intensity"}
    suggested = table.only(
        {
            place: table.heading(place)._replace(name=names[name])
            if place in free
            else table.heading(place)
            for name, place in places.items()
        }
    )
    doubled = next((each for each in (role, *others[:2]) if each and len(found[each]) > 1), "")
    unknown = free[len(wanted) :]
    if (
        doubled
        or (wanted and (unknown or table.has_text))
        or (role == "mask" and unknown and not found["phase"])
    ):
        cause = f"of its {table.width} columns, it is not clear which to take"
        if doubled:
            cause = f"{len(found[doubled])} columns could be the {doubled}"
        elif role == "mask" and not wanted:
            cause = "a mask needs one phase, or no further column"
        raise InputError(
            f"{table.name}, line {table.lines[0]}: {cause}; name them after the file, with _ for "
            f"one to leave out, as in {suggested.as_typed()}"
        )
    if unknown:
        left_out = ", ".join(table.heading(place).name for place in unknown)
        _log.info("%s: these columns are left out: %s", table.name, left_out)
    return role, places


def _as_spectrum(table: Table, role: str, use: Use) -> Table:
    own, values = table.heading(1), table.numbers(1)
    decibels = own.unit.lower().startswith("db")
    kind = "amplitude" if role == "amplitude" and not decibels else "intensity"
    spectrum = table.changed(1, f"spectral {kind}")
    if use == "pulse or mask" and _could_be_a_mask(own, role, values):
        unit = "dB" if decibels else "%" if values.max() > 1.001 else ""
        kinds = [kind] if role else ["intensity", "amplitude"]
        masks = (table.changed(1, f"{each} transmission", unit).as_typed() for each in kinds)
        raise InputError(
            f"{table.name}: its column '{own.name}' may be a shaper's mask, or the spectrum of the "
            f"pulse itself. For a mask write {' or '.join(masks)}, and for a spectrum "
            f"{spectrum.as_typed()}"
        )
    return spectrum


def _could_be_a_mask(own: Heading, role: str, values: Vector) -> bool:
    """An intensity is a spectrum, unless it has a mask's unit, flat top, or peak just under 1."""
    if re.search(r"spectr|counts", own.name) or own.unit.lower() not in ("", "%", "db"):
        return False
    if own.unit.lower() == "db" and role != "intensity":
        return True
    if own.unit:
        return bool(values.max() <= (100.01 if own.unit == "%" else 0))
    if not (values.max() <= 1.001 or 60 < values.max() <= 100.01):
        return False
    shares = values / max(values.max(), 1e-300)
    flat = np.sum(shares > 0.85) > 0.33 * np.sum(shares > 0.05) or shares[[0, -1]].max() > 0.2
    return role != "intensity" or bool(flat or 0.3 < values.max() < 0.98)


def _as_mask(table: Table, use: Use) -> Table:
    own, values = table.heading(1), table.numbers(1)
    if use == "laser":
        raise InputError(
            f"{table.name} is a mask, by its column '{own.name}', where a laser's spectrum is "
            "needed. "
            f"If it is that, write {table.changed(1, 'intensity').as_typed()}"
        )
    if re.search(_DENSITY, own.text) and "%" not in own.text:
        return _within(table.changed(1, "optical density", ""), 0, np.inf)
    if re.search(r"\bd ?b\b", own.text):  # the same number for the amplitude and the intensity
        found = table.changed(1, "attenuation", "dB")
        return _within(
            found, *((0, np.inf) if np.median(values) > 0 or values.max() > 0.1 else (-np.inf, 0))
        )
    unit = "%" if re.search(r"%|percent|per cent|pct", own.text) else ""
    lost, of_field = re.search(f"{_LOSS}|{_DENSITY}", own.text), re.search(_OF_THE_FIELD, own.text)
    told = of_field or re.search(rf"{_PASSED}|intensity|power|energy", own.text)
    if lost and (of_field or not (unit or "fraction" in own.text)):
        raise InputError(
            f"{table.name}: its column '{own.name}' may be in dB, or the share of the intensity "
            f"that is lost. Write {table.changed(1, 'attenuation', 'dB').as_typed()}, or else "
            + table.changed(1, "attenuation", "%" if values.max() > 1 else "fraction").as_typed()
        )
    if (
        re.sub(_OF_A_SHARE, "", own.unit.lower())
        or re.search(_NOT_PLAIN, own.name)
        or not (told or lost)
    ):
        first, second = (table.changed(1, name, unit).as_typed() for name in MASK_COLUMNS[:2])
        raise InputError(
            f"{table.name}: its column '{own.text.strip()}' may pass a share of the intensity, or "
            f"of the field's amplitude. Write {first}, or else {second}"
        )
    name = "attenuation" if lost else MASK_COLUMNS[bool(of_field)]
    found, top = table.changed(1, name, unit or "fraction" * bool(lost)), 100 if unit else 1
    if not unit and (1.5 < values.max() <= 100.1 or values.max() <= 0 > values.min()):
        other = "%" if values.max() > 1 else "dB"
        raise InputError(
            f"{table.name}: the {name} runs from {values.min():g} to {values.max():g}, but a "
            f"shaper's lies from 0 to 1. If it is in {other}, write "
            f"{found.changed(1, unit=other).as_typed()}"
        )
    return _within(found, -top * bool(of_field), top)


def _within(table: Table, low: float, high: float) -> Table:
    values, slack = table.numbers(1), 1e-3 * max(1, min(abs(high), 100))
    if (outside := (values < low - slack) | (values > high + slack)).any():
        raise InputError(
            f"{table.name}, line {table.lines[np.argmax(outside)]}: no shaper has the "
            f"{table.heading(1).text.strip()} {values[np.argmax(outside)]:g}, as it can only take "
            "light away"
        )
    return table
