"""How far the model's light lies from the data, once the spectrometer has been fitted to both.

The counts are exp(L + Rθ) + Bb, where L is the logarithm of the model's light, θ are the logarithms
of the response, and b is each file's background. A residual is a difference of asinh(counts/2f).
That is the logarithm of a ratio for counts over the floor f, and fades out under it.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.polynomial.legendre import legvander
from scipy.linalg import block_diag
from scipy.optimize import least_squares

from hhgopt.arrays import Matrix, Vector
from hhgopt.config.tables.calibration import SpectrometerSettings
from hhgopt.gas.fit.scans import Scan

# From so many spectra on, each channel has a response of its own. Fewer get a parabola.
_MANY_SPECTRA = 3
# A response that is e times the mean one costs as much as a residual of this size. Without that, it
# could make the harmonics beyond a wrong cutoff as bright as they were measured.
_SHAPE_PENALTY = 0.08


class Comparison(NamedTuple):
    """`light`, `counts` and `responses` have a matrix for each scan, by point and channel."""

    residuals: Vector  # Those of the compared values come first, and then the response's penalties.
    by_light: Vector  # These are their derivatives by L.
    by_spectrometer: Matrix  # And these are those by θ and b.
    is_compared: Vector  # This picks the compared values from those of all scans in a row.
    counts: list[Matrix]  # These are the model's.
    responses: list[Vector]  # Each has a factor for each channel.
    backgrounds: Vector

    @property
    def cost(self) -> float:
        return float(self.residuals @ self.residuals)

    @property
    def freedom(self) -> int:
        """The number of values that are left to fix the unknowns."""
        compared = self.by_spectrometer[: self.by_light.size]
        return self.by_light.size - int(compared.size and np.linalg.matrix_rank(compared))

    def jacobian(self, slopes: Sequence[Matrix]) -> Matrix:
        """That of the residuals, from those of L, with the spectrometer following the unknowns."""
        rows = np.concatenate([each.reshape(-1, each.shape[-1]) for each in slopes])
        jacobian = np.zeros((self.residuals.size, rows.shape[1]))
        jacobian[: self.by_light.size] = self.by_light[:, None] * rows[self.is_compared > 0]
        others = self.by_spectrometer
        return np.asarray(jacobian - others @ np.linalg.lstsq(others, jacobian, 1e-9)[0])


def compare(
    scans: Sequence[Scan], logarithms: Sequence[Matrix], spectrometer: SpectrometerSettings
) -> Comparison:
    """A point whose logarithms are NaN is left out."""
    light = _in_a_row(logarithms)
    data = _in_a_row([scan.values for scan in scans])
    is_compared = np.isfinite(light + data)
    floors = _in_a_row([scan.floors for scan in scans])[is_compared]
    by_channel, shapes = _responses(scans, spectrometer.response)
    by_value = [
        np.tile(rows, (len(s.points), 1)) for s, rows in zip(scans, by_channel, strict=True)
    ]
    responses = np.vstack(by_value)[is_compared]
    # Each background goes from 0 to 1 between the least and the most that it can be.
    least, most = np.transpose([_background_range(scan, spectrometer) for scan in scans])
    backgrounds = block_diag(*(scan.background.reshape(-1, 1) for scan in scans))[is_compared]
    is_free = most > least
    by_share = (backgrounds * (most - least))[:, is_free]
    light = light[is_compared]
    measured = np.arcsinh(data[is_compared] / (2 * floors))
    size = responses.shape[1]
    penalties = np.hstack([_SHAPE_PENALTY * shapes, np.zeros((len(shapes), is_free.sum()))])

    def parts(values: Vector) -> tuple[Vector, Vector]:
        signal = np.exp(np.minimum(light + responses @ values[:size], 300))
        return signal, signal + backgrounds @ least + by_share @ values[size:]

    def residuals(values: Vector) -> Vector:
        return np.append(np.arcsinh(parts(values)[1] / (2 * floors)) - measured, penalties @ values)

    def jacobian(values: Vector) -> Matrix:
        signal, counts = parts(values)
        by_counts = np.hstack([signal[:, None] * responses, by_share])
        return np.vstack([by_counts / np.hypot(counts, 2 * floors)[:, None], penalties])

    bright = np.tanh(np.maximum(measured, 0)) + 1e-3
    wanted = np.log(np.maximum(data[is_compared], floors)) - light
    rows = np.vstack([bright[:, None] * responses, penalties[:, :size]])
    start = np.linalg.lstsq(rows, np.append(bright * wanted, np.zeros(len(shapes))))[0]
    values = np.append(start, np.full(is_free.sum(), 0.2))
    is_bound = np.zeros(values.size, bool)
    if values.size:
        is_share = np.arange(values.size) >= size
        bounds = np.where(is_share, 0, -np.inf), np.where(is_share, 1, np.inf)
        values = least_squares(residuals, values, jacobian, bounds, max_nfev=60).x
        is_bound = is_share & (np.abs(values - 0.5) > 0.499)
    signal, counts = parts(values)
    levels = least.copy()
    levels[is_free] += (most - least)[is_free] * values[size:]
    factors = [np.exp(rows @ values[:size]) for rows in by_channel]
    each = zip(scans, logarithms, factors, levels, strict=True)
    return Comparison(
        residuals(values),
        signal / np.hypot(counts, 2 * floors),
        jacobian(values)[:, ~is_bound],
        is_compared.astype(float),
        [factor * np.exp(own) + level * scan.background for scan, own, factor, level in each],
        factors,
        levels,
    )


def log_ratios(scan: Scan, counts: Matrix) -> Matrix:
    """log(model/data), with both raised to the floor. It is NaN where both lie under that."""
    is_visible = np.maximum(counts, scan.values) > scan.floors
    ratios = np.maximum(counts, scan.floors) / np.maximum(scan.values, scan.floors)
    return np.where(is_visible, np.log(ratios), np.nan)


def rms_factor(ratios: Sequence[Matrix]) -> float:
    visible = _in_a_row(ratios)
    visible = visible[np.isfinite(visible)]
    return float(np.exp(np.sqrt(np.mean(visible**2)))) if visible.size else np.nan


def _in_a_row(matrices: Sequence[Matrix]) -> Vector:
    return np.concatenate([each.ravel() for each in matrices])


def _responses(scans: Sequence[Scan], response: str) -> tuple[list[Matrix], Matrix]:
    """R for each scan's channels, and the rows that give the response's shape alone.

    Each file has a factor of its own, as its exposure may differ. All spectra share one shape.
    """
    scales = np.eye(len(scans))[:, : 0 if response == "absolute" else None]
    spectra = [scan for scan in scans if scan.channels]
    centres = np.unique([c for scan in spectra if scan.channels for c in scan.channels.centres])
    shapes = np.zeros((centres.size, 0))
    if response == "free" and centres.size > 1:
        shapes = np.eye(centres.size)
        if sum(len(scan.points) for scan in spectra) < _MANY_SPECTRA:
            shapes = legvander(np.interp(centres, centres[[0, -1]], [-1, 1]), 2)[:, 1:]
    by_channel = []
    for scan, scale in zip(scans, scales, strict=True):
        own = np.zeros((1, shapes.shape[1]))
        if scan.channels:
            own = shapes[np.searchsorted(centres, scan.channels.centres)]
        by_channel.append(np.hstack([np.tile(scale, (len(own), 1)), own]))
    penalized = np.hstack([np.zeros((centres.size, scales.shape[1])), shapes])
    return by_channel, penalized if shapes.size else penalized[:0]


def _background_range(scan: Scan, spectrometer: SpectrometerSettings) -> tuple[float, float]:
    if spectrometer.background == "none":
        return 0.0, 0.0
    return min(0.0, 2 * scan.darkest), max(0.0, scan.darkest)
