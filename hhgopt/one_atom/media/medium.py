"""A medium turns the laser's pulse into the light that leaves, and has the adjoint of that."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self, TypeAlias

import numpy as np

from hhgopt.arrays import ComplexArray, Matrix, Vector
from hhgopt.atoms.atom import Atom
from hhgopt.kernels.propagator import Evolution
from hhgopt.objectives.light import EmittedLight
from hhgopt.signals.cosine import half_fourier
from hhgopt.signals.pulses import Pulse
from hhgopt.signals.time_grid import TimeGrid


@dataclass(frozen=True)
class Emission(EmittedLight):
    """A beam that is known as signals in time."""

    time: TimeGrid
    signals: Matrix
    weights: Vector
    evolution: Evolution  # of the atom that sees the strongest field

    @cached_property
    def spectra(self) -> ComplexArray:
        """S(ω_j) = √(2/π) ∫ signal e^{-iωt} dt."""
        return half_fourier(self.time, self.signals)

    def part(self, signal: Vector) -> "Emission":
        """One signal alone."""
        return replace(self, signals=signal[None], weights=np.ones(1))


def mean_emission(shots: Sequence[Emission]) -> Emission:
    """What a slow detector sees of shots that are equally likely. The evolution is the first's."""
    weights = np.concatenate([shot.weights for shot in shots]) / len(shots)
    return replace(shots[0], signals=np.vstack([shot.signals for shot in shots]), weights=weights)


# Takes G, λ and ν, and gives δF/δε(t_k) on the atom's time grid, where
#     δF = Σ weight ∫ Re(G* δS) dω + λ δsurvival + ν δionization.
# G has the shape of the spectra.
Pullback: TypeAlias = Callable[[ComplexArray | Matrix, float, float], Vector]


@dataclass(frozen=True)
class Medium(ABC):
    atom: Atom

    @abstractmethod
    def emit(self, pulse: Pulse) -> Emission: ...

    @abstractmethod
    def linearize(self, pulse: Pulse) -> tuple[Emission, Pullback]:
        """The same, ready for one backward run before this thread's next call."""

    @property
    def coarse(self) -> Self:
        """A rough and cheap copy, on which a search explores."""
        return replace(self, atom=self.atom.coarse)
