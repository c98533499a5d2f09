"""A control turns a vector x into a pulse, and takes the gradient back.

A new control supplies the five abstract members. The defaults of the others suit variables that
are free, and of the size of a radian. A control knows nothing of atoms, media or targets.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import NamedTuple, TypeAlias

import numpy as np

from hhgopt.arrays import Matrix, Vector
from hhgopt.signals.pulses import Series
from hhgopt.signals.time_grid import TimeGrid

Phases: TypeAlias = Callable[[Vector], Vector]  # at each frequency


class Term(NamedTuple):
    value: float
    gradient: Vector


class Control(ABC):
    @property
    @abstractmethod
    def time(self) -> TimeGrid: ...

    @abstractmethod
    def pulse(self, x: Vector) -> Series: ...

    @abstractmethod
    def pull_back(self, x: Vector, time: TimeGrid, by_field: Vector, phases: Phases) -> Vector:
        """dF/dx from δF/δε(t) on `time`, for the pulse with `phases` added to it."""

    @abstractmethod
    def scaled(self, x: Vector, factor: float) -> Vector:
        """The same pulse, with its field weakened by this factor."""

    @abstractmethod
    def inverse_hessian(self, x: Vector, magnitude: float) -> Matrix:
        """The estimate for -J that an ascent starts from, where J has this magnitude."""

    def energy_penalty(self, x: Vector) -> Term:
        """J_energy."""
        return Term(0.0, np.zeros(x.size))

    def spill(self, x: Vector) -> Term:
        """The share of the pulse's energy that lies outside the window, unseen by the atom."""
        return Term(0.0, np.zeros(x.size))

    def size(self, x: Vector) -> float:
        """What the length of a step is compared with. It vanishes when x has collapsed."""
        return float(np.sqrt(x.size))

    def free_directions(self, x: Vector, magnitude: float) -> Matrix:
        """Columns that span the allowed changes of x, along each of which J curves about alike."""
        return np.asarray(np.linalg.cholesky(self.inverse_hessian(x, magnitude)), np.float64)

    def project(self, direction: Vector) -> Vector:
        """Remove what leads across the control's equality constraints."""
        return direction

    def longest_step(self, x: Vector, direction: Vector) -> float:
        return np.inf

    def admitted(self, x: Vector) -> Vector:
        """A start near x from which the control can move freely."""
        return x
