"""The corrected model for the atoms of a gas, at a cost that grows slowly with the wavelength.

The integrand is analytic in the time of birth, so the integral may run along t′ - iy. That line
passes near the saddle points, where the integrand is a smooth bump instead of a fast wave. Births
can then be τ₀/4 apart at any wavelength, and all pairs far from a saddle are too small to count.
Unlike a sum over saddle points, this needs no search, and holds at the cutoff and for any colours.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from scipy.special import erfc

from hhgopt.arrays import ComplexArray, Matrix, Vector
from hhgopt.atoms.sfa.contour import pairs
from hhgopt.atoms.sfa.contour.interpolation import TAPS, lagrange_weights
from hhgopt.atoms.sfa.contour.kernel import (
    PACK,
    PACKS_AT_ONCE,
    Atoms,
    Candidates,
    Slopes,
    Space,
    find_candidates,
    pull_on_contour,
    sum_on_contour,
)
from hhgopt.atoms.sfa.contour.rows import WINDOWS, ContourRows
from hhgopt.atoms.sfa.contour.shifts import MOST, shifts
from hhgopt.atoms.strong_field import Selection
from hhgopt.kernels.simd import WIDE_BYTES
from hhgopt.kernels.vectors import Packed, aligned_zeros

if TYPE_CHECKING:
    from hhgopt.atoms.sfa.corrected import CorrectedModel

_ONSET = 0.4  # of τ₀. Flights are faded in over this time, about τ = 0.
# A pair counts if it is within so many e-folds of a saddle's in the weakest field.
_RANGE = {np.float32: 5.5, np.float64: 20.0}
_BIRTHS_AT_ONCE = 24
_LOG2_E = 1 / math.log(2)
_FREE = WINDOWS[0] / np.array([1, WINDOWS[1] ** 2])  # These act on the numbers of free light.


class ContourResponse(NamedTuple):
    dipole: ComplexArray  # This has the positive frequencies of x(t), by atom and return time.
    start: int  # It is 0 at so many return times before these, and at all after them.
    # It gives the derivatives by the three spectra, and by the two numbers of free light.
    pullback: Callable[[ComplexArray], tuple[ComplexArray, Vector]]


class _Part(NamedTuple):
    """The pairs that are summed, and the times that they need. Those count the model's samples."""

    candidates: Candidates
    skipped: int  # So many births come before their first.
    span: int  # of their dipole
    samples: slice  # of the rows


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

    def respond(
        self, spectra: ComplexArray, free: tuple[float, float], between: Matrix | None = None
    ) -> ContourResponse:
        """`spectra` has some fields, and their changes along and across the beam.

        A trajectory is weighted by exp(-x⁸), for x its change of phase across the beam. It is also
        weighted by exp(-y⁴), for y that along the beam less (free[0] + free[1] x²)/ω.

        Each field is an atom's, unless `between` interpolates from them to many atoms that lie
        between the first and the last. Those atoms then share the work of choosing their pairs.
        """
        *longer, shortest = self._contours
        exposure = shortest[0].exposure(spectra[0])
        contour, table = next(
            (each for each in longer if each[0].overshoot(spectra[0], exposure) < MOST), shortest
        )
        rows, actions, pull_rows = contour.of(spectra, exposure)
        real = self.model.precision
        stride = self.selection.stride
        atoms = Atoms(
            rows,
            actions,
            self.selection.first,
            self._gates,
            self.lead,
            1 / contour.power,
            self._weights.astype(real),
            self._weights,
            table,
        )
        part = _Part(self._every, 0, self.span, slice(None))
        if between is not None:
            if not (found := self._part_that_counts(atoms, free)):
                nothing = np.zeros_like(spectra), np.zeros(2)
                empty = np.zeros((len(between), 0), spectra.dtype)
                return ContourResponse(empty, 0, lambda by_dipole: nothing)
            part = found
            atoms = atoms._replace(
                rows=between.astype(real) @ rows[..., part.samples],
                actions=between @ actions[..., part.samples],
                first=atoms.first + part.skipped - part.samples.start,
                gates=atoms.gates[part.skipped :][: part.candidates.starts.size - 1],
            )
        dipole = np.zeros((atoms.rows.shape[1], part.span * stride), spectra.dtype)
        sum_on_contour(atoms, part.candidates, self._space(free, part.span), dipole)
        dipole *= self._unit

        def pullback(by_dipole: ComplexArray) -> tuple[ComplexArray, Vector]:
            # A weak source would otherwise fall under what single precision can hold.
            scale = float(np.abs(by_dipole).max()) or 1.0
            by_rows, by_actions = np.zeros_like(atoms.rows), np.zeros_like(atoms.actions)
            space = self._space(free, part.span)
            shapes = space.work.shape, (len(space.numbers), pairs.SUMS, PACK), (PACK,)
            more = (aligned_zeros(shape, real) for shape in shapes)
            slopes = Slopes(by_rows, by_actions, np.zeros(2), *more)
            sources = np.ascontiguousarray(by_dipole / scale, spectra.dtype)
            pull_on_contour(atoms, part.candidates, space, sources, slopes)
            if between is not None:
                by_rows, by_actions = np.zeros_like(rows), np.zeros_like(actions)
                by_rows[..., part.samples] = between.T.astype(real) @ slopes.rows
                by_actions[..., part.samples] = between.T @ slopes.actions
            factor = scale * self._unit
            by_free = slopes.free * _FREE
            return factor * pull_rows(by_rows, by_actions), factor * by_free

        return ContourResponse(dipole, part.skipped * stride, pullback)

    def _part_that_counts(self, atoms: Atoms, free: tuple[float, float]) -> _Part | None:
        stride = self.selection.stride
        starts, nows = found = Candidates(*map(np.empty_like, self._every))
        spaces = self._space(free, self.span), self._space(free, self.span)
        find_candidates(atoms, self._every, *spaces, found)
        births = np.flatnonzero(np.diff(starts))
        if not births.size:
            return None
        skipped = int(births[0]) // PACK * PACK  # The packs then stay aligned.
        nows = nows[: starts[-1]] - skipped * stride
        starts = starts[skipped : births[-1] + 2]
        span = max(starts.size + self.lead, int(nows.max() + PACK) // stride + 1)
        span = min(span, self.span - skipped)
        first = atoms.first + skipped - self.lead
        samples = slice(max(0, first - TAPS), first + span + 2 * PACK + TAPS)
        return _Part(Candidates(starts, nows), skipped, span, samples)

    def _space(self, free: tuple[float, float], span: int) -> Space:
        """Each call has its own, since several threads may work at once."""
        model = self.model
        selection = self.selection
        real = model.precision
        packs = PACKS_AT_ONCE + (self._lags * selection.stride + 2 * PACK) // self._lanes
        low, high = selection.band
        numbers = np.zeros((_BIRTHS_AT_ONCE, pairs.NUMBERS), real)
        numbers[:, pairs.REFRACTION :] = (
            *(_FREE * free),
            model.gas.binding,
            (low + high) / 2,
            (high - low) / 2,
            _LOG2_E ** (1 / 3) / selection.edge,
            # No pair is far larger than on the real axis, however strong the field.
            (self._floor + 4) * _LOG2_E,
        )
        samples = (span * selection.stride // PACK + 2) * PACK
        spare = (2, samples // selection.stride + 2 * TAPS)
        first, second, third, fourth = np.zeros((4, packs), np.intp)
        return Space(
            aligned_zeros((pairs.FINE_ROWS, samples), real),
            aligned_zeros((2, samples), real),
            np.zeros(spare, real),
            np.zeros(spare),
            numbers,
            aligned_zeros((packs, 4, self._lanes), real),
            (first, second, third, fourth),
        )

    @cached_property
    def _floor(self) -> float:
        """The least pair that counts is so many e-folds under one that needs no tunnelling."""
        barrier = self.model.gas.kappa**3 / (3 * self.selection.fields[0])
        return _RANGE[self.model.precision] + barrier

    @cached_property
    def _contours(self) -> list[tuple[ContourRows, Packed]]:
        """Each has its rows and its table. The longest shift comes first."""
        return [
            (ContourRows(self.model, self.selection, shift), self._table(shift))
            for shift in reversed(shifts(self.model.gas, self.selection.fields))
        ]

    @cached_property
    def _every(self) -> Candidates:
        """These are all packs, each of which begins at a multiple of the lanes."""
        lanes = self._lanes
        stride = self.selection.stride
        born = stride * np.arange(self.selection.gate.size)
        firsts = born // lanes
        counts = -(-(born + self._lags * stride) // lanes) - firsts
        starts = np.append(0, np.cumsum(counts))
        nows = lanes * (np.arange(starts[-1]) + np.repeat(firsts - starts[:-1], counts))
        return Candidates(starts, nows)

    @property
    def _lanes(self) -> int:
        return WIDE_BYTES // np.dtype(self.model.precision).itemsize

    @cached_property
    def _gates(self) -> Vector:
        return np.log2(np.maximum(self.selection.gate, 1e-30), dtype=np.float64)

    @cached_property
    def _weights(self) -> Matrix:
        return lagrange_weights(self.selection.stride)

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
        return float(model.electrons * model.step * self._typical * size)

    def _table(self, shift: float) -> Packed:
        model = self.model
        stride = self.selection.stride
        real = model.step * (np.arange(self._lags * stride) / stride - self.lead)
        tau = real + 1j * shift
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
