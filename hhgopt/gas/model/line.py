"""The energy, the width and the duration of the target's light.

A width is that of the interval which holds the middle 76 % of the photons. For a Gaussian that is
the full width at half maximum. Unlike that, it changes smoothly, and counts every peak of a split
line. Unlike an r.m.s. width, it is not ruled by a faint pedestal.
"""

import math
from dataclasses import replace

import numpy as np
from scipy.fft import fft, ifft

from hhgopt.arrays import ComplexArray, Vector
from hhgopt.gas.model.harmonics import FarField
from hhgopt.objectives.burst import BandSignal
from hhgopt.signals.filters import Bands

_OUTSIDE = math.erfc(math.sqrt(math.log(2))) / 2  # So much lies on either side of the interval.
# The far field may have about one frequency in a line's width, so it is interpolated.
_FREQUENCIES = 1024
_MOST_DIVISION = 12
_MARGIN = 8


class Line:
    def __init__(self, light: FarField, bands: Bands) -> None:
        self._light = light
        self._bands = bands
        omega = light.time.omega
        counted = bands(omega)
        first, last = np.flatnonzero(counted > 1e-4 * counted.max())[[0, -1]]
        self._columns = slice(max(0, first - _MARGIN), min(omega.size, last + 1 + _MARGIN))
        self._count = self._columns.stop - self._columns.start
        division = min(_MOST_DIVISION, math.ceil(_FREQUENCIES / self._count))
        self._step = omega[1] / division
        fine = omega[self._columns.start] + self._step * np.arange(division * self._count)
        self._counted = Bands(tuple(replace(each, edge=self._step) for each in bands.bands))(fine)
        self._amplitudes = light.amplitudes[:, self._columns]
        if division > 1:  # The light begins at t = 0, so zeros after its end interpolate exactly.
            self._amplitudes = fft(ifft(self._amplitudes), fine.size)
        photons = self._counted * (light.weights @ np.abs(self._amplitudes) ** 2) + 1e-300
        self.energy = float(np.average(fine, weights=photons))
        samples, self._by_photons = _middle_interval(photons)
        self.width = self._step * samples

    @property
    def duration(self) -> float:
        """That of a train of bursts is the whole train's."""
        t, intensity = BandSignal(self._light, self._bands, "fourier").intensity()
        return float(t[1] * _middle_interval(intensity + 1e-300)[0])

    def pull_width(self) -> ComplexArray:
        """The derivative by the far field's amplitudes."""
        light = self._light
        by_fine = 2 * np.outer(light.weights, self._step * self._by_photons * self._counted)
        by_signal = ifft(by_fine * self._amplitudes, norm="forward")[:, : self._count]
        by_amplitudes = np.zeros_like(light.amplitudes)
        by_amplitudes[:, self._columns] = fft(by_signal, norm="forward")
        return by_amplitudes


def _middle_interval(values: Vector) -> tuple[float, Vector]:
    """Its length in samples, and the derivatives of that by the values."""
    so_far = np.append(0, np.cumsum(values))
    length = 0.0
    slopes = np.zeros(values.size)
    for side, share in ((-1, _OUTSIDE), (1, 1 - _OUTSIDE)):
        place = float(np.interp(share * so_far[-1], so_far, np.arange(so_far.size)))
        length += side * place
        before = np.clip(place - np.arange(values.size), 0, 1)
        slopes += side * (share - before) / values[int(place)]
    return length, slopes
