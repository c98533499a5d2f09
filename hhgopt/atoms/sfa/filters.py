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
        found: Matrix = irfft(self.responses[:, None] * rfft(fields), fields.shape[-1])
        return found

    def pull_back(self, slopes: Matrix) -> Matrix:
        spectra = (self.responses[:, None].conj() * rfft(slopes)).sum(axis=0)
        found: Matrix = irfft(spectra, slopes.shape[-1])
        return found
