"""What a run maximizes, as a function of a plain vector, for an optimizer of the user's own."""

from abc import ABC, abstractmethod

import numpy as np
from numpy.typing import ArrayLike

from hhgopt.arrays import Vector
from hhgopt.config.schema import Config
from hhgopt.config.text import PathName
from hhgopt.errors import InputError
from hhgopt.programs import program_of
from hhgopt.runs.running import as_config


class Objective(ABC):
    """`hhgopt.objective` makes one. Any vector is a valid pulse, or a set-up within the ranges."""

    _start: Vector

    @property
    def start(self) -> Vector:
        """The variables that `run` would start from."""
        return self._start.copy()

    @abstractmethod
    def value_and_gradient(self, variables: ArrayLike) -> tuple[float, Vector]:
        """The value, less a steep barrier where a limit is passed, and the gradient of that."""

    @abstractmethod
    def pulse(self, variables: ArrayLike) -> tuple[Vector, Vector]:
        """t and ε(t), in atomic units."""

    def _checked(self, variables: ArrayLike) -> Vector:
        try:
            vector = np.asarray(variables, np.float64)
        except (TypeError, ValueError):
            vector = np.zeros(0)
        if vector.shape != self._start.shape or not np.isfinite(vector).all():
            raise InputError(f"the objective takes a vector of {self._start.size} finite numbers")
        return vector


def objective(config: Config | PathName) -> Objective:
    """The function that `run` would maximize for this config."""
    config = as_config(config)
    return program_of(config).computing.objective(config)
