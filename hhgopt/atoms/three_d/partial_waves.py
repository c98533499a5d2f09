"""An atom in partial waves, ψ = Σ u_ℓ(r) Y_ℓ0 / r, with H(t) = H₀ - z ε(t) and an absorber."""

from dataclasses import dataclass

import numpy as np
from scipy.special import erfc

from hhgopt.arrays import ComplexArray, Matrix, Vector
from hhgopt.atoms.three_d.potentials import CentralPotential
from hhgopt.atoms.three_d.radial import RadialGrid, radial_levels, radial_terms
from hhgopt.errors import InputError


@dataclass(frozen=True)
class WaveSystem:
    """States have the shape (partial waves, radial points); `radial.py` has the symbols."""

    grid: RadialGrid
    diagonal: ComplexArray  # W, with the absorber
    numerov: Matrix  # the diagonal of N
    fade: Vector  # f(r): the dipole that is observed is f(r) z
    energy: float
    levels: tuple[Vector, ...]  # the bound energies of each of the lowest ℓ
    initial_state: Matrix
    bound_states: tuple[Matrix, ...]  # their states, as rows

    @property
    def couplings(self) -> Vector:
        """⟨ℓ|cos θ|ℓ + 1⟩."""
        upper = np.arange(1.0, len(self.diagonal))
        return np.asarray(upper / np.sqrt(4 * upper**2 - 1))


def radial_absorber(r: Vector, radius: float, width: float) -> Vector:
    """-Im V. It starts so gently that slow electrons are not reflected."""
    depth = np.maximum(r - (radius - width), 0) / width
    return np.asarray(18 / width * (0.1 * depth**2 + depth**4 + 2 * depth**8))


def build_waves(
    potential: CentralPotential, grid: RadialGrid, waves: int, absorber_width: float
) -> WaveSystem:
    terms = [radial_terms(potential, grid, wave) for wave in range(waves)]
    diagonal, numerov = (np.array(part) for part in zip(*terms, strict=True))
    damping = radial_absorber(grid.r, grid.radius, absorber_width)

    levels: list[tuple[Vector, Matrix]] = []
    while len(levels) < waves and (found := radial_levels(potential, grid, len(levels)))[0].size:
        levels.append(found)
    own = potential.angular_momentum
    if own >= len(levels) or potential.nodes >= levels[own][0].size:
        raise InputError(
            f"the potential binds no {potential.orbital} state within "
            f"grid.radius = {grid.radius:g}; check atom.orbital, and the sign and the units of "
            "atom.file"
        )
    energy, state = (part[potential.nodes] for part in levels[own])
    initial = np.zeros(diagonal.shape)
    initial[own] = state * np.sign(state[np.argmax(np.abs(state))])

    # Harmonics are born near the nucleus. Far from it, free electrons beat with each other at any
    # frequency, and so they do at a sharp edge. The edge moves out a little with the box, so that
    # the doubled-box check finds a yield that is only what is left of those beats.
    inner = grid.radius - absorber_width
    edge = min(0.58 * inner, 9.2 * inner**0.25)
    fade = erfc((grid.r - edge) / (0.4 * edge)) / 2
    energies, bound = zip(*levels, strict=True)
    return WaveSystem(
        grid,
        diagonal - 1j * damping,
        numerov,
        fade / fade[0],
        float(energy),
        energies,
        initial,
        bound,
    )
