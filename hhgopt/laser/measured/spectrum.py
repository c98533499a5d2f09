"""The laser that a measured spectrum describes."""

import logging
from typing import NamedTuple

import numpy as np

from hhgopt.arrays import Vector
from hhgopt.config.units import NM_TIMES_OMEGA
from hhgopt.errors import InputError
from hhgopt.files.array_files import load_table
from hhgopt.files.inputs import InputFile
from hhgopt.files.meaning import against_colour, in_colour_unit, likely_colour_unit
from hhgopt.files.phases import gdd_text
from hhgopt.files.spectrum_files import read_spectral, tell_phase
from hhgopt.laser.measured.cleaning import Cleaned, clean
from hhgopt.laser.measured.phase import taylor_series
from hhgopt.signals.filters import Band, Measured
from hhgopt.warning import warn

_log = logging.getLogger(__name__)

_NEW_COLOUR = 0.08  # a dark gap of this share of ω parts two colours
_LASERS_NM = (150, 20_000)


class MeasuredSource(NamedTuple):
    cleaned: Measured  # per unit of ω, with a peak of about 1
    raw: Vector  # at the same frequencies, and on the same scale
    main: Band  # with the mean and the standard deviation of the strongest colour
    fwhm: float  # of that colour, between its outermost half-maxima
    lowest: float  # the mean of the lowest colour that matters
    phase: Measured | None
    centres: tuple[float, ...]  # of each colour
    in_terahertz: str  # what to type if its first column is in THz


def read_source(file: InputFile, noise_floor: float) -> MeasuredSource:
    table = read_spectral(against_colour(given := load_table(file), "laser"))
    omega, counted, density, columns = table.omega, table.intensity, table.density, table.columns
    if counted is None and table.amplitude is not None:
        counted, density = table.amplitude**2, np.ones(omega.size)
    if counted is None:
        raise InputError(f"{file.path} has a phase, but neither an intensity nor an amplitude")
    cleaned = cleaned_spectrum(file.path, counted, noise_floor)
    smooth = cleaned.smooth * density
    values, raw = (each * density / smooth.max() for each in (cleaned.values, counted))

    lit = np.flatnonzero(values)
    gaps = (np.diff(lit) > 1) & (np.diff(omega[lit]) > _NEW_COLOUR * omega[lit[:-1]])
    spans = [
        slice(max(0, part[0] - 1), part[-1] + 2) for part in np.split(lit, np.flatnonzero(gaps) + 1)
    ]
    energies = np.array([np.trapezoid(values[span], omega[span]) for span in spans])
    colours = [Band(*Measured(omega[span], values[span]).moments()) for span in spans]
    strongest = int(np.argmax(energies))
    main, span = colours[strongest], spans[strongest]
    if not _LASERS_NM[0] < (wavelength := NM_TIMES_OMEGA / main.centre) < _LASERS_NM[1]:
        title = given.heading(
            list(given.origins or range(given.width)).index(columns.origins[0])
        ).name
        unit = likely_colour_unit(title, float(np.median(columns.numbers(0))))
        raise InputError(
            f"{file.path} is read as a laser at {wavelength:.4g} nm, so its unit is probably "
            f"wrong. If that is {unit}, write {in_colour_unit(columns, unit).as_typed()}"
        )
    lowest = colours[int(np.argmax(energies > 0.02 * energies.max()))].centre
    phase = None if table.phase is None else Measured(omega, table.phase)
    if phase:
        tell_phase(columns, gdd_text(omega[span], phase.values[span], values[span]))
    centres = tuple(colour.centre for colour in colours)
    fwhm = _full_width(omega[span], smooth[span])
    return MeasuredSource(
        Measured(omega, values),
        raw,
        main,
        fwhm,
        lowest,
        phase,
        centres,
        in_colour_unit(columns, "THz").as_typed(),
    )


def without_delay(source: MeasuredSource, fundamental: float) -> Measured:
    """The phase less its tangent at ω₀. A retrieval gives that constant and that delay at will."""
    assert source.phase is not None
    omega, phase, amplitude = (
        source.phase.omega,
        source.phase.values,
        np.sqrt(source.cleaned.values),
    )
    tangent = taylor_series(omega, phase, amplitude, source.main, fundamental, 1)
    return Measured(omega, phase - tangent)


def cleaned_spectrum(name: str, counted: Vector, noise_floor: float) -> Cleaned:
    cleaned = clean(counted, noise_floor)
    if cleaned.values.max() <= 0:
        raise InputError(f"{name}: no light stands out from the noise, or no intensity is positive")
    if cleaned.notes:
        _log.info("%s: removed from the spectrum: %s", name, ", ".join(cleaned.notes))
    for doubt in cleaned.doubts:
        warn("%s: %s", name, doubt)
    return cleaned


def _full_width(omega: Vector, values: Vector) -> float:
    half = values.max() / 2
    first, last = np.flatnonzero(values >= half)[[0, -1]]
    pairs = ([max(0, first - 1), first], [min(values.size - 1, last + 1), last])
    low, high = (np.interp(half, values[pair], omega[pair]) for pair in pairs)
    return float(high - low)
