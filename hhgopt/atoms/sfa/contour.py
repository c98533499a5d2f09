"""The corrected model for the atoms of a gas, at a cost that grows slowly with the wavelength.

The integrand is analytic in the time of birth, so the integral may run along t′ - iy. That line
passes near the saddle points, where the integrand is a smooth bump instead of a fast wave. Births
can then be 0.3 τ₀ apart at any wavelength, and all pairs far from a saddle are too small to count.
Unlike a sum over saddle points, this needs no search, and holds at the cutoff and for any colours.

Fields are given as spectra S, with ε = 2 Re Σ S exp(iωt), and repeat. At t - iy, the real and
imaginary parts of a field are those of the filters cosh ωy and -i sinh ωy.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from scipy.fft import irfft, rfft
from scipy.special import erfc

from hhgopt.arrays import ComplexArray, Matrix, Vector
from hhgopt.atoms.sfa import contour_pairs as pairs
from hhgopt.atoms.sfa.contour_kernel import (
    PACK,
    TAPS,
    Atoms,
    Slopes,
    Space,
    pull_on_contour,
    sum_on_contour,
)
from hhgopt.atoms.sfa.filters import frequencies
from hhgopt.atoms.strong_field import Selection
from hhgopt.kernels.simd import WIDE_BYTES
from hhgopt.kernels.vectors import Packed, aligned_zeros

if TYPE_CHECKING:
    from hhgopt.atoms.sfa.corrected import CorrectedModel

_SHIFT = 0.75  # y is this share of the tunnelling time in the strongest field.
_LONGEST_SHIFT = 1.3  # of τ₀. The filters of the births have their poles not far beyond.
_ONSET = 0.4  # of τ₀. Flights are faded in over this time, about τ = 0.
# A pair counts if it is within so many e-folds of a saddle's in the weakest field.
_RANGE = {np.float32: 7.0, np.float64: 20.0}
_PACKS_AT_ONCE = 64  # They stay in the first cache.
_LOG2_E = 1 / math.log(2)
# A window is exp(-x⁸) in base e, and the kernel's is in base 2.
_WINDOW = _LOG2_E ** (1 / 8)


class ContourResponse(NamedTuple):
    dipole: ComplexArray  # This has the positive frequencies of x(t), by atom and return time.
    # It gives the derivatives by the three spectra, and by the two numbers of free light.
    pullback: Callable[[ComplexArray], tuple[ComplexArray, Vector]]


@dataclass(frozen=True)
class ContourSum:
    """The model's samples are the births' times."""

    model: "CorrectedModel"
    selection: Selection

    @property
    def lead(self) -> int:
        """The dipole begins so many of the model's samples before the first birth."""
        return math.ceil(2.5 * _ONSET * self.model.gas.tunnelling_time / self.model.step)

    @property
    def span(self) -> int:
        """The dipole lasts for so many of the model's samples."""
        return self.selection.gate.size + self._lags

    def respond(self, spectra: ComplexArray, free: tuple[float, float]) -> ContourResponse:
        """`spectra` has the field of each atom, and its changes along and across the beam.

        A trajectory is weighted by exp(-x⁸), for x its change of phase across the beam, and for x
        that along it less (free[0] + free[1] k²)/ω. There k is the change across the beam.
        """
        model = self.model
        potential = self._in_time(spectra[0] * self._potential)
        square = rfft(potential**2 / 2, norm="forward")
        actions = self._integral(square, self._actions)
        changes = self._in_time(spectra[1:] * self._changes)
        single = potential.astype(model.precision)
        products = rfft(single * changes[0], norm="forward")
        filtered = self._in_time(spectra[0] * self._filters)
        rate, pull_rate = model.rate(filtered[0])
        # Each electron emits, but only while the others are still bound.
        power = 2 * model.electrons - 1
        loss = power * model.step * _LOG2_E / 2
        size = -loss * (np.cumsum(rate, axis=1) - rate / 2)
        changed_actions = self._integral(products, self._actions[0].astype(products.dtype))
        rows = np.concatenate(
            [single[None], filtered[1:2], changes[1], changed_actions, size[None], filtered[2:]]
        )
        weights = self._weights.astype(rows.dtype), self._weights
        first = self.selection.first
        atoms = Atoms(
            rows, actions, first, self._gates, self.lead, 1 / power, *weights, self._table
        )
        dipole = np.zeros((len(single), self.span * self.selection.stride), spectra.dtype)
        sum_on_contour(atoms, self._space(free), dipole)
        dipole *= self._unit

        def pullback(by_dipole: ComplexArray) -> tuple[ComplexArray, Vector]:
            # A weak source would otherwise fall under what single precision can hold.
            scale = float(np.abs(by_dipole).max()) or 1.0
            by_rows, by_actions, by_free = np.zeros_like(rows), np.zeros_like(actions), np.zeros(2)
            space = self._space(free)
            shapes = space.work.shape, (len(space.numbers), pairs.SUMS, PACK), (PACK,)
            more = (aligned_zeros(shape, model.precision) for shape in shapes)
            sources = np.ascontiguousarray(by_dipole / scale, spectra.dtype)
            pull_on_contour(atoms, space, sources, Slopes(by_rows, by_actions, by_free, *more))

            by_size = by_rows[pairs.SIZE]
            by_rate = loss * (by_size / 2 - np.cumsum(by_size[:, ::-1], axis=1)[:, ::-1])
            by_products = self._pull_integral(
                by_rows[None, pairs.C_ALONG : pairs.SIZE], self._actions[:1].astype(products.dtype)
            )
            by_potential = by_rows[pairs.A] + np.sum(by_products * changes[0], axis=0)
            by_potential += self._pull_integral(by_actions, self._actions) * potential
            # The rows that are done with make room for those that the same filters gave.
            by_rows[pairs.C - 2] = pull_rate(by_rate)
            by_rows[pairs.C - 1] = by_rows[pairs.B]
            by_changes = np.array([by_products * single, by_rows[pairs.B_ALONG : pairs.C_ALONG]])
            by_spectra = np.empty_like(spectra)
            by_spectra[0] = self._pull_filters(by_rows[pairs.C - 2 :], self._filters)
            by_spectra[0] += self._pull_filters(by_potential[None], self._potential[None])
            by_spectra[1:] = self._pull_filters(by_changes, self._changes)
            factor = scale * self._unit
            return factor * by_spectra, factor * by_free * (_WINDOW, 1 / _WINDOW)

        return ContourResponse(dipole, pullback)

    def _space(self, free: tuple[float, float]) -> Space:
        """Each call has its own, since several threads may work at once."""
        model = self.model
        selection = self.selection
        real = model.precision
        lanes = WIDE_BYTES // np.dtype(real).itemsize
        packs = self._table.shape[1] // lanes
        births = max(1, _PACKS_AT_ONCE // packs)
        low, high = selection.band
        numbers = np.zeros((births, pairs.NUMBERS), real)
        numbers[:, pairs.REFRACTION :] = (
            free[0] * _WINDOW,
            free[1] / _WINDOW,
            model.gas.binding,
            (low + high) / 2,
            (high - low) / 2,
            _LOG2_E ** (1 / 3) / selection.edge,
            # No pair is far larger than on the real axis, however strong the field.
            (self._floor + 4) * _LOG2_E,
        )
        samples = (self.span * selection.stride // PACK + 2) * PACK
        spare = (2, samples // selection.stride + 2 * TAPS)
        first, second, third, fourth = np.zeros((4, births * packs), np.intp)
        return Space(
            aligned_zeros((pairs.FINE_ROWS, samples), real),
            aligned_zeros((2, samples), real),
            np.zeros(spare, real),
            np.zeros(spare),
            numbers,
            aligned_zeros((births * packs, 4, lanes), real),
            (first, second, third, fourth),
        )

    def _in_time(self, spectra: ComplexArray) -> Matrix:
        count = self.model.count
        padded = np.zeros((*spectra.shape[:-1], count // 2 + 1), spectra.dtype)
        padded[..., self.selection.frequencies] = spectra
        found: Matrix = irfft(padded, count, norm="forward", overwrite_x=True)
        return found

    def _pull_filters(self, slopes: Matrix, filters: ComplexArray) -> ComplexArray:
        spectra = rfft(slopes)[..., self.selection.frequencies]
        return np.asarray(np.sum(spectra * (2 * filters.conj()), axis=0))

    def _integral(self, spectra: ComplexArray, filters: ComplexArray) -> Matrix:
        """The mean adds a straight line to an integral's real part."""
        count = self.model.count
        found: Matrix = irfft(spectra * filters, count, norm="forward", overwrite_x=True)
        found[:2] += spectra[..., :1].real * self._times.astype(found.dtype)
        return found

    def _pull_integral(self, slopes: Matrix, filters: ComplexArray) -> Matrix:
        count = self.model.count
        spectra = rfft(slopes) * filters.conj()
        spectra[:2, ..., 0] += slopes[:2] @ self._times.astype(slopes.dtype)
        found: Matrix = irfft(spectra.sum(axis=0), count)
        return found

    @cached_property
    def _times(self) -> Vector:
        return self.model.step * (np.arange(self.model.count) - self.model.count / 2)

    @cached_property
    def _shift(self) -> float:
        gas = self.model.gas
        shift = _SHIFT * gas.kappa / self.selection.fields[1]
        return min(shift, _LONGEST_SHIFT * gas.tunnelling_time)

    @cached_property
    def _floor(self) -> float:
        """The least pair that counts is so many e-folds under one that needs no tunnelling."""
        barrier = self.model.gas.kappa**3 / (3 * self.selection.fields[0])
        return _RANGE[self.model.precision] + barrier

    @cached_property
    def _omega(self) -> Vector:
        return frequencies(self.model.count, self.model.step)[self.selection.frequencies]

    @cached_property
    def _potential(self) -> ComplexArray:
        """C is large, and is kept in double precision."""
        return np.asarray(1j / self._omega[None])

    @cached_property
    def _filters(self) -> ComplexArray:
        """They give ε and B, and then both parts of B, L, u, v and w at the complex time."""
        omega = self._omega
        sign, u, v, slope = self.model.birth_filters(omega)
        shifted = omega**-2, sign, u, v, math.sqrt(self.model.constants.quickness) * slope
        parts = np.cosh(omega * self._shift), -1j * np.sinh(omega * self._shift)
        rows = [omega**0, omega**-2, *(each * part for each in shifted for part in parts)]
        return np.array(rows, np.result_type(self.model.precision, 1j))[:, None]

    @cached_property
    def _changes(self) -> ComplexArray:
        """They give the changes of A and of B."""
        rows = _WINDOW * np.array([1j / self._omega, self._omega**-2])
        return np.asarray(rows.astype(self._filters.dtype)[:, None, None])

    @cached_property
    def _actions(self) -> ComplexArray:
        """They take A²/2 to C, and to both its parts at the complex time."""
        omega = frequencies(self.model.count, self.model.step)
        # A² has nothing beyond twice the field's frequencies, and round-off must not grow there.
        end = min(2 * self.selection.frequencies.stop, (self.model.count + 1) // 2)
        own = omega[1:end]
        filters = np.zeros((3, omega.size), np.complex128)
        parts = own**0, np.cosh(own * self._shift), -1j * np.sinh(own * self._shift)
        filters[:, 1:end] = np.array(parts) / (1j * own)
        filters[2, 0] = -self._shift
        return filters[:, None]

    @cached_property
    def _gates(self) -> Vector:
        return np.log2(np.maximum(self.selection.gate, 1e-30), dtype=np.float64)

    @cached_property
    def _weights(self) -> Matrix:
        """These are Lagrange's, for each return time between two births."""
        x = np.arange(self.selection.stride) / self.selection.stride
        nodes = np.arange(TAPS) - 3
        weights = [
            np.prod([(x - other) / (node - other) for other in nodes[nodes != node]], axis=0)
            for node in nodes
        ]
        return np.array(weights)

    @cached_property
    def _lags(self) -> int:
        return self.lead + math.ceil(self.model.flights[1] * self.model.period / self.model.step)

    @cached_property
    def _typical(self) -> float:
        """This is the weight of a flight of one period."""
        return float(np.abs(self.model.spreading(np.array([self.model.period])))[0])

    @cached_property
    def _unit(self) -> float:
        """The kernel counts in the least pair."""
        model = self.model
        size = math.exp(model.constants.saturation - self._floor)
        return model.electrons * model.step * self._typical * size

    @cached_property
    def _table(self) -> Packed:
        model = self.model
        stride = self.selection.stride
        real = model.step * (np.arange(self._lags * stride) / stride - self.lead)
        tau = real + 1j * self._shift
        full, none = model.flights
        # The fading of long flights must be continued to the complex time as well.
        late = (tau / model.period - full) / (none - full)
        fading = np.where(late.real < 0, 1, np.cos(np.pi / 2 * late) ** 2) * (late.real < 1)
        fading *= erfc(-real / (_ONSET * model.gas.tunnelling_time)) / 2
        weights = fading * model.spreading(np.asarray(tau.conj())).conj() / self._typical
        exponent = np.log(weights + 1e-300) + 1j * model.gas.binding * tau + self._floor
        turns = exponent.imag / (2 * np.pi)
        table = np.zeros((4, tau.size + 2 * PACK), model.precision)
        table[3] = -1000
        table[:, PACK:-PACK] = (
            (1 / tau).real,
            (1 / tau).imag,
            turns - np.rint(turns),
            exponent.real * _LOG2_E,
        )
        return table
