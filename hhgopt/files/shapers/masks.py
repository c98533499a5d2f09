"""A shaper's mask, pixel by pixel."""

import logging
from typing import NamedTuple, Self

import numpy as np

from hhgopt.arrays import ComplexArray, Vector
from hhgopt.config.units import NM_TIMES_OMEGA, TIME_IN_FS
from hhgopt.files.columns import Table
from hhgopt.files.inputs import InputFile
from hhgopt.files.meaning import MASK_COLUMNS, linear_intensity, roles
from hhgopt.files.phases import gdd_text, radians, unwrapped
from hhgopt.files.spectrum_files import frequencies, tell_phase
from hhgopt.files.table_text import columns_text

_log = logging.getLogger(__name__)

_AS_MEASURED = "If the laser has a measured phase, apply this one to the laser as it was measured."


class Pixels(NamedTuple):
    """In the shaper's own order."""

    omega: Vector  # of each one's middle
    numbers: Vector | None = None


class PixelMask(NamedTuple):
    """A mask as a shaper holds it: constant over each pixel, and dark beyond the last."""

    omega: Vector  # of each pixel's middle, rising or falling
    transmission: Vector  # of the intensity
    phase: Vector
    numbers: Vector | None = None  # of the pixels

    def at(self, omega: Vector) -> ComplexArray:
        order = np.argsort(self.omega)[::-1]
        # The edges lie half-way between the pixels' wavelengths.
        middles = 1 / self.omega[order]
        padded = np.concatenate(
            [[2 * middles[0] - middles[1]], middles, [2 * middles[-1] - middles[-2]]]
        )
        values = np.pad((np.sqrt(self.transmission) * np.exp(1j * self.phase))[order], 1)
        return np.asarray(values[np.searchsorted((padded[1:] + padded[:-1]) / 2, 1 / omega)])

    def on(self, pixels: Pixels | None) -> Self:
        """With their numbers and in their order, if they are this mask's own."""
        if pixels is None or pixels.omega.size != self.omega.size:
            return self
        order = slice(
            None, None, 1 if np.diff(self.omega)[0] * np.diff(pixels.omega)[0] > 0 else -1
        )
        if (
            np.abs(self.omega[order] - pixels.omega) > 0.2 * np.abs(np.gradient(pixels.omega))
        ).any():
            return self
        own = None if self.numbers is None else self.numbers[order]
        return self._replace(
            omega=self.omega[order],
            transmission=self.transmission[order],
            phase=self.phase[order],
            numbers=own if pixels.numbers is None else pixels.numbers,
        )


def is_mask(table: Table) -> bool:
    return table.heading(1).name in MASK_COLUMNS


def is_for_the_measured_laser(file: InputFile) -> bool:
    """A mask that hhgopt wrote says so, since it does the compressor's work too."""
    return _AS_MEASURED.encode() in file.content


def read_mask(table: Table, note_the_sign: bool = True, *, describe: bool = True) -> PixelMask:
    """Of a table as `against_colour` gives it. One with only a phase passes all the light."""
    (omega, order), found = frequencies(table), roles(table)
    passed, phase = np.ones(omega.size), np.zeros(omega.size)
    if is_mask(table):
        passed = np.clip(linear_intensity(table), 0, 1)
        phase += np.pi * (table.numbers(1) < 0) * (table.heading(1).name == MASK_COLUMNS[1])
    for place in found["port"]:  # a WaveShaper's port 0 blocks the light
        passed = passed * (table.numbers(place) != 0)
    what = table.heading(1).name if is_mask(table) else "phase alone"
    _log.log(
        logging.INFO if describe else logging.DEBUG,
        "%s is a mask of %d rows from %.5g to %.5g nm. By its %s, it passes up to %.3g %% of the "
        "intensity",
        *(table.name, omega.size, *NM_TIMES_OMEGA / omega[[0, -1]], what, 100 * passed.max()),
    )
    for place in found["phase"]:
        own = np.nan_to_num(radians(table, place, passed))
        phase, middle = (
            phase + own,
            passed[order] * np.sin(np.pi * (omega[order] - omega.min()) / np.ptp(omega)) ** 8,
        )
        if note_the_sign or not table.unit(place):
            tell_phase(
                table,
                gdd_text(omega[order], unwrapped(own[order], middle), middle),
            )
    numbers = table.numbers(found["pixel"][0]) if found["pixel"] else None
    return PixelMask(omega, passed, phase, numbers)


def mask_text(mask: PixelMask, duration: float, other_sign: bool = False) -> str:
    """With `other_sign`, its phase has been negated, and the header says so."""
    header = f"""\
# A pulse shaper's mask, one row for each pixel. Light outside these pixels is to be blocked.
# The transmission is that of the intensity. With A(w) the laser's spectral amplitude,
#   E(t) = integral over w > 0 of A(w) sqrt(transmission) cos(w t - phase(w)) dw,
# so dphase/dw is the group delay, and a positive d2phase/dw2 puts red before blue.
# The coupling to the electron is H = H0 - z E(t).
# {_AS_MEASURED}
# t = 0 is the middle of a window of {duration * TIME_IN_FS:.9g} fs. Wavelengths are in vacuum.
wavelength (nm),transmission,{"-" * other_sign}phase (rad)"""
    wavelength = np.round(NM_TIMES_OMEGA / mask.omega, 8)
    columns = [wavelength, *np.round([mask.transmission, mask.phase], 10)]
    if mask.numbers is None:
        return columns_text(header, *columns)
    return columns_text(f"{header},pixel", *columns, mask.numbers.astype(np.int64))
