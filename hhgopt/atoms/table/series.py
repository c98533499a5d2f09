"""Re Σ a_q(F) exp(iqφ) for a complex field A = F exp(iφ), where each a_q is a cubic spline."""

import math
from typing import NamedTuple, Self

import numpy as np
from scipy.interpolate import CubicSpline

from hhgopt.arrays import ComplexArray, Matrix
from hhgopt.kernels.compilation import entry_point


class Series(NamedTuple):
    first: int  # The orders rise from this one in steps of two.
    spacing: float  # The nodes lie so far apart, from F = 0. Past the last, no a_q changes.
    coefficients: ComplexArray  # by interval, order and falling power of the share of the interval

    @classmethod
    def through(cls, first: int, spacing: float, amplitudes: ComplexArray) -> Self:
        """The amplitudes are by node and order."""
        spline = CubicSpline(np.arange(len(amplitudes)), amplitudes.astype(np.complex128))
        return cls(first, spacing, np.ascontiguousarray(spline.c.transpose(1, 2, 0)))

    def up_to(self, order: float) -> Self:
        count = max(0, math.floor((order - self.first) / 2) + 1)
        return self._replace(coefficients=np.ascontiguousarray(self.coefficients[:, :count]))

    def __call__(self, analytic: ComplexArray) -> Matrix:
        return self._sums(analytic, np.empty(0, np.complex128))

    def slopes(self, analytic: ComplexArray) -> ComplexArray:
        """The sum changes by Re(slope* δA)."""
        slopes = np.empty(analytic.size, np.complex128)
        self._sums(analytic, slopes)
        return slopes.reshape(analytic.shape).astype(analytic.dtype)

    def _sums(self, analytic: ComplexArray, slopes: ComplexArray) -> Matrix:
        sums = np.empty(analytic.size)
        _sum_series(analytic.astype(np.complex128).ravel(), *self, sums, slopes)
        return sums.reshape(analytic.shape).astype(analytic.real.dtype)


@entry_point("the tabulated atom")
def _sum_series(
    analytic: ComplexArray,
    first: int,
    spacing: float,
    coefficients: ComplexArray,
    sums: Matrix,
    slopes: ComplexArray,
) -> None:
    """It fills `sums`, and `slopes` unless that is empty."""
    intervals, orders, _ = coefficients.shape
    for i in range(analytic.size):
        size = math.sqrt(analytic[i].real ** 2 + analytic[i].imag ** 2) + 1e-30
        unit = complex(analytic[i].real / size, analytic[i].imag / size)
        is_inside = size < intervals * spacing  # This is false for NaN too.
        interval = min(int(size / spacing), intervals - 1) if is_inside else intervals - 1
        x = size / spacing - interval if is_inside else 1.0
        wave = 1 + 0j
        for _ in range(first):
            wave *= unit
        total = by_size = by_phase = 0.0
        for place in range(orders):
            c = coefficients[interval, place]
            real = ((c[0].real * x + c[1].real) * x + c[2].real) * x + c[3].real
            imag = ((c[0].imag * x + c[1].imag) * x + c[2].imag) * x + c[3].imag
            term = complex(real, imag) * wave
            total += term.real
            if slopes.size:
                by_size += (((3 * x * c[0] + 2 * c[1]) * x + c[2]) * wave).real
                by_phase -= (first + 2 * place) * term.imag
            wave *= unit * unit
        sums[i] = total
        if slopes.size:
            slopes[i] = unit * complex(by_size / spacing if is_inside else 0.0, by_phase / size)
