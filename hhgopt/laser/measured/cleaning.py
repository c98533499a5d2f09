"""Tells a laser's light from what else a spectrometer records."""

from typing import NamedTuple

import numpy as np
from scipy import ndimage
from scipy.interpolate import Akima1DInterpolator

from hhgopt.arrays import Vector

_FEWEST_ROWS = 30  # in fewer, a feature cannot be told from a fault
_QUIET = 2e-4  # noise or a baseline under this share of the peak is left alone
_DARK = 3e-4  # this share counts as dark, so a clean spectrum's wings can look like an offset
_SIGNIFICANT = 7.0  # standard deviations of the noise


class Cleaned(NamedTuple):
    values: Vector
    smooth: Vector  # those, with the noise averaged down
    notes: list[str]  # what was taken off
    doubts: list[str]  # why even that may be wrong


def clean(raw: Vector, floor: float) -> Cleaned:
    """Without baseline, hot pixels, islands of noise, and what is under `floor` of the peak."""
    if raw.size < _FEWEST_ROWS:
        values = np.where(raw >= floor * raw.max(), raw, 0.0)
        return Cleaned(values, values, [], [])
    notes, doubts, noise = [], [], _noise(raw)
    values = _without_hot_pixels(raw, noise)
    if hot := int(np.count_nonzero(values != raw)):
        notes.append(f"{hot} hot pixel" + "s" * (hot > 1))
    # Noise is averaged over a fifth of the width of the main peak.
    top = ndimage.uniform_filter1d(values, 3) - np.quantile(values, 0.05)
    noisy = noise > _QUIET * top.max()
    width = int(np.count_nonzero(top > top.max() / 2))
    span = 1 + 2 * min(12, width // 10) * noisy
    blur = noise / np.sqrt(span)
    baseline = _baseline(ndimage.uniform_filter1d(values, span), blur)
    if np.abs(baseline).max() > (_QUIET if noisy else 2 * _DARK) * top.max():
        values = values - baseline
        notes.append(f"an offset of up to {np.abs(baseline).max() / values.max():.2%} of the peak")
    smooth = ndimage.uniform_filter1d(values, span) if noisy else values
    peak = max(float(smooth.max()), 1e-300)
    kept = smooth >= max(floor * peak, blur * noisy)
    if noisy:
        islands, count = ndimage.label(kept)
        sums, sizes = (np.bincount(islands, weights) for weights in (values, None))
        real = sums > _SIGNIFICANT * noise * np.sqrt(sizes + span)
        kept &= real[islands]
        if count > real[1:].sum():
            notes.append(f"noise of {noise / peak:.2%} of the peak")
    if blur > 0.009 * peak:
        doubts.append(
            f"it is so noisy, at {noise / peak:.1%} of the peak, that its width is uncertain"
        )
    margin = min(brightest := int(np.argmax(smooth)), raw.size - brightest)
    if blur > 1e-3 * peak and margin < 1.6 * width:
        doubts.append("it is noisy, and ends too near its peak to tell its baseline well")
    if max(smooth[0], smooth[-1]) > max(0.015 * peak, 4 * blur):
        doubts.append(
            f"it is still {max(smooth[0], smooth[-1]) / peak:.1%} of its peak where the file "
            "ends, so it is cut off or has a background; for a background, raise source.noise_floor"
        )
    return Cleaned(np.where(kept, np.maximum(values, 0), 0.0), smooth * kept, notes, doubts)


def _noise(values: Vector) -> float:
    """Its standard deviation, from the third differences, in which a smooth spectrum has no part.

    An instrument may clip its noise at zero, or round it away, so only the rest is looked at.
    """
    steps = np.abs(np.diff(values, 3))
    steps = steps[steps > 0]
    return float(np.median(steps) / 0.6745 / np.sqrt(20)) if steps.size > values.size / 2 else 0.0


def _without_hot_pixels(values: Vector, noise: float) -> Vector:
    """One or two pixels that stand out from their neighbours by far more than those differ."""
    usual = ndimage.median_filter(values, 5, mode="mirror")
    slope = ndimage.median_filter(np.abs(np.diff(usual, prepend=usual[0])), 7, mode="mirror")
    curve = ndimage.median_filter(np.abs(np.diff(values, prepend=values[0])), 11, mode="mirror")
    allowed = (
        _SIGNIFICANT * noise
        + 4 * np.maximum(slope, curve)
        + 0.1 * np.abs(usual - usual.min())
        + 2e-3 * np.ptp(usual)
    )
    hot = np.abs(values - usual) > allowed
    # On a steep flank, a single pixel shows against the cubic through its four neighbours.
    excess = ndimage.convolve1d(values, np.array([1, -4, 6, -4, 1]) / 6, mode="nearest")
    scatter = ndimage.median_filter(np.abs(excess), 15, mode="mirror")
    sharpest = excess == ndimage.maximum_filter1d(excess, 5)
    is_peak = values == ndimage.maximum_filter1d(values, 3)
    hot |= sharpest & is_peak & (excess > _SIGNIFICANT * (noise + scatter) + 0.06 * np.ptp(usual))
    good = np.flatnonzero(~hot)
    filled = Akima1DInterpolator(good, values[good])(
        np.clip(np.arange(values.size), good[0], good[-1])
    )
    return np.where(hot, filled, values)


def _baseline(smooth: Vector, blur: float) -> Vector:
    """The straight line through the dark pixels; zero if too few are dark to tell."""
    x = np.linspace(-1, 1, smooth.size, dtype=np.float64)
    dark = smooth <= np.quantile(smooth, 0.5)
    for _ in range(30):
        sloped = int(np.ptp(x[dark]) > 0.5)  # a slope shows only over a quarter of the range
        line = np.polyval(np.polyfit(x[dark], smooth[dark], sloped), x)
        if (following := smooth - line <= 2.5 * blur + _DARK * np.ptp(smooth)).sum() < 3:
            break
        dark = following
    is_level = dark.sum() >= max(6, 0.08 * smooth.size) and line.max() < 0.8 * smooth.max()
    return np.asarray(line * is_level)
