"""Whether what was read can be what the user meant, and if not, the likely unit."""

import logging
from collections.abc import Mapping
from typing import TypeAlias

import numpy as np

from hhgopt.arrays import Vector
from hhgopt.config.units import (
    FIELD_IN_V_PER_M,
    HARTREE_IN_EV,
    NM_TIMES_OMEGA,
    TIME_IN_FS,
    TIME_IN_S,
)
from hhgopt.errors import InputError
from hhgopt.files.inputs import InputFile
from hhgopt.files.meaning import roles
from hhgopt.files.pulse_files import VECTOR_POTENTIAL, Envelope, LoneVector, Samples
from hhgopt.files.spectrum_files import SpectralTable
from hhgopt.laser.source import Source
from hhgopt.warning import warn

_log = logging.getLogger(__name__)

Pulse: TypeAlias = Samples | Envelope | LoneVector | SpectralTable

_FAR = 2.2  # the factor between a pulse's frequency and the laser's nearest that is suspect
_TIMES = {"fs": 1 / TIME_IN_FS, "ps": 1e3 / TIME_IN_FS, "as": 1e-3 / TIME_IN_FS, "s": 1 / TIME_IN_S}
_FIELDS = {"V/m": 1.0, "V/cm": 1e2, "kV/cm": 1e5, "MV/cm": 1e8, "GV/m": 1e9, "V/Å": 1e10}
_USUAL_FIELD, _STRONG_FIELD, _ABSURD_FIELD = 0.06, 1.5, 100.0


def check_colour(file: InputFile, t: Vector, field: Vector, source: Source, content: Pulse) -> None:
    if not field.any():
        return
    steps, shape = np.diff(t), field / np.abs(field).max()
    frequency = np.sqrt(np.sum(np.diff(shape) ** 2 / steps) / np.trapezoid(shape**2, t))
    lit = source.filter(np.array([frequency]))[0] > 1e-3
    if lit or 1 / _FAR < (ratio := frequency / source.main.centre) < _FAR:
        return
    unit = _nearest(_TIMES, ratio)
    if isinstance(content, LoneVector) and not content.in_time:
        variable = file.labels[0] if file.labels else "E"
        cause = (
            "A lone MATLAB vector is taken for a cosine spectrum. If it holds the field at even "
            f"times over the window, write '{file.path}:{variable}(t)'"
        )
    elif isinstance(content, SpectralTable | LoneVector) or not 0.3 < _TIMES[unit] / ratio < 3:
        cause = "Check the unit of its first column, and source.frequency"
    else:
        typed = content.columns.changed(0, unit=unit).as_typed()
        cause = f"Its times are probably in {unit}; if so, write {typed}"
    warn(
        "%s is read as a pulse of %.3g eV photons, but the laser's have %.3g eV. %s",
        *(file.path, frequency * HARTREE_IN_EV, source.main.centre * HARTREE_IN_EV, cause),
    )


def check_strength(file: InputFile, peak: float, content: Pulse) -> None:
    """Of a pulse that the config does not scale."""
    scale = "give it as guess.file, with guess.intensity or guess.peak_field"
    if content.relative:
        raise InputError(
            f"{file.path} is in relative units, so the config must set its scale: {scale}"
        )
    if not peak:
        warn("%s is read as a field that is zero throughout the window", file.path)
    elif peak > _STRONG_FIELD:
        unit = _nearest(_FIELDS, _USUAL_FIELD * FIELD_IN_V_PER_M / peak)
        message = f"{file.path}: the field reaches {peak:.3g} atomic units. "
        if isinstance(content, Samples | Envelope) and not (table := content.columns).find_all(
            VECTOR_POTENTIAL
        ):
            for place in set(range(1, table.width)) - set(roles(table)["phase"]):
                table = table.changed(place, unit=unit)
            message += f"If it is in {unit}, write {table.as_typed()}. "
        message += f"If it is in relative units, {scale}"
        if peak > _ABSURD_FIELD:
            raise InputError(message)
        warn("%s", message)
    elif abs(peak - 1) < 0.02:
        warn("%s peaks at 1 atomic unit. If it was normalized to that, %s", file.path, scale)


def check_source(source: Source, name: str) -> None:
    wavelength, width = in_nanometres(source)
    _log.info("%s is a laser at %.1f nm, %.1f nm wide", name, wavelength, width)
    if (
        source.measured
        and source.filter(np.array([source.fundamental]))[0] < 1e-3
        and abs(np.log(source.fundamental / source.main.centre)) > 0.2
    ):
        warn(
            "%s is read as a laser at %.4g nm, but source.frequency is %.4g nm. If its first "
            "column is in THz, write %s",
            *(name, wavelength, NM_TIMES_OMEGA / source.fundamental, source.measured.in_terahertz),
        )


def in_nanometres(source: Source) -> tuple[float, float]:
    """The centre and the full width of the strongest band."""
    wavelength = NM_TIMES_OMEGA / source.main.centre
    return wavelength, wavelength * source.fwhm / source.main.centre


def _nearest(units: Mapping[str, float], size: float) -> str:
    return min(units, key=lambda name: abs(np.log(units[name] / size)))
