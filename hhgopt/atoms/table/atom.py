"""The tabulated atom of one gas and one laser. Its table is made when it is first needed."""

import math
import threading
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import TYPE_CHECKING, Self, TypeAlias

import numpy as np

from hhgopt.atoms.atom import Atom, GridRequirements, Wave
from hhgopt.atoms.strong_field import ionizing_field, longest_step, return_energy
from hhgopt.atoms.table.flat_pulses import harmonic_table
from hhgopt.config.schema import Config
from hhgopt.config.tables.atom import IONIZATION_POTENTIALS

if TYPE_CHECKING:
    from hhgopt.atoms.table.model import Splines, TabulatedModel

AtomMaker: TypeAlias = Callable[[Config, GridRequirements], Atom]

_STRONG = 0.03  # By tunnelling, one cycle of a strong field ionizes this share.
# A long pulse tells resonances apart that a short one does not, and so it needs longer waves.
_LONG_PULSE = 30  # cycles
_PERIODS = (22, 44)
_tabulating = threading.Lock()


@dataclass(frozen=True)
class TabulatedAtom:
    """It is small, and each worker reads the table from the cache."""

    element: str
    data: str  # This is the config's `atom.data`.
    frequency: float
    duration: float  # This is the laser's.
    make_atom: AtomMaker
    precision: type[np.floating] = np.float64

    def in_single_precision(self) -> Self:
        return replace(self, precision=np.float32)

    def model(self, step: float, count: int) -> "TabulatedModel":
        """For any number of atoms at once, whose fields have so many samples."""
        # Numba is loaded only here, after all input has been checked.
        from hhgopt.atoms.table.model import TabulatedModel

        period = 2 * np.pi / self.frequency
        periods = _PERIODS[1] if self.duration > _LONG_PULSE * period else _PERIODS[0]
        with _tabulating:
            atom, splines = _tabulated(
                self.element, self.data, self.frequency, periods * period, self.make_atom
            )
        return TabulatedModel(atom, splines, self.frequency, step, count, self.precision)


@lru_cache(16)
def _tabulated(
    element: str, data: str, frequency: float, duration: float, make_atom: AtomMaker
) -> tuple[Atom, "Splines"]:
    from hhgopt.atoms.table.model import Splines

    binding = IONIZATION_POTENTIALS[element]
    field = ionizing_field(binding, 0 if element == "He" else 1, frequency, _STRONG)
    photon = np.pi / longest_step(binding + return_energy(field, frequency), 0, frequency)
    orders = np.arange(1, photon / frequency + 2, 2).astype(np.int64)
    orders = orders[(orders + 1) * frequency > binding]
    tables = {"atom": {"element": element, "model": "3d"}, "time": {"duration": duration}}
    config = Config.model_validate(tables).changed("atom", data=data)
    atom = make_atom(config, GridRequirements(photon, Wave(field, frequency), 1, field, 0))
    # In single precision, round-off would hide the ionization by the weaker waves.
    atom = atom.coarse.in_double_precision()
    table = harmonic_table(atom, frequency, field, orders)
    return atom, Splines.of(table, math.ceil(binding / frequency))
