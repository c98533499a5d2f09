"""A target turns the light that leaves into a value. It knows nothing of controls or atoms."""

from collections.abc import Callable, Mapping
from typing import NamedTuple, Protocol

from hhgopt.arrays import ComplexArray, Matrix
from hhgopt.objectives.light import EmittedLight
from hhgopt.signals.filters import Bands


class Reading(NamedTuple):
    # "value" is the one to maximize, and "gross" is what it would be with no negative weights.
    measures: dict[str, float]
    # Given ∂F/∂measure by name, the G that a medium's `Pullback` takes.
    by_spectra: Callable[[Mapping[str, float]], ComplexArray | Matrix]


class Target(Protocol):
    @property
    def filter(self) -> Bands:
        """f_C: the frequencies that count."""

    @property
    def transform(self) -> str:
        """The one by which its yield is counted; see `EmittedLight.counted`."""

    def read(self, emission: EmittedLight) -> Reading: ...
