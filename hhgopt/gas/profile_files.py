"""A gas's pressure along the axis, from a table."""

import logging

import numpy as np

from hhgopt.arrays import Vector
from hhgopt.config.units import LABORATORY_UNITS, Dimension, UnitError, convert, is_atomic
from hhgopt.errors import InputError
from hhgopt.files.array_files import load_table
from hhgopt.files.columns import Column
from hhgopt.files.inputs import InputFile

_log = logging.getLogger(__name__)

_PLACE = Column(
    ("z", "position", "distance", "x"), Dimension.DISTANCE, ("wavelength",), qualified=True
)
_PRESSURE = Column(("pressure", "p", "density"), Dimension.PRESSURE, ("log",), qualified=True)
_NOISE = 0.05  # of the greatest pressure: a measured one may dip so far under 0


def read_profile(file: InputFile, greatest: float | None) -> tuple[Vector, Vector]:
    """z and the pressure, which is scaled to `greatest` if that is given."""
    table = load_table(file).locate((_PLACE, _PRESSURE))
    if not table.unit(0):
        raise InputError(
            f"{file.path}: z has no unit. If it is in mm, write "
            f"{table.changed(0, unit='mm').as_typed()}"
        )
    if not (greatest or _is_pressure(table.unit(1))):
        raise InputError(
            f"{file.path}: its gas has no unit of pressure; set gas.pressure, or if it is in mbar, "
            f"write {table.changed(1, unit='mbar').as_typed()}"
        )
    z, pressure = table.read(
        (_PLACE, _PRESSURE._replace(dimension=None) if greatest else _PRESSURE)
    )
    if pressure.max() <= 0 or pressure.min() < -_NOISE * pressure.max():
        raise InputError(
            f"{file.path}: the pressure runs from {table.numbers(1).min():g} to "
            f"{table.numbers(1).max():g}, but it must be positive, and on a linear scale"
        )
    pressure = np.maximum(pressure, 0) * (greatest / pressure.max() if greatest else 1)
    millimetres = np.trapezoid(pressure, z) / pressure.max() / LABORATORY_UNITS["mm"]
    _log.info(
        "%s is a gas of up to %.3g mbar, with as many atoms as a cell of %.3g mm at that pressure",
        *(file.path, pressure.max() / LABORATORY_UNITS["mbar"], millimetres),
    )
    return z, pressure


def _is_pressure(unit: str) -> bool:
    try:
        return not is_atomic(unit) and convert(1.0, unit, Dimension.PRESSURE) > 0
    except UnitError:
        return False
