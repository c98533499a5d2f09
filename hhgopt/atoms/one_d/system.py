"""Everything that a propagator needs to know: H(t) = p²/2 + V - μ ε(t), ψ₀ and an observable."""

from dataclasses import dataclass

import numpy as np

from hhgopt.arrays import ComplexArray, Matrix, Vector
from hhgopt.atoms.one_d.absorber import Absorber
from hhgopt.atoms.one_d.grid import Grid
from hhgopt.atoms.one_d.ground_state import bound_levels, ground_state
from hhgopt.atoms.one_d.potentials import TAPER_MARGIN, Potential, taper_loss, taper_window
from hhgopt.kernels.propagator import ObservableName


@dataclass(frozen=True)
class Observable:
    """An operator O that is diagonal in position or in momentum."""

    values: Vector
    in_momentum: bool
    slope: Vector  # dO/dx


@dataclass(frozen=True)
class System:
    grid: Grid
    potential: ComplexArray  # V: the tapered atom plus the absorber
    dipole: Vector  # μ: x, tapered
    potential_slope: Vector  # V′, without the absorber
    dipole_slope: Vector  # μ′
    observable: Observable
    initial_state: Vector
    bound_states: Matrix  # of the atom without field and absorber, as rows


def tapered_potential(v0: Potential, grid: Grid, absorber_width: float) -> Vector:
    edge = _taper_edge(grid, absorber_width)
    return v0(grid.x) - taper_loss(lambda x: v0(x, 1), grid.x, edge)


def build_system(
    v0: Potential,
    grid: Grid,
    absorber: Absorber,
    observable: ObservableName = "acceleration",
    initial_state: Vector | None = None,
) -> System:
    """The atom in its box. Without an `initial_state`, it starts in its ground state."""
    edge = _taper_edge(grid, absorber.width)
    potential = tapered_potential(v0, grid, absorber.width)
    dipole = grid.x - taper_loss(np.ones_like, grid.x, edge)
    window, slope = taper_window(grid.x, edge), v0(grid.x, 1)
    if observable == "acceleration":
        operator = Observable(-slope, False, -v0(grid.x, 2))
    elif observable == "dipole":
        operator = Observable(dipole, False, window)
    else:
        # The highest momentum is both +π/dx and -π/dx, so an odd operator vanishes there.
        momentum = np.where(2 * np.arange(grid.points) == grid.points, 0.0, grid.k)
        operator = Observable(momentum, True, np.zeros(grid.points))
    if initial_state is None:
        initial_state = ground_state(grid, potential).state
    absorbing = potential + absorber.on(grid)
    bound = bound_levels(grid, potential - v0.threshold)
    return System(grid, absorbing, dipole, slope * window, window, operator, initial_state, bound)


def _taper_edge(grid: Grid, absorber_width: float) -> float:
    return grid.half_width - absorber_width - TAPER_MARGIN
