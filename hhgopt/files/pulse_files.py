"""Pulses in files: what each column is, whether against time or against colour."""

import logging
import re
from typing import NamedTuple, TypeAlias

import numpy as np
from scipy.interpolate import make_interp_spline

from hhgopt.arrays import ComplexArray, Vector
from hhgopt.config.units import HARTREE_IN_EV, LIGHT_SPEED, TIME_IN_FS, Dimension
from hhgopt.errors import InputError
from hhgopt.files.array_files import load_table, lone_vector
from hhgopt.files.columns import Column, Table
from hhgopt.files.inputs import InputFile
from hhgopt.files.meaning import (
    AMPLITUDE,
    INTENSITY,
    against_colour,
    is_frog_table,
    is_relative,
    roles,
)
from hhgopt.files.phases import gdd_text, radians, with_phase_unit
from hhgopt.files.shapers.devices import as_waveshaper
from hhgopt.files.shapers.masks import PixelMask, is_mask, read_mask
from hhgopt.files.spectrum_files import SpectralTable, read_spectral, tell_phase
from hhgopt.warning import warn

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
VECTOR_POTENTIAL = Column(("a", "ax", "ay", "az", "a_x", "a_y", "a_z", "vector"), Dimension.NONE)
_ELLIPTICAL = 0.02  # the ratio of the axes above which a polarization is not linear


class Samples(NamedTuple):
    t: Vector
    field: Vector
    relative: bool
    columns: Table  # the time first


class Envelope(NamedTuple):
    """Of ε = Re[values · exp(-iω₀τ)], with τ counted from the envelope's middle."""

    t: Vector
    values: ComplexArray
    relative: bool
    columns: Table


class LoneVector(NamedTuple):
    values: Vector
    in_time: bool  # even samples over the window; or else ε̄ at ω_j = jπ/T, from j = 0
    relative: bool = False


PulseContent: TypeAlias = Samples | Envelope | LoneVector | SpectralTable | PixelMask


def read_pulse(file: InputFile, masks: bool = False) -> PulseContent:
    """With `masks`, the config has a laser for a mask to act on."""
    if (vector := lone_vector(file)) is not None:
        if vector.imag.any():
            raise InputError(f"{file.name} is complex, but a pulse's cosine spectrum is real")
        # Only the paper's authors store a spectrum so, and they use MATLAB.
        in_time = file.name.lower().endswith("(t)") or not file.content.startswith(b"MATLAB")
        return LoneVector(vector.real.astype(np.float64), in_time)
    table = as_waveshaper(load_table(file))
    found, frog, ours = (
        roles(table),
        is_frog_table(table),
        b"red before blue" in file.content[:1000],
    )
    # Beside wavelengths, and with no light, a T without the unit of a time is a transmission.
    is_t = found["axis"] and not (
        table.find_all(_FIELD) or found["amplitude"] or found["intensity"]
    )
    timed = [
        place
        for place in table.find_all(_TIME)
        if not (is_t and place in found["mask"] and not table.unit(place).endswith("s"))
    ]
    by_colour = found["axis"] or set(found["mask"]) - set(timed)
    if timed or not (by_colour or (frog and table.values[:, 0].min() > 100)):
        if frog:
            table = table.labelled(f"t ({table.unit(0) or 'fs'})", "intensity", "phase (rad)")
        _refuse_bare_wavelengths(table)
        return _against_time(table, file)
    table = against_colour(table, "pulse or mask" if masks else "pulse")
    if is_mask(table) or (masks and roles(table)["phase"] == [1]):
        return read_mask(table, note_the_sign=not ours)
    spectrum = read_spectral(table)
    _log.info("%s is the spectrum of the pulse, by its %s", table.name, table.heading(1).name)
    if spectrum.phase is not None and not ours:
        light = spectrum.intensity if spectrum.amplitude is None else spectrum.amplitude**2
        light = np.ones(spectrum.omega.size) if light is None else light
        tell_phase(table, gdd_text(spectrum.omega, spectrum.phase, light))
    return spectrum


def _refuse_bare_wavelengths(table: Table) -> None:
    """Times in atomic units can be as large, but a field swings about 0, and is under 1."""
    first, second = table.values.T[:2]
    if table.headings or table.width > 3 or not 100 <= first.min() <= first.max() <= 20_000:
        return
    if table.width == 2 and np.sum(second[1:] * second[:-1] < 0) > 2 and np.abs(second).max() < 1.5:
        return
    readings = {
        "a Dazzler's phase": "wavelength (nm), -phase (rad)",
        "a mask's amplitude": "wavelength (nm), amplitude transmission",
        "a field": "t (a.u.), field",
    }
    if table.width == 3:
        readings = {
            "a mask": "wavelength (nm), intensity transmission, phase (rad)",
            "the pulse's spectrum": "wavelength (nm), spectral intensity, phase (rad)",
        }
    if second.min() < 0 or second.max() > 1:
        readings = {name: words for name, words in readings.items() if "transmission" not in words}
    listed = (
        f"for {name} {table.labelled(*words.split(', ')).as_typed()}"
        for name, words in readings.items()
    )
    raise InputError(
        f"{table.name} has no header, and its first column may hold wavelengths in nm as well as "
        f"times. Write {', or '.join(listed)}"
    )


def _against_time(table: Table, file: InputFile) -> Samples | Envelope:
    fields, potentials = table.find_all(_FIELD), table.find_all(VECTOR_POTENTIAL)
    sizes = table.find_all(AMPLITUDE) or table.find_all(INTENSITY)
    named, axis = fields or potentials or sizes, (table.find_all(_TIME) or [0])[0]
    if not named and table.width == 4 and table.values[:, 1:].any(axis=0).sum() == 1:
        place = 1 + int(np.argmax(table.values[:, 1:].any(axis=0)))
        table = table.only(
            {
                0: table.heading(0)._replace(name="t"),
                place: table.heading(place)._replace(name="field"),
            }
        )
        warn(
            "%s does not say what its three components are, and they are taken for the field's, "
            "which then peaks at %.4g. For a vector potential, write %s",
            *(table.name, np.abs(table.values[:, 1]).max(), table.changed(1, "A").as_typed()),
        )
    elif not named or axis in named or (table.has_text and not table.find_all(_TIME)):
        table = table.locate((_TIME, _FIELD._replace(names=(*_FIELD.names, "f"))))
    else:
        phases = roles(table)["phase"] if named is sizes else []
        kept = {axis: table.heading(axis)._replace(name="t")} | {
            p: table.heading(p) for p in (*named, *phases[:1])
        }
        if len(phases) > 1:
            raise InputError(
                f"{table.name}: {len(phases)} columns could be the phase; to take the first, write "
                + table.only(kept).as_typed()
            )
        table = table.only(kept)
    phases = roles(table)["phase"]
    place, values = _polarized(table, [p for p in range(1, table.width) if p not in phases])
    (title, unit), is_potential = table.heading(place), bool(potentials and not fields)
    if is_potential and re.search(rb"\[hbar/(H|eV)\]", file.content[:4000]):
        table, values = _from_octopus(table, file, values)
        unit = ""
    t = table.converted(0, Dimension.TIME)
    order, relative, is_power = table.ascending(t), is_relative(unit), "w/" in unit.lower()

    def read(dimension: Dimension, numbers: Vector) -> Vector:
        return table.converted(place, dimension if unit and not relative else None, numbers)[order]

    def told(kind: str, field: Vector) -> Vector:
        peak = "" if relative else f", with a peak field of {np.abs(field).max():.4g} atomic units"
        _log.info("%s is %s over %.4g fs%s", table.name, kind, np.ptp(t) * TIME_IN_FS, peak)
        return field

    if is_potential:
        field = -make_interp_spline(t[order], read(Dimension.NONE, values), k=5)(t[order], 1)
        return Samples(
            t[order], told("a vector potential, with ε = -dA/dt,", field), relative, table
        )
    is_size = bool(sizes and not fields)
    squared = is_power or (is_size and not table.find_all(AMPLITUDE))
    if not squared and (not is_size or values.min() < -0.2 * values.max()):
        return Samples(t[order], told("a field", read(Dimension.FIELD, values)), relative, table)
    size, relative = np.maximum(values, 0), relative or (squared and not is_power)
    size = told(
        f"an envelope, by its {title}, for the source's carrier",
        read(Dimension.FIELD, np.sqrt(size) if squared and relative else size),
    )
    phase = np.zeros(t.size)
    for own in phases:
        table = with_phase_unit(table, own, size[order] ** 2)
        phase = np.nan_to_num(radians(table, own, size[order] ** 2))[order]
        tell_phase(
            table, f"a span of {np.ptp(phase[size > 0.2 * size.max()]):.3g} rad over the pulse"
        )
    return Envelope(t[order], size * np.exp(1j * phase), relative, table)


def _from_octopus(table: Table, file: InputFile, potential: Vector) -> tuple[Table, Vector]:
    """Its field is -(1/c) dA/dt, and it gives A as an energy, in hartree or in eV."""
    in_volts = b"[hbar/eV]" in file.content[:4000]
    _log.info("%s is Octopus's, whose vector potential is c times ours", table.name)
    table = table.changed(0, unit=table.unit(0) or ("hbar/eV" if in_volts else ""))
    return table, potential / LIGHT_SPEED / (HARTREE_IN_EV if in_volts else 1)


def _polarized(table: Table, places: list[int]) -> tuple[int, Vector]:
    """The place of the strongest component, and the field along its own axis."""
    components = np.column_stack([table.numbers(place) for place in places])
    strongest = places[int(np.argmax(np.abs(components).max(axis=0)))]
    if components.any(axis=0).sum() <= 1:
        return strongest, table.numbers(strongest)
    _, strengths, axes = np.linalg.svd(components, full_matrices=False)
    alike = len({table.unit(place) for place in places}) == 1
    if (
        strengths[1] > _ELLIPTICAL * strengths[0]
        or not alike
        or not re.fullmatch(r"[ea]_?[xyz]?|", table.heading(strongest).name)
    ):
        alone = table.only({place: table.heading(place) for place in (0, strongest)})
        raise InputError(
            f"{table.name}: {len(places)} columns could be the field. If they are its components, "
            "the polarization is not linear, as it must be here. To take the strongest alone, "
            f"write {alone.as_typed()}"
        )
    _log.info("%s: the field is taken along its own axis of polarization", table.name)
    along = components @ axes[0]
    return strongest, along * np.sign(along @ table.numbers(strongest))
