"""An optic's efficiency against the photon energy, from a table."""

import logging

import numpy as np

from hhgopt.config.units import HARTREE_IN_EV, Dimension
from hhgopt.errors import InputError
from hhgopt.files.array_files import load_table
from hhgopt.files.columns import Column
from hhgopt.files.inputs import InputFile
from hhgopt.signals.filters import Measured

_log = logging.getLogger(__name__)

_AXIS = Column(
    ("energy", "e", "wavelength", "lambda", "λ", "wl"),
    Dimension.FREQUENCY,
    ("angle",),
    qualified=True,
)
_NAMES = "efficiency transmission transmittance reflectivity reflectance t r qe"
_EFFICIENCY = Column(
    tuple(_NAMES.split()),
    None,
    ("log", "absor", "density", "atten", "phase", "loss"),
    qualified=True,
)
_NOISE = 0.02  # A measured efficiency may lie so far outside its possible values.


def read_efficiency(file: InputFile) -> Measured:
    table = load_table(file, (2, 2)).locate((_AXIS, _EFFICIENCY))
    if not table.unit(0):
        in_ev, in_nm = (table.changed(0, unit=unit).as_typed() for unit in ("eV", "nm"))
        raise InputError(
            f"{file.path}: its first column has no unit. For a photon energy write {in_ev}, and "
            f"for a wavelength {in_nm}"
        )
    omega, values = table.read((_AXIS, _EFFICIENCY))
    is_in_per_cent = table.unit(1).lower() in ("%", "percent", "per cent", "pct")
    if is_in_per_cent:
        values = values / 100
    if values.max() <= 0 or values.min() < -_NOISE or values.max() > 1 + _NOISE:
        numbers = table.numbers(1)
        remedy = ""
        if not is_in_per_cent and 1 < values.max() <= 100:
            remedy = f". If it is in per cent, write {table.changed(1, unit='%').as_typed()}"
        raise InputError(
            f"{file.path}: the efficiency runs from {numbers.min():g} to {numbers.max():g}, but it "
            f"must lie between 0 and 1{remedy}"
        )
    _log.info(
        "%s is an efficiency of up to %.3g %%, from %.4g to %.4g eV",
        *(file.path, 100 * values.max(), *(omega[[0, -1]] * HARTREE_IN_EV)),
    )
    return Measured(omega, np.clip(values, 0, 1))
