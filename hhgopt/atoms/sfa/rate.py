"""The rate at which a field frees one electron.

In a static field F it is Tong and Lin's, which `atoms/tunnelling.py` gives.

A wave ionizes more, as tunnelling takes the imaginary time τ = κ/F, over which ε grows. To first
order in Keldysh's parameter squared, the exponent is that of the field ε - ε″τ²/10. That form holds
for any mixture of colours, and needs no frequency to be named.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from hhgopt.arrays import Matrix
from hhgopt.atoms.sfa.filters import Filters, frequencies
from hhgopt.atoms.sfa.gases import Constants, Gas
from hhgopt.atoms.tunnelling import Linearized, static_rate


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
