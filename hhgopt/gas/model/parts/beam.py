"""The laser's beam in vacuum."""

import math
from dataclasses import dataclass

import numpy as np

from hhgopt.arrays import ComplexArray, Matrix, Vector
from hhgopt.config.tables.gas import FocusSettings
from hhgopt.config.units import LIGHT_SPEED


@dataclass(frozen=True)
class GaussianBeam:
    """The field in the plane z = 0 is ε(t) exp(-r²/w²), with one waist w for every colour."""

    settings: FocusSettings
    frequency: float  # ω₀

    @property
    def waist(self) -> float:
        return self.settings.waist

    @property
    def area(self) -> float:
        """The power over the intensity on the axis of the focus."""
        return math.pi * self.waist**2 / 2

    @property
    def divergence(self) -> float:
        return 2 * LIGHT_SPEED / (self.frequency * self.waist)

    def radius(self, z: Vector | float) -> Vector:
        return np.asarray(np.hypot(self.waist, self.divergence * z))

    def focal_field(self, k: Vector, omega: Vector) -> Matrix | ComplexArray:
        """∫ E J₀(kr) r dr at z = 0, over the pulse's own spectrum, by k and ω.

        One column stands for all frequencies, if they are alike.
        """
        return np.asarray(self.waist**2 / 2 * np.exp(-((k[:, None] * self.waist / 2) ** 2)))
