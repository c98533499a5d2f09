"""The cosine transform ḡ(ω) = √(2/π) ∫₀ᵀ g(t) cos ωt dt, at ω_j = jπ/T, and its inverse."""

from dataclasses import dataclass

import numpy as np
from scipy.fft import dct, irfft, rfft

from hhgopt.arrays import ComplexArray, Matrix, Vector
from hhgopt.signals.time_grid import TimeGrid

NORMALIZATION = np.sqrt(2 / np.pi)


def frequency_weights(time: TimeGrid) -> Vector:
    """w_j = π/(h_j T): ∫ ḡ dω = w @ ḡ."""
    weights = np.full(time.steps + 1, np.pi / time.duration)
    weights[[0, -1]] /= 2
    return weights


def dct1(time: TimeGrid, samples: Vector) -> Vector:
    """The paper's DCT-1. A cosine series with this spectrum passes through the samples."""
    spectrum: Vector = NORMALIZATION * time.step / 2 * dct(samples, type=1)
    return spectrum


def half_fourier(time: TimeGrid, samples: Vector) -> ComplexArray:
    """√(2/π) ∫₀ᵀ g e^{-iωt} dt, whose real part is the cosine transform.

    The DCT-1 is the trapezoid rule, and errs by O(dt²) unless g′(T) = 0. This does not.
    """
    spectrum: ComplexArray = NORMALIZATION * rfft(time.weights * samples, 2 * time.steps)
    return spectrum


@dataclass(frozen=True)
class CosineSeries:
    """g(t) = Re Σ a_j exp(ijπt/duration). The amplitudes are real unless the phase was shifted."""

    duration: float
    amplitudes: Vector | ComplexArray

    @classmethod
    def from_spectrum(cls, time: TimeGrid, spectrum: Vector | ComplexArray) -> "CosineSeries":
        """The inverse transform. A short spectrum is zero at the remaining frequencies."""
        weights = frequency_weights(time)[: spectrum.size]
        return cls(time.duration, NORMALIZATION * weights * spectrum)

    @property
    def omega(self) -> Vector:
        return np.arange(self.amplitudes.size, dtype=np.float64) * np.pi / self.duration

    def varied(self, scale: float, phase: Vector | float = 0.0) -> "CosineSeries":
        """Scaled, with `phase` added to each component."""
        return CosineSeries(self.duration, self.amplitudes * (scale * np.exp(1j * phase)))

    def scaled(self, factor: float) -> "CosineSeries":
        return CosineSeries(self.duration, self.amplitudes * factor)

    def sample(self, time: TimeGrid, offsets: Vector) -> Matrix:
        return np.ascontiguousarray(self._periods(time, offsets)[:, : time.steps].T)

    def values(self, time: TimeGrid) -> Vector:
        """At each t_k."""
        return self._periods(time, np.zeros(1))[0, : time.steps + 1]

    def _periods(self, time: TimeGrid, offsets: Vector) -> Matrix:
        """One whole period of samples for each offset. It must hold a whole number of steps."""
        amplitudes = self.amplitudes[: np.flatnonzero(self.amplitudes).max(initial=0) + 1]
        half = round(self.duration / time.step)
        period = 2 * half
        shifts = np.exp(1j * np.pi / half * np.outer(offsets, np.arange(amplitudes.size)))
        shifted = amplitudes * shifts
        if amplitudes.size > half:  # on a coarser grid, the higher frequencies fold back
            padded = np.pad(shifted, ((0, 0), (0, -amplitudes.size % period)))
            folded = padded.reshape(offsets.size, -1, period).sum(axis=1)
            shifted = folded[:, : half + 1]
            shifted[:, 1:half] += folded[:, :half:-1].conj()
        shifted[:, 1:half] /= 2  # the inverse transform counts these twice
        samples: Matrix = irfft(shifted, period, norm="forward")
        return samples
