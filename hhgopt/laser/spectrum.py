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
_FINEST_REPEAT = 256


@dataclass(frozen=True)
class Laser:
    """ε(t) = Re Σ A_j M_j exp[iφ_j - iω_j (t - T/2)] for a complex mask M. A² is the spectrum."""

    time: TimeGrid
    indices: Indices
    amplitudes: Vector  # A, whose sum is the compressed pulse's peak field
    fundamental: float
    repeat: int  # the sum repeats after so many windows
    phase: Vector | float = 0.0  # its own, at each ω_j, with a mask's sign

    @classmethod
    def of(
        cls,
        time: TimeGrid,
        spectrum: Filter,
        fundamental: float,
        peak_field: float,
        repeat: int = 4,
        passed: tuple[float, float] = (0, np.inf),
    ) -> Self:
        """Light outside the frequencies `passed` is blocked.

        Samples of a spectrum with edges would give a field that errs by a percent, and a yield
        by ten. So it is taken on a finer grid, and loses only what rings on past half a repeat.
        """
        coarse = spectrum(_frequencies(time, np.arange(1, repeat * time.steps // 2), repeat))
        finer = max(1, _FINEST_REPEAT // repeat)
        count = min(coarse.size, np.flatnonzero(coarse >= _FAINTEST * coarse.max())[-1] + 16)
        omega = _frequencies(time, np.arange(count * finer + 1), repeat * finer)
        amplitudes = np.sqrt(spectrum(omega)) * (omega > 0)
        amplitudes *= peak_field * finer / amplitudes.sum()
        faintest = np.sqrt(_FAINTEST) * amplitudes.max()
        amplitudes *= (passed[0] <= omega) & (omega <= passed[1])
        if finer > 1:
            taps = np.sinc(np.linspace(-10, 10, 20 * finer + 1)) * np.kaiser(20 * finer + 1, 12)
            amplitudes = np.convolve(amplitudes, taps / taps.sum())[
                10 * finer : -10 * finer : finer
            ]
        indices = 1 + np.flatnonzero(np.abs(amplitudes[1:]) >= faintest)
        return cls(time, indices, amplitudes[indices], fundamental, repeat)

    @property
    def omega(self) -> Vector:
        return _frequencies(self.time, self.indices, self.repeat)

    def pulse(self, mask: ComplexArray) -> GatedSeries:
        terms = np.zeros(self.indices[-1] + 1, np.complex128)
        terms[self.indices] = self._centred * mask.conj()
        duration = self.time.duration
        # It fades in and out, since a jump at the window's ends would emit false harmonics.
        rise = min(np.pi / (2 * self.fundamental), duration / 20)
        return GatedSeries(CosineSeries(self.repeat * duration / 2, terms), duration, rise)

    def pull_back(self, time: TimeGrid, by_field: Vector, phase: Vector | float) -> ComplexArray:
        """G with δF = Re Σ G* δM, from δF/δε(t) for the pulse whose carrier has `phase` added."""
        gate = self.pulse(np.zeros(self.indices.size, np.complex128)).gate(time.t)
        sums = ifft(time.weights * gate * by_field, self.repeat * time.steps, norm="forward")
        result: ComplexArray = (
            self._centred * np.exp(1j * phase) * sums.take(self.indices, mode="wrap")
        )
        return result

    def spill(self, mask: ComplexArray) -> tuple[float, ComplexArray]:
        """The share of the energy that the window does not hold, and its G."""
        pulse = self.pulse(mask)
        count = max(512 * self.repeat, 1 << int(16 * self.indices[-1]).bit_length())
        signal = ifft(pulse.amplitudes, count, norm="forward")
        lost = 1 - pulse.gate(np.linspace(0, self.repeat * self.time.duration, count, False)) ** 2
        energy = max(float(np.vdot(signal, signal).real), 1e-300)
        share = float(lost @ np.abs(signal) ** 2) / energy
        by_term = 2 * fft((lost - share) * signal)[self.indices] / energy
        return share, self._centred * by_term.conj()

    def mask_for(self, field: Vector) -> ComplexArray:
        """The mask that would make this field, however much light that takes."""
        spectrum = self.pull_back(self.time, field, 0.0)
        return spectrum * (2 / (self.repeat * self.time.duration * self.amplitudes**2))

    @cached_property
    def _centred(self) -> ComplexArray:
        return np.asarray(
            self.amplitudes * np.exp(-0.5j * self.omega * self.time.duration - 1j * self.phase),
            np.complex128,
        )


def _frequencies(time: TimeGrid, indices: Indices, repeat: int) -> Vector:
    return indices.astype(np.float64) * (2 * np.pi / (repeat * time.duration))
