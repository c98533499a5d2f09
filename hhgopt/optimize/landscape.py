"""What an optimizer is given: a function to maximize, and the limits on its variables."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Protocol

import numpy as np

from hhgopt.arrays import Matrix, Vector


@dataclass(frozen=True)
class Point:
    x: Vector
    value: float
    gradient: Vector
    terms: Mapping[str, float]  # recorded in the history, and otherwise not looked at
    feasible: bool = True  # only a feasible point can win a search
    # The rest matters only under limits. `value` is then f less the Lagrangian's penalty.
    penalty: float = 0.0
    excess: Matrix = field(default_factory=lambda: np.zeros((0, 0)))  # over each limit; ≤ 0 inside
    magnitude: float = 0.0  # the size of f's terms, which does not vanish when they cancel

    @property
    def violation(self) -> float:
        return float(self.excess.max(initial=0))


@dataclass(frozen=True)
class AugmentedLagrangian:
    """The penalty for an excess c over a limit: scale · max(0, λ + ρc)²/2ρ.

    With the right multipliers λ, the maximum of f less this penalty lies exactly on the limits.
    """

    scale: float = 0.0  # follows the magnitude of f
    stiffness: float = 8.0  # ρ, for an excess over which f changes by about its own size
    multipliers: Matrix | None = None  # like `Point.excess`; None stands for zeros
    corrections: int = 0  # how often an ascent that had settled went on with new multipliers
    relative: bool = False  # the scale is a multiple of the yield at each point
    restoring: bool = False  # the gradient is then the penalty's alone

    def next_multipliers(self, excess: Vector | Matrix, row: int | slice = slice(None)) -> Matrix:
        """max(0, λ + ρc) for one row of the excess, or for all. These are the next multipliers."""
        multipliers = 0.0 if self.multipliers is None else self.multipliers[row]
        return np.maximum(0, multipliers + self.stiffness * excess)

    def penalty(self, excess: Vector, row: int) -> tuple[float, Vector]:
        """The penalty for one row of the excess, and its slope by each entry."""
        multipliers = self.next_multipliers(excess, row)
        penalty = self.scale * float(multipliers @ multipliers) / (2 * self.stiffness)
        return penalty, self.scale * multipliers


class Landscape(Protocol):
    def evaluate(self, x: Vector, lagrangian: AugmentedLagrangian) -> Point: ...

    def size(self, x: Vector) -> float:
        """What the length of a step is compared with. It vanishes when x has collapsed."""

    def inverse_hessian(self, point: Point) -> Matrix:
        """The estimate for -f that an ascent starts from, and returns to at a reset."""

    def project(self, direction: Vector) -> Vector:
        """Remove what round-off has added across the constraints."""

    def longest_step(self, x: Vector, direction: Vector) -> float: ...

    def admit(self, x: Vector) -> tuple[Vector, int]:
        """A feasible start near x, and the number of evaluations that it took."""
