"""The density of the gas along the axis, and its division into slices. The focus is at z = 0."""

from dataclasses import dataclass
from functools import cache
from typing import NamedTuple, Self

import numpy as np
from numpy.polynomial.legendre import legvander
from scipy.special import erf, erfcinv, roots_legendre

from hhgopt.arrays import Vector

_THINNEST = 1e-3  # of the greatest density; the gas ends there
_POINTS = 2001


class Slices(NamedTuple):
    """Planes across the gas. The first and the last are its ends, where nothing is emitted."""

    z: Vector
    column: Vector  # ξ = ∫N dz, from the entrance
    atoms: Vector  # ∫ N f dz = atoms @ f(z), for a smooth f


@dataclass(frozen=True)
class DensityProfile:
    """Straight lines between samples of the density N, which is 0 beyond them."""

    z: Vector
    density: Vector
    left_out: float = 0.0  # the share of the gas that was too thin to follow

    @classmethod
    def cell(cls, density: float, length: float, position: float, edge: float) -> Self:
        if not edge:
            return cls(position + length * np.array([-0.5, 0.5]), np.full(2, density))
        x = (length / 2 + erfcinv(2 * _THINNEST) * edge) * np.linspace(-1, 1, _POINTS)
        shape = erf((x + length / 2) / edge) - erf((x - length / 2) / edge)
        return cls(position + x, density * shape / shape.max())

    @classmethod
    def jet(cls, density: float, length: float, position: float) -> Self:
        x = np.linspace(-2, 2, _POINTS)
        return cls.trimmed(position + length * x, density * 0.5 ** (4 * x**2))

    @classmethod
    def trimmed(cls, z: Vector, density: Vector) -> Self:
        first, last = np.flatnonzero(density > _THINNEST * density.max())[[0, -1]]
        kept = slice(max(0, first - 1), last + 2)
        share = np.trapezoid(density[kept], z[kept]) / np.trapezoid(density, z)
        return cls(z[kept], density[kept], float(1 - share))

    @property
    def extent(self) -> float:
        return float(self.z[-1] - self.z[0])

    @property
    def column(self) -> float:
        return float(np.trapezoid(self.density, self.z))

    @property
    def effective_length(self) -> float:
        """A flat cell of this length, at the greatest density, would hold as much gas."""
        return self.column / float(self.density.max())

    @property
    def middle(self) -> float:
        """Half of the gas lies before it."""
        parts = np.diff(self.z) * (self.density[1:] + self.density[:-1]) / 2
        return float(np.interp(parts.sum() / 2, np.append(0, np.cumsum(parts)), self.z))

    def slices(self, count: int) -> Slices:
        """They lie at Gauss's nodes, of which a quarter suffices for each radian of mismatch.

        The density enters by its Legendre series, so that an edge need not fall on a node.
        """
        x, weights = _gauss(count)
        fine, widths = _gauss(max(256, 1 << (4 * count).bit_length()))
        half = self.extent / 2
        centre = (self.z[0] + self.z[-1]) / 2
        parts = half * widths * np.interp(centre + half * fine, self.z, self.density)
        series = (np.arange(count) + 0.5) * (parts @ legvander(fine, count - 1))
        planes = np.concatenate([[-1], x, [1]])
        column = np.interp(
            planes, np.append(0, np.cumsum(widths)) - 1, np.append(0, np.cumsum(parts))
        )
        atoms = np.pad(weights * (legvander(x, count - 1) @ series), 1)
        return Slices(centre + half * planes, column, atoms)


@cache
def _gauss(count: int) -> tuple[Vector, Vector]:
    nodes, weights = roots_legendre(count)
    return nodes, weights
