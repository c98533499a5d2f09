"""Tables against wavelength or frequency: which column is what, and on which scale."""

import logging
import re
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from hhgopt.arrays import Vector
from hhgopt.config.units import Dimension, is_atomic, is_known, is_length
from hhgopt.errors import InputError
from hhgopt.files.columns import Column, Table
from hhgopt.files.table_text import Heading

_log = logging.getLogger(__name__)

_NOT_WAVELENGTH = ("frequency", "freq", "omega", "ω", "energy", "photon", "wavenumber")
_WAVELENGTH = ("wavelength", "wavelengths", "wave", "wl", "lambda", "λ", "nm", "nanometers")
COLOUR = Column((*_WAVELENGTH, *_NOT_WAVELENGTH), Dimension.FREQUENCY)
PHASE = Column(("phase", "phi", "φ"), Dimension.ANGLE, qualified=True)
AMPLITUDE = Column(("amplitude", "amp", "magnitude", "envelope"), None)
INTENSITY = Column(
    (
        "intensity",
        "intensities",
        "counts",
        "power",
        "signal",
        "irradiance",
        "level",
        "sample",
        "scope",
        "spectrum",
        "psd",
        "i",
    ),
    None,
)
_DARK = Column(("dark", "background", "bg"), None)
_OTHER = Column(
    ("reference", "pixel", "index", "real", "imag", "imaginary", "transmission", "absorbance"), None
)
_RELATIVE = r"(?i)arb|norm|rel|counts?|cts|adu|%|[mµun]?w\b"
_EXAMPLE = "wavelength (nm), intensity"


class SpectralTable(NamedTuple):
    """Against ascending ω. It has an intensity or an amplitude, or else just a phase."""

    omega: Vector
    intensity: Vector | None  # as it was counted, on a linear scale
    density: Vector  # the factor that makes that an intensity per unit of ω
    amplitude: Vector | None  # per unit of ω
    phase: Vector | None  # unwrapped
    relative: bool  # the amplitude is not in atomic units


def is_relative(unit: str) -> bool:
    return bool(re.match(_RELATIVE, unit)) and "/" not in unit


def is_frog_table(table: Table) -> bool:
    """An axis, the intensity and the phase, and then the real and imaginary parts of that field."""
    if table.values.shape[1] != 5 or table.find(PHASE) is not None:
        return False
    _, intensity, _, real, imaginary = table.values.T
    squared = real**2 + imaginary**2
    if not (np.ptp(squared) and np.ptp(intensity)) or table.find_all(COLOUR) not in ([], [0]):
        return False
    return bool(np.corrcoef(intensity, squared)[0, 1] > 0.98)


def with_colour_unit(table: Table, place: int) -> Table:
    """With a unit for its wavelengths or frequencies. Unlabelled wavelengths are in nm."""
    (title, unit), values = table.column(place)
    middle = float(np.median(np.abs(values)))
    if is_known(unit) and (unit or (title.startswith(_NOT_WAVELENGTH) and middle < 50)):
        return table
    if middle > 1e13:
        guess = "rad/s" if title.startswith(("omega", "ω")) else "Hz"
    elif 1e-7 < middle < 2e-5:
        guess = "m"
    elif 100 <= middle <= 20_000 and not title.startswith(_NOT_WAVELENGTH):
        guess = "nm"
    else:
        raise InputError(
            f"{table.name}, line {table.lines[0]}: values near {middle:.4g} are no wavelengths in "
            f"nm; give the unit in a header, or {table.how_to_name('wavelength (um), intensity')}"
        )
    if unit or guess != "nm":
        _log.info("%s: the values near %.4g are taken to be in %s", table.name, middle, guess)
    columns = [table.column(i) for i in range(table.values.shape[1])]
    columns[place] = (Heading(title, guess), values)
    return replace(table.with_columns(*columns), has_text=table.has_text)


def read_spectral(table: Table) -> SpectralTable:
    table = _named(table)
    (axis,) = table.find_all(COLOUR)
    table = with_colour_unit(table, axis)
    (omega,) = table.read((COLOUR,))
    if omega[0] <= 0:
        raise InputError(f"{table.name}: wavelengths and frequencies must be positive")

    def values(column: Column) -> tuple[str, Vector | None]:
        if (place := table.find_optional(column, f"{_EXAMPLE}, {column.names[0]}")) is None:
            return "", None
        (title, unit), numbers = table.column(place)
        bare = Heading(title, unit if column.dimension else "")
        return unit, table.with_columns(table.column(axis), (bare, numbers)).read((COLOUR, column))[
            1
        ]

    (unit, intensity), (scale, amplitude), (_, phase) = map(values, (INTENSITY, AMPLITUDE, PHASE))
    if amplitude is not None and scale.lower().startswith("db"):  # as spectrum analysers call it
        unit, intensity, amplitude = scale, amplitude, None
    if intensity is not None:
        intensity, dark = _linear(table, intensity, unit), values(_DARK)[1]
        if dark is not None:
            _log.info("%s: its dark column is taken off", table.name)
            intensity = intensity - _linear(table, dark, unit)
    # A spectrometer counts per unit of wavelength, and |dλ/dω| ∝ 1/ω².
    density = omega**-2.0 if is_length(table.unit(axis)) else np.ones(omega.size)
    phase = phase if phase is None else unwrapped(phase)
    return SpectralTable(
        omega, intensity, density, amplitude, phase, amplitude is None or not is_atomic(scale)
    )


def unwrapped(phase: Vector) -> Vector:
    """One that spans more than a turn is unwrapped already, and may be steep."""
    return phase if np.ptp(phase) > 2.001 * np.pi else np.unwrap(phase)


def _linear(table: Table, values: Vector, unit: str) -> Vector:
    stated = unit.lower().startswith("db")
    if not stated and np.quantile(values, 0.1) >= -0.5 * max(values.max(), 0):
        return values
    if not stated:
        _log.warning(
            "%s: many of its values are far under zero, and are taken to be in dB", table.name
        )
    return np.asarray(10 ** (np.minimum(values, 300) / 10))


def _named(table: Table) -> Table:
    """With a name that is known for the axis, and for one column of intensity or amplitude."""
    if is_frog_table(table):
        units = [table.unit(place) for place in range(3)]
        return table.labelled(
            *(
                f"{n} ({u})"
                for n, u in zip(("wavelength", "intensity", "phase"), units, strict=True)
            )
        )
    columns = [table.column(place) for place in range(table.values.shape[1])]
    axes = table.find_all(COLOUR)
    lights = (table.find_all(INTENSITY), table.find_all(AMPLITUDE))
    known = {
        *axes,
        *lights[0],
        *lights[1],
        *(i for kind in (PHASE, _DARK, _OTHER) for i in table.find_all(kind)),
    }
    # A column that counts the rows is a pixel's number, unless nothing else can be the axis.
    counting = len(columns) > 2 and (np.diff(columns[0][1]) == 1).all() and columns[0][1][0] <= 1
    free = [place for place in range(int(counting), len(columns)) if place not in known]
    wanted = ["wavelength"] * (not axes) + ["intensity"] * (
        not any(lights) and (table.find(PHASE) is None or len(free) > (not axes))
    )
    if max(map(len, lights)) > 1 or (wanted and (len(free) != len(wanted) or table.has_text)):
        raise InputError(
            f"{table.name}, line {table.lines[0]}: of its {len(columns)} columns, it is not clear "
            f"which to take; {table.how_to_name(_EXAMPLE)}, with _ for one to leave out"
        )
    for place, name in zip(free, wanted, strict=False):
        columns[place] = (Heading(name, columns[place][0].unit), columns[place][1])
    if unknown := ", ".join(columns[place][0].name for place in free[len(wanted) :]):
        _log.info("%s: these columns are left out: %s", table.name, unknown)
    return table.with_columns(
        *(column for place, column in enumerate(columns) if place not in axes[1:])
    )
