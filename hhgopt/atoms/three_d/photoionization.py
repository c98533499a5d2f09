"""The photoionization cross-section of a central potential's valence shell."""

from functools import cache
from typing import NamedTuple

import numpy as np

from hhgopt.arrays import Matrix, Vector
from hhgopt.atoms.cross_sections import SLOWEST, kinetic_energy
from hhgopt.atoms.three_d.grid_choice import radial_grid
from hhgopt.atoms.three_d.potentials import CentralPotential
from hhgopt.atoms.three_d.radial import RadialGrid, radial_levels, radial_terms
from hhgopt.config.units import LIGHT_SPEED

KINETIC = np.geomspace(SLOWEST, 12, 48)  # the energies of the tables
_RADIUS = 80.0


class CrossSection(NamedTuple):
    """dσ/dΩ = σ [1 + β P₂(cos θ)] / 4π, for the full shell."""

    total: Vector  # σ, in bohr²
    anisotropy: Vector  # β


def cross_section(potential: CentralPotential, kinetic: Vector) -> CrossSection:
    """For photoelectrons of these energies."""
    spacing = min(0.1, 0.4 / np.sqrt(2 * kinetic.max()))
    grid, own = radial_grid(potential, _RADIUS, spacing), potential.angular_momentum
    level, state = (part[potential.nodes] for part in radial_levels(potential, grid, own))
    total, forward = np.zeros(kinetic.size), np.zeros(kinetic.size, np.complex128)
    for wave in {abs(own - 1), own + 1}:
        continuum, phase = _continuum(potential, grid, wave, kinetic)
        radial, upper = (state * grid.r) @ continuum, max(own, wave)
        total += upper * radial**2 / 3
        # Along the field only m = 0 counts: ⟨ℓ′|cos θ|ℓ⟩ Y_ℓ′0(0) √4π, with the outgoing phase.
        forward += upper / np.sqrt(2 * own + 1) * radial * np.exp(1j * phase)
    factor = 8 * np.pi**2 * (kinetic - level) / LIGHT_SPEED  # for both spins
    return CrossSection(factor * total, np.abs(forward) ** 2 / total - 1)


def own_forward(potential: CentralPotential, element: str, omega: Vector) -> Vector:
    """σ (1 + β), for the photons that free this element's electrons with the same energies."""
    return np.exp(np.interp(kinetic_energy(element, omega), KINETIC, _forward_table(potential)))


@cache
def _forward_table(potential: CentralPotential) -> Vector:
    total, anisotropy = cross_section(potential, KINETIC)
    return np.asarray(np.log(total * (1 + anisotropy)))


def _continuum(
    potential: CentralPotential, grid: RadialGrid, wave: int, kinetic: Vector
) -> tuple[Matrix, Vector]:
    """The states as columns, with u → √(2/πk) sin φ; and φ, less a part that all ℓ share."""
    diagonal, numerov = radial_terms(potential, grid, wave)
    # In the symbols of radial.py, y = N⁻¹ w/S obeys N y = -72 y / [(W - E) S²].
    ratios = -72 / ((diagonal[:, None] - kinetic) * grid.slope[:, None] ** 2)
    y = np.zeros((grid.points + 2, kinetic.size))
    y[1] = 1
    for i in range(grid.points):
        y[i + 2] = (ratios[i] - numerov[i]) * y[i + 1] - y[i]
    states = grid.slope[:, None] * ratios * y[1:-1]

    # Far out, the WKB form fixes the amplitude and the phase from three points.
    r, (before, middle, after) = grid.r[-2], states[-3:] / np.sqrt(grid.spacing)
    coulomb = np.sqrt(2 * kinetic + 2 * potential.charge(grid.r[-1:]) / r)
    local = np.sqrt(coulomb**2 - wave * (wave + 1) / r**2)
    wave_value = (after - before) / (2 * np.sin(local * grid.spacing)) + 1j * middle
    further = wave * (wave + 1) / r / (coulomb + np.sqrt(2 * kinetic))
    return states * np.sqrt(2 / np.pi / local) / np.abs(wave_value), np.angle(wave_value) - further
