"""Linear filters on fields, which are taken to repeat."""

from typing import NamedTuple

import numpy as np
from scipy.fft import irfft, rfft, rfftfreq

from hhgopt.arrays import ComplexArray, Matrix, Vector


def frequencies(count: int, step: float) -> Vector:
    return np.asarray(2 * np.pi * rfftfreq(count, step))


class Filters(NamedTuple):
    responses: ComplexArray | Matrix  # a row for each filter, at `frequencies`

    def applied(self, fields: Matrix) -> Matrix:
        """By filter, field and time."""
        spectra = rfft(fields)
        found: Matrix = irfft(self._like(spectra) * spectra, fields.shape[-1], overwrite_x=True)
        return found

    def pull_back(self, slopes: Matrix) -> Matrix:
        spectra = rfft(slopes)
        spectra *= self._like(spectra).conj()
        found: Matrix = irfft(spectra.sum(axis=0), slopes.shape[-1])
        return found

    def _like(self, spectra: ComplexArray) -> ComplexArray:
        """In their precision."""
        return self.responses[:, None].astype(spectra.dtype)
