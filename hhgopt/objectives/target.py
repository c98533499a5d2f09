"""What an optimization asks of a target. A target knows nothing of controls or models."""

from collections.abc import Callable, Mapping
from typing import NamedTuple, Protocol

from hhgopt.arrays import Vector
from hhgopt.kernels.propagator import Signal
from hhgopt.signals.filters import Bands
from hhgopt.signals.time_grid import TimeGrid


class Reading(NamedTuple):
    """What a target makes of one ⟨O⟩(t)."""

    # "value" is the one to maximize, and "gross" is what it would be with no negative weights.
    measures: dict[str, float]
    # Given ∂F/∂measure by name, s(t) = δF/δ⟨O⟩(t).
    source: Callable[[Mapping[str, float]], Signal]


class Target(Protocol):
    @property
    def filter(self) -> Bands:
        """f_C: the frequencies that count."""

    def read(self, time: TimeGrid, expectation: Vector) -> Reading: ...
