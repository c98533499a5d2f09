"""How real atoms absorb light, and so how a returning electron makes them emit it."""

import json
import threading
from functools import cache
from pathlib import Path

import numpy as np

from hhgopt.arrays import Vector
from hhgopt.config.tables.atom import IONIZATION_POTENTIALS
from hhgopt.config.units import HARTREE_IN_EV, LIGHT_SPEED

# β of each valence shell, from the 3D atoms' potentials. benchmarks/fast_atom/fit.py writes it.
ANISOTROPY_FILE = Path(__file__).with_name("anisotropy.json")
SLOWEST = 0.04  # nearer to the threshold than this, the tables are too coarse

# These are the fits of Berkowitz, Atomic and Molecular Photoabsorption (2002), as Garfield++ lists
# them: σ = 8.0673 (a y² + b y³ + c y⁴ + d y⁵) Mb, where y is an energy in eV over the photon's.
# Each row has the highest photon energy for which it holds, and then a, b, c and d.
_BERKOWITZ = {
    "Ne": (
        21.6613,
        (
            (48.475, 16.13668, -38.9941, 35.96058, -12.319),
            (250.0, 5.806197, 73.98605, -328.517, 353.6014),
        ),
    ),
    "Ar": (
        15.9371,
        (
            (29.2395, -25.4281, 170.7881, -247.886, 106.5586),
            (48.0, 76.97689, -573.622, 1358.922, -976.888),
            (79.3, 14.43074, -40.8325, -115.985, 347.5945),
            (243.0, 5.617571, 128.2189, -1203.47, 2660.151),
        ),
    ),
}
_MEGABARN = 0.0357106  # in bohr²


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


def measured_cross_section(element: str, omega: Vector, is_revised: bool = True) -> Vector:
    """It is Henke's σ = 4π f₂/cω, unless it `is_revised` and Berkowitz gives one."""
    known, _, f2 = henke_table(element)
    photon = IONIZATION_POTENTIALS[element] + kinetic_energy(element, omega)
    by_henke = 4 * np.pi / LIGHT_SPEED / photon * np.interp(photon, known, f2)
    if not (is_revised and element in _BERKOWITZ):
        return np.asarray(by_henke)
    known, revised = _berkowitz_table(element)
    # Over the last tenth of its range, the fit gives way to Henke's table.
    share = np.interp(photon, [0.9 * known[-1], known[-1]], [1, 0])
    return np.asarray(by_henke + share * (np.interp(photon, known, revised) - by_henke))


@cache
def _berkowitz_table(element: str) -> tuple[Vector, Vector]:
    """ω and σ. Interpolating them bridges the small steps between the pieces of the fit."""
    scale, pieces = _BERKOWITZ[element]
    highest, *coefficients = np.transpose(pieces)
    ev = np.geomspace(scale, 0.98 * highest[-1], 120)
    a, b, c, d = np.array(coefficients)[:, np.searchsorted(highest, ev)]
    y = scale / ev
    return ev / HARTREE_IN_EV, 8.0673 * _MEGABARN * y**2 * (a + y * (b + y * (c + y * d)))


def forward_cross_section(element: str, omega: Vector, is_revised: bool = True) -> Vector:
    """σ (1 + β), which is 4π dσ/dΩ along the field. A returning electron comes from there."""
    table = _anisotropy()
    beta = np.interp(kinetic_energy(element, omega), table["kinetic_energy"], table[element])
    return np.asarray(measured_cross_section(element, omega, is_revised) * (1 + beta))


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
