"""The ionized share of the atoms where and when the counted light is made.

Let F be the counted light, and G what it would be if each atom's dipole were multiplied by the
ionized share η at its place and time. The mean is Re⟨F, G⟩/⟨F, F⟩. So each atom counts by what it
adds to the light, and one whose light is absorbed, or out of phase, does not count.
"""

from typing import NamedTuple

import numpy as np
from scipy.fft import fft, ifft
from scipy.interpolate import CubicSpline
from scipy.sparse import csr_array

from hhgopt.arrays import ComplexArray, Matrix, Vector
from hhgopt.gas.model.dipoles.sources import Sources
from hhgopt.gas.model.setup import samples

_FREQUENCIES = 96  # Of a wider target, only so many are taken.
_MARGIN = 2.0  # η mixes frequencies that are up to so many orders apart.


class Mean(NamedTuple):
    value: float
    # These are its derivatives by F and by G.
    by_light: ComplexArray
    by_weighted: ComplexArray


class Emitters:
    def __init__(self, sources: Sources, counted: Vector) -> None:
        """`counted` is the target's weight on each of the dipoles' frequencies."""
        time = sources.time
        laser = sources.laser
        lit = np.flatnonzero(counted > 1e-3 * counted.max())
        self.columns = lit[np.unique(np.linspace(0, lit.size - 1, _FREQUENCIES).astype(int))]
        self._counted = counted[self.columns]
        margin = round(_MARGIN * sources.setup.frequency / time.omega[1])
        self._band = slice(max(0, lit[0] - margin), min(counted.size, lit[-1] + 1 + margin))
        self._picked = self.columns - self._band.start
        self._count = samples(self._band.stop - self._band.start)

        t = sources.start + 2 * time.duration / self._count * np.arange(self._count)
        steps = np.clip((t - laser.t[0]) / laser.step, 0, laser.t.size - 1.001)
        before, rest = np.divmod(steps, 1)
        places = np.tile(np.arange(t.size), 2), np.append(before, before + 1).astype(int)
        self._to_times = csr_array(
            (np.append(1 - rest, rest), places), (t.size, laser.t.size), laser.real
        )
        spline = CubicSpline(laser.r, np.eye(laser.r.size), bc_type=("clamped", "natural"))
        self._to_rings = spline(sources.rings.r).astype(laser.real)

    def weighted(self, dipoles: ComplexArray, ionized: Matrix) -> ComplexArray:
        """The spectra of η x at `columns`, from one slice's dipoles and the laser's η there."""
        product = self._at_the_atoms(ionized) * ifft(dipoles[:, self._band], self._count)
        return np.asarray(fft(product, overwrite_x=True)[:, self._picked])

    def pull_weighted(
        self, dipoles: ComplexArray, ionized: Matrix, by_weighted: ComplexArray
    ) -> tuple[ComplexArray, Matrix]:
        padded = np.zeros((len(dipoles), self._count), by_weighted.dtype)
        padded[:, self._picked] = by_weighted
        by_product = ifft(padded)
        by_dipoles = np.zeros(dipoles.shape, by_weighted.dtype)
        by_band = fft(self._at_the_atoms(ionized) * by_product)
        by_dipoles[:, self._band] = by_band[:, : self._band.stop - self._band.start]
        by_share = (
            self._count * (by_product.conj() * ifft(dipoles[:, self._band], self._count)).real
        )
        by_ionized = self._to_rings[:, : len(ionized)].T @ by_share @ self._to_times
        return by_dipoles, by_ionized.astype(ionized.dtype)

    def mean(self, light: ComplexArray, weighted: ComplexArray, areas: Vector) -> Mean:
        """It takes F and G, by cell of k and by `columns`."""
        scale = float(np.abs(light).max()) or 1.0
        light, weighted = light / scale, weighted / scale
        weights = np.outer(areas, self._counted)
        weights /= float(np.sum(weights * np.abs(light) ** 2)) or 1.0
        value = float(np.vdot(weights * light, weighted).real)
        weights /= scale
        return Mean(value, weights * (weighted - 2 * value * light), weights * light)

    def _at_the_atoms(self, ionized: Matrix) -> Matrix:
        return np.asarray(self._to_rings[:, : len(ionized)] @ (self._to_times @ ionized.T).T)
