"""The numbers of a spectrum."""

import logging
from typing import NamedTuple

import numpy as np

from hhgopt.arrays import Vector
from hhgopt.config.units import Dimension, is_atomic, is_length
from hhgopt.errors import InputError
from hhgopt.files.columns import Table
from hhgopt.files.meaning import linear_intensity, roles
from hhgopt.files.phases import continued, radians
from hhgopt.warning import warn

_log = logging.getLogger(__name__)


class SpectralTable(NamedTuple):
    """Against ascending ω. It has an intensity or an amplitude, or else just a phase."""

    omega: Vector
    intensity: Vector | None  # as it was counted, on a linear scale
    density: Vector  # the factor that makes that an intensity per unit of ω
    amplitude: Vector | None  # per unit of ω
    phase: Vector | None  # unwrapped
    relative: bool  # the amplitude is not in atomic units
    columns: Table


def frequencies(table: Table) -> tuple[Vector, slice]:
    """Row by row, of a table as `against_colour` gives it; and the order in which they rise."""
    omega = table.converted(0, Dimension.FREQUENCY)
    if omega.min() <= 0:
        raise InputError(f"{table.name}: wavelengths and frequencies must be positive")
    return omega, table.ascending(omega)


def read_spectral(table: Table) -> SpectralTable:
    """Of a table as `against_colour` gives it."""
    (omega, order), found, (name, unit) = frequencies(table), roles(table), table.heading(1)
    intensity = amplitude = phase = None
    if name == "spectral amplitude":
        amplitude = table.converted(1, None)[order]
    elif name == "spectral intensity":
        values = table.converted(1, None)
        if not unit and np.quantile(values, 0.1) < -0.5 * max(values.max(), 0):
            warn("%s: many of its values are far under zero, and are taken to be in dB", table.name)
            table = table.changed(1, unit="dB")
        intensity = linear_intensity(table)[order]
        for place in found["dark"]:  # on the scale of the light
            _log.info("%s: its dark column is taken off", table.name)
            intensity = (
                intensity
                - linear_intensity(table.only({0: table.heading(0), place: table.heading(1)}))[
                    order
                ]
            )
    light = (
        amplitude**2
        if amplitude is not None
        else np.ones(omega.size)
        if intensity is None
        else intensity
    )
    for place in found["phase"]:
        phase = continued(omega[order], radians(table, place, light[order])[order], light)
    # A spectrometer counts per unit of wavelength, and |dλ/dω| ∝ 1/ω².
    density = omega[order] ** -2.0 if is_length(table.unit(0)) else np.ones(omega.size)
    relative = amplitude is None or not is_atomic(unit)
    return SpectralTable(omega[order], intensity, density, amplitude, phase, relative, table)


def other_sign(table: Table) -> str:
    """The sentence on the sign of its phase."""
    (place,) = roles(table)["phase"]
    negated = table.heading(place).negated
    return (
        f"{'Its negative' if negated else 'It'} is taken as φ in exp(iφ - iωt), where a positive "
        "GDD puts red before "
        "blue. For the other sign, write "
        f"{table.changed(place, '-' * (not negated) + 'phase').as_typed()}"
    )


def tell_phase(table: Table, figure: str) -> None:
    """`figure` is what the phase comes to."""
    (place,) = roles(table)["phase"]
    unit = table.unit(place) or "rad"
    _log.info("%s: its phase, in %s, has %s. %s", table.name, unit, figure, other_sign(table))
    if not table.unit(place) and np.nanmax(np.abs(table.values[:, place])) > 0:
        warn(
            f"{table.name}: its phase has no unit, and is taken to be in rad, which gives "
            f"{figure}. "
            f"For degrees, write {table.changed(place, unit='deg').as_typed()}"
        )
