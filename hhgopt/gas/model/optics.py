"""How a noble gas refracts the laser, and how it refracts and absorbs the harmonics."""

from functools import cache
from typing import NamedTuple

import numpy as np

from hhgopt.arrays import ComplexArray, Vector
from hhgopt.atoms.cross_sections import SLOWEST, henke_table, measured_cross_section
from hhgopt.config.tables.problem import IONIZATION_POTENTIALS
from hhgopt.config.units import (
    INTENSITY_IN_W_PER_CM2,
    LIGHT_SPEED,
    NM_TIMES_OMEGA,
    PRESSURE_IN_PA,
    TEMPERATURE_IN_K,
)

_SHORTEST_UM = (
    0.2  # the dispersion was measured from 0.4 to 1 µm, and has a pole not far under this
)
_BOUND_LINE = 0.8  # of Ip: about where a noble gas has its resonance lines


class _Constants(NamedTuple):
    sellmeier: tuple[float, float, float, float]  # B₁, C₁, B₂ and C₂, at 1 bar and 273 K
    kerr: float  # n₂ in cm²/W, at 1 bar and 293.15 K


# Börzsönyi and others (2008), as Luna.jl lists them, and Lehmeier's n₂, as MMA-HHG lists it.
_GASES = {
    "He": _Constants((4977.77e-8, 28.54e-6, 1856.94e-8, 7.76e-3), 0.041e-19),
    "Ne": _Constants((9154.48e-8, 656.97e-6, 4018.63e-8, 5.728e-3), 0.074e-19),
    "Ar": _Constants((20332.29e-8, 206.12e-6, 34458.31e-8, 8.066e-3), 1.04e-19),
    "Kr": _Constants((26102.88e-8, 2.01e-6, 56946.82e-8, 10.043e-3), 2.94e-19),
    "Xe": _Constants((103701.61e-8, 12750e-6, 31228.61e-8, 0.561e-3), 9.35e-19),
}


def _density_at_one_bar(kelvin: float) -> float:
    return 1e5 / PRESSURE_IN_PA / (kelvin / TEMPERATURE_IN_K)


def susceptibility(element: str, omega: Vector | float) -> Vector:
    """χ = n² - 1 = Σ B λ²/(λ² - C), over the density of the atoms."""
    b1, c1, b2, c2 = _GASES[element].sellmeier
    inverse = np.minimum(1000 * np.asarray(omega) / NM_TIMES_OMEGA, 1 / _SHORTEST_UM) ** 2
    return np.asarray(
        (b1 / (1 - c1 * inverse) + b2 / (1 - c2 * inverse)) / _density_at_one_bar(273)
    )


def laser_phase(element: str, omega: float) -> float:
    """The laser's phase for one atom in a unit of area."""
    return omega / (2 * LIGHT_SPEED) * float(susceptibility(element, omega))


def kerr_index(element: str) -> float:
    """n₂I, over the density and the squared peak field."""
    return _GASES[element].kerr * INTENSITY_IN_W_PER_CM2 / _density_at_one_bar(293.15)


def harmonic_exponent(element: str, omega: Vector) -> ComplexArray:
    """A column of ξ atoms per area multiplies a harmonic's field by exp(ξ times this)."""
    refraction = 2 * np.pi / (LIGHT_SPEED * omega) * np.interp(omega, *_real_factor(element))
    return np.asarray(1j * refraction - measured_cross_section(element, omega) / 2)


@cache
def _real_factor(element: str) -> tuple[Vector, Vector]:
    """ω and Henke's f₁, whose table starts at 29 eV.

    Under that, f₁ = Σ f ω²/(ω² - ω′²) over the oscillators: the continuum, with df = 2f₂ dω′/πω′,
    and one line that completes the static polarizability. It is bent to meet the table.
    """
    omega, f1, _ = henke_table(element)
    known = np.isfinite(f1)
    binding = IONIZATION_POTENTIALS[element]
    edges = np.geomspace(binding, omega[-1], 4000)
    middles = np.sqrt(edges[1:] * edges[:-1])
    strengths = (
        LIGHT_SPEED / (2 * np.pi**2) * measured_cross_section(element, middles) * np.diff(edges)
    )
    line = _BOUND_LINE * binding
    rest = susceptibility(element, 0.0) / (4 * np.pi) - np.sum(strengths / middles**2)
    strengths = np.append(strengths, rest * line**2)
    middles = np.append(middles, line)

    # On the edges between the oscillators, their sum is the principal value.
    wanted = edges[(binding + SLOWEST <= edges) & (edges < omega[known][0])][::-4][::-1]
    below = wanted**2 * (strengths / (wanted[:, None] ** 2 - middles**2)).sum(axis=1)
    below += (f1[known][0] - below[-1]) * ((wanted - binding) / (wanted[-1] - binding)) ** 2
    return np.append(wanted, omega[known]), np.append(below, f1[known])
