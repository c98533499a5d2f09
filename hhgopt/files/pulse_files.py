"""Pulses in files: as samples in time, for a pulse shaper, or as the authors' MATLAB vectors."""

from typing import NamedTuple

import numpy as np

from hhgopt.arrays import ComplexArray, Vector
from hhgopt.config.units import NM_TIMES_OMEGA, TIME_IN_FS, Dimension
from hhgopt.errors import InputError
from hhgopt.files.inputs import InputFile
from hhgopt.files.mask_files import is_mask, read_mask
from hhgopt.files.model_files import COLOUR, PHASE, colour_unit
from hhgopt.files.table_text import columns_text
from hhgopt.files.tables import Column, read_table
from hhgopt.signals.laser import PixelMask

_SQUARED = ("intensity", "power", "counts")
_TIME = Column(("t", "time"), Dimension.TIME)
_FIELD = Column(
    ("field", "e", "ex", "f", "epsilon", "ε", "electric"),
    Dimension.FIELD,
    (*_SQUARED, "vector", "envelope"),
)
_AMPLITUDE = Column(("amplitude", "amp", "magnitude"), Dimension.NONE, _SQUARED)


class Samples(NamedTuple):
    t: Vector
    field: Vector


class CosineSpectrum(NamedTuple):
    values: Vector  # ε̄ at ω_j = jπ/T, from j = 0


class ShaperSpectrum(NamedTuple):
    omega: Vector
    values: ComplexArray  # ∫ ε(t) exp[iω(t - T/2)] dt


def read_pulse(file: InputFile) -> Samples | CosineSpectrum | ShaperSpectrum | PixelMask:
    if file.is_matlab:
        values = file.matlab_vector()
        if values.imag.any():
            raise InputError(f"{file.name} is complex, but a pulse's cosine spectrum is real")
        return CosineSpectrum(values.real)
    table = read_table(file.content, file.name)
    if is_mask(table):
        return read_mask(table)
    if table.find(PHASE) is None and table.find(COLOUR) is None:
        place = table.locate((_TIME, _FIELD))[1]
        if "w/" in table.unit(place).lower():
            raise InputError(f"{file.name}: a pulse needs the field, with its sign, not intensity")
        return Samples(*table.read((_TIME, _FIELD)))
    columns = (COLOUR, _AMPLITUDE, PHASE)
    omega, amplitude, phase = table.read(columns, colour_unit(table, table.locate(columns)[0]))
    return ShaperSpectrum(omega, amplitude * np.exp(1j * phase))


def samples_text(samples: Samples) -> str:
    return columns_text("t,field", *samples)


def shaper_text(spectrum: ShaperSpectrum, duration: float) -> str:
    header = f"""\
# Spectral amplitude A and phase phi of a pulse. The sign convention is
#   A(w) exp(+i phi(w)) = integral of E(t) exp(+i w t) dt,
#   E(t) = (1/pi) integral over w > 0 of A(w) cos(w t - phi(w)) dw,
# so dphi/dw is the group delay, and d2phi/dw2 > 0 puts red before blue.
# t = 0 is the middle of a window of {duration * TIME_IN_FS:.9g} fs. The phase is unwrapped.
# A is per unit of frequency, in atomic units (field times time). Wavelengths are in vacuum.
wavelength (nm),amplitude (a.u.),phase (rad)"""
    phase = np.unwrap(np.angle(spectrum.values))
    phase -= 2 * np.pi * np.round(phase[np.argmax(np.abs(spectrum.values))] / (2 * np.pi))
    columns = (NM_TIMES_OMEGA / spectrum.omega, np.abs(spectrum.values), phase)
    return columns_text(header, *(column[::-1] for column in columns))
