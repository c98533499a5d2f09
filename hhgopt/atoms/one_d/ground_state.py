"""The lowest state, and the other bound states, of a potential on the Fourier grid."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy.fft import irfft, rfft
from scipy.optimize import brentq
from scipy.sparse.linalg import ArpackNoConvergence, LinearOperator, eigsh

from hhgopt.arrays import Matrix, Vector
from hhgopt.atoms.bound_states import bound_states
from hhgopt.atoms.one_d.grid import Grid
from hhgopt.atoms.one_d.potentials import SoftCoulomb
from hhgopt.errors import InputError, RunError

_RYDBERG_REACH = 1000.0


class GroundState(NamedTuple):
    energy: float
    state: Vector  # real, positive, Σ ψ_i² = 1


def ground_state(grid: Grid, potential: Vector) -> GroundState:
    """Lanczos iteration, which needs only H applied to a vector: N log N each."""
    kinetic = grid.k[: grid.points // 2 + 1] ** 2 / 2
    # ARPACK's test is relative to the eigenvalue, so keep that away from zero.
    shift = 1 - potential.min()

    def apply(state: Vector) -> Vector:
        result: Vector = irfft(kinetic * rfft(state), grid.points) + (potential + shift) * state
        return result

    hamiltonian = LinearOperator((grid.points, grid.points), matvec=apply, dtype=np.float64)
    start = np.exp(-np.abs(grid.x - grid.x[np.argmin(potential)]))
    try:
        energies, states = eigsh(
            hamiltonian, k=1, which="SA", v0=start, ncv=min(40, grid.points), maxiter=2000
        )
    except ArpackNoConvergence:
        raise RunError(
            "the ground state did not converge; the grid is probably far finer than the atom "
            "needs, so lower grid.points"
        ) from None
    state = states[:, 0] * np.sign(states[:, 0].sum())
    return GroundState(float(energies[0] - shift), state / np.linalg.norm(state))


def bound_levels(grid: Grid, potential: Vector) -> Matrix:
    """The states of negative energy, as rows. In a huge box, those within `_RYDBERG_REACH`."""
    inner = np.abs(grid.x) <= max(_RYDBERG_REACH, 100 * grid.spacing)
    levels = _levels_of_a_well(grid.spacing, potential[inner].tobytes())
    states = np.zeros((len(levels), grid.points))
    states[:, inner] = levels
    return states


@lru_cache(4)
def _levels_of_a_well(spacing: float, samples: bytes) -> Matrix:
    """Every thread, check and precision builds a propagator of its own, mostly for one well."""
    well = np.frombuffer(samples)
    kinetic = (2 * np.pi * np.fft.rfftfreq(well.size, spacing)) ** 2 / 2

    def apply(states: Matrix) -> Matrix:
        result: Matrix = irfft(kinetic * rfft(states), well.size) + well * states
        return result

    hopping = 0.5 / spacing**2
    return bound_states(apply, well + 2 * hopping, np.full(well.size - 1, -hopping))[1]


def softening_for(ionization_potential: float, spacing: float) -> float:
    """The a for which the soft-Coulomb atom has this Ip on a grid of this spacing."""
    reach = 25 / np.sqrt(2 * ionization_potential) + 2 / ionization_potential
    points = 2 * max(16, int(np.ceil(reach / spacing)))
    grid = Grid(points * spacing / 2, points)

    def excess(softening: float) -> float:
        v0 = SoftCoulomb(softening)
        energy = ground_state(grid, v0(grid.x)).energy
        return v0.threshold - energy - ionization_potential

    # The well is 1/a deep, so a = 1/Ip binds too weakly.
    narrowest, widest = 0.01, 1 / ionization_potential
    if excess(narrowest) < 0:
        raise InputError(
            f"no soft-Coulomb atom has atom.ionization_potential = {ionization_potential:g}"
        )
    return float(brentq(excess, narrowest, widest, xtol=1e-12))
