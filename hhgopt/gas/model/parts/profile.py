"""The density of the gas along the axis, and its division into slices. The focus is at z = 0.

The gas absorbs and refracts by its column ξ = ∫N dz, so ξ(z) must be smooth within each panel.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np
from numpy.polynomial.legendre import legfit, legval, legvander
from numpy.typing import ArrayLike
from scipy.special import erf, erfcinv

from hhgopt.arrays import Indices, Vector
from hhgopt.gas.model.parts.slicing import WHOLE, Panel, gauss, layout, slice_counts

THIN = 1e-3  # Gas under this share of the greatest density lies outside the core.
_POINTS = 2001
# In a panel, a polynomial of this degree follows ξ(z) to a share of the panel's own column, or else
# to a far smaller share of the column in all panels. The second spares the noise of a measurement.
_DEGREE = 9
_OF_THE_PANEL = 0.01
_OF_ALL = 3e-4
_MOST_PANELS = 40


class Slices(NamedTuple):
    """Planes across the gas. The first and the last are the ends of the panels, and emit nothing.

    Any gas beyond those two only refracts and absorbs.
    """

    z: Vector
    column: Vector  # This is all the gas before each plane.
    behind: Vector  # This is all the gas behind it.
    atoms: Vector  # ∫ N f dz = atoms @ f(z), for an f that is smooth within each panel.


@dataclass(frozen=True)
class DensityProfile:
    """Straight lines between samples of the density N, which is 0 beyond them."""

    z: Vector
    density: Vector

    @classmethod
    def cell(cls, density: float, length: float, position: float, edge: float) -> Self:
        if not edge:
            return cls(position + length * np.array([-0.5, 0.5]), np.full(2, density))
        x = (length / 2 + erfcinv(2 * THIN) * edge) * np.linspace(-1, 1, _POINTS)
        shape = erf((x + length / 2) / edge) - erf((x - length / 2) / edge)
        return cls(position + x, density * shape / shape.max())

    @classmethod
    def jet(cls, density: float, length: float, position: float) -> Self:
        """Its wings beyond the core would hold 2e-4 of the gas."""
        x = np.linspace(-2, 2, _POINTS)
        return cls(position + length * x, density * 0.5 ** (4 * x**2)).above(THIN)

    def above(self, share: float) -> Self:
        """The same without the ends that have at most this share of the greatest density."""
        first, last = np.flatnonzero(self.density > share * self.density.max())[[0, -1]]
        kept = slice(max(0, first - 1), last + 2)
        return type(self)(self.z[kept], self.density[kept])

    @property
    def extent(self) -> float:
        return float(self.z[-1] - self.z[0])

    @property
    def column(self) -> float:
        return float(self._columns[-1])

    @property
    def effective_length(self) -> float:
        """A flat cell of this length, at the greatest density, would hold the core's gas."""
        return self._core.column / float(self.density.max())

    @property
    def middle(self) -> float:
        """Half of the core's gas lies before it."""
        return float(np.interp(self._core.column / 2, self._core._columns, self._core.z))

    def z_at(self, shares: ArrayLike) -> Vector:
        """The places at these shares of the extent."""
        return np.asarray(self.z[0] + self.extent * np.asarray(shares))

    @property
    def core_shares(self) -> list[float]:
        return list(((self._core.z[[0, -1]] - self.z[0]) / self.extent).tolist())

    def in_core(self, z: Vector) -> Indices:
        """Those of these places that lie in the core, or else the nearest to it."""
        ends = self._core.z[[0, -1]]
        distances = np.abs(z - np.clip(z, *ends))
        return np.flatnonzero(distances <= distances.min() + 1e-9 * self.extent)

    def column_before(self, z: Vector) -> Vector:
        rows = np.clip(np.searchsorted(self.z, z) - 1, 0, self.z.size - 2)
        mean = (self.density[rows] + np.interp(z, self.z, self.density)) / 2
        return np.asarray(self._columns[rows] + (z - self.z[rows]) * mean)

    def panel_edges(self, start: float, end: float) -> list[float]:
        """The ends of the panels between these two shares of the extent.

        The roughest panel is divided where ξ(z) lies furthest from a straight line, which is at the
        foot of a jet or at a step.
        """
        least = _OF_ALL * float(np.ptp(self.column_before(self.z_at([start, end]))))
        roughness = {(start, end): self._roughness(start, end, least)}
        while len(roughness) < _MOST_PANELS:
            first, last = max(roughness, key=roughness.__getitem__)
            misfit, cut = roughness[first, last]
            if misfit < 1:
                break
            del roughness[first, last]
            roughness[first, cut] = self._roughness(first, cut, least)
            roughness[cut, last] = self._roughness(cut, last, least)
        return sorted({edge for ends in roughness for edge in ends})

    def slices(
        self, count: int, panels: tuple[Panel, ...] = WHOLE, path: tuple[float, ...] = ()
    ) -> Slices:
        planes = layout(count, panels, path)
        atoms = np.zeros(planes.shares.size)
        atoms[planes.slices] = np.concatenate(
            [
                self._quadrature(panel, int(nodes)) if panel.emits else np.zeros(nodes)
                for panel, nodes in zip(panels, slice_counts(count, panels), strict=True)
            ]
        )
        z = self.z_at(planes.shares)
        column = self.column_before(z)
        return Slices(z, column, self.column - column, atoms)

    @cached_property
    def _core(self) -> Self:
        return self.above(THIN)

    @cached_property
    def _columns(self) -> Vector:
        """The column before each sample."""
        parts = np.diff(self.z) * (self.density[1:] + self.density[:-1]) / 2
        return np.append(0, np.cumsum(parts))

    def _quadrature(self, panel: Panel, count: int) -> Vector:
        """The density enters by its Legendre series, so that an edge need not fall on a node."""
        x, weights = gauss(count)
        fine, widths = gauss(max(256, 1 << (4 * count).bit_length()))
        half = (panel.end - panel.start) / 2
        cells = self.z_at(panel.start + half * np.append(0, np.cumsum(widths)))
        parts = np.diff(self.column_before(cells))
        series = (np.arange(count) + 0.5) * (parts @ legvander(fine, count - 1))
        return np.asarray(weights * legval(x, series))

    def _roughness(self, start: float, end: float, least: float) -> tuple[float, float]:
        """The misfit of a polynomial to ξ(z) over what is allowed, and the place to divide."""
        if self.z.size == 2:
            return 0.0, start
        x = np.linspace(-1, 1, 513)
        shares = start + (end - start) * (x + 1) / 2
        column = self.column_before(self.z_at(shares))
        column -= column[0]
        misfit = np.abs(legval(x, legfit(x, column, _DEGREE)) - column).max()
        cut = shares[np.argmax(np.abs(column - column[-1] * (x + 1) / 2))]
        return float(misfit / max(_OF_THE_PANEL * column[-1], least)), float(cut)
