"""Pulses in files: what each column is, whether against time or against colour."""

import logging
import re
from typing import NamedTuple, TypeAlias

import numpy as np
from scipy.interpolate import make_interp_spline

from hhgopt.arrays import ComplexArray, Vector
from hhgopt.config.units import Dimension
from hhgopt.errors import InputError
from hhgopt.files.array_files import load_table, lone_vector
from hhgopt.files.columns import Column, Table
from hhgopt.files.inputs import InputFile
from hhgopt.files.shapers.masks import PixelMask, is_mask, read_mask
from hhgopt.files.spectrum_files import (
    AMPLITUDE,
    COLOUR,
    INTENSITY,
    PHASE,
    SpectralTable,
    is_frog_table,
    is_relative,
    read_spectral,
)
from hhgopt.files.table_text import Heading

_log = logging.getLogger(__name__)

_TIME = Column(("t", "time", "delay", "tau", "τ"), Dimension.TIME)
_FIELD = Column(
    (
        "field",
        "e",
        "ex",
        "ey",
        "ez",
        "e_x",
        "e_y",
        "e_z",
        "efield",
        "e-field",
        "et",
        "epsilon",
        "ε",
        "electric",
    ),
    Dimension.FIELD,
)
_VECTOR_POTENTIAL = Column(("a", "ax", "ay", "az", "a_x", "a_y", "a_z", "vector"), Dimension.NONE)
_ELLIPTICAL = 0.02  # the ratio of the axes above which a polarization is not linear


class Samples(NamedTuple):
    t: Vector
    field: Vector
    relative: bool = False


class Envelope(NamedTuple):
    """Of ε = Re[values · exp(-iω₀τ)], with τ counted from the envelope's middle."""

    t: Vector
    values: ComplexArray
    relative: bool


class LoneVector(NamedTuple):
    values: Vector
    in_time: bool  # even samples over the window; or else ε̄ at ω_j = jπ/T, from j = 0
    relative: bool = False


PulseContent: TypeAlias = Samples | Envelope | LoneVector | SpectralTable | PixelMask


def read_pulse(file: InputFile) -> PulseContent:
    if (vector := lone_vector(file)) is not None:
        if vector.imag.any():
            raise InputError(f"{file.name} is complex, but a pulse's cosine spectrum is real")
        # Only the paper's authors store a spectrum so, and they use MATLAB.
        in_time = file.name.lower().endswith("(t)") or not file.content.startswith(b"MATLAB")
        return LoneVector(vector.real.astype(np.float64), in_time)
    table = load_table(file)
    if is_mask(table):
        return read_mask(table)
    frog = is_frog_table(table)
    by_colour = table.find_all(COLOUR) or (frog and table.values[:, 0].min() > 100)
    if (frog or table.find(PHASE) is not None) and b"red before blue" not in file.content[:1000]:
        note_phase_sign(file, "wavelength" if by_colour else "t (fs)")
    if by_colour and not table.find_all(_TIME):
        return read_spectral(table)
    if frog:
        table = table.labelled(f"t ({table.unit(0) or 'fs'})", "intensity", "phase")
    return _against_time(table)


def note_phase_sign(file: InputFile, axis: str = "wavelength") -> None:
    _log.info(
        "%s: its phase is taken as φ in exp(iφ - iωt), where a positive GDD puts red before blue. "
        "For the other sign, name the columns so: '%s:%s, intensity, -phase'",
        *(file.path, file.path, axis),
    )


def _against_time(table: Table) -> Samples | Envelope:
    fields, potentials = table.find_all(_FIELD), table.find_all(_VECTOR_POTENTIAL)
    sizes = table.find_all(AMPLITUDE) or table.find_all(INTENSITY)
    named = fields or potentials or sizes
    if not named and table.values.shape[1] == 4 and table.values[:, 1:].any(axis=0).sum() == 1:
        named = [1, 2, 3]  # a field's three components
    axis = (table.find_all(_TIME) or [0])[0]
    if not named or axis in named or (table.has_text and not table.find_all(_TIME)):
        axis, *named = table.locate((_TIME, _FIELD._replace(names=(*_FIELD.names, "f"))))
    (title, unit), values = _polarized(table, named)
    relative, is_power = is_relative(unit), "w/" in unit.lower()

    def read(column: Column, numbers: Vector, unit: str) -> list[Vector]:
        pair = (
            (Heading("t", table.unit(axis)), table.values[:, axis]),
            (Heading(column.names[0], unit), numbers),
        )
        return table.with_columns(*pair).read((_TIME, column))

    if named is potentials:
        t, potential = read(_VECTOR_POTENTIAL, values, "" if relative else unit)
        _log.info(
            "%s: '%s' is a vector potential, and the field is taken as -dA/dt", table.name, title
        )
        return Samples(t, -make_interp_spline(t, potential, k=5)(t, 1), relative)
    squared = is_power or (named is sizes and not table.find_all(AMPLITUDE))
    if not squared and (named is not sizes or values.min() < -0.2 * values.max()):
        t, field = read(_FIELD, values, "" if relative else unit)
        return Samples(t, field, relative)
    size, relative = np.maximum(values, 0), relative or (squared and not is_power)
    t, size = read(
        _FIELD, np.sqrt(size) if squared and relative else size, "" if relative else unit
    )
    place = table.find_optional(PHASE, "t (fs), intensity, phase")
    phase = np.zeros(t.size)
    if place is not None:
        (name, angle), numbers = table.column(place)
        phase = read(PHASE, -numbers if name.startswith("-") else numbers, angle)[1]
    _log.info("%s holds an envelope, which is put on the source's carrier", table.name)
    return Envelope(t, size * np.exp(1j * phase), relative)


def _polarized(table: Table, places: list[int]) -> tuple[Heading, Vector]:
    """The field along its own axis, from its components."""
    components = table.values[:, places]
    (name, unit), values = table.column(places[int(np.argmax(np.abs(components).max(axis=0)))])
    if components.any(axis=0).sum() <= 1:
        return Heading(name, unit), -values if name.startswith("-") else values
    _, strengths, axes = np.linalg.svd(components, full_matrices=False)
    alike = len({table.unit(place) for place in places}) == 1
    if (
        strengths[1] > _ELLIPTICAL * strengths[0]
        or not alike
        or not re.fullmatch(r"[ea]_?[xyz]?|", name)
    ):
        raise InputError(
            f"{table.name}: {len(places)} columns could be the field. If they are its components, "
            "the polarization is not linear, as it must be here. To take one alone, "
            + table.how_to_name("t, _, field")
        )
    _log.info("%s: the field is taken along its own axis of polarization", table.name)
    along = components @ axes[0]
    return Heading(name, unit), along * np.sign(along @ values)
