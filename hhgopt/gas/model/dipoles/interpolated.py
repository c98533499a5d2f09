"""The dipoles of many 3D atoms, from those of a few and from the quick atom's on every ring.

An atom's dipole d follows from its field alone, and a delay or a change of sign of the field acts
on it in the same way. With those two taken out, the atoms of a gas are much alike. What the 3D
dipole has beyond a multiple of the quick one is interpolated as a Gaussian process, with the kernel

    K(i, j) = ⟨d_i, d_j⟩ exp(-|ε_i - ε_j|²/ℓ²)

of the quick dipoles and the fields. The first factor has the fast change of the phase, and the
second what the quick atom does not know. The next atom to compute is always that whose light is the
least certain, which makes this a pivoted Cholesky factorization of K.
"""

from typing import NamedTuple

import numpy as np
from scipy.fft import irfft
from scipy.linalg import solve_triangular

from hhgopt.arrays import ComplexArray, Vector
from hhgopt.gas.model.laser import LaserPropagator

_LENGTH = 0.25  # This is ℓ, as a share of the norm of the brightest atom's field.
_NOISE = 1e-3  # So much of an atom's light is taken to be its own, which keeps K regular.
_AT_ONCE = 256


class QuickAtoms(NamedTuple):
    """Each array has a row for each ring of each emitting slice."""

    spectra: ComplexArray  # of the laser
    dipoles: ComplexArray
    weights: Vector  # The light that leaves the gas goes as these times the dipoles.


class Interpolation:
    def __init__(self, atoms: QuickAtoms, laser: LaserPropagator, omega: Vector) -> None:
        """`omega` has the frequencies of the dipoles."""
        self.chosen: list[int] = []
        self._weights = atoms.weights
        sizes = np.linalg.norm(atoms.dipoles.astype(np.complex128), axis=1)
        brightest = atoms.spectra[np.argmax(atoms.weights * sizes)]
        delays, signs = _delays(atoms.spectra, brightest, laser)
        fields = signs * np.exp(1j * delays * laser.omega) * atoms.spectra
        self._fields = (fields / (_LENGTH * np.linalg.norm(brightest))).astype(np.complex64)
        self._to_own_time = signs * np.exp(1j * delays * omega) / sizes.max()
        self._dipoles = self._to_own_time * atoms.dipoles
        self._variances = (sizes / sizes.max()) ** 2
        self._factor = np.zeros((0, sizes.size), np.complex128)  # The rows are Cholesky's columns.

    def choose(self, count: int) -> list[int]:
        """Up to so many further atoms. There are fewer if all that have light have been chosen."""
        before = len(self.chosen)
        for _ in range(count):
            doubts = self._variances * self._weights**2
            if not doubts.any():
                break
            place = int(np.argmax(doubts))
            column = self._kernel(place) - self._factor[:, place].conj() @ self._factor
            column /= np.sqrt(column[place].real)
            self._factor = np.vstack([self._factor, column])
            self._variances = np.maximum(self._variances - np.abs(column) ** 2, 0)
            self._variances[place] = 0
            self.chosen.append(place)
        return self.chosen[before:]

    def dipoles(self, of_the_chosen: ComplexArray) -> ComplexArray:
        """It takes the 3D dipoles of the `chosen` atoms, and gives every atom's."""
        chosen = self.chosen
        known = self._to_own_time[chosen] * of_the_chosen
        quick = self._dipoles[chosen]
        weighted = self._weights[chosen, None] ** 2 * quick
        multiple = np.vdot(weighted, known) / np.vdot(weighted, quick)
        rest = solve_triangular(self._factor[:, chosen].T, known - multiple * quick, lower=True)
        dipoles = (multiple * self._dipoles + self._factor.T @ rest) / self._to_own_time
        dipoles[chosen] = of_the_chosen
        return np.asarray(dipoles)

    def _kernel(self, place: int) -> ComplexArray:
        distances = np.linalg.norm(self._fields - self._fields[place], axis=1)
        column = self._dipoles @ self._dipoles[place].conj() * np.exp(-(distances**2))
        column[place] *= 1 + _NOISE
        return np.asarray(column)


def _delays(
    spectra: ComplexArray, reference: ComplexArray, laser: LaserPropagator
) -> tuple[Vector, Vector]:
    """The delay and the sign with which each field is most like the reference, as two columns."""
    delays = []
    signs = []
    for some in np.split(spectra, range(_AT_ONCE, len(spectra), _AT_ONCE)):
        count = laser.grid.laser_steps
        overlaps = irfft(np.pad(some * reference.conj(), ((0, 0), (laser.band.start, 0))), count)
        best = np.argmax(np.abs(overlaps), axis=1)
        before, top, after = (
            overlaps[np.arange(best.size), (best + k) % count] for k in (-1, 0, 1)
        )
        bend = 2 * top - before - after
        delays.append(laser.step * (best + (after - before) / np.where(bend, 2 * bend, 1)))
        signs.append(np.where(top < 0, -1.0, 1.0))
    return np.concatenate(delays)[:, None], np.concatenate(signs)[:, None]
