"""The atoms that a config can name. No other file knows which there are."""

from hhgopt.atoms.atom import Atom, GridRequirements
from hhgopt.atoms.one_d.atom import Atom1D
from hhgopt.atoms.sfa.atom import FastAtom
from hhgopt.atoms.table.atom import TabulatedAtom
from hhgopt.atoms.three_d.atom import Atom3D
from hhgopt.config.schema import Config

ATOMS: dict[str, type[Atom]] = {"1d": Atom1D, "3d": Atom3D, "sfa": FastAtom}


def make_atom(config: Config, requirements: GridRequirements) -> Atom:
    """The config's atom, which must be an element's and so needs no file."""
    return ATOMS[config.atom.model].of(config, {}, requirements)


def make_fast_atom(config: Config, requirements: GridRequirements) -> FastAtom:
    return FastAtom.of(config, {}, requirements)


def make_tabulated_atom(config: Config, frequency: float, duration: float) -> TabulatedAtom:
    return TabulatedAtom(str(config.atom.element), config.atom.data, frequency, duration, make_atom)
