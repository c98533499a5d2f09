"""All the bound states of a Hamiltonian, at a cost in proportion to its size."""

from collections.abc import Callable

import numpy as np
from scipy.linalg import eigh, eigh_tridiagonal, solve_banded

from hhgopt.arrays import ComplexArray, Matrix, Vector

_GUARDS = 3  # unbound states carried along, so that one at the threshold is not missed
_RESIDUAL = 1e-8
_SHIFT = 1e-4  # keeps the preconditioner from being singular
_MOST_ROUNDS = 60


def bound_states(
    apply: Callable[[Matrix], Matrix], diagonal: Vector, beside: Vector
) -> tuple[Vector, Matrix]:
    """The negative eigenvalues of a real symmetric H, and their states as rows.

    `apply` multiplies rows by H. The tridiagonal matrix is a finite-difference H, which gives
    the first states and the preconditioner for Davidson's method.
    """
    lowest = diagonal.min() - 2 * np.abs(beside).max() - 1
    count = eigh_tridiagonal(diagonal, beside, True, "v", (min(lowest, -1), 0)).size
    count = min(count + _GUARDS, diagonal.size // 2)
    basis = eigh_tridiagonal(diagonal, beside, False, "i", (0, count - 1))[1].T
    bands = np.array([np.append(0, beside), diagonal, np.append(beside, 0)])
    for _ in range(_MOST_ROUNDS):
        images = apply(basis)
        energies, mixing = eigh(basis @ images.T, subset_by_index=(0, count - 1))
        states = mixing.T @ basis
        residuals = mixing.T @ images - energies[:, None] * states
        bound = energies < 0
        errors = np.linalg.norm(residuals, axis=1) / np.maximum(1, np.abs(energies))
        if errors[bound].max(initial=0) < _RESIDUAL and len(basis) > count:
            break
        corrections = [
            solve_banded((1, 1), bands - np.outer([0, 1, 0], energy - _SHIFT), residual)
            for energy, residual in zip(energies, residuals, strict=True)
        ]
        basis = np.linalg.qr(np.vstack([states, corrections]).T)[0].T
    return energies[bound], states[bound]


def projected(states: Matrix, state: ComplexArray) -> ComplexArray:
    """The part of a state that lies among these real, orthonormal ones."""
    return states.T @ (states @ state.real) + 1j * (states.T @ (states @ state.imag))
