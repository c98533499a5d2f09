"""The laser that a measured spectrum describes."""

import logging
from typing import NamedTuple

import numpy as np

from hhgopt.arrays import Vector
from hhgopt.config.units import NM_TIMES_OMEGA
from hhgopt.errors import InputError
from hhgopt.files.array_files import load_table
from hhgopt.files.inputs import InputFile
from hhgopt.files.spectrum_files import read_spectral
from hhgopt.laser.measured.cleaning import Cleaned, clean
from hhgopt.signals.filters import Band, Measured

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


def read_source(file: InputFile, noise_floor: float) -> MeasuredSource:
    table = read_spectral(load_table(file))
    omega, counted, density = table.omega, table.intensity, table.density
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
        raise InputError(
            f"{file.path} is read as a laser at {wavelength:.4g} nm, so its unit is probably "
            f"wrong; give it after the file, as in '{file.path}:wavelength (um), intensity'"
        )
    lowest = colours[int(np.argmax(energies > 0.02 * energies.max()))].centre
    phase = None if table.phase is None else Measured(omega, table.phase)
    centres = tuple(colour.centre for colour in colours)
    fwhm = _full_width(omega[span], smooth[span])
    return MeasuredSource(Measured(omega, values), raw, main, fwhm, lowest, phase, centres)


def cleaned_spectrum(name: str, counted: Vector, noise_floor: float) -> Cleaned:
    cleaned = clean(counted, noise_floor)
    if cleaned.values.max() <= 0:
        raise InputError(f"{name}: no light stands out from the noise, or no intensity is positive")
    if cleaned.notes:
        _log.info("%s: taken off the spectrum: %s", name, ", ".join(cleaned.notes))
    for doubt in cleaned.doubts:
        _log.warning("%s: %s", name, doubt)
    return cleaned


def _full_width(omega: Vector, values: Vector) -> float:
    half = values.max() / 2
    first, last = np.flatnonzero(values >= half)[[0, -1]]
    pairs = ([max(0, first - 1), first], [min(values.size - 1, last + 1), last])
    low, high = (np.interp(half, values[pair], omega[pair]) for pair in pairs)
    return float(high - low)
