"""The complex absorbing potential, designed for least reflection and transmission."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy.interpolate import CubicSpline
from scipy.optimize import OptimizeResult, least_squares

from hhgopt.arrays import ComplexArray, Matrix, Vector
from hhgopt.atoms.one_d.grid import Grid
from hhgopt.atoms.one_d.scattering import Scattering

# Near π/dx a wave is hard to tell from its reflection, so those momenta count for less.
_RESOLVED_FRACTION = 0.815
_UNRESOLVED_WEIGHT = 0.03
_MOMENTA = 72
_MAX_EVALUATIONS = 250
_GOOD_ENOUGH = 1e-7  # mean leakage at which the design stops
_MAX_DESIGN_STEPS = 96  # the cost grows as the cube of this


@dataclass(frozen=True)
class Absorber:
    """The potential at the depths 0, dx, 2 dx, … up to the edge of the box."""

    spacing: float
    potential: ComplexArray

    @property
    def depth(self) -> Vector:
        return np.arange(self.potential.size, dtype=np.float64) * self.spacing

    @property
    def width(self) -> float:
        return (self.potential.size - 1) * self.spacing

    def on(self, grid: Grid) -> ComplexArray:
        """The potential over the whole grid, at both of its ends."""
        values = np.zeros(grid.points, np.complex128)
        values[: self.potential.size] = self.potential[::-1]
        values[1 - self.potential.size :] = self.potential[:-1]
        return values


def interpolate_absorber(depth: Vector, potential: ComplexArray, spacing: float) -> Absorber:
    """A tabulated absorber at the grid's spacing. It never amplifies."""
    values = CubicSpline(depth, potential)(np.arange(round(depth[-1] / spacing) + 1) * spacing)
    return Absorber(spacing, values.real + 1j * np.minimum(values.imag, 0))


def design_absorber(
    steps: int, spacing: float, min_momentum: float, max_momentum: float, terms: int
) -> Absorber:
    """V = (cosine series) - i (cosine series)², over `steps` grid steps, by Gauss–Newton.

    An absorber of very many points is designed on a coarser grid that still resolves
    `max_momentum`. If that is not enough, only its outer part is shaped and the rest is zero.
    """
    width = steps * spacing
    coarsest = max(spacing, 0.7 * np.pi / max_momentum)
    design_steps = min(steps, _MAX_DESIGN_STEPS)
    shaped = min(width, design_steps * coarsest)
    terms = min(terms, design_steps)
    coefficients = _fit(design_steps, shaped, min_momentum, max_momentum, terms)
    depth = np.maximum(np.arange(steps + 1) * spacing - (width - shaped), 0)
    return Absorber(spacing, _series(_basis(depth / shaped, terms), coefficients))


def _basis(fraction: Vector, terms: int) -> Matrix:
    """1 - cos(nπ d/W): each term vanishes at depth 0."""
    return 1 - np.cos(np.pi * np.outer(fraction, np.arange(1, terms + 1)))


def _series(basis: Matrix, coefficients: Vector) -> ComplexArray:
    real, root = np.split(coefficients, 2)
    return basis @ real - 1j * (basis @ root) ** 2


def _fit(steps: int, width: float, lowest: float, highest: float, terms: int) -> Vector:
    spacing = width / steps
    momenta = lowest + (highest - lowest) * np.linspace(0, 1, _MOMENTA) ** 1.6
    weights = np.where(momenta * spacing / np.pi <= _RESOLVED_FRACTION, 1.0, _UNRESOLVED_WEIGHT)
    weights /= np.sqrt(_MOMENTA)
    scattering = Scattering(steps + 1, spacing, momenta)
    fraction = np.linspace(0, 1, steps + 1)
    basis = _basis(fraction, terms)

    @lru_cache(maxsize=1)  # the residual and its Jacobian come from one solution
    def linearize(packed: bytes) -> tuple[Vector, Matrix]:
        coefficients = np.frombuffer(packed)
        amplitudes, by_potential = scattering.solve(_series(basis, coefficients))
        by_coefficient = np.hstack([basis, -2j * (basis @ coefficients[terms:])[:, None] * basis])
        residual = (amplitudes * weights).ravel()
        jacobian = (by_potential * weights[:, None]).reshape(residual.size, -1) @ by_coefficient
        return np.hstack([residual.real, residual.imag]), np.vstack([jacobian.real, jacobian.imag])

    def residual(coefficients: Vector) -> Vector:
        values = linearize(coefficients.tobytes())[0]
        # A zero residual is the one way to stop every supported SciPy early.
        return values if values @ values / 2 > _GOOD_ENOUGH else np.zeros_like(values)

    # Start from a quartic ramp that damps the fastest wave by about e⁻¹².
    root = np.sqrt(15 * highest / width) * fraction**2
    start = np.concatenate([np.zeros(terms), np.linalg.lstsq(basis, root)[0]])
    fit: OptimizeResult = least_squares(
        residual,
        start,
        jac=lambda coefficients: linearize(coefficients.tobytes())[1],
        max_nfev=_MAX_EVALUATIONS,
        ftol=1e-5,
        gtol=1e-14,
    )
    return np.asarray(fit.x)
