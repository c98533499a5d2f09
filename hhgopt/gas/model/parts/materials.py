"""The solids of filters and mirrors, and their refractive index from Henke's tables."""

from dataclasses import dataclass
from functools import cache

import numpy as np

from hhgopt.arrays import ComplexArray, Vector
from hhgopt.atoms.cross_sections import henke_table
from hhgopt.config.units import BOHR_IN_M, HARTREE_IN_EV, LABORATORY_UNITS
from hhgopt.errors import InputError
from hhgopt.gas.model.optics import Oscillators

_AVOGADRO = 6.02214076e23
_LOWEST = 10 / HARTREE_IN_EV  # Most tables of f₂ begin here.
# These densities in g/cm³ are those of the bulk.
_DENSITIES = {
    "Al2O3": 3.97,
    "B4C": 2.52,
    "BeO": 3.01,
    "BN": 2.25,
    "C10H8O4": 1.4,
    "C22H10N2O5": 1.43,
    "C3H6": 0.9,
    "C8H7Cl": 1.29,
    "C8H8": 1.11,
    "Cr2O3": 5.21,
    "Cu2O": 6.0,
    "Fe2O3": 5.24,
    "GeO2": 4.23,
    "In2O3": 7.18,
    "MgO": 3.58,
    "MoO3": 4.69,
    "Nb2O5": 4.47,
    "NiO": 6.67,
    "Si3N4": 3.44,
    "SiC": 3.217,
    "SiO2": 2.2,
    "SnO2": 6.95,
    "TiO2": 4.26,
    "ZrO2": 5.68,
}
_NAMES = {
    "alumina": "Al2O3",
    "aluminium": "Al",
    "fused silica": "SiO2",
    "kapton": "C22H10N2O5",
    "mylar": "C10H8O4",
    "parylene-c": "C8H7Cl",
    "parylene-n": "C8H8",
    "polyimide": "C22H10N2O5",
    "polypropylene": "C3H6",
    "silicon nitride": "Si3N4",
}
# The oxide that each metal grows in air, with an estimate of its thickness in nm.
_OXIDES = {
    "Al": ("Al2O3", 4),
    "Be": ("BeO", 3),
    "Cr": ("Cr2O3", 2),
    "Cu": ("Cu2O", 3),
    "Fe": ("Fe2O3", 3),
    "Ge": ("GeO2", 2),
    "In": ("In2O3", 3),
    "Mg": ("MgO", 5),
    "Mo": ("MoO3", 2),
    "Nb": ("Nb2O5", 3),
    "Ni": ("NiO", 2),
    "Si": ("SiO2", 2),
    "Sn": ("SnO2", 3),
    "Ti": ("TiO2", 3),
    "Zr": ("ZrO2", 3),
}


@dataclass(frozen=True)
class Material:
    formula: str
    atoms: tuple[tuple[str, float], ...]  # Each element comes with its atoms in a unit of volume.

    @property
    def oxide(self) -> tuple["Material", float] | None:
        """It comes with its usual thickness."""
        if self.formula not in _OXIDES:
            return None
        formula, nanometres = _OXIDES[self.formula]
        return material(formula), nanometres * LABORATORY_UNITS["nm"]

    def index(self, omega: Vector) -> ComplexArray:
        """n = 1 - 2π Σ N (f₁ + i f₂)/ω², for fields ∝ exp(iωt)."""
        omega = np.maximum(omega, _LOWEST)
        factors = np.zeros(omega.size, np.complex128)
        for element, density in self.atoms:
            known, _, f2 = henke_table(element)
            f1 = np.interp(omega, *_real_factor(element))
            factors += density * (f1 + 1j * np.interp(omega, known, f2))
        return np.asarray(1 - 2 * np.pi * factors / omega**2)


@cache
def material(typed: str) -> Material:
    """An element by its symbol or name, or a formula. A density may follow an @."""
    import periodictable

    name, at, density = (part.strip() for part in typed.partition("@"))
    spellings = {each.name: each.symbol for each in periodictable.elements} | _NAMES
    spellings |= {each.lower(): each for each in (*spellings.values(), *_DENSITIES)}
    # Letter case does not matter, unless the name is a formula as it stands, such as "CO".
    is_a_formula = all(letter in spellings.values() for letter in name)
    formula = name if is_a_formula else spellings.get(name.lower(), name)
    try:
        compound = periodictable.formula(f"{formula}@{density}" if at else formula)
        counts = {element.symbol: count for element, count in compound.atoms.items()}
        has_tables = all(henke_table(element)[0].size for element in counts)
    except Exception:  # Its parser, and an element without a table, each fail in their own way.
        has_tables = False
    if not (has_tables and counts):
        raise InputError(
            f'"{typed}" is no material that is known. Give an element such as "Zr", or a formula '
            'such as "Si3N4". A multilayer needs a file of its efficiency'
        )
    grams = compound.density if at else _DENSITIES.get(formula, compound.density)
    if not (grams and 1e-4 < grams < 30):
        raise InputError(
            f'the density of "{typed}" is not known; give it in g/cm³, as in "{formula}@2.5"'
        )
    molecules = grams / compound.mass * _AVOGADRO * (100 * BOHR_IN_M) ** 3
    return Material(formula, tuple((each, count * molecules) for each, count in counts.items()))


@cache
def _real_factor(element: str) -> tuple[Vector, Vector]:
    """ω and f₁. Under the start of its table, which is mostly at 29 eV, it follows from f₂.

    The absorption under 5 eV is taken to be that of free electrons. It then adds a constant, with
    which f₁ meets the table.
    """
    omega, f1, f2 = henke_table(element)
    known = np.isfinite(f1)
    if omega[known][0] < 1.2 * _LOWEST:
        return omega[known], f1[known]
    oscillators = Oscillators.of(_LOWEST / 2, omega[-1], lambda each: np.interp(each, omega, f2))
    wanted, below = oscillators.real_factor(_LOWEST, omega[known][0])
    return np.append(wanted, omega[known]), np.append(below - below[-1] + f1[known][0], f1[known])
