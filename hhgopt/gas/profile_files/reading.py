"""A file of a gas, as its atoms in each unit of volume along the laser."""

import logging
import re

import numpy as np
from scipy.interpolate import LinearNDInterpolator
from scipy.spatial import QhullError

from hhgopt.arrays import Vector
from hhgopt.config.ranges import ends
from hhgopt.config.tables.gas import GasSettings
from hhgopt.config.text import decode, parse_number
from hhgopt.config.units import BOHR_IN_M, LABORATORY_UNITS, Dimension, convert
from hhgopt.errors import InputError
from hhgopt.files.array_files import is_array_file, load_table
from hhgopt.files.columns import Table
from hhgopt.files.inputs import InputFile
from hhgopt.gas.model.parts.density import atomic_mass
from hhgopt.gas.model.parts.profile import DensityProfile
from hhgopt.gas.profile_files.cleaning import cleaned
from hhgopt.gas.profile_files.columns import DIMENSIONS, Found, Role, find_columns
from hhgopt.warning import warn

_log = logging.getLogger(__name__)

_MM = LABORATORY_UNITS["mm"]
_RADIAL = r"(r|radius|radial\b.*)"
_CUT = r"at (\S+)"  # A column of this name is held at that value.
_POINTS_OF_A_CUT = 400
_ENDED = 0.02  # of the peak
_FLAT = 0.9  # A table that never falls under this share of its peak is a cell with sharp ends.
_PRESSURES = (1e-4, 1e5)  # in mbar, as for gas.pressure
_EXTENTS = (1e-3, 1e5)  # in mm, as for gas.length


def read_profile(file: InputFile, gas: GasSettings, element: str) -> DensityProfile:
    """If gas.pressure is given, the densest point has that pressure, at gas.temperature."""
    found = find_columns(_table(file), is_scaled=bool(gas.pressure))
    z, density = cleaned(file.path, *_along_the_laser(found, _densities(found, gas, element)))
    if gas.pressure:
        density *= ends(gas.pressure)[1] * gas.atoms_per_pressure / density.max()
    elif gas.temperature and (found.role is not Role.PRESSURE or found.temperature is not None):
        warn("gas.temperature has no effect on the light, as %s gives the density", file.path)
    profile = DensityProfile(z, density).above(0)
    _describe(found, profile, gas)
    if (end := density[[0, -1]].max() / density.max()) > _ENDED and density.min() < (
        _FLAT * density.max()
    ):
        warn(
            "%s ends at %.0f %% of its peak, and no gas is taken to lie beyond. If there is some, "
            "extend the table; for half of a round jet, name its axis r",
            *(file.path, 100 * end),
        )
    return profile


def _table(file: InputFile) -> Table:
    """COMSOL states the unit of its coordinates in a line of its own."""
    table = load_table(file, (2, 2), gaps=True)
    text = "" if is_array_file(file) else decode(file.content, file.path)
    if stated := re.search(r"(?im)^\W*length unit[:,;\s]+([^\s,;]+)", text):
        for place in range(table.width):
            if table.heading(place).name in ("x", "y", "z", "r") and not table.unit(place):
                table = table.changed(place, unit=stated[1])
    return table


def _column(table: Table, place: int, role: Role) -> Vector:
    return table.converted(place, DIMENSIONS.get(role), table.numbers(place, blanks=True))


def _densities(found: Found, gas: GasSettings, element: str) -> Vector:
    table = found.table
    values = _column(table, found.density, found.role)
    if found.role is Role.MASS_DENSITY:
        return values / atomic_mass(element)
    if found.temperature is None:
        return values * (gas.atoms_per_pressure if found.role is Role.PRESSURE else 1)
    temperatures = _column(table, found.temperature, Role.TEMPERATURE)
    if (is_wrong := (temperatures <= 0) & (values > 0)).any():
        line = table.lines[np.argmax(is_wrong)]
        raise InputError(f"{table.name}, line {line}: a temperature must be over 0 K")
    return values / np.where(temperatures <= 0, 1, temperatures)


def _along_the_laser(found: Found, densities: Vector) -> tuple[Vector, Vector]:
    """An axis r that begins at the middle of a round jet gives both its halves."""
    table = found.table
    held = [place for place in found.places if re.fullmatch(_CUT, table.heading(place).name)]
    along = [place for place in found.places if place not in held]
    if len(along) != 1 or len(held) > 1:
        raise _which_cut(found)
    z = table.converted(along[0], Dimension.DISTANCE)
    if held:
        z, densities = _cut(table, z, held[0], densities)
    if not re.fullmatch(_RADIAL, table.heading(along[0]).name) or z.min() < 0:
        return z, densities
    if z.min() > np.diff(np.unique(z)).max():
        raise InputError(
            f"{table.name}: its radius does not begin at 0. If it is the place along the laser, "
            f"write {table.changed(along[0], 'z').as_typed()}"
        )
    _log.info("%s: its axis is a radius, so the laser crosses the gas at both sides", table.name)
    order = slice(None, None, 1 if z[0] < z[-1] else -1)
    z, densities = z[order], densities[order]
    others = z[::-1] > 0
    return np.append(-z[::-1][others], z), np.append(densities[::-1][others], densities)


def _which_cut(found: Found) -> InputError:
    table = found.table
    if len(found.places) != 2:
        return InputError(f"{table.name} must be a line or a plane; export the laser's own line")

    def held(place: int) -> str:
        values = table.numbers(place)
        name = table.heading(place).name
        value = np.abs(values).min() if re.fullmatch(_RADIAL, name) else np.median(values)
        return f"for a fixed {name}, {table.changed(place, f'at {value:g}').as_typed()}"

    return InputError(
        f"{table.name} is a map, and the laser sees one line of it. Say where that lies: "
        + "; or ".join(map(held, found.places))
    )


def _cut(table: Table, z: Vector, held: int, densities: Vector) -> tuple[Vector, Vector]:
    """The places along the line, and the densities there, which are NaN outside the map."""
    name, unit = table.heading(held)
    across = table.converted(held, Dimension.DISTANCE)
    value = parse_number(name.removeprefix("at "))
    numbers = table.numbers(held)
    if value is None or not numbers.min() <= value <= numbers.max():
        raise InputError(
            f"{table.name}: '{name}' lies outside the map, which reaches from {numbers.min():g} "
            f"to {numbers.max():g} {unit}"
        )
    places = np.unique(z)
    if places.size > z.size / 3:  # The points are those of an irregular mesh.
        places = np.linspace(z.min(), z.max(), _POINTS_OF_A_CUT)
    try:
        plane = LinearNDInterpolator(np.column_stack([z, across]) / np.ptp(z), densities)
    except QhullError:
        raise InputError(f"{table.name}: its points do not span a plane") from None
    return places, plane(places / np.ptp(z), convert(value, unit, Dimension.DISTANCE) / np.ptp(z))


def _describe(found: Found, profile: DensityProfile, gas: GasSettings) -> None:
    table = found.table
    peak = float(profile.density.max())
    mbar = peak / gas.atoms_per_pressure / LABORATORY_UNITS["mbar"]
    taken = [found.density] + ([] if found.temperature is None else [found.temperature])
    columns = " and ".join(f"'{table.heading(place).name or place + 1}'" for place in taken)
    middle = round(profile.middle / _MM, 3) + 0
    words = (
        f"up to {peak / (100 * BOHR_IN_M) ** 3:.3g} atoms/cm^3, which is {mbar:.3g} mbar at "
        f"{1 / gas.atoms_per_pressure / LABORATORY_UNITS['K']:.0f} K, over an effective "
        f"{profile.effective_length / _MM:.3g} mm about z = {middle:g} mm"
    )
    is_possible = _PRESSURES[0] <= mbar <= _PRESSURES[1]
    if not (is_possible and _EXTENTS[0] <= profile.extent / _MM <= _EXTENTS[1]):
        raise InputError(f"{table.name} would have {words}; check the units of its columns")
    scaled = ", scaled to gas.pressure" if gas.pressure else ""
    _log.info("%s: by the column %s%s, the gas has %s", table.name, columns, scaled, words)
