"""Hard limits on what is measured of a pulse, each as an excess that the optimizer keeps under 0.

An excess is scaled so that the yield changes by about its own size while it changes by 1.
"""

from dataclasses import dataclass
from typing import Protocol, TypeAlias

import numpy as np
from scipy.special import expit, logit

from hhgopt.arrays import Vector

Measure: TypeAlias = float | Vector

STRENGTH_NORM = 10  # the ionization follows this norm of the field, for any shape of pulse
FIELD_POWER = 8.0  # yield and ionization go roughly as this power of the field
_SHARE_POWER = 2.0  # and the yield as this power of a share that holds it back
_SMALLEST_SHARE = 1e-12
_NEGLIGIBLE = 1e-3  # Under this share of its bound, a size may be mostly round-off.


class Limit(Protocol):
    @property
    def name(self) -> str:
        """The name of the measure that it bounds."""

    @property
    def bound(self) -> float: ...

    def excess(self, measured: Measure) -> tuple[Vector, Vector]:
        """The excess of each entry, and its slope by that entry."""

    def measured(self, excess: float) -> float:
        """The entry that has this excess."""

    def worst(self, measured: Measure) -> float:
        """The excess as one number."""

    def max_field_scale(self, measured: Measure) -> float:
        """About the factor on the field that would just meet the limit, or inf if none would."""


@dataclass(frozen=True)
class ShareLimit:
    """It bounds a number from 0 to 1, whose logit keeps a slope even when nearly all is lost."""

    name: str
    bound: float
    grows_with_field: bool = True

    def excess(self, measured: Measure) -> tuple[Vector, Vector]:
        share = np.clip(np.atleast_1d(measured), _SMALLEST_SHARE, 1 - _SMALLEST_SHARE)
        return _SHARE_POWER * (logit(share) - logit(self.bound)), _SHARE_POWER / (
            share * (1 - share)
        )

    def measured(self, excess: float) -> float:
        return float(expit(logit(self.bound) + excess / _SHARE_POWER))

    def worst(self, measured: Measure) -> float:
        return float(self.excess(measured)[0][0])

    def max_field_scale(self, measured: Measure) -> float:
        excess = self.worst(measured)
        return (
            float(np.exp(-excess / (_SHARE_POWER * FIELD_POWER)))
            if self.grows_with_field
            else np.inf
        )


@dataclass(frozen=True)
class SizeLimit:
    """It bounds a positive size that the field does not change. The yield goes as its `power`."""

    name: str
    bound: float
    power: float

    def excess(self, measured: Measure) -> tuple[Vector, Vector]:
        size = np.atleast_1d(measured) + _NEGLIGIBLE * self.bound
        return self.power * np.log(size / (self.bound * (1 + _NEGLIGIBLE))), self.power / size

    def measured(self, excess: float) -> float:
        return float(self.bound * ((1 + _NEGLIGIBLE) * np.exp(excess / self.power) - _NEGLIGIBLE))

    def worst(self, measured: Measure) -> float:
        return float(self.excess(measured)[0][0])

    def max_field_scale(self, measured: Measure) -> float:
        return np.inf


@dataclass(frozen=True)
class FieldLimit:
    """It bounds |ε| at every time point, so that an ascent can slide along many peaks at once."""

    bound: float
    phase_step: float  # ω₀ dt, which makes the penalty an integral over time
    name: str = "peak_field"

    def excess(self, measured: Measure) -> tuple[Vector, Vector]:
        field = np.atleast_1d(measured)
        slope = FIELD_POWER * np.sqrt(self.phase_step) / self.bound
        return slope * (field - self.bound), np.full(field.size, slope)

    def measured(self, excess: float) -> float:
        return float(self.bound * (1 + excess / (FIELD_POWER * np.sqrt(self.phase_step))))

    def worst(self, measured: Measure) -> float:
        return float(-FIELD_POWER * np.log(self.max_field_scale(measured)))

    def max_field_scale(self, measured: Measure) -> float:
        return self.bound / max(float(np.max(measured)), 1e-300)
