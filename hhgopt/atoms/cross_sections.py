"""How real atoms absorb light, and so how a returning electron makes them emit it."""

import json
import threading
from functools import cache
from pathlib import Path

import numpy as np

from hhgopt.arrays import Vector
from hhgopt.config.tables.problem import IONIZATION_POTENTIALS
from hhgopt.config.units import HARTREE_IN_EV, LIGHT_SPEED

# β of each valence shell, from the 3D atoms' potentials. benchmarks/fast_atom/fit.py writes it.
ANISOTROPY_FILE = Path(__file__).with_name("anisotropy.json")
SLOWEST = 0.04  # nearer to the threshold than this, the tables are too coarse


def kinetic_energy(element: str, omega: Vector) -> Vector:
    """Of the photoelectron. Near and under the threshold it is held constant."""
    return np.maximum(omega - IONIZATION_POTENTIALS[element], SLOWEST)


_LOADING = threading.Lock()


@cache
def henke_table(element: str) -> tuple[Vector, Vector, Vector]:
    """ω, f₁ and f₂, from Henke, Gullikson and Davis (1993). f₁ is NaN under 29 eV."""
    import periodictable

    with _LOADING:  # its tables are loaded on first use, which two threads must not share
        kev, f1, f2 = getattr(periodictable, element).xray.sftable
    return 1e3 * kev / HARTREE_IN_EV, f1, f2


def measured_cross_section(element: str, omega: Vector) -> Vector:
    """σ = 4π f₂/cω."""
    known, _, f2 = henke_table(element)
    photon = IONIZATION_POTENTIALS[element] + kinetic_energy(element, omega)
    return np.asarray(4 * np.pi / LIGHT_SPEED / photon * np.interp(photon, known, f2))


def forward_cross_section(element: str, omega: Vector) -> Vector:
    """σ (1 + β), which is 4π dσ/dΩ along the field. A returning electron comes from there."""
    table = _anisotropy()
    beta = np.interp(kinetic_energy(element, omega), table["kinetic_energy"], table[element])
    return np.asarray(measured_cross_section(element, omega) * (1 + beta))


def recombination_dipole(element: str, omega: Vector, forward: Vector) -> Vector:
    """|d| of one of the two electrons with m = 0, from dσ/dΩ = 2 · 4π² ω k |d|²/c."""
    kinetic = kinetic_energy(element, omega)
    photon = IONIZATION_POTENTIALS[element] + kinetic
    return np.asarray(
        np.sqrt(LIGHT_SPEED * forward / (32 * np.pi**3 * photon * np.sqrt(2 * kinetic)))
    )


@cache
def _anisotropy() -> dict[str, list[float]]:
    table: dict[str, list[float]] = json.loads(ANISOTROPY_FILE.read_text(encoding="utf-8"))
    return table
