"""The simplest medium: one atom, whose ⟨O⟩(t) is the light that leaves."""

from dataclasses import dataclass

import numpy as np

from hhgopt.arrays import ComplexArray, Matrix, Vector
from hhgopt.atoms.atom import thread_propagator
from hhgopt.kernels.propagator import Evolution, Signal
from hhgopt.one_atom.media.medium import Emission, Medium, Pullback
from hhgopt.signals.cosine import CosineSeries
from hhgopt.signals.pulses import Pulse
from hhgopt.signals.time_grid import TimeGrid


@dataclass(frozen=True)
class SingleAtom(Medium):
    def emit(self, pulse: Pulse) -> Emission:
        return self._emission(thread_propagator(self.atom).evolve(pulse))

    def linearize(self, pulse: Pulse) -> tuple[Emission, Pullback]:
        evolution, backward = thread_propagator(self.atom).linearize(pulse)
        time = self.atom.time

        def pullback(by_spectra: ComplexArray | Matrix, *by_losses: float) -> Vector:
            # δF/δ⟨O⟩(t) = √(2/π) Re ∫ G e^{iωt} dω
            source = CosineSeries.from_spectrum(time.whole, by_spectra[0])
            return backward(_Faded(source, time) if time.fade else source, *by_losses)

        return self._emission(evolution), pullback

    def _emission(self, evolution: Evolution) -> Emission:
        time = self.atom.time
        signal = evolution.expectation * time.fading(time.whole.t)
        return Emission(time.whole, signal[None], np.ones(1), evolution)


@dataclass(frozen=True)
class _Faded:
    signal: Signal
    time: TimeGrid

    def sample(self, time: TimeGrid, offsets: Vector) -> Matrix:
        t = time.t[:-1, None] + offsets * time.step
        return self.signal.sample(time, offsets) * self.time.fading(t)
