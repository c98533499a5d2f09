"""A file of measurements, as the light at each of its points."""

import re
from collections import defaultdict
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple, TypeAlias

import numpy as np

from hhgopt.arrays import Vector
from hhgopt.config.schema import Config
from hhgopt.config.units import Dimension
from hhgopt.errors import InputError
from hhgopt.files.inputs import InputFile
from hhgopt.gas.fit.data.columns import Columns
from hhgopt.gas.fit.data.headings import Role
from hhgopt.gas.fit.data.spectra import (
    FEWEST_ROWS,
    Per,
    Spectrum,
    implied_interval,
    stated_interval,
)

Point: TypeAlias = tuple[tuple[str, float], ...]  # These are the readings, each with its key.
YIELD = 0  # This stands in the place of a harmonic's order, for the light in the target's band.


@dataclass
class Measured:
    """It has either spectra or counts, and a point may have been measured several times."""

    name: str
    files: list[InputFile]
    spectra: list[tuple[Point, Spectrum]] = field(default_factory=list)
    counts: list[tuple[Point, int, float]] = field(default_factory=list)  # with their orders
    is_per_second: bool = False
    unit: str = ""  # This is that of the light, if it has one.


class _Cells(NamedTuple):
    """Every number of light in a table, with what it was measured at."""

    light: Vector
    settings: dict[str, Vector]
    omega: Vector | None
    axis_unit: str
    orders: Vector | None


def read_measured(name: str, config: Config) -> Measured:
    file = InputFile.read(name)
    columns = Columns.of(file, config)
    measured = Measured(file.path, [file])
    if not columns.files:
        _add(measured, columns, (), 1.0)
        return measured
    points = _points(columns.settings, len(columns.files), config)
    for point, typed, exposure in zip(points, columns.files, columns.exposures, strict=True):
        try:
            named = InputFile.read(str(Path(file.path).parent / typed.replace("\\", "/")))
            _add(measured, Columns.of(named, config), point, exposure)
        except InputError as error:
            raise InputError(f"{file.path}: {error}") from None
        measured.files.append(named)
    if measured.spectra and measured.counts:
        raise InputError(f"{file.path} names both spectra and yields; make a log for each kind")
    measured.is_per_second |= bool(columns.having(Role.EXPOSURE))
    return measured


def _add(measured: Measured, columns: Columns, common: Point, exposure: float) -> None:
    """Add a table, whose points all have these `common` readings too."""
    table = columns.table
    if not columns.having(Role.LIGHT):
        raise InputError(f"{table.name} is a log, where a spectrum is needed")
    cells = _cells(columns)
    points = _points(cells.settings, cells.light.size, columns.config)
    points = [tuple(sorted((dict(common) | dict(point)).items())) for point in points]
    light = cells.light / exposure
    heading = table.heading(columns.having(Role.LIGHT)[0])
    is_a_rate = re.search(r"(?i)(/|per )\s*(s|sec|second)\b|cps", heading.text)
    measured.is_per_second = bool(is_a_rate or columns.having(Role.EXPOSURE))
    if columns.meanings[columns.having(Role.LIGHT)[0]].given in (None, Role.ORDER):
        measured.unit = heading.unit
    if cells.omega is None:
        orders = np.full(light.size, YIELD) if cells.orders is None else cells.orders
        if (orders % 1).any():
            raise InputError(
                f"{table.name}: its harmonic orders are not whole numbers; give a spectrum "
                "against the energy or the wavelength"
            )
        measured.counts += zip(points, orders.astype(int).tolist(), light.tolist(), strict=True)
        return
    rows = defaultdict(list)
    for row, point in enumerate(points):
        rows[point].append(row)
    for point, own in rows.items():
        omega = cells.omega[own]
        if (count := np.unique(omega).size) < FEWEST_ROWS:
            raise InputError(
                f"{table.name}: one of its spectra has only {count} energies. The rows of one "
                "spectrum must have the very same settings, and single harmonics go into columns "
                "such as H21"
            )
        interval = _interval(columns, omega, cells.axis_unit)
        measured.spectra.append((point, Spectrum.of(omega, light[own], *interval)))


def _cells(columns: Columns) -> _Cells:
    """A wide table becomes a long one."""
    table = columns.table
    places = columns.having(Role.LIGHT)
    meanings = [columns.meanings[place] for place in places]
    first = meanings[0]
    is_alike = all((each.given, each.key) == (first.given, first.key) for each in meanings)
    if len(places) > 1 and not (is_alike and first.given):
        raise columns.which_of(places)

    def in_every_column(values: Vector) -> Vector:
        return np.tile(values, len(places))

    settings = {key: in_every_column(values) for key, values in columns.settings.items()}
    from_the_header = np.repeat([each.value for each in meanings], len(table.values))
    omega = orders = None
    unit = first.unit
    if (axis := columns.only(Role.AXIS)) is not None:
        omega = in_every_column(table.converted(axis, Dimension.FREQUENCY))
        unit = table.unit(axis)
    elif (order := columns.only(Role.ORDER)) is not None:
        orders = in_every_column(table.numbers(order))
    if first.given is Role.SETTING:
        key, factor = columns.setting_for(first.key, places[0])
        settings[key] = factor * from_the_header
    elif first.given and not (omega is None and orders is None):
        raise InputError(f"{table.name} has energies or harmonics both in its rows and its columns")
    elif first.given is Role.AXIS:
        omega = from_the_header
    elif first.given is Role.ORDER:
        orders = from_the_header
    light = np.concatenate([columns.light(place) for place in places])
    return _Cells(light, settings, omega, unit, orders)


def _points(settings: dict[str, Vector], count: int, config: Config) -> list[Point]:
    """Readings that differ only by the round-off of their units are the same."""
    entries = config.settings()

    def reading(key: str, row: int) -> tuple[str, float]:
        size = entries[key].setting.size
        return key, size * float(f"{settings[key][row] / size:.9g}")

    return [tuple(reading(key, row) for key in sorted(settings)) for row in range(count)]


def _interval(columns: Columns, omega: Vector, axis_unit: str) -> tuple[Per, float]:
    table = columns.table
    places = columns.having(Role.LIGHT)
    heading = table.heading(places[0])
    if stated := stated_interval(f"{heading.name}/{heading.unit}"):
        return stated
    # The headings of a wide table have no room for the word.
    words = "counts" if columns.meanings[places[0]].given else heading.text
    if implied := implied_interval(omega, axis_unit, words):
        return implied
    options = []
    for unit in ("counts/pixel", "counts/eV", "counts/nm"):
        named = table
        for place in places:
            own = table.heading(place)
            is_valued = columns.meanings[place].given
            named = named.changed(place, f"{own.name} {own.unit}" if is_valued else "counts", unit)
        options.append(named.as_typed())
    raise InputError(
        f"{table.name}: its rows are unevenly spaced, so it matters what each number counts. For "
        f"the light in that row write {options[0]}, for that in each eV {options[1]}, and for "
        f"that in each nm {options[2]}"
    )
