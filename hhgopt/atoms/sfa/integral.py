"""Lewenstein's integral over the time τ that an electron spends away from its ion."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from hhgopt.arrays import ComplexArray, Matrix
from hhgopt.atoms.sfa.kernel import MARGIN, ROWS, pull_returns, sum_returns
from hhgopt.kernels.vectors import Packed, aligned_zeros


@dataclass(frozen=True)
class ReturnIntegral:
    """x(t) = 2 Re ∫ dτ weight(τ) g(t - τ) D exp(-iS), for any number of atoms as rows.

    `kernel.py` defines D. The field and the births g are zero outside their samples.
    """

    weights: ComplexArray  # at τ = 0, dt, 2 dt, …; the integrand must vanish at the first
    step: float
    binding: float
    dipoles: bool  # or else D = 1
    precision: type[np.floating]

    def returned(self, fields: Matrix, births: Matrix) -> Matrix:
        out = self._rows(len(fields), count=fields.shape[1])
        sum_returns(*self._arguments(fields, births), out)
        return out[:, MARGIN : MARGIN + fields.shape[1]]

    def pull_back(self, fields: Matrix, births: Matrix, sources: Matrix) -> tuple[Matrix, Matrix]:
        """The derivatives of Σ sources · x by the fields and by the births."""
        count, found = fields.shape[1], np.empty((2, *fields.shape))
        # A weak source would otherwise fall under what single precision can hold.
        scale = float(np.abs(sources).max()) or 1.0
        padded, slopes = self._rows(len(fields), count=count), self._rows(2, ROWS, count=count)
        padded[:, MARGIN : MARGIN + count] = sources / scale
        pull_returns(*self._arguments(fields, births), slopes, padded, found)
        by_fields, by_births = (scale * found).astype(fields.dtype, copy=False)
        return by_fields, by_births

    def _arguments(
        self, fields: Matrix, births: Matrix
    ) -> tuple[Matrix, Matrix, float, Packed, float, tuple[int, ...], Matrix, Packed]:
        work = self._rows(ROWS, count=fields.shape[1])
        return (
            np.ascontiguousarray(fields, np.float64),
            np.ascontiguousarray(births, np.float64),
            self.step,
            self._table,
            self.binding,
            (0,) * (1 + self.dipoles),
            np.zeros((6, work.shape[1])),
            work,
        )

    def _rows(self, *shape: int, count: int) -> Packed:
        """Each for so many samples, in whole packs and between margins."""
        return aligned_zeros((*shape, MARGIN * (2 + -(-count // MARGIN))), self.precision)

    @cached_property
    def _table(self) -> Packed:
        tau = self.step * np.arange(self.weights.size)
        inverse, size = np.append(0, 1 / tau[1:]), 2 * self.step * np.abs(self.weights)
        turns = (self.binding * tau - np.angle(self.weights)) / (2 * np.pi)
        columns = [size, turns - np.rint(turns), inverse, -inverse / (4 * np.pi)]
        return np.column_stack(columns).astype(self.precision)
