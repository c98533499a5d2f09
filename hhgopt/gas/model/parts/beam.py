"""The laser's beam in vacuum: what is asked of any, and the ideal one."""

import math
from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np

from hhgopt.arrays import ComplexArray, Matrix, Vector
from hhgopt.config.tables.focus import FocusSettings
from hhgopt.config.units import LIGHT_SPEED
from hhgopt.gas.model.rings import Rings

WIDEST = 2.75  # A Gaussian's field is down to 5e-4 at so many of its radii.


class Spot(NamedTuple):
    """The focus as a camera on a stage would find it."""

    radius: float  # Here the intensity has fallen to 1/e² of its peak.
    rayleigh_length: float  # This is half the length over which the axis keeps half of that peak.
    position: float


class Beam(Hashable, Protocol):
    """All is of the fundamental, unless the order of a colour is given."""

    @property
    def frequency(self) -> float:
        """ω₀."""

    @property
    def waist(self) -> float:
        """A Gaussian focus of this waist would have the same power and peak intensity."""

    @property
    def divergence(self) -> float: ...

    @property
    def spot(self) -> Spot: ...

    def passed(self, order: int) -> dict[str, float]:
        """The share of the colour's energy that is left behind each aperture, by its name."""

    def area(self, order: int) -> float:
        """The power before any aperture, over the intensity on the axis of the focus."""

    def wave_number(self, order: int) -> float:
        """The beam has next to no light beyond this radial wave number."""

    def radius(self, z: Vector | float) -> Vector:
        """A box of two or three times this radius holds all the light that matters."""

    def strength(self, z: Vector | float) -> Vector:
        """The peak field on this plane, over that in the focus."""

    def beyond(self, r: Vector, z: float) -> Vector:
        """The shares of the laser's energy that pass this plane outside these radii."""

    def focal_field(
        self, rings: Rings, omega: Vector, orders: Sequence[int]
    ) -> Matrix | ComplexArray:
        """∫ E J₀(kr) r dr at z = 0, over the colour's own spectrum, by colour, k and ω.

        One entry stands for all colours or all frequencies, if they are alike.
        """


@dataclass(frozen=True)
class GaussianBeam:
    """The field in the plane z = 0 is ε(t) exp(-r²/w²), with one waist w for every colour."""

    settings: FocusSettings
    frequency: float

    @property
    def waist(self) -> float:
        assert self.settings.waist
        return self.settings.waist

    @property
    def divergence(self) -> float:
        return 2 * LIGHT_SPEED / (self.frequency * self.waist)

    @property
    def spot(self) -> Spot:
        return Spot(self.waist, self.waist / self.divergence, 0.0)

    def passed(self, order: int) -> dict[str, float]:
        return {}

    def area(self, order: int) -> float:
        return math.pi * self.waist**2 / 2

    def wave_number(self, order: int) -> float:
        return 2 * WIDEST / self.waist

    def radius(self, z: Vector | float) -> Vector:
        return np.asarray(np.hypot(self.waist, self.divergence * z))

    def strength(self, z: Vector | float) -> Vector:
        return self.waist / self.radius(z)

    def beyond(self, r: Vector, z: float) -> Vector:
        return np.asarray(np.exp(-2 * (r / self.radius(z)) ** 2))

    def focal_field(
        self, rings: Rings, omega: Vector, orders: Sequence[int]
    ) -> Matrix | ComplexArray:
        k = rings.k[None, :, None]
        return np.asarray(self.waist**2 / 2 * np.exp(-((k * self.waist / 2) ** 2)))
