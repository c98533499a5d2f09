"""The radial Hamiltonian, on a grid that is fine at the nucleus and even far from it.

With r = r(ξ) at ξ = 1, 2, … and S = dr/dξ, a state is held as w = u√S, whose norm is Σ|w|². Then
H = -½ S⁻¹ (d²/dξ²) S⁻¹ + U, where U = V + ℓ(ℓ + 1)/2r² - {r, ξ}/4S² with the Schwarzian {r, ξ}.
Numerov's d²/dξ² is 12(1 - 12N⁻¹), with N the tridiagonal (1, 10, 1). So

    H = W + 72 S⁻¹ N⁻¹ S⁻¹,  with the diagonal W = U - 6/S².
"""

from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np
from scipy.linalg import solve_banded

from hhgopt.arrays import Matrix, Vector
from hhgopt.atoms.bound_states import bound_states
from hhgopt.atoms.three_d.potentials import CentralPotential


@dataclass(frozen=True)
class RadialGrid:
    """r = h[ξ - (1 - h₀/h) b tanh(ξ/b)]: the spacing grows from h₀ to h over some b points."""

    radius: float
    spacing: float  # h
    core_spacing: float  # h₀
    core_points: float  # b

    @property
    def points(self) -> int:
        lag = (1 - self.core_spacing / self.spacing) * self.core_points
        return round(self.radius / self.spacing + lag)

    @cached_property
    def _tanh(self) -> Vector:
        return np.asarray(np.tanh(np.arange(1, self.points + 1) / self.core_points), np.float64)

    @cached_property
    def r(self) -> Vector:
        lag = (self.spacing - self.core_spacing) * self.core_points * self._tanh
        return self.spacing * np.arange(1, self.points + 1) - lag

    @cached_property
    def slope(self) -> Vector:
        return self.core_spacing + (self.spacing - self.core_spacing) * self._tanh**2

    @cached_property
    def schwarzian(self) -> Vector:
        t, b, rise = self._tanh, self.core_points, self.spacing - self.core_spacing
        second = 2 * rise * t * (1 - t**2) / b
        third = 2 * rise * (1 - 3 * t**2) * (1 - t**2) / b**2
        return third / self.slope - 1.5 * (second / self.slope) ** 2


def radial_terms(potential: CentralPotential, grid: RadialGrid, wave: int) -> tuple[Vector, Vector]:
    """The diagonals of W and of N, for ℓ = `wave`."""
    r, slope = grid.r, grid.slope
    effective = wave * (wave + 1) / (2 * r**2) - potential.charge(r) / r
    numerov = np.full(r.size, 10.0)
    # Numerov's rule takes u″(0) for 0. For s and p waves it follows from the cusp instead.
    z = potential.nuclear_charge * grid.core_spacing
    numerov[0] += {0: 2 * z / (12 - 10 * z), 1: -2 / (10 - 3 * z)}.get(wave, 0)
    return effective - (grid.schwarzian / 4 + 6) / slope**2, numerov


def radial_levels(
    potential: CentralPotential, grid: RadialGrid, wave: int
) -> tuple[Vector, Matrix]:
    """The bound energies of one ℓ, and the states as rows."""
    terms = np.array([*radial_terms(potential, grid, wave), grid.slope])
    energies, states = _levels_of(terms.tobytes())
    return energies.copy(), states.copy()


@lru_cache(64)
def _levels_of(terms: bytes) -> tuple[Vector, Matrix]:
    """Every thread, check and precision builds a propagator of its own, mostly on one grid."""
    diagonal, numerov, slope = np.frombuffer(terms).reshape(3, -1)
    bands = np.array([np.ones_like(numerov), numerov, np.ones_like(numerov)])

    def apply(states: Matrix) -> Matrix:
        solved: Matrix = solve_banded((1, 1), bands, (states / slope).T).T
        return diagonal * states + 72 * solved / slope

    return bound_states(apply, diagonal + 7 / slope**2, -0.5 / (slope[1:] * slope[:-1]))
