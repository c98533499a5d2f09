"""Model atoms: the potential V₀(x), and its levelling off before the absorber."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol

import numpy as np
from scipy.interpolate import make_interp_spline

from hhgopt.arrays import Vector

TAPER_MARGIN = 2.5  # from the middle of the taper to the start of the absorber


class Potential(Protocol):
    @property
    def threshold(self) -> float:
        """The potential far from the nucleus, where the continuum starts."""

    def __call__(self, x: Vector, derivative: int = 0) -> Vector:
        """V₀ or its first or second derivative."""


@dataclass(frozen=True)
class SoftCoulomb:
    """V₀ = 1 - 1/√(x² + a²). The constant is the paper's, and only sets a global phase."""

    softening: float
    threshold: float = 1.0

    def __call__(self, x: Vector, derivative: int = 0) -> Vector:
        radius: Vector = np.hypot(x, self.softening)
        if derivative == 0:
            return self.threshold - 1 / radius
        if derivative == 1:
            return x / radius**3
        return (self.softening**2 - 2 * x**2) / radius**5


class TabulatedPotential:
    """A spline through a table that spans x = 0.

    Past either end it goes on as c + q/x with the end's value and slope, so that a Coulomb
    tail stays one and a flat end stays flat.
    """

    def __init__(self, x: Vector, values: Vector) -> None:
        self._spline = make_interp_spline(x, values, k=5)
        self._ends = x[[0, -1]]
        self.threshold = float(np.min(values[[0, -1]] + self._spline(self._ends, 1) * self._ends))

    def __call__(self, x: Vector, derivative: int = 0) -> Vector:
        result: Vector = self._spline(np.clip(x, *self._ends), derivative)
        for end in self._ends:
            beyond = x / end > 1
            ratio, slope = end / x[beyond], self._spline(end, 1)
            result[beyond] = (
                self._spline(end) + slope * end * (1 - ratio),
                slope * ratio**2,
                -2 * slope * ratio**3 / end,
            )[derivative]
        return result


def taper_window(x: Vector, edge: float) -> Vector:
    """½[tanh(x + e) - tanh(x - e)]: one inside ±e and zero outside."""
    window: Vector = (np.tanh(x + edge) - np.tanh(x - edge)) / 2
    return window


def taper_loss(slope: Callable[[Vector], Vector], x: Vector, edge: float) -> Vector:
    """∫₀ˣ g′(1 - window): g minus this has the slope g′·window, and is g itself near x = 0."""
    nodes, weights = np.polynomial.legendre.leggauss(10)
    half = np.diff(x) / 2
    inside = ((x[:-1] + half)[:, None] + half[:, None] * nodes).ravel()
    integrand = (slope(inside) * (1 - taper_window(inside, edge))).reshape(half.size, -1)
    pieces = half * (integrand * weights).sum(axis=1)
    middle = x.size // 2
    left, right = -np.cumsum(pieces[:middle][::-1])[::-1], np.cumsum(pieces[middle:])
    loss: Vector = np.concatenate([left, np.zeros(1), right])
    return loss
