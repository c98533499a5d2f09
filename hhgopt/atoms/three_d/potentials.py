"""Single-active-electron atoms in three dimensions: V(r) = -Z(r)/r, and the state to start in."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.interpolate import make_interp_spline

from hhgopt.arrays import Vector

_LETTERS = "spdf"


@dataclass(frozen=True)
class CentralPotential:
    charge: Callable[[Vector], Vector]  # Z(r): the nuclear charge, as the other electrons screen it
    orbital: str

    @property
    def nuclear_charge(self) -> float:
        return float(self.charge(np.zeros(1))[0])

    @property
    def angular_momentum(self) -> int:
        return _LETTERS.index(self.orbital[1])

    @property
    def nodes(self) -> int:
        return int(self.orbital[0]) - self.angular_momentum - 1


@dataclass(frozen=True)
class Exponentials:
    """Z = 1 + a₁ exp(-a₂r) + a₃ r exp(-a₄r) + a₅ exp(-a₆r)."""

    a: tuple[float, ...] = (0.0,) * 6

    def __call__(self, r: Vector) -> Vector:
        a = self.a
        return (
            1 + a[0] * np.exp(-a[1] * r) + a[2] * r * np.exp(-a[3] * r) + a[4] * np.exp(-a[5] * r)
        )


@dataclass(frozen=True)
class GreenSellinZachor:
    """Z = 1 + N / [1 + (η/ξ)(exp(ξr) - 1)], for N other electrons."""

    electrons: int
    xi: float
    eta: float

    def __call__(self, r: Vector) -> Vector:
        growth: Vector = np.expm1(np.minimum(self.xi * r, 500))
        return 1 + self.electrons / (1 + self.eta / self.xi * growth)


class TabulatedCharge:
    """A spline through -rV, which stays at its last value past the table."""

    def __init__(self, r: Vector, potential: Vector) -> None:
        self._spline, self._end = make_interp_spline(r, -r * potential, k=3), r[-1]

    def __call__(self, r: Vector) -> Vector:
        return np.asarray(self._spline(np.minimum(r, self._end)))


# He, Ne and Ar: Tong and Lin, J. Phys. B 38, 2593 (2005), as SCID-TDSE and QPC-TDSE give them.
# Xe: the same form, as eTraj.jl gives it. Kr: Garvey, Jackman and Green (1975), with η refitted
# from their 4.418 so that the 4p level is the measured one.
ELEMENTS = {
    "H": CentralPotential(Exponentials(), "1s"),
    "He": CentralPotential(Exponentials((1.231, 0.662, -1.325, 1.236, -0.231, 0.480)), "1s"),
    "Ne": CentralPotential(Exponentials((8.069, 2.148, -3.570, 1.986, 0.931, 0.602)), "2p"),
    "Ar": CentralPotential(Exponentials((16.039, 2.007, -25.543, 4.525, 0.961, 0.443)), "3p"),
    "Kr": CentralPotential(GreenSellinZachor(35, 1.351, 4.2902), "4p"),
    "Xe": CentralPotential(
        Exponentials((51.35554, 2.111554, -99.92747, 3.737221, 1.644457, 0.4306465)), "5p"
    ),
}
MULLERS_ARGON = CentralPotential(Exponentials((5.4, 1.0, 0.0, 0.0, 11.6, 3.682)), "3p")
