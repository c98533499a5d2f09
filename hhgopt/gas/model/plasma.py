"""The electrons that the laser frees: an atom's first, and its ion's next two.

Each is taken to leave by itself, so a share η = 1 - exp(-∫w dt) of the atoms has lost it. In truth
it must wait for the one before, but that has mostly gone when the field is strong enough for the
next. For 8 fs in argon, this overstates the plasma by under 2 %.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, cached_property
from typing import NamedTuple, Self

import numpy as np
from scipy.optimize import brentq

from hhgopt.arrays import Matrix
from hhgopt.atoms.tunnelling import Linearized, static_rate
from hhgopt.config.units import HARTREE_IN_EV

# These binding energies in eV are from the NIST Atomic Spectra Database.
_NEXT_ELECTRONS = {
    "He": (54.418,),
    "Ne": (40.963, 63.423),
    "Ar": (27.630, 40.735),
    "Kr": (24.360, 35.838),
    "Xe": (20.975, 31.05),
}
# These are of the fourth electron, which is left out.
_FOURTH_ELECTRONS = {"Ne": 97.19, "Ar": 59.58, "Kr": 50.85, "Xe": 42.2}
# An ion's rate is lowered by this much, so that it costs nothing under the field that gives it. In
# the peaks of a pulse of 100 fs, that leaves out under 1 % of an electron.
_LEAST_RATE = 1e-5


class Ionization(NamedTuple):
    """The loss of one electron, by ring and time. The rings end where the field is too weak."""

    ionized: Matrix  # η
    rate: Matrix  # ∂t η
    pull_back: Callable[[Matrix, Matrix], Matrix]  # It takes derivatives by those two to the field.

    @classmethod
    def of(cls, linearized_rate: Linearized, step: float, electrons: int = 1) -> Self:
        """Any of so many electrons may be the one, each with the given rate w."""
        rate, pull_rate = linearized_rate
        rate = electrons * rate
        # This is the trapezoid rule, with the next term of Euler and Maclaurin.
        exposure = np.cumsum(rate, axis=1) - rate / 2
        exposure[:, 1:-1] -= (rate[:, 2:] - rate[:, :-2]) / 24
        ionized = -np.expm1(-step * exposure)
        loss = rate * (1 - ionized)

        def pull_back(by_ionized: Matrix, by_loss: Matrix) -> Matrix:
            left = 1 - ionized
            by_exposure = step * (by_ionized * left - by_loss * loss)
            by_rate = by_loss * left + np.cumsum(by_exposure[:, ::-1], axis=1)[:, ::-1]
            by_rate -= by_exposure / 2
            inner = by_exposure[:, 1:-1] / 24
            by_rate[:, 2:] -= inner
            by_rate[:, :-2] += inner
            return pull_rate(electrons * by_rate)

        return cls(ionized, loss, pull_back)


@dataclass(frozen=True)
class Ion:
    """Its outermost electron tunnels with m = 0, as in a static field."""

    binding: float
    charge: int  # The electron leaves this charge behind.
    angular_momentum: int

    @property
    def suppression(self) -> float:
        """These are Tong and Lin's α for an s and for a p electron."""
        return 9.0 if self.angular_momentum else 6.0

    @cached_property
    def coefficient(self) -> float:
        """This is Hartree's C, for the effective quantum number n = Z/κ. It is exact for He⁺."""
        kappa = math.sqrt(2 * self.binding)
        n = self.charge / kappa
        return math.sqrt(kappa * (2 * kappa) ** (2 * n) / (n * math.gamma(2 * n)))

    @cached_property
    def weakest_field(self) -> float:
        """No weaker field ionizes it."""

        def excess(field: float) -> float:
            return float(static_rate(self, np.array([field]), self.charge)[0][0]) - _LEAST_RATE

        suppressing = self.binding**2 / (4 * self.charge)
        return float(brentq(excess, 0.3 * suppressing, 1.5 * suppressing))

    def rate(self, fields: Matrix) -> Linearized:
        rate, pull_rate = static_rate(self, fields, self.charge)
        is_strong = rate > _LEAST_RATE
        return (rate - _LEAST_RATE) * is_strong, lambda by_rate: pull_rate(by_rate * is_strong)


def strongest_field(element: str) -> float:
    """A stronger field would suppress the barrier of an electron that the plasma lacks.

    Helium has no such electron, but its ion's rate fails beyond twice the suppressing field.
    """
    if element not in _FOURTH_ELECTRONS:
        return 2 * ions_of(element)[0].binding ** 2 / 8
    return (_FOURTH_ELECTRONS[element] / HARTREE_IN_EV) ** 2 / 16


@cache
def ions_of(element: str) -> tuple[Ion, ...]:
    angular_momentum = 0 if element == "He" else 1
    return tuple(
        Ion(energy / HARTREE_IN_EV, charge, angular_momentum)
        for charge, energy in enumerate(_NEXT_ELECTRONS[element], 2)
    )
