"""Measures of a pulse and of what it makes the atom emit."""

from dataclasses import replace

import numpy as np
from scipy.fft import next_fast_len, rfft, rfftfreq

from hhgopt.arrays import Indices, Matrix, Vector
from hhgopt.signals.cosine import frequency_weights, half_fourier
from hhgopt.signals.filters import Band, Bands, Filter
from hhgopt.signals.time_grid import TimeGrid

_GABOR_TIMES = 400
_GABOR_FREQUENCIES = 200


def filtered_yield(time: TimeGrid, emission: Vector, target: Filter) -> float:
    """J_max = ½ ∫ f_C ⟨O⟩‾² dω."""
    return float(frequency_weights(time) * target(time.omega) @ emission**2 / 2)


def harmonic_yields(
    time: TimeGrid, emission: Vector, line: Band, orders: Indices | Vector
) -> Vector:
    """J_max with the filter `line`, which lies at ω₀, moved to each order."""
    return np.array(
        [filtered_yield(time, emission, replace(line, centre=n * line.centre)) for n in orders]
    )


def strongest_neighbour(
    time: TimeGrid, emission: Vector, line: Band, target: Bands
) -> tuple[int, float] | None:
    """Of the unwanted orders within two of a wanted band, the strongest, and its yield as a
    share of the strongest wanted line's, both measured with `line`."""
    wanted = Bands(tuple(replace(band, weight=1.0) for band in target.bands if band.weight > 0))
    near: set[int] = set()
    for band in wanted.bands:
        reach = 2 + 1e-6 + band.rectangular * np.sqrt(3) * band.width / line.centre
        order = band.centre / line.centre
        near.update(range(max(1, int(np.ceil(order - reach))), int(order + reach) + 1))
    orders = np.array(sorted(near), np.float64)
    unwanted = wanted(orders * line.centre) < 0.1
    aimed = np.array([*orders[~unwanted], *(band.centre / line.centre for band in wanted.bands)])
    best = harmonic_yields(time, emission, line, aimed).max()
    if not unwanted.any() or not best:
        return None
    yields = harmonic_yields(time, emission, line, orders[unwanted])
    return int(orders[unwanted][np.argmax(yields)]), float(yields.max() / best)


def power_spectrum(time: TimeGrid, signal: Vector) -> Vector:
    """|∫ sin²(πt/T) g(t) e^{-iωt} dt|² / 2π: the Fourier power under a Hann window."""
    window = np.sin(np.pi * time.t / time.duration) ** 2
    return np.asarray(np.abs(half_fourier(time, window * signal)) ** 2 / 4)


def gabor_map(
    time: TimeGrid, signal: Vector, width: float, highest: float
) -> tuple[Vector, Vector, Matrix]:
    """Times, frequencies and |∫ g(t′) exp[-(t′ - t)²/2σ²] e^{-iωt′} dt′|², with σ = `width`."""
    reach = min(int(np.ceil(6 * width / time.step)), time.steps)
    window = np.exp(-((np.arange(-reach, reach + 1) * time.step / width) ** 2) / 2) * time.step
    padded = np.pad(signal, reach)
    length = next_fast_len(4 * window.size)
    omega = 2 * np.pi * rfftfreq(length, time.step)
    count = int(np.searchsorted(omega, highest)) + 1
    kept = slice(0, count, max(1, count // _GABOR_FREQUENCIES))
    centres = np.arange(0, time.steps + 1, max(1, time.steps // _GABOR_TIMES))
    rows = [rfft(padded[k : k + window.size] * window, length)[kept].copy() for k in centres]
    return time.t[centres], omega[kept], np.abs(rows) ** 2


def fluence(time: TimeGrid, field: Vector) -> float:
    """∫ ε² dt."""
    return float(time.weights @ field**2)


def duration(time: TimeGrid, field: Vector) -> float:
    """√(8 ln 2) times the standard deviation of t under ε²: a Gaussian pulse's intensity FWHM."""
    return float(np.sqrt(8 * np.log(2)) * _moments(time.t, field**2)[1])


def mean_frequency(time: TimeGrid, field: Vector) -> float:
    return _moments(time.omega, np.abs(half_fourier(time, field)) ** 2)[0]


def _moments(values: Vector, weights: Vector) -> tuple[float, float]:
    if not weights.any():
        return np.nan, np.nan
    mean = np.average(values, weights=weights)
    return float(mean), float(np.sqrt(np.average((values - mean) ** 2, weights=weights)))
