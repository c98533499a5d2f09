"""What an optimizer is given: a function to maximize, and the room it has to move in."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Protocol

from hhgopt.arrays import Matrix, Vector


@dataclass(frozen=True)
class Point:
    x: Vector
    value: float
    gradient: Vector
    terms: Mapping[str, float]  # recorded in the history, and otherwise not looked at
    feasible: bool = True  # only a feasible point can win a search


class Landscape(Protocol):
    def evaluate(self, x: Vector) -> Point: ...

    def inverse_hessian(self) -> Matrix:
        """The estimate for -f that an ascent starts from, and returns to at a reset."""

    def project(self, direction: Vector) -> Vector:
        """Remove what round-off has added across the constraints."""

    def longest_step(self, x: Vector, direction: Vector) -> float: ...

    def admit(self, x: Vector) -> tuple[Vector, int]:
        """A feasible start near x, and the number of evaluations that it took."""
