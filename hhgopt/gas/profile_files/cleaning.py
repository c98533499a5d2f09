"""From a table's rows to a density that is never negative, at places that rise."""

import logging

import numpy as np
from scipy.interpolate import Akima1DInterpolator, make_smoothing_spline
from scipy.ndimage import find_objects, label, uniform_filter1d

from hhgopt.arrays import Vector
from hhgopt.errors import InputError

_log = logging.getLogger(__name__)

_STEP = 1e-6  # of the table's extent. A step is a ramp of this length.
_UNSURE = 0.02  # A gap must leave at most this share of the gas in doubt.
_MOST_NEGATIVE = 0.05  # of the peak, after the noise has been averaged
_NOISY = 1e-3  # of the peak. Less than this under 0 is a solver's round-off.
_AVERAGED = 9  # rows
_SIGNIFICANT = 4.0  # standard deviations


def cleaned(name: str, z: Vector, density: Vector) -> tuple[Vector, Vector]:
    """The density is NaN in a gap."""
    z, density = _without_gaps(name, *_in_order(name, z, density))
    averaged = min(_AVERAGED, max(1, z.size // 10))
    smooth = uniform_filter1d(density, averaged, mode="reflect")
    # Second differences of white noise have a median size of 1.65 standard deviations.
    scatter = np.median(np.abs(np.diff(density, 2))) / 1.65 if averaged > 1 else 0.0
    lowest = -_MOST_NEGATIVE * smooth.max() - _SIGNIFICANT * scatter / np.sqrt(averaged)
    if smooth.max() <= 0 or smooth.min() < lowest:
        raise InputError(
            f"{name}: its gas must be positive, and on a linear scale, but it falls well under 0. "
            "Subtract any baseline, and give an absolute pressure"
        )
    if averaged > 1 and density.min() < -_NOISY * density.max():
        density = _without_noise(name, z, density, smooth, averaged)
    return z, np.maximum(density, 0)


def _in_order(name: str, z: Vector, density: Vector) -> tuple[Vector, Vector]:
    """In rows that are in order, a repeated place is a step. In others, repeats are averaged."""
    if (np.diff(z) <= 0).all():
        z, density = z[::-1], density[::-1]
    if (np.diff(z) >= 0).all():
        least = _STEP * np.ptp(z) * np.arange(z.size)
        return (z if np.diff(z).all() else np.maximum.accumulate(z - least) + least), density
    _log.info("%s: its rows are sorted by their places, and any repeats are averaged", name)
    z, rows = np.unique(z, return_inverse=True)
    counts = np.bincount(rows, np.isfinite(density))
    return z, np.bincount(rows, np.nan_to_num(density)) / np.where(counts, counts, np.nan)


def _without_gaps(name: str, z: Vector, density: Vector) -> tuple[Vector, Vector]:
    """The table ends where its numbers do. A gap within is bridged by a curve."""
    known = np.flatnonzero(np.isfinite(density))
    if known.size < 2:
        raise InputError(f"{name} has {known.size} rows with a gas; it needs at least 2")
    if not (gaps := np.ptp(known) + 1 - known.size):
        return z[known], density[known]
    inside = z[known[0] : known[-1] + 1]
    straight = np.interp(inside, z[known], density[known])
    curved = straight
    if known.size > 2:
        curved = Akima1DInterpolator(z[known], density[known], method="makima")(inside)
    if np.trapezoid(np.abs(curved - straight), inside) > _UNSURE * np.trapezoid(straight, inside):
        raise InputError(
            f"{name}: {gaps} of its rows have no number, and much of the gas may lie there; fill "
            "them in, or delete them to have straight lines"
        )
    _log.info("%s: %d rows without a number are interpolated", name, gaps)
    return inside, np.asarray(curved)


def _without_noise(name: str, z: Vector, density: Vector, smooth: Vector, averaged: int) -> Vector:
    """Merely cutting off what is negative would turn the noise into gas.

    So a stretch that stands out is smoothed. Any other gets its mean if that stands out, and so
    do all that are then left, taken together.
    """
    noise = float(np.sqrt(np.mean(density[density < 0] ** 2)))
    stretches = label(smooth > noise / np.sqrt(averaged))[0]
    has_gas = np.isin(stretches, stretches[smooth > _SIGNIFICANT * noise / np.sqrt(averaged)])
    clean = np.zeros(z.size)
    is_left = ~has_gas
    for rows in (*find_objects(label(~has_gas)[0]), is_left):
        own = density[rows]
        if own.sum() > _SIGNIFICANT * noise * np.sqrt(own.size):
            clean[rows] = own.mean()
            is_left[rows] = False
    for (rows,) in find_objects(label(has_gas)[0]):
        clean[rows] = density[rows]
        if (places := np.arange(float(z[rows].size))).size >= _AVERAGED:
            clean[rows] = make_smoothing_spline(places, density[rows] / noise)(places) * noise
    if not clean.any():
        raise InputError(f"{name}: no gas stands out from its noise")
    _log.info("%s: a noise of %.2g %% of its peak is taken out", name, 100 * noise / clean.max())
    return clean
