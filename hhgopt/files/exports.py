"""Pulses as text, for other programs."""

import numpy as np

from hhgopt.arrays import ComplexArray, Vector
from hhgopt.config.units import NM_TIMES_OMEGA, TIME_IN_FS
from hhgopt.files.table_text import columns_text


def samples_text(t: Vector, field: Vector) -> str:
    return columns_text("t,field", t, field)


def octopus_text(t: Vector, field: Vector) -> str:
    """Its reader wants a # before each line of the header, and spaces between the columns."""
    header = """\
# A control function in atomic units. The coupling is H = H0 - z e(t).
# For a program that has + z e(t), change the sign; that matters only without mirror symmetry.
# t [a.u.]  e(t) [a.u.]"""
    return columns_text(header, t, field, separator=" ")


def shaper_text(omega: Vector, values: ComplexArray, duration: float) -> str:
    header = f"""\
# Spectral amplitude A and phase phi of a pulse. The sign convention is
#   A(w) exp(+i phi(w)) = integral of E(t) exp(+i w t) dt,
#   E(t) = (1/pi) integral over w > 0 of A(w) cos(w t - phi(w)) dw,
# so dphi/dw is the group delay, and d2phi/dw2 > 0 puts red before blue. H = H0 - z E(t).
# t = 0 is the middle of a window of {duration * TIME_IN_FS:.9g} fs. The phase is unwrapped.
# A is per unit of frequency, in atomic units (field times time). Wavelengths are in vacuum.
wavelength (nm),amplitude (a.u.),phase (rad)"""
    phase = np.unwrap(np.angle(values))
    phase -= 2 * np.pi * np.round(phase[np.argmax(np.abs(values))] / (2 * np.pi))
    columns = (NM_TIMES_OMEGA / omega, np.abs(values), phase)
    return columns_text(header, *(column[::-1] for column in columns))
