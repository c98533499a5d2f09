"""Plane waves scattered by the absorber, on the Fourier grid that the propagator sees.

The periodic grid joins the two absorbers into one symmetric barrier, so even and odd waves
scatter apart, with amplitudes T + R and T - R.
"""

import numpy as np
from scipy.special import sici

from hhgopt.arrays import ComplexArray, Vector


class Scattering:
    """Lippmann–Schwinger equations for an absorber of `points` depths, at each momentum."""

    def __init__(self, points: int, spacing: float, momenta: Vector) -> None:
        # Distance from the barrier's middle, in grid steps, at each depth from 0.
        distance = np.arange(points)[::-1]
        green = _green_function(np.arange(2.0 * points) * spacing, momenta[:, None], spacing)
        direct = green[:, np.abs(distance[:, None] - distance)]
        mirrored = green[:, distance[:, None] + distance]
        self._share = np.where(distance == 0, 0.5, 1.0)  # the middle is its own mirror image
        self._green = np.stack([direct + mirrored, direct - mirrored]) * self._share
        phase = momenta[:, None] * distance * spacing
        self._free = np.stack([np.cos(phase), np.sin(phase)])
        self._flux = -4j * spacing / momenta

    def solve(self, potential: ComplexArray) -> tuple[ComplexArray, ComplexArray]:
        """T ± R with shape (2, momenta), and their derivatives (2, momenta, depths) by V."""
        matrix = np.eye(potential.size) - self._green * potential
        waves = np.linalg.solve(matrix, self._free[..., None])[..., 0]
        amplitudes = 1 + self._flux * (self._free * waves * self._share * potential).sum(axis=-1)
        # By reciprocity, the derivative is the scattering state squared.
        return amplitudes, self._flux[:, None] * waves**2 * self._share

    def leakage(self, potential: ComplexArray) -> Vector:
        """|R|² + |T|² at each momentum."""
        leakage: Vector = np.mean(np.abs(self.solve(potential)[0]) ** 2, axis=0)
        return leakage


def _green_function(x: Vector, k: Vector, spacing: float) -> ComplexArray:
    """(dx/π) ∫ e^{iqx} / (k² - q² + i0) dq over |q| ≤ π/dx, at x ≥ 0 with x[0] = 0.

    It is the continuum's outgoing wave, less the momenta that the grid lacks.
    """
    limit = np.pi / spacing
    sine_below, cosine_below = sici((limit - k) * x[1:])
    sine_above, cosine_above = sici((limit + k) * x[1:])
    missing = np.cos(k * x[1:]) * (cosine_above - cosine_below) - np.sin(k * x[1:]) * (
        np.pi - sine_below - sine_above
    )
    missing = np.hstack([np.log((limit + k) / (limit - k)), missing])
    green: ComplexArray = spacing / k * (missing / np.pi - 1j * np.exp(1j * k * x))
    return green
