"""What is counted of the light that leaves the gas."""

from dataclasses import dataclass

import numpy as np

from hhgopt.arrays import Matrix
from hhgopt.config.tables.target import TargetSettings
from hhgopt.gas.model.harmonics import FarField


@dataclass(frozen=True)
class Detector:
    """It takes the light within target.divergence, or else at all angles."""

    settings: TargetSettings

    def transmission(self, far_field: FarField) -> Matrix:
        """The factor on the amplitude, by k and ω. One row or column may stand for all."""
        if angle := self.settings.divergence:
            return np.sqrt(far_field.share_within(angle))
        return np.ones((1, 1))
