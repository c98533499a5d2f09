"""The paper's penalty on ionization, and the barrier that a search puts behind it."""

from dataclasses import dataclass

import numpy as np

# The barrier rises over this share of the allowed ionization.
_BARRIER_DEPTH = 0.04


@dataclass(frozen=True)
class IonizationPenalty:
    """σ(y) = strength · {tanh[steepness (y - y₀)] - tanh[steepness (1 - y₀)]}."""

    strength: float
    steepness: float
    min_survival: float

    def __call__(self, survival: float) -> float:
        return self.strength * (self._step(survival) - self._step(1.0))

    def slope(self, survival: float) -> float:
        return self.strength * self.steepness * (1 - self._step(survival) ** 2)

    def barrier(self, survival: float) -> tuple[float, float]:
        """A further penalty, in units of |J_max| + strength, and its slope.

        σ(y) is flat below its step, and a large J_max can outbid it. The barrier starts just
        above min_survival, has taken all of J_max when it gets there, and goes on rising.
        """
        depth = _BARRIER_DEPTH * (1 - self.min_survival)
        excess = (self.min_survival + depth - survival) / depth
        if excess <= 0 or self.min_survival == 0:
            return 0.0, 0.0
        return (excess**2, -2 * excess / depth) if excess < 1 else (2 * excess - 1, -2 / depth)

    def _step(self, survival: float) -> float:
        return float(np.tanh(self.steepness * (survival - self.min_survival)))


NO_PENALTY = IonizationPenalty(0.0, 0.0, 0.0)
