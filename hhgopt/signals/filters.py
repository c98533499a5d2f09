"""The filter functions: f_ε for the laser's band and f_C for the target."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np
from scipy.interpolate import make_interp_spline

from hhgopt.arrays import Vector


class Filter(Protocol):
    def __call__(self, omega: Vector, /) -> Vector: ...


@dataclass(frozen=True)
class Band:
    """A Gaussian or a rectangle of height `weight`, with standard deviation `width`."""

    centre: float
    width: float
    rectangular: bool = False
    weight: float = 1.0
    edge: float = 0.0  # a rectangle falls off in a straight line over this interval

    @property
    def reach(self) -> float:
        """From the centre to the edge, or to where a Gaussian is down to 1 %."""
        return float(self.width * (np.sqrt(3) if self.rectangular else 3))

    def __call__(self, omega: Vector) -> Vector:
        distance: Vector = np.abs(omega - self.centre) / self.width
        if self.rectangular and self.edge:
            inside = (np.sqrt(3) - distance) * self.width / self.edge
            return np.asarray(self.weight * np.clip(inside + 0.5, 0, 1))
        if self.rectangular:
            # The margin keeps a frequency that lies on the edge from depending on round-off.
            return np.where(distance <= np.sqrt(3) * (1 + 1e-9), self.weight, 0.0)
        return self.weight * np.exp(-(distance**2) / 2)


@dataclass(frozen=True)
class Bands:
    """The sum of several bands."""

    bands: tuple[Band, ...]

    def __call__(self, omega: Vector) -> Vector:
        return sum((band(omega) for band in self.bands), np.zeros(omega.size))


@dataclass(frozen=True)
class Measured:
    """Straight lines between measured points, and zero beyond them."""

    omega: Vector
    values: Vector

    def __call__(self, omega: Vector) -> Vector:
        return np.asarray(np.interp(omega, self.omega, self.values, left=0, right=0))

    def averaged(self, step: float) -> "Averaged":
        return Averaged(self, step)

    def mean(self, omega: Vector, width: float) -> Vector:
        """The mean over an interval of this width about each frequency."""
        points = self.omega
        area = make_interp_spline(points, self.values, k=1).antiderivative()
        low, high = (area(np.clip(omega + side * width / 2, *points[[0, -1]])) for side in (-1, 1))
        # Round-off could undercut 0 in a far wing.
        return np.asarray(np.maximum((high - low) / width, 0))

    def moments(self) -> tuple[float, float]:
        """The mean frequency and the standard deviation about it."""
        density = self.values / np.trapezoid(self.values, self.omega)
        mean = np.trapezoid(density * self.omega, self.omega)
        variance = np.trapezoid(density * (self.omega - mean) ** 2, self.omega)
        return float(mean), float(np.sqrt(variance))


@dataclass(frozen=True)
class Averaged:
    """A measured filter for a grid of this step, on which single samples would keep the noise."""

    measured: Measured
    step: float

    def __call__(self, omega: Vector) -> Vector:
        narrow, wide = (self.measured.mean(omega, factor * self.step) for factor in (1, 3))
        # The second mean undoes the first one's broadening, so a smooth spectrum stays as it is.
        sharpened = np.clip((9 * narrow - wide) / 8, narrow / 2, None)
        return np.where(self.measured(omega) > 0, sharpened, 0.0)
