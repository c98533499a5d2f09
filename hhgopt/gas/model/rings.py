"""Fields of cylindrical symmetry, on rings and as sums of Bessel functions J₀(kr)."""

from dataclasses import dataclass
from functools import cache, cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.special import j0, j1, jn_zeros

from hhgopt.arrays import ComplexArray, Matrix, Vector


@dataclass(frozen=True)
class Rings:
    """The quasi-discrete Hankel transform: so many rings and modes within a radius."""

    radius: float
    count: int

    @property
    def highest(self) -> float:
        """The greatest k that the rings can tell."""
        return float(_zeros(self.count + 1)[-1] / self.radius)

    @cached_property
    def r(self) -> Vector:
        return _zeros(self.count + 1)[:-1] / self.highest

    @cached_property
    def k(self) -> Vector:
        return _zeros(self.count + 1)[:-1] / self.radius

    @cached_property
    def weights(self) -> Vector:
        """∫ f r dr = weights @ f(r)."""
        return np.asarray(2 / (self.highest * j1(self.r * self.highest)) ** 2)

    @cached_property
    def norms(self) -> Vector:
        """∫ J₀(kr)² r dr of each mode."""
        return np.asarray((self.radius * j1(self.k * self.radius)) ** 2 / 2)

    def transform(self, k: Vector) -> Matrix:
        """The matrix that takes f on the rings to ∫ f J₀(kr) r dr."""
        return np.asarray(j0(np.outer(k, self.r)) * self.weights)

    def modes_at(self, r: Vector) -> Matrix:
        return np.asarray(j0(np.outer(r, self.k)))

    def slopes_at(self, r: Vector) -> Matrix:
        return np.asarray(-self.k * j1(np.outer(r, self.k)))


def product(matrix: NDArray[Any], spectra: NDArray[Any]) -> NDArray[Any]:
    """Multiply a real matrix by a complex one, in half the work of two complex ones."""
    kind = np.result_type(matrix.dtype, 1j)
    parts = np.ascontiguousarray(spectra, kind).view(matrix.dtype)
    return np.asarray((matrix @ parts).view(kind))


def phase_factor(phase: Matrix) -> ComplexArray:
    """exp(i phase) in the phase's precision. NumPy's complex exponential is far slower."""
    factor = np.empty(phase.shape, np.result_type(phase.dtype, 1j))
    factor.real = np.cos(phase)
    factor.imag = np.sin(phase)
    return factor


@cache
def _zeros(count: int) -> Vector:
    return np.asarray(jn_zeros(0, count))
