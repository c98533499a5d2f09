"""The light that leaves a medium, as a target reads it."""

from abc import ABC, abstractmethod

import numpy as np

from hhgopt.arrays import ComplexArray, Matrix, Vector
from hhgopt.signals.time_grid import TimeGrid


class EmittedLight(ABC):
    """The light that leaves, with a row for each part of the beam, such as a ring or an angle.

    The rows do not interfere, so their intensities add.
    """

    time: TimeGrid  # the window and its tail
    weights: Vector  # the size of each part

    @property
    @abstractmethod
    def spectra(self) -> ComplexArray:
        """The spectra of the rows, at `time.omega`."""

    @property
    def span(self) -> float:
        """The light is over after so long. The spectra can tell up to twice `time.duration`."""
        return self.time.duration

    def counted(self, transform: str) -> ComplexArray | Matrix:
        """The spectra as the yield squares them.

        Half of |S|² is the mean of the squared cosine transform over the time at which the window
        starts, so the two agree for a band that is wide against 1/T.
        """
        return self.spectra.real if transform == "cosine" else self.spectra / np.sqrt(2)

    def amplitude(self, transform: str) -> Vector:
        """The root of the whole beam's power. A cosine transform has its first row's sign."""
        rows = self.counted(transform)
        root = np.sqrt(self.weights @ np.abs(rows) ** 2)
        return np.asarray(np.copysign(root, rows[0].real) if transform == "cosine" else root)


def from_counted(by_counted: ComplexArray | Matrix, transform: str) -> ComplexArray | Matrix:
    """The adjoint of `EmittedLight.counted`."""
    return by_counted.real if transform == "cosine" else by_counted / np.sqrt(2)
