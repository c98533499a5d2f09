"""A medium turns the laser's pulse into the light that leaves, and has the adjoint of that."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self, TypeAlias

import numpy as np

from hhgopt.arrays import ComplexArray, Matrix, Vector
from hhgopt.atoms.atom import Atom
from hhgopt.kernels.propagator import Evolution
from hhgopt.signals.cosine import half_fourier
from hhgopt.signals.pulses import Pulse
from hhgopt.signals.time_grid import TimeGrid


@dataclass(frozen=True)
class Emission:
    """The light that leaves, with a row for each part of the beam, such as a ring or an angle.

    The rows do not interfere, so their intensities add.
    """

    time: TimeGrid  # the window and its tail
    signals: Matrix
    weights: Vector  # the size of each part
    evolution: Evolution  # of the atom that sees the strongest field

    @cached_property
    def spectra(self) -> ComplexArray:
        """S(ω_j) = √(2/π) ∫ signal e^{-iωt} dt."""
        return half_fourier(self.time, self.signals)

    @cached_property
    def amplitude(self) -> Vector:
        """The root of the whole beam's squared cosine transform, with the first row's sign."""
        cosines = self.spectra.real
        return np.asarray(np.copysign(np.sqrt(self.weights @ cosines**2), cosines[0]))

    def part(self, signal: Vector) -> "Emission":
        """One signal alone."""
        return replace(self, signals=signal[None], weights=np.ones(1))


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
