"""The rate at which a static field F frees an electron.

It is Tong and Lin's, J. Phys. B 38, 2593 (2005). With κ = √(2Ip), and the charge Z that the
electron leaves behind,

    w = C² (ℓ + ½) (2κ²/F)^(2Z/κ - 1) exp[-2κ³/3F - αZ²F/(Ip κ³)].
"""

from collections.abc import Callable
from typing import Protocol, TypeAlias

import numpy as np

from hhgopt.arrays import Matrix

# These are values by field and time, and the map from derivatives by them to those by the fields.
Linearized: TypeAlias = tuple[Matrix, Callable[[Matrix], Matrix]]

_NO_FIELD = 0.01  # Under this share of κ³ the rate is under 1e-22, and is taken for 0.


class BoundElectron(Protocol):
    @property
    def binding(self) -> float: ...

    @property
    def coefficient(self) -> float:
        """C is that of the bound state's tail."""

    @property
    def angular_momentum(self) -> int: ...

    @property
    def suppression(self) -> float:
        """α allows for fields that come near to suppressing the barrier."""


def static_rate(electron: BoundElectron, fields: Matrix, charge: int = 1) -> Linearized:
    kappa = float((2 * electron.binding) ** 0.5)
    cube = kappa**3
    size = np.maximum(np.abs(fields), _NO_FIELD * cube)
    power = 2 * charge / kappa - 1
    barrier = 2 * cube / 3 / size
    suppression = charge**2 * electron.suppression / electron.binding / cube * size
    factor = electron.coefficient**2 * (electron.angular_momentum + 0.5) * (2 * kappa**2) ** power
    rate = factor * np.exp(-power * np.log(size) - barrier - suppression)
    rate *= size > _NO_FIELD * cube
    return rate, lambda by: by * rate * (barrier - suppression - power) / np.copysign(size, fields)
