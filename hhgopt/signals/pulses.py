"""Pulses given by samples or by an envelope."""

from dataclasses import dataclass, replace
from typing import TypeAlias

import numpy as np
from scipy.fft import rfft
from scipy.interpolate import make_interp_spline

from hhgopt.arrays import ComplexArray, Matrix, Vector
from hhgopt.signals.cosine import NORMALIZATION, CosineSeries, dct1, frequency_weights
from hhgopt.signals.time_grid import TimeGrid


@dataclass(frozen=True)
class SampledPulse:
    """A quintic spline through samples on any increasing grid, and zero beyond them."""

    t: Vector
    field: Vector

    def sample(self, time: TimeGrid, offsets: Vector) -> Matrix:
        return self.at(time.t[:-1, None] + offsets * time.step)

    def values(self, time: TimeGrid) -> Vector:
        return self.at(time.t)

    def scaled(self, factor: float) -> "SampledPulse":
        return SampledPulse(self.t, factor * self.field)

    def at(self, t: Vector) -> Vector:
        # A splitting scheme looks a little past the ends of a step, and so of the pulse.
        start, end = 1.1 * self.t[[0, -1]] - 0.1 * self.t[[1, -2]]
        spline = make_interp_spline(self.t, self.field, k=5)
        return np.where((start <= t) & (t <= end), spline(np.clip(t, start, end)), 0.0)


@dataclass(frozen=True)
class GatedSeries:
    """A series that is longer than the window, and so is faded in and out at the window's ends.

    A field that jumped there would emit false harmonics.
    """

    series: CosineSeries
    window: float  # T
    rise: float

    @property
    def amplitudes(self) -> Vector | ComplexArray:
        return self.series.amplitudes

    @property
    def omega(self) -> Vector:
        return self.series.omega

    def gate(self, t: Vector) -> Vector:
        inside = np.clip(np.minimum(t, self.window - t) / self.rise, 0, 1)
        return inside * inside * (3 - 2 * inside)

    def scaled(self, factor: float) -> "GatedSeries":
        return self.varied(factor)

    def varied(self, scale: float, phase: Vector | float = 0.0) -> "GatedSeries":
        return replace(self, series=self.series.varied(scale, phase))

    def sample(self, time: TimeGrid, offsets: Vector) -> Matrix:
        gate = self.gate(time.t[:-1, None] + offsets * time.step)
        return self.series.sample(time, offsets) * gate

    def values(self, time: TimeGrid) -> Vector:
        return self.series.values(time) * self.gate(time.t)


Series: TypeAlias = CosineSeries | GatedSeries
Pulse: TypeAlias = Series | SampledPulse


def as_series(pulse: Pulse, time: TimeGrid, fundamental: float) -> Series:
    """A form whose phase can be shifted. Samples are taken to be zero outside the window."""
    if not isinstance(pulse, SampledPulse):
        return pulse
    spectrum = rfft(pulse.values(time), 4 * time.steps, norm="forward")
    spectrum[1:-1] *= 2
    # A shifted phase leaves a little field at the window's ends, where it must not jump.
    rise = min(np.pi / (8 * fundamental), time.duration / 80)
    return GatedSeries(CosineSeries(2 * time.duration, spectrum), time.duration, rise)


def spectrum_of(pulse: Pulse, time: TimeGrid) -> Vector:
    """ε̄ at every frequency of the time grid."""
    if isinstance(pulse, CosineSeries) and pulse.amplitudes.size <= time.steps + 1:
        amplitudes = np.pad(pulse.amplitudes.real, (0, time.steps + 1 - pulse.amplitudes.size))
        spectrum: Vector = amplitudes / (NORMALIZATION * frequency_weights(time))
        return spectrum
    return dct1(time, pulse.values(time))


@dataclass(frozen=True)
class OrdinaryPulse:
    """ε₀ envelope(τ) cos(ωτ + ½bτ² + φ), with τ = t - T/2."""

    gaussian: bool  # or else sin²
    peak_field: float
    duration: float  # the full width at half maximum of the intensity
    frequency: float
    phase: float
    chirp: float

    @property
    def base(self) -> float:
        """The sin² envelope's length from zero to zero."""
        return float(np.pi * self.duration / (2 * np.arccos(2**-0.25)))

    def envelope(self, tau: Vector) -> Vector:
        if self.gaussian:
            return np.asarray(np.exp(-2 * np.log(2) * (tau / self.duration) ** 2))
        return np.where(np.abs(tau) < self.base / 2, np.cos(np.pi * tau / self.base) ** 2, 0.0)

    def sampled(self, time: TimeGrid) -> SampledPulse:
        tau = time.t - time.duration / 2
        carrier = np.cos(self.frequency * tau + self.chirp * tau**2 / 2 + self.phase)
        return SampledPulse(time.t, self.peak_field * self.envelope(tau) * carrier)
