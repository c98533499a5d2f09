"""The rate at which a field frees one electron.

In a static field F it is Tong and Lin's, with κ = √(2Ip):

    w = C² (ℓ + ½) (2κ²/F)^(2/κ - 1) exp[-2κ³/3F - αF/(Ip κ³)].

A wave ionizes more, as tunnelling takes the imaginary time τ = κ/F, over which ε grows. To first
order in Keldysh's parameter squared, the exponent is that of the field ε - ε″τ²/10. That form holds
for any mixture of colours, and needs no frequency to be named.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import TypeAlias

import numpy as np

from hhgopt.arrays import Matrix
from hhgopt.atoms.sfa.filters import Filters, frequencies
from hhgopt.atoms.sfa.gases import Constants, Gas

# Values by field and time, and the map from derivatives by them to derivatives by the fields.
Linearized: TypeAlias = tuple[Matrix, Callable[[Matrix], Matrix]]

_NO_FIELD = 0.01  # of κ³; the rate is under 1e-25 there, and is taken for 0


def static_rate(gas: Gas, fields: Matrix) -> Linearized:
    kappa, cube = gas.kappa, gas.kappa**3
    size, power = np.maximum(np.abs(fields), _NO_FIELD * cube), 2 / kappa - 1
    barrier, suppression = 2 * cube / 3 / size, gas.suppression / gas.binding / cube * size
    factor = gas.coefficient**2 * (gas.angular_momentum + 0.5) * (2 * kappa**2) ** power
    rate = (
        factor * np.exp(-power * np.log(size) - barrier - suppression) * (size > _NO_FIELD * cube)
    )
    return rate, lambda by: by * rate * (barrier - suppression - power) / np.copysign(size, fields)


@dataclass(frozen=True)
class WaveRate:
    """The static rate in the field ε + K τ², where K = -c ε″/10 and τ² = κ²/[(ε + K τ₀²)² + F²].

    c is the fitted `curvature`, and F is `weakest_field` times F₀.
    """

    gas: Gas
    constants: Constants
    step: float
    count: int

    def __call__(self, fields: Matrix) -> Linearized:
        gas, constants = self.gas, self.constants
        (bend,) = self._bend.applied(fields)
        guess = fields + bend * gas.tunnelling_time**2
        inverse = 1 / (guess**2 + (constants.weakest_field * gas.field) ** 2)
        rate, pull_rate = static_rate(gas, fields + gas.kappa**2 * bend * inverse)

        def pullback(by_rate: Matrix) -> Matrix:
            by_field = pull_rate(constants.rate_factor * by_rate)
            by_bend = by_field * gas.kappa**2 * inverse
            by_guess = -2 * by_bend * bend * guess * inverse
            by_bend += by_guess * gas.tunnelling_time**2
            return np.asarray(by_field + by_guess + self._bend.pull_back(by_bend[None]))

        return constants.rate_factor * rate, pullback

    @cached_property
    def _bend(self) -> Filters:
        """Light that ionizes by itself, and noise, are left out."""
        omega = frequencies(self.count, self.step)
        passed = np.exp(-((omega / self.gas.binding) ** 4))
        return Filters(self.constants.curvature / 10 * omega[None] ** 2 * passed)
