"""The central atom that [atom] describes."""

from collections.abc import Mapping

import numpy as np

from hhgopt.atoms.files import read_radial_potential
from hhgopt.atoms.three_d.potentials import (
    ELEMENTS,
    MULLERS_ARGON,
    CentralPotential,
    TabulatedCharge,
)
from hhgopt.config.tables.atom import ORBITALS, AtomSettings
from hhgopt.files.inputs import InputFile


def make_potential(settings: AtomSettings, inputs: Mapping[str, InputFile]) -> CentralPotential:
    if settings.element:
        return MULLERS_ARGON if settings.potential == "muller" else ELEMENTS[settings.element]
    charge = TabulatedCharge(*read_radial_potential(inputs["atom.file"]))
    nucleus, ion = charge(np.array([0, np.inf]))
    return CentralPotential(charge, settings.orbital or _valence_orbital(round(nucleus - ion) + 1))


def _valence_orbital(electrons: int) -> str:
    filled = np.cumsum([2 + 4 * "spdf".index(orbital[1]) for orbital in ORBITALS])
    return str(ORBITALS[min(int(np.searchsorted(filled, electrons)), len(ORBITALS) - 1)])
