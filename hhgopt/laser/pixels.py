"""The frequencies that a shaper passes, and those of its pixels."""

import numpy as np

from hhgopt.arrays import Vector
from hhgopt.config.schema import Config
from hhgopt.config.tables.laboratory import ShaperSettings
from hhgopt.config.units import LIGHT_SPEED, NM_TIMES_OMEGA
from hhgopt.files.shapers.masks import Pixels

EXPORTED = 1e-6  # without a range, the pixels span all that has this share of the peak intensity


def passed_range(config: Config, calibration: Pixels | None) -> tuple[float, float]:
    """The frequencies that the shaper lets through, if there is one."""
    settings, wave = config.shaper or ShaperSettings(), 2 * np.pi * LIGHT_SPEED
    low = wave / settings.max_wavelength if settings.max_wavelength else 0.0
    high = wave / settings.min_wavelength if settings.min_wavelength else np.inf
    if calibration is None:
        return low, high
    return max(low, calibration.omega.min()), min(high, calibration.omega.max())


def even_pixels(lit: Vector, passed: tuple[float, float], count: int) -> Vector:
    """Their frequencies, for even steps of wavelength over the shaper's range or else the light."""
    shortest = NM_TIMES_OMEGA / passed[1] or np.floor(NM_TIMES_OMEGA / lit[-1])
    longest = NM_TIMES_OMEGA / passed[0] if passed[0] else np.ceil(NM_TIMES_OMEGA / lit[0])
    edges = np.linspace(shortest, longest, count + 1)
    return np.asarray(2 * NM_TIMES_OMEGA / (edges[1:] + edges[:-1]))
