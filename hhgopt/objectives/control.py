"""What an optimization asks of a control. A control knows nothing of atoms or targets."""

from collections.abc import Sequence
from typing import NamedTuple, Protocol

import numpy as np

from hhgopt.arrays import Matrix, Vector
from hhgopt.optimize.search import Hop
from hhgopt.signals.pulses import Pulse, Series
from hhgopt.signals.time_grid import TimeGrid


class Term(NamedTuple):
    value: float
    gradient: Vector


class Control(Protocol):
    """Makes a pulse from a vector x."""

    @property
    def time(self) -> TimeGrid: ...

    def pulse(self, x: Vector) -> Series: ...

    def pull_back(self, x: Vector, time: TimeGrid, by_field: Vector, phase: float) -> Vector:
        """dF/dx from δF/δε(t) on `time`, for the pulse with `phase` added to its carrier."""

    def price(self, x: Vector) -> Term:
        """J_energy."""

    def price_of(self, pulse: Pulse) -> tuple[float, str]:
        """J_energy of any pulse; or NaN, and why it has none."""

    def spill(self, x: Vector) -> Term:
        """The share of the pulse's energy that lies outside the window, unseen by the model."""

    def size(self, x: Vector) -> float:
        """What the length of a step is compared with. It vanishes when x has collapsed."""

    def inverse_hessian(self, x: Vector, magnitude: float) -> Matrix:
        """The estimate for -J that an ascent starts from, where J has this magnitude."""

    def free_directions(self, x: Vector, magnitude: float) -> Matrix:
        """Columns that span the allowed changes of x, along each of which J curves about alike."""

    def project(self, direction: Vector) -> Vector:
        """Remove what leads across the control's equality constraints."""

    def longest_step(self, x: Vector, direction: Vector) -> float: ...

    def scaled(self, x: Vector, factor: float) -> Vector:
        """The same pulse, with its field weakened by this factor."""

    def admitted(self, x: Vector) -> Vector:
        """A start near x from which the control can move freely."""

    def signature(self, x: Vector) -> Vector:
        """A vector that is linear in the pulse, by which two pulses are compared."""


class SearchableControl(Control, Protocol):
    def fresh(self, random: np.random.Generator) -> Vector:
        """A random start."""

    @property
    def screened_starts(self) -> int:
        """A search climbs from the most promising of so many random starts."""

    @property
    def hop_share(self) -> float:
        """Of a search's later ascents. The others start afresh."""

    @property
    def hops(self) -> Sequence[Hop]:
        """The kinds of start near a good pulse. Their order is stored in results."""
