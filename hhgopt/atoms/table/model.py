"""Atoms that answer each moment of a pulse as the 3D atom answers a steady wave.

With the fundamental's complex field A = F exp(iφ), and n electrons that each leave at the rate Γ,
an atom's acceleration is

    n exp(-n ∫Γ(F) dt) Re Σ a_q(F) exp(iqφ).

It knows nothing of other colours, of a shift of the frequency, or of what an earlier part of the
pulse has left in excited states. Every array has a row for each atom.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, NoReturn, Self

import numpy as np
from scipy.fft import fft, ifft, rfft, rfftfreq
from scipy.interpolate import CubicSpline

from hhgopt.arrays import ComplexArray, Matrix, Vector
from hhgopt.atoms.atom import Atom
from hhgopt.atoms.strong_field import Selection
from hhgopt.atoms.table.flat_pulses import HarmonicTable
from hhgopt.atoms.table.series import Series
from hhgopt.atoms.tunnelling import Linearized

_DIVISION = 3  # The splines have so many nodes for each wave of the table,
_REACH = 2.5  # and reach to so many times its strongest field.
_RATES_POWER = 4  # Beyond the table, the rate grows as this power of the field.
_HARMLESS_RATE = 1e-10  # It ionizes under 1e-5 of the atoms in a picosecond.
_FUNDAMENTAL = (1.5, 2.0)  # Between these orders, the field is faded out of A.


class Splines(NamedTuple):
    acceleration: Series
    mean_rate: Series
    rate: Series  # It is Γ (1 + cos 2φ), which takes the lost energy evenly from the wave.
    harmless_field: float

    @classmethod
    def of(cls, table: HarmonicTable, photons: int) -> Self:
        """So many photons ionize. Under the table, all goes as perturbation theory has it."""
        low, high = table.fields[[0, -1]]
        spacing = (table.fields[1] - low) / _DIVISION
        fields = np.arange(0, _REACH * high, spacing)
        inside = np.clip(fields, low, high)
        weaker = np.minimum(fields / low, 1)
        rates = np.exp(CubicSpline(table.fields, np.log(table.rates))(inside))
        rates *= weaker ** (2 * photons) * np.maximum(fields / high, 1) ** _RATES_POWER
        amplitudes = CubicSpline(table.fields, table.amplitudes)(inside)
        amplitudes *= weaker[:, None] ** table.orders
        return cls(
            Series.through(int(table.orders[0]), spacing, amplitudes),
            Series.through(0, spacing, rates[:, None]),
            Series.through(0, spacing, np.column_stack([rates, rates])),
            float(fields[np.argmax(rates > _HARMLESS_RATE)]),
        )


class Response(NamedTuple):
    dipole: Matrix  # It is the acceleration, which `recombination` turns into the dipole.
    pullback: Callable[[Matrix, Matrix], Matrix]


@dataclass(frozen=True)
class TabulatedModel:
    """For `count` samples that are `step` apart, after which the field repeats."""

    atom: Atom  # The table was made with it.
    splines: Splines
    frequency: float
    step: float
    count: int
    precision: type[np.floating]

    @property
    def electrons(self) -> int:
        return self.atom.config.atom.outer_electrons

    @property
    def margins(self) -> tuple[float, float]:
        """The 3D atom, which may take its place, emits for a period after the field."""
        return 0.0, 2 * np.pi / self.frequency

    @property
    def harmless_field(self) -> float:
        return self.splines.harmless_field

    def rate(self, fields: Matrix) -> Linearized:
        analytic = self._analytic(fields)
        series = self.splines.rate
        return series(analytic), lambda by: self._pull_analytic(by * series.slopes(analytic))

    def respond(self, fields: Matrix) -> Response:
        analytic = self._analytic(fields)
        rate = self.splines.mean_rate(analytic)
        exposure = self.electrons * self.step * (np.cumsum(rate, axis=1) - rate / 2)
        bound = self.electrons * np.exp(-exposure)
        dipole = bound * self._acceleration(analytic)

        def pullback(by_dipole: Matrix, _: Matrix) -> Matrix:
            loss = self.electrons * self.step * by_dipole * dipole
            by_rate = loss / 2 - np.cumsum(loss[:, ::-1], axis=1)[:, ::-1]
            by_analytic = by_dipole * bound * self._acceleration.slopes(analytic)
            by_analytic += by_rate * self.splines.mean_rate.slopes(analytic)
            return self._pull_analytic(by_analytic)

        return Response(dipole, pullback)

    def recombination(self, omega: Vector) -> Vector:
        return -self.atom.cross_section_factor(omega) / omega**2

    def birth_step(self, fields: tuple[float, float]) -> float:
        return 0.0

    def selected(self, selection: Selection) -> NoReturn:
        raise NotImplementedError("a table does not tell the trajectories apart")

    @cached_property
    def _acceleration(self) -> Series:
        """It lacks the orders that the samples cannot hold."""
        return self.splines.acceleration.up_to(np.pi / (self.step * self.frequency))

    @cached_property
    def _passed(self) -> Vector:
        orders = 2 * np.pi * rfftfreq(self.count, self.step) / self.frequency
        orders = orders[orders < _FUNDAMENTAL[1]]
        fading = np.interp(orders, _FUNDAMENTAL, (0, np.pi / 2))
        return np.asarray(2 * np.cos(fading) ** 2 * (orders > 0), self.precision)

    def _analytic(self, fields: Matrix) -> ComplexArray:
        return np.asarray(ifft(rfft(fields)[:, : self._passed.size] * self._passed, self.count))

    def _pull_analytic(self, by_analytic: ComplexArray) -> Matrix:
        spectra = fft(by_analytic)[:, : self._passed.size] * self._passed
        return np.ascontiguousarray(ifft(spectra, self.count).real)
