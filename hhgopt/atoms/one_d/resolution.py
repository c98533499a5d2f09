"""Estimates, made before any propagation, of the grid that a problem needs."""

from typing import NamedTuple

import numpy as np
from scipy.linalg import eigvalsh_tridiagonal

from hhgopt.atoms.one_d.potentials import Potential
from hhgopt.atoms.strong_field import return_energy


class Needs(NamedTuple):
    """The largest dx and dt, and the least distance to the absorber, each by its cause."""

    spacing_for_atom: float
    spacing_for_electron: float
    spacing_for_target: float
    reach_for_atom: float
    reach_for_electron: float
    step_for_target: float
    step_for_splitting: float
    momentum: float


def estimate_needs(
    v0: Potential, field: float, frequency: float, target: float, highest: float
) -> Needs:
    """For a wave of amplitude `field` at `frequency`, emission up to `target`, and a grid whose
    energies end at `highest`."""
    x, step = np.linspace(-100, 100, 4001, retstep=True)
    potential = v0(x)
    lowest = eigvalsh_tridiagonal(
        potential + 1 / step**2,
        np.full(x.size - 1, -0.5 / step**2),
        select="i",
        select_range=(0, 0),
    )[0]
    binding, depth = max(v0.threshold - lowest, 1e-3), max(v0.threshold - potential.min(), 1e-3)
    core = max(np.abs(v0(x, 2)).max(), 1e-9) ** (-1 / 3)  # a, for soft Coulomb
    momentum = np.sqrt(2 * (return_energy(field, frequency) + depth))
    return Needs(
        spacing_for_atom=0.7 * core,
        spacing_for_electron=0.8 * np.pi / momentum,
        spacing_for_target=0.5 * np.pi / np.sqrt(2 * (max(target - binding, 0) + depth)),
        reach_for_atom=abs(x[np.argmin(potential)]) + 12 / np.sqrt(2 * binding),
        reach_for_electron=2 * field / frequency**2,
        step_for_target=0.8 / target,
        # A splitting's error comes back every step, and so acts as a photon of 2π/dt. That must
        # lie above the 10 Up that a rescattered electron reaches, unless the grid ends first.
        step_for_splitting=2
        * np.pi
        / (binding + min(return_energy(field, frequency) * 10 / 3.17, highest)),
        momentum=momentum,
    )
