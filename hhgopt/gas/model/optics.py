"""How a noble gas refracts the laser, and how it refracts and absorbs the harmonics."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from typing import NamedTuple, Self

import numpy as np

from hhgopt.arrays import ComplexArray, Vector
from hhgopt.atoms.cross_sections import SLOWEST, henke_table, measured_cross_section
from hhgopt.config.tables.atom import IONIZATION_POTENTIALS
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
# For these two, Lehmeier's n₂ is the highest on record. The others are 2.2 and 2.5 for krypton, and
# 5.8, 6.4 and 8.1 for xenon, and the middle ones are taken.
_REVISED_KERR = {"Kr": 2.5e-19, "Xe": 6.4e-19}


def _density_at_one_bar(kelvin: float) -> float:
    return 1e5 / PRESSURE_IN_PA / (kelvin / TEMPERATURE_IN_K)


@dataclass(frozen=True)
class GasOptics:
    element: str
    is_revised: bool = True  # Otherwise all cross-sections are Henke's, and all n₂ are Lehmeier's.

    def susceptibility(self, omega: Vector | float) -> Vector:
        """χ = n² - 1 = Σ B λ²/(λ² - C), over the density of the atoms."""
        b1, c1, b2, c2 = _GASES[self.element].sellmeier
        inverse = np.minimum(1000 * np.asarray(omega) / NM_TIMES_OMEGA, 1 / _SHORTEST_UM) ** 2
        return np.asarray(
            (b1 / (1 - c1 * inverse) + b2 / (1 - c2 * inverse)) / _density_at_one_bar(273)
        )

    def laser_phase(self, omega: float) -> float:
        """The laser's phase for one atom in a unit of area."""
        return omega / (2 * LIGHT_SPEED) * float(self.susceptibility(omega))

    @property
    def kerr_index(self) -> float:
        """n₂I, over the density and the squared peak field."""
        kerr = _GASES[self.element].kerr
        if self.is_revised:
            kerr = _REVISED_KERR.get(self.element, kerr)
        return kerr * INTENSITY_IN_W_PER_CM2 / _density_at_one_bar(293.15)

    def cross_section(self, omega: Vector) -> Vector:
        return measured_cross_section(self.element, omega, self.is_revised)

    def imaginary_factor(self, omega: Vector) -> Vector:
        """f₂ = cωσ/4π."""
        return LIGHT_SPEED / (4 * np.pi) * omega * self.cross_section(omega)

    def harmonic_exponent(self, omega: Vector) -> ComplexArray:
        """A column of ξ atoms per area multiplies a harmonic's field by exp(ξ times this)."""
        refraction = 2 * np.pi / (LIGHT_SPEED * omega) * np.interp(omega, *_real_factor(self))
        return np.asarray(1j * refraction - self.cross_section(omega) / 2)


@cache
def _real_factor(optics: GasOptics) -> tuple[Vector, Vector]:
    """ω and f₁. Henke's table of it starts at 29 eV, and changes as a revised f₂ implies.

    Under that, f₁ is the sum over the continuum, and one line that completes the static
    polarizability. It is bent to meet the table.
    """
    omega, f1, _ = henke_table(optics.element)
    omega, f1 = omega[np.isfinite(f1)], f1[np.isfinite(f1)]
    binding = IONIZATION_POTENTIALS[optics.element]
    continuum = Oscillators.of(binding, omega[-1], optics.imaginary_factor)
    by_henke = Oscillators.of(binding, omega[-1], GasOptics(optics.element, False).imaginary_factor)
    revision = continuum._replace(strengths=continuum.strengths - by_henke.strengths)
    f1 = f1 + np.interp(omega, *revision.real_factor(0.99 * omega[0], omega[-1]))
    wanted, below = continuum.real_factor(binding + SLOWEST, omega[0])
    line = _BOUND_LINE * binding
    rest = optics.susceptibility(0.0) / (4 * np.pi) - continuum.polarizability
    below += rest * line**2 * wanted**2 / (wanted**2 - line**2)
    below += (f1[0] - below[-1]) * ((wanted - binding) / (wanted[-1] - binding)) ** 2
    return np.append(wanted, omega), np.append(below, f1)


class Oscillators(NamedTuple):
    """An atom's absorption as narrow lines, of the strengths df = 2f₂ dω/πω."""

    edges: Vector
    omega: Vector
    strengths: Vector

    @classmethod
    def of(cls, lowest: float, highest: float, f2: Callable[[Vector], Vector]) -> Self:
        edges = np.geomspace(lowest, highest, 4000)
        omega = np.sqrt(edges[1:] * edges[:-1])
        return cls(edges, omega, 2 * f2(omega) * np.diff(edges) / (np.pi * omega))

    @property
    def polarizability(self) -> float:
        return float(np.sum(self.strengths / self.omega**2))

    def real_factor(self, low: float, high: float) -> tuple[Vector, Vector]:
        """Some ω between these two, and f₁ = Σ df ω²/(ω² - ω′²) there.

        They lie on edges between the lines, where the sum is the principal value.
        """
        wanted = self.edges[(low <= self.edges) & (self.edges < high)][::-4][::-1]
        terms = self.strengths / (wanted[:, None] ** 2 - self.omega**2)
        return wanted, wanted**2 * terms.sum(axis=1)
