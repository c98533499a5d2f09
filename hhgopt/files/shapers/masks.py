"""A shaper's mask, pixel by pixel, and its calibration."""

from typing import NamedTuple

import numpy as np

from hhgopt.arrays import ComplexArray, Vector
from hhgopt.config.units import NM_TIMES_OMEGA, TIME_IN_FS, Dimension, convert
from hhgopt.errors import InputError
from hhgopt.files.array_files import load_table
from hhgopt.files.columns import Column, Table
from hhgopt.files.inputs import InputFile
from hhgopt.files.spectrum_files import COLOUR, PHASE, with_colour_unit
from hhgopt.files.table_text import columns_text

_TRANSMISSION = Column(("transmission", "transmittance"), Dimension.NONE)


class PixelMask(NamedTuple):
    """A mask as a shaper holds it: constant over each pixel, and dark beyond the last."""

    omega: Vector  # of each pixel's middle, rising or falling
    transmission: Vector  # of the intensity
    phase: Vector

    def at(self, omega: Vector) -> ComplexArray:
        order = np.argsort(self.omega)[::-1]
        # The edges lie half-way between the pixels' wavelengths.
        middles = 1 / self.omega[order]
        padded = np.concatenate(
            [[2 * middles[0] - middles[1]], middles, [2 * middles[-1] - middles[-2]]]
        )
        values = np.pad((np.sqrt(self.transmission) * np.exp(1j * self.phase))[order], 1)
        return np.asarray(values[np.searchsorted((padded[1:] + padded[:-1]) / 2, 1 / omega)])


def is_mask(table: Table) -> bool:
    return table.find(_TRANSMISSION) is not None


def read_mask(table: Table) -> PixelMask:
    columns = (COLOUR, _TRANSMISSION, PHASE)
    if table.find(PHASE) is None:
        example = "wavelength (nm), transmission, phase (rad)"
        raise InputError(f"{table.name}: a mask needs one phase; {table.how_to_name(example)}")
    table = with_colour_unit(table, table.locate(columns)[0])
    omega, transmission, phase = table.read(columns)
    if transmission.min() < 0 or transmission.max() > 1 + 1e-9:
        raise InputError(
            f"{table.name}: the transmission runs from {transmission.min():g} to "
            f"{transmission.max():g}, but a shaper's lies from 0 to 1; if it is in percent, "
            "write 'transmission (%)' in the header"
        )
    return PixelMask(omega, np.minimum(transmission, 1), phase)


def read_calibration(file: InputFile) -> Vector:
    """Each pixel's ω, in the file's own order. A column that counts the pixels is passed over."""
    table = load_table(file, fewest_columns=1)
    place = table.find(COLOUR)
    if place is None:
        counts = [
            (np.abs(np.diff(column)) == 1).all() and column.min() <= 1 for column in table.values.T
        ]
        if len(others := np.flatnonzero(np.logical_not(counts))) != 1:
            raise InputError(f"{file.name}: {table.how_to_name('_, wavelength (nm)')}")
        place = int(others[0])
    alone = with_colour_unit(table.with_columns(table.column(place)), 0)
    (omega,) = alone.read((COLOUR,))
    in_order = convert(alone.values[:, 0], alone.unit(0), Dimension.FREQUENCY)
    return omega if in_order[0] < in_order[-1] else omega[::-1]


def mask_text(mask: PixelMask, duration: float) -> str:
    header = f"""\
# A pulse shaper's mask, one row for each pixel. Light outside these pixels is to be blocked.
# The transmission is that of the intensity. With A(w) the laser's spectral amplitude,
#   E(t) = integral over w > 0 of A(w) sqrt(transmission) cos(w t - phase(w)) dw,
# so dphase/dw is the group delay, and a positive d2phase/dw2 puts red before blue.
# The coupling to the electron is H = H0 - z E(t).
# Any measured phase of the laser has been taken off, and adds to this one.
# t = 0 is the middle of a window of {duration * TIME_IN_FS:.9g} fs. Wavelengths are in vacuum.
wavelength (nm),transmission,phase (rad)"""
    wavelength = np.round(NM_TIMES_OMEGA / mask.omega, 8)
    return columns_text(header, wavelength, *np.round([mask.transmission, mask.phase], 10))
