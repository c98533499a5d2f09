"""Pulses from outside the optimization, and how they relate to the laser's band."""

from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
from scipy.interpolate import make_interp_spline

from hhgopt.arrays import Matrix, Vector
from hhgopt.control.cosine import NORMALIZATION, CosineSeries, dct1, frequency_weights
from hhgopt.control.field_space import FieldSpace
from hhgopt.physics.grid import TimeGrid

# A pulse is within the band if no more than this share of its amplitude lies outside. That
# much is left by writing it with five or six digits.
BAND_TOLERANCE = 2e-5

_COSTLY = 1e4  # -J_energy, in units of α × fluence, above which a guess has its wings cut
_WING_CUT = 1e-3  # the f_ε at which that happens


@dataclass(frozen=True)
class SampledPulse:
    """A quintic spline through samples on any increasing grid, and zero beyond them."""

    t: Vector
    field: Vector

    def sample(self, time: TimeGrid, offsets: Vector) -> Matrix:
        return self._at(time.t[:-1, None] + offsets * time.step)

    def values(self, time: TimeGrid) -> Vector:
        return self._at(time.t)

    def _at(self, t: Vector) -> Vector:
        # A splitting scheme looks a little past the ends of a step, and so of the pulse.
        start, end = 1.1 * self.t[[0, -1]] - 0.1 * self.t[[1, -2]]
        spline = make_interp_spline(self.t, self.field, k=5)
        return np.where((start <= t) & (t <= end), spline(np.clip(t, start, end)), 0.0)


Pulse: TypeAlias = CosineSeries | SampledPulse


def pulse_from_samples(t: Vector, field: Vector, space: FieldSpace) -> Pulse:
    """Even samples of a series within the band give that series back, however few they are."""
    own = TimeGrid(space.time.duration, t.size - 1)
    if own.steps > space.indices[-1] + 1 and np.allclose(
        t, own.t, rtol=0, atol=1e-9 * own.duration
    ):
        spectrum = dct1(own, field)
        if share_outside(space, spectrum) < 1e-10:
            return space.series(_without_noise(space, spectrum))
    return SampledPulse(t, field)


def spectrum_of(pulse: Pulse, time: TimeGrid) -> Vector:
    """ε̄ at every frequency of the time grid."""
    if isinstance(pulse, CosineSeries) and pulse.amplitudes.size <= time.steps + 1:
        amplitudes = np.pad(pulse.amplitudes.real, (0, time.steps + 1 - pulse.amplitudes.size))
        spectrum: Vector = amplitudes / (NORMALIZATION * frequency_weights(time))
        return spectrum
    return dct1(time, pulse.values(time))


def share_outside(space: FieldSpace, spectrum: Vector) -> float:
    total = np.linalg.norm(spectrum)
    return float(np.linalg.norm(np.delete(spectrum, space.indices)) / total) if total else 0.0


def band_spectrum(space: FieldSpace, pulse: Pulse) -> Vector | None:
    """The pulse as a point of the field space, or None if it is not one."""
    spectrum = spectrum_of(pulse, space.time)
    if share_outside(space, spectrum) > BAND_TOLERANCE:
        return None
    return _without_noise(space, spectrum)


def bring_into_band(space: FieldSpace, pulse: Pulse) -> Vector:
    """The nearest pulse that the laser can make at a bearable cost, with ε(0) = ε(T) = 0."""
    spectrum = band_spectrum(space, pulse)
    if spectrum is None or np.sum(spectrum**2 / space.filter) > _COSTLY * np.sum(spectrum**2):
        spectrum = space.without_wings(spectrum_of(pulse, space.time)[space.indices], _WING_CUT)
    return space.constrain(spectrum)


def _without_noise(space: FieldSpace, spectrum: Vector) -> Vector:
    """The band's part. What lies outside shows the level of the rounding errors, and inside
    the band those must go too: J_energy divides them by an f_ε as small as 1e-16."""
    noise = 2 * np.abs(np.delete(spectrum, space.indices)).max(initial=0)
    inside = spectrum[space.indices]
    return np.where(np.abs(inside) > noise, inside, 0.0)


def paper_guess(space: FieldSpace, centre: float, width: float) -> Vector:
    """5 f_ε sin[(ω - 0.06)π/0.015] for the paper's band, and of the same peak for another."""
    delay = min(np.pi / (1.5 * width), space.time.duration / 2)
    return space.constrain(0.05 / width * space.filter * np.sin((space.omega - centre) * delay))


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
