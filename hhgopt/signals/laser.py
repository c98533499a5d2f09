"""A laser's own spectrum, and the pulse that a mask makes of it."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
from scipy.fft import fft, ifft

from hhgopt.arrays import ComplexArray, Indices, Vector
from hhgopt.signals.cosine import CosineSeries
from hhgopt.signals.filters import Filter
from hhgopt.signals.pulses import GatedSeries
from hhgopt.signals.time_grid import TimeGrid

_FAINTEST = 1e-12  # of the peak intensity
_REPEAT = 4  # the pulse is a sum that repeats after so many windows


@dataclass(frozen=True)
class Laser:
    """ε(t) = Re Σ A_j M_j exp[-iω_j (t - T/2)] for a complex mask M, where A² is the spectrum."""

    time: TimeGrid
    indices: Indices
    amplitudes: Vector  # A, whose sum is the compressed pulse's peak field
    fundamental: float

    @classmethod
    def of(cls, time: TimeGrid, spectrum: Filter, fundamental: float, peak_field: float) -> Self:
        indices = np.arange(1, _REPEAT * time.steps // 2)
        intensity = spectrum(_frequencies(time, indices))
        lit = intensity >= _FAINTEST * intensity.max()
        amplitudes = np.sqrt(intensity[lit])
        return cls(time, indices[lit], amplitudes * (peak_field / amplitudes.sum()), fundamental)

    @property
    def omega(self) -> Vector:
        return _frequencies(self.time, self.indices)

    def pulse(self, mask: ComplexArray) -> GatedSeries:
        terms = np.zeros(self.indices[-1] + 1, np.complex128)
        terms[self.indices] = self._centred * mask.conj()
        duration = self.time.duration
        rise = min(np.pi / (2 * self.fundamental), duration / 20)
        return GatedSeries(CosineSeries(_REPEAT * duration / 2, terms), duration, rise)

    def pull_back(self, time: TimeGrid, by_field: Vector, phase: float) -> ComplexArray:
        """G with δF = Re Σ G* δM, from δF/δε(t) for the pulse whose carrier has `phase` added."""
        gate = self.pulse(np.zeros(self.indices.size, np.complex128)).gate(time.t)
        sums = ifft(time.weights * gate * by_field, _REPEAT * time.steps, norm="forward")
        result: ComplexArray = (
            self._centred * np.exp(1j * phase) * sums.take(self.indices, mode="wrap")
        )
        return result

    def spill(self, mask: ComplexArray) -> tuple[float, ComplexArray]:
        """The share of the energy that the window does not hold, and its G."""
        pulse = self.pulse(mask)
        count = max(2048, 1 << int(16 * self.indices[-1]).bit_length())
        signal = ifft(pulse.amplitudes, count, norm="forward")
        lost = 1 - pulse.gate(np.linspace(0, _REPEAT * self.time.duration, count, False)) ** 2
        energy = max(float(np.vdot(signal, signal).real), 1e-300)
        share = float(lost @ np.abs(signal) ** 2) / energy
        by_term = 2 * fft((lost - share) * signal)[self.indices] / energy
        return share, self._centred * by_term.conj()

    @cached_property
    def _centred(self) -> ComplexArray:
        return np.asarray(
            self.amplitudes * np.exp(-0.5j * self.omega * self.time.duration), np.complex128
        )


def _frequencies(time: TimeGrid, indices: Indices) -> Vector:
    return indices.astype(np.float64) * (2 * np.pi / (_REPEAT * time.duration))
