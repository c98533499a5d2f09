"""The simplest medium: one atom, whose ⟨O⟩(t) is the light that leaves."""

from dataclasses import dataclass

import numpy as np

from hhgopt.arrays import ComplexArray, Matrix, Vector
from hhgopt.atoms.atom import thread_propagator
from hhgopt.kernels.propagator import Evolution
from hhgopt.medium.medium import Emission, Medium, Pullback
from hhgopt.signals.cosine import CosineSeries
from hhgopt.signals.pulses import Pulse


@dataclass(frozen=True)
class SingleAtom(Medium):
    def emit(self, pulse: Pulse) -> Emission:
        return self._emission(thread_propagator(self.atom).evolve(pulse))

    def linearize(self, pulse: Pulse) -> tuple[Emission, Pullback]:
        evolution, backward = thread_propagator(self.atom).linearize(pulse)

        def pullback(by_spectra: ComplexArray | Matrix, *by_losses: float) -> Vector:
            # δF/δ⟨O⟩(t) = √(2/π) Re ∫ G e^{iωt} dω
            return backward(
                CosineSeries.from_spectrum(self.atom.time.whole, by_spectra[0]), *by_losses
            )

        return self._emission(evolution), pullback

    def _emission(self, evolution: Evolution) -> Emission:
        return Emission(self.atom.time.whole, evolution.expectation[None], np.ones(1), evolution)
