"""The lowest state of a potential on the Fourier grid."""

from typing import NamedTuple

import numpy as np
from scipy.fft import irfft, rfft
from scipy.optimize import brentq
from scipy.sparse.linalg import ArpackNoConvergence, LinearOperator, eigsh

from hhgopt.arrays import Vector
from hhgopt.errors import InputError, RunError
from hhgopt.physics.atom import SoftCoulomb
from hhgopt.physics.grid import Grid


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


def softening_for(ionization_potential: float, spacing: float) -> float:
    """The a for which the soft-Coulomb atom has this Ip on a grid of this spacing."""
    reach = 25 / np.sqrt(2 * ionization_potential) + 2 / ionization_potential
    points = 2 * max(16, int(np.ceil(reach / spacing)))
    grid = Grid(points * spacing / 2, points)

    def excess(softening: float) -> float:
        atom = SoftCoulomb(softening)
        energy = ground_state(grid, atom.potential(grid.x)).energy
        return atom.threshold - energy - ionization_potential

    # The well is 1/a deep, so a = 1/Ip binds too weakly.
    narrowest, widest = 0.01, 1 / ionization_potential
    if excess(narrowest) < 0:
        raise InputError(
            f"no soft-Coulomb atom has atom.ionization_potential = {ionization_potential:g}"
        )
    return float(brentq(excess, narrowest, widest, xtol=1e-12))
