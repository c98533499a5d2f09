"""A measured spectrum as counts in each unit of frequency, whatever its axis was."""

import re
from enum import Enum, auto
from typing import NamedTuple, Self

import numpy as np
from numpy.polynomial import Chebyshev

from hhgopt.arrays import Vector
from hhgopt.config.units import Dimension, UnitError, convert, is_length

FEWEST_ROWS = 8
_EVEN = 0.02  # An even axis lies so near to a straight line, as a share of its range.
_SMOOTH = 1.0  # A detector's axis lies within so many rows of a smooth curve.


class Per(Enum):
    """What each number of a spectrum counts the light in."""

    ROW = auto()
    ENERGY = auto()
    WAVELENGTH = auto()


class Spectrum(NamedTuple):
    omega: Vector  # It rises.
    density: Vector  # These are the counts in each unit of ω.
    background: Vector  # This is the same for a file whose every number is 1.

    @classmethod
    def of(cls, omega: Vector, counts: Vector, per: Per, size: float) -> Self:
        """The counts are those in a row, or in an interval of this size. Repeats are averaged."""
        omega, places = np.unique(omega, return_inverse=True)
        mean = np.bincount(places, counts) / np.bincount(places)
        if per is Per.ROW:
            curve = _curve(omega)
            widths = np.gradient(omega if curve is None else curve)
        else:
            # With λ = 2πc/ω, an interval of wavelength is ω²/2πc times as wide in frequency.
            widths = size * omega ** (2 if per is Per.WAVELENGTH else 0)
        return cls(omega, mean / widths, 1 / widths)

    @property
    def widths(self) -> Vector:
        return np.asarray(np.gradient(self.omega))

    @property
    def numbers(self) -> Vector:
        """They are as the file has them."""
        return self.density / self.background

    @property
    def noise(self) -> float:
        """The scatter of the darker numbers, from their second differences."""
        numbers = self.numbers
        is_dark = numbers[1:-1] <= np.median(numbers[1:-1])
        return float(np.median(np.abs(np.diff(numbers, 2))[is_dark]) / (0.6745 * np.sqrt(6)))


def stated_interval(unit: str) -> tuple[Per, float] | None:
    """What a unit such as counts/eV is counted in, with the `size` for a `Spectrum`."""
    for word in re.findall(r"(?i)(?:/|\bper )\s*([^\W\d]+)", unit):
        if re.fullmatch(r"(?i)pixel|px|pix|bin|channel|row", word):
            return Per.ROW, 1.0
        if re.fullmatch(r"(?i)[km]?ev|nm|å|angstrom", word):
            return _interval(word)
    return None


def implied_interval(omega: Vector, axis_unit: str, words: str) -> tuple[Per, float] | None:
    """It is None if the Jacobian cannot be told.

    On an even axis, a count in each row and a count in each unit differ only by a factor. On an
    uneven one, plain counts are a detector's if its pixels can be seen in the axis.
    """
    omega = np.unique(omega)
    try:
        per = _interval(axis_unit)[0]
    except UnitError:
        per = Per.ENERGY
    axis = 1 / omega if per is Per.WAVELENGTH else omega
    straight = np.linspace(axis[0], axis[-1], axis.size)
    if np.abs(axis - straight).max() < _EVEN * np.ptp(axis):
        return Per.ROW, 1.0
    is_counted = re.search(r"\b(counts?|cts|adu)\b", words)
    return (Per.ROW, 1.0) if is_counted and _curve(omega) is not None else None


def _interval(unit: str) -> tuple[Per, float]:
    one = convert(1.0, unit, Dimension.FREQUENCY)
    return (Per.WAVELENGTH, 1 / one) if is_length(unit) else (Per.ENERGY, one)


def _curve(omega: Vector) -> Vector | None:
    """The axis without the rounding of its digits. It is None if the rows are irregular."""
    rows = np.arange(omega.size)
    curve = np.exp(Chebyshev.fit(rows, np.log(omega), min(7, omega.size // 4))(rows))
    is_smooth = np.all(np.abs(curve - omega) < _SMOOTH * np.gradient(curve))
    return curve if is_smooth else None
