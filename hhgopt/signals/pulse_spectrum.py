"""A pulse as its Fourier spectrum E(ω) = ∫₀ᵀ ε(t) exp[iω(t - T/2)] dt, as a shaper needs it."""

import numpy as np
from scipy.fft import rfft

from hhgopt.arrays import ComplexArray, Vector
from hhgopt.errors import InputError
from hhgopt.signals.cosine import NORMALIZATION, CosineSeries
from hhgopt.signals.pulses import SampledPulse
from hhgopt.signals.time_grid import TimeGrid

_FINER = 32  # rows for each ω_j, so that straight lines between them keep the yield
_NEGLIGIBLE = 1e-5  # of the peak amplitude
_ABRUPT = 5e-3  # of the peak field: a pulse that is larger at its ends does not vanish there
_MOST_SPILL = 1e-2  # the share of the energy that may lie outside 0 ≤ t ≤ T
_BLOCK = 2_000_000  # entries of the time-by-frequency matrix that exist at once


def to_shaper(time: TimeGrid, field: Vector) -> tuple[Vector, ComplexArray]:
    """ω and E(ω), from ω_1/32 up to the last that matters."""
    weighted = field * time.step
    weighted[[0, -1]] /= 2
    omega = np.linspace(0, time.omega[-1], _FINER * time.steps + 1, dtype=np.float64)
    values = rfft(weighted, 2 * _FINER * time.steps).conj() * np.exp(-0.5j * omega * time.duration)
    last = np.flatnonzero(np.abs(values) >= _NEGLIGIBLE * np.abs(values).max())[-1]
    stop = _FINER * max(8, last // _FINER + 2)
    return omega[1:stop], values[1:stop]


def from_shaper(
    time: TimeGrid, omega: Vector, values: ComplexArray, name: str
) -> CosineSeries | SampledPulse:
    """ε(t) = (1/π) Re ∫ E(ω) exp[-iω(t - T/2)] dω."""
    weighted = values * np.gradient(omega) / np.pi
    field = np.empty(time.steps + 1)
    rows = max(1, _BLOCK // omega.size)
    for start in range(0, field.size, rows):
        tau = time.t[start : start + rows, None] - time.duration / 2
        field[start : start + rows] = (np.exp(-1j * tau * omega) @ weighted).real
    # Rows Δω apart describe a time span of 2π/Δω. Beyond it the sum only repeats itself.
    spacing = np.gradient(omega)[np.argmax(np.abs(values))]
    field[np.abs(time.t - time.duration / 2) > np.pi / spacing] = 0

    energy = np.sum(np.abs(values) * np.abs(weighted))  # Parseval: ∫ ε² dt
    if energy and abs(spill := 1 - time.weights @ field**2 / energy) > _MOST_SPILL:
        raise InputError(
            f"{name}: {abs(spill):.0%} of the pulse's energy is not within time.duration = "
            f"{time.duration:g}; lengthen that, or give more closely spaced rows"
        )
    places = omega * time.duration / np.pi
    own = np.abs(places - np.round(places)) < 1e-3
    indices, values = np.round(places[own]).astype(int), values[own]
    on_grid = np.array_equal(indices, np.arange(np.ceil(places[0] - 1e-3), places[-1] + 1e-3))
    on_grid &= indices.size > 1
    if not on_grid or np.abs(field[[0, -1]]).max() > _ABRUPT * np.abs(field).max():
        return SampledPulse(time.t, field)
    # There are rows at this window's own ω_j, where Re[E exp(iωT/2)] is the cosine transform.
    # That has none of the long tails which the ends of the window give to E.
    amplitudes = np.zeros(indices[-1] + 1)
    cosines = (values * 1j ** (indices % 4)).real
    amplitudes[indices] = NORMALIZATION**2 * np.pi / time.duration * cosines
    # ω = 0 has no wavelength, and so no row. ε(0) + ε(T) = 0 restores it.
    amplitudes[0] = -amplitudes[::2].sum() if indices[0] == 1 else 0
    return CosineSeries(time.duration, amplitudes)
