"""The outer part of the laser's box, which takes up the light that a plasma scatters.

That light would never come back. The box's wall would reflect it, and focus it on the axis. Here it
is damped as exp(-σz), where σ grows as the square of the depth.
"""

from collections.abc import Callable

import numpy as np

from hhgopt.arrays import ComplexArray, Matrix
from hhgopt.config.units import LIGHT_SPEED
from hhgopt.gas.model.rings import Rings, product

# Light with this share of the highest k loses so many e-folds on its way to the wall and back.
_TYPICAL = 0.4
_E_FOLDS = 15.0


class Absorber:
    def __init__(
        self, rings: Rings, width: float, frequency: float, to_rings: Matrix, to_modes: Matrix
    ) -> None:
        """The two matrices go between the modes and the rings."""
        depths = (rings.r - rings.radius + width) / width
        inside = depths > 0
        self._rates = (
            1.5 * _E_FOLDS / crossing_length(rings, width, frequency) * depths[inside] ** 2
        )
        self._to_rings = np.ascontiguousarray(to_rings[inside])
        self._to_modes = np.ascontiguousarray(to_modes[:, inside])

    def damp(
        self, spectra: ComplexArray, length: float
    ) -> tuple[ComplexArray, Callable[[ComplexArray], tuple[ComplexArray, float]]]:
        """The pullback gives the derivatives by the spectra and by the length."""
        on_rings = product(self._to_rings, spectra)
        lost = -np.expm1(-self._rates * length).astype(self._to_rings.dtype)[:, None]

        def pullback(by_damped: ComplexArray) -> tuple[ComplexArray, float]:
            by_rings = product(self._to_modes.T, by_damped)
            by_lost = -np.sum(by_rings.conj() * on_rings, axis=1).real
            by_length = float(by_lost @ (self._rates * (1 - lost[:, 0])))
            return by_damped - product(self._to_rings.T, lost * by_rings), by_length

        return spectra - product(self._to_modes, lost * on_rings), pullback


def crossing_length(rings: Rings, width: float, frequency: float) -> float:
    """Within so long a way along the gas, typical scattered light crosses the absorber."""
    return width * frequency / (LIGHT_SPEED * _TYPICAL * rings.highest)
