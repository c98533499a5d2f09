"""Which columns of a gas's table are its places and its density. What is not known is asked."""

import re
from collections.abc import Iterator
from enum import Enum, auto
from typing import NamedTuple

import numpy as np

from hhgopt.config.units import Dimension, UnitError, convert, is_atomic
from hhgopt.errors import InputError
from hhgopt.files.columns import Table
from hhgopt.files.table_text import Heading


class Role(Enum):
    PLACE = auto()
    NUMBER_DENSITY = auto()
    MASS_DENSITY = auto()
    PRESSURE = auto()
    SHAPE = auto()  # It is a density or a pressure, with no unit that tells which.
    TEMPERATURE = auto()
    DOUBTFUL = auto()  # It is named like the gas's density, but is something else.
    UNUSED = auto()
    UNKNOWN = auto()


DIMENSIONS = {
    Role.PLACE: Dimension.DISTANCE,
    Role.NUMBER_DENSITY: Dimension.NUMBER_DENSITY,
    Role.MASS_DENSITY: Dimension.MASS_DENSITY,
    Role.PRESSURE: Dimension.PRESSURE,
    Role.TEMPERATURE: Dimension.TEMPERATURE,
}
# The first of these that a table has is taken, since a pressure needs a temperature beside it.
_DENSITIES = (Role.NUMBER_DENSITY, Role.MASS_DENSITY, Role.PRESSURE, Role.SHAPE)
_PLACE = r"\b([xyzr]|position|pos|distance|height|radius|radial|arc length|points|at)\b"
_DENSITY = r"\b(pressure|p|density|n|rho|ρ|rhon)\b"
_TEMPERATURE = r"\b(t|temp|temperature)\b"
_UNUSED = r"\b(errors?|err|std|stdev|sd|sigma|deviation|uncertainty|d[npz]|δ[npz]?)\b|[±σ]"
_DOUBTFUL = (
    r"\b(log\d*|ln|db|electrons?|n ?e|plasma|total|pitot|stagnation|backing|dynamic|column|"
    r"integrated|phase|wavelength)\b"
)
_IN_AN_AREA = r"(?i)m\^?\(?-2|m⁻²|/\s*[cm]?m(\^?2|²)"


class Found(NamedTuple):
    """The places of the columns in the table. Each has a unit, except a `Role.SHAPE`."""

    table: Table
    places: list[int]  # There are two for a map.
    density: int
    role: Role
    temperature: int | None  # Only a pressure has one.


def find_columns(table: Table, is_scaled: bool) -> Found:
    """If the gas `is_scaled` by gas.pressure, its density needs no unit."""
    roles = _roles(table)
    role = next(role for role in _DENSITIES if role in roles)
    densities, temperatures, places = (
        [place for place, own in enumerate(roles) if own is wanted]
        for wanted in (role, Role.TEMPERATURE, Role.PLACE)
    )
    if role is Role.SHAPE and (own := [p for p in densities if not _is_named_a_pressure(table, p)]):
        densities = own
    is_a_density = role is Role.SHAPE and re.search(
        r"rho|ρ|density|^n$", table.heading(densities[0]).name
    )
    if is_a_density or role not in (Role.PRESSURE, Role.SHAPE):
        temperatures = []
    for rivals in (densities, temperatures):
        if len(rivals) > 1:
            raise _which_of(table, rivals)
    places = [place for place in places if np.ptp(_finite(table, place))]
    if len(places) > 1:  # ParaView writes the length along a line beside its coordinates.
        places = [place for place in places if "arc" not in table.heading(place).name]
    if not places:
        raise InputError(f"{table.name}: all its rows are at one place")
    found = Found(table, places, densities[0], role, next(iter(temperatures), None))
    _check_units(found, is_scaled)
    return found


def _roles(table: Table) -> list[Role]:
    """Of just two columns, one is the place and the other the density, whatever their names."""
    roles = [_role(table.heading(place)) for place in range(table.width)]
    if table.width == 2 and not table.has_text:
        if roles == [Role.PLACE] * 2 and not table.unit(1):  # Its header is "x, y".
            roles[1] = Role.UNKNOWN
        if Role.PLACE not in roles and Role.UNKNOWN in roles:
            roles[roles.index(Role.UNKNOWN)] = Role.PLACE
        roles = [Role.SHAPE if role is Role.UNKNOWN else role for role in roles]
    if Role.PLACE in roles and set(roles) & set(_DENSITIES):
        return roles
    if Role.PLACE in roles and Role.DOUBTFUL in roles:
        name, unit = table.heading(place := roles.index(Role.DOUBTFUL))
        if re.search(_IN_AN_AREA, unit):
            raise InputError(
                f"{table.name}: the column '{name}' is summed along a line of sight. Take its "
                "Abel inversion first, which gives the density"
            )
        itself = table.changed(place, "pressure" if _has(unit, Role.PRESSURE) else "density")
        raise InputError(
            f"{table.name}: the column '{name}' must hold the neutral gas's own density or static "
            f"pressure, on a linear scale; if it does, write {itself.as_typed()}"
        )
    example = table.labelled("z (mm)", "pressure (mbar)")
    raise InputError(
        f"{table.name}: it is not known which columns hold the place and the gas. Name them after "
        f"the file, with _ for one to leave out, as in {example.as_typed()}. The gas may be a "
        "pressure, or a density in cm^-3 or kg/m^3"
    )


def _role(heading: Heading) -> Role:
    """The unit tells more than the name: a 'density' in mbar is a pressure."""
    name = re.sub(r"[_.:]", " ", heading.name)
    if re.search(_UNUSED, name):
        return Role.UNUSED
    if re.search(_DOUBTFUL, name) or re.search(_IN_AN_AREA + "|^db", heading.unit):
        return Role.DOUBTFUL
    by_unit = next((role for role in DIMENSIONS if _has(heading.unit, role)), None)
    by_name = {_DENSITY: Role.SHAPE, _PLACE: Role.PLACE, _TEMPERATURE: Role.TEMPERATURE}
    named = next((role for words, role in by_name.items() if re.search(words, name)), None)
    if by_unit is Role.PLACE and re.search(r"(?i)path|size|width|mfp", name):
        return Role.UNUSED
    is_a_time = named is Role.TEMPERATURE and re.fullmatch(r"[mµun]?s", heading.unit)
    return by_unit or (Role.UNUSED if is_a_time else named) or Role.UNKNOWN


def _has(unit: str, role: Role) -> bool:
    try:
        convert(1.0, unit, DIMENSIONS[role])
    except UnitError:
        return False
    return not is_atomic(unit)


def _is_named_a_pressure(table: Table, place: int) -> bool:
    return bool(re.search(r"\b(p|pressure)\b", table.heading(place).name.replace("_", " ")))


def _finite(table: Table, place: int) -> list[float]:
    values = table.values[:, place]
    return values[np.isfinite(values)].tolist() or [0.0]


def _which_of(table: Table, rivals: list[int]) -> InputError:
    def with_only(kept: int) -> str:
        places = (place for place in range(table.width) if place == kept or place not in rivals)
        return table.only({place: table.heading(place) for place in places}).as_typed()

    return InputError(
        f"{table.name}: it is not clear which column to take; write "
        + " or ".join(map(with_only, rivals[:3]))
    )


def _check_units(found: Found, is_scaled: bool) -> None:
    """One piece of advice gives every unit that is lacking, so that it works when it is pasted."""
    table = found.table
    lacking = [place for place in found.places if not table.unit(place)]
    if found.role is Role.SHAPE and not is_scaled:
        lacking.append(found.density)
    if found.temperature is not None and not table.unit(found.temperature):
        lacking.append(found.temperature)
    if not lacking:
        return
    name = table.heading(lacking[0]).name or ("z" if lacking[0] in found.places else "the gas")
    options = dict.fromkeys(each.as_typed() for each in _with_units(found, lacking))
    scale = ", or set gas.pressure" if lacking == [found.density] else ""
    raise InputError(
        f"{table.name}: {name} has no unit that is known. Write the right ones, as in "
        f"{' or '.join(options)}{scale}"
    )


def _with_units(found: Found, lacking: list[int]) -> Iterator[Table]:
    """In a laboratory's units, and in those of a flow solver."""
    table = found.table
    peak = max(_finite(table, found.density))
    name = table.heading(found.density).name
    gas = [("pressure", "mbar"), ("pressure", "Pa")]
    if peak > 1e10:  # The density of a gas at 1 bar is 2.5e19 cm⁻³, or 2.5e25 m⁻³.
        gas = [("density", "cm^-3" if peak < 1e21 else "m^-3")] * 2
    elif re.search(r"rho|ρ|mass", name):
        gas = [("density", "kg/m^3")] * 2
    elif "density" in name:
        gas[1] = ("density", "kg/m^3")
    for length, (name, unit) in zip(("mm", "m"), gas, strict=True):
        named = table
        for place in lacking:
            if place == found.density:
                named = named.changed(place, name, unit)
            elif place == found.temperature:
                named = named.changed(place, unit="K")
            else:
                named = named.changed(place, table.heading(place).name or "z", length)
        yield named
