"""What an optimizer is given: a function to maximize, and the room it has to move in."""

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
    # The rest matters only under limits. `value` is then f less a charge; see `Prices`.
    charge: float = 0.0
    excess: Matrix = field(default_factory=lambda: np.zeros((0, 0)))  # over each limit; ≤ 0 inside
    magnitude: float = 0.0  # the size of f's terms, which does not vanish when they cancel

    @property
    def violation(self) -> float:
        return float(self.excess.max(initial=0))


@dataclass(frozen=True)
class Prices:
    """What an excess c over a limit costs: stake · max(0, λ + ρc)²/2ρ, an augmented Lagrangian.

    With the right multipliers λ, the maximum of f less this charge lies exactly on the limits.
    """

    stake: float = 0.0  # follows the magnitude of f
    stiffness: float = 8.0  # ρ, for an excess over which f changes by about its own size
    multipliers: Matrix | None = None  # like `Point.excess`; None stands for zeros
    corrections: int = 0  # how often an ascent that had settled went on with new multipliers
    relative: bool = False  # the stake is a multiple of the yield at each point
    retreating: bool = False  # the gradient is then the charge's alone

    def forces(self, excess: Vector | Matrix, row: int | slice = slice(None)) -> Matrix:
        """max(0, λ + ρc) for one row of the excess, or for all. These are the next multipliers."""
        multipliers = 0.0 if self.multipliers is None else self.multipliers[row]
        return np.maximum(0, multipliers + self.stiffness * excess)

    def charge(self, excess: Vector, row: int) -> tuple[float, Vector]:
        """The charge for one row of the excess, and its slope by each entry."""
        forces = self.forces(excess, row)
        return self.stake * float(forces @ forces) / (2 * self.stiffness), self.stake * forces


class Landscape(Protocol):
    def evaluate(self, x: Vector, prices: Prices) -> Point: ...

    def size(self, x: Vector) -> float:
        """What the length of a step is compared with. It vanishes when x has collapsed."""

    def inverse_hessian(self, point: Point) -> Matrix:
        """The estimate for -f that an ascent starts from, and returns to at a reset."""

    def project(self, direction: Vector) -> Vector:
        """Remove what round-off has added across the constraints."""

    def longest_step(self, x: Vector, direction: Vector) -> float: ...

    def admit(self, x: Vector) -> tuple[Vector, int]:
        """A feasible start near x, and the number of evaluations that it took."""
