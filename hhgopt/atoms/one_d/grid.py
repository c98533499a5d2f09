"""The Fourier grid in space."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from hhgopt.arrays import Vector


@dataclass(frozen=True)
class Grid:
    """A periodic Fourier grid on [-half_width, half_width)."""

    half_width: float
    points: int

    @property
    def spacing(self) -> float:
        return 2 * self.half_width / self.points

    @cached_property
    def x(self) -> Vector:
        return (np.arange(self.points, dtype=np.float64) - self.points / 2) * self.spacing

    @cached_property
    def k(self) -> Vector:
        """Momenta, in the order of the discrete Fourier transform."""
        return np.asarray(2 * np.pi * np.fft.fftfreq(self.points, self.spacing), np.float64)
