"""What both propagators share: running the compiled steps forward and back within a budget.

The backward equation needs ψ(t). When all of it does not fit in memory, the forward run keeps
only the state at the start of each segment, and the backward run recomputes one segment at a
time. The arithmetic is the same either way, and so is the result.

H is complex symmetric, so ξ = χ* obeys the forward equation in reversed time:
dξ/d(-t) = -iHξ + s(t) (Oψ)*. One kernel serves both directions.
"""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from hhgopt.arrays import ComplexArray, Indices, Matrix, Vector
from hhgopt.errors import RunError
from hhgopt.physics.system import System
from hhgopt.propagation.cancellation import check_cancellation
from hhgopt.propagation.fourier_grid.operators import make_operators
from hhgopt.propagation.protocol import Evolution, Pullback, Signal
from hhgopt.propagation.segments import segment_length
from hhgopt.propagation.vectors import Packed, allocate, pack, pack_count, unpack
from hhgopt.signals.time_grid import TimeGrid

_POINTS_PER_CALL = 2_000_000  # compiled code cannot be interrupted, so each call is kept short
_NORM_LIMIT = 1.01  # only an unstable step makes the norm grow


@dataclass(frozen=True)
class Carry:
    """All that one step hands to the next."""

    vectors: Packed  # the state, then whatever else the method keeps
    counters: Indices

    def copy(self) -> "Carry":
        vectors = allocate(*self.vectors.shape[:-1])
        vectors[:] = self.vectors
        return Carry(vectors, self.counters.copy())


class SteppingPropagator(ABC):
    """A method supplies `_start`, `_advance` and `_retreat`."""

    def __init__(
        self, system: System, time: TimeGrid, memory: float, nodes: Vector, rows_per_step: int
    ) -> None:
        """`nodes` are the fractions of a step at which the method needs the field, and
        `rows_per_step` is the number of states that it stores in each."""
        self.system = system
        self.time = time
        self._operators = make_operators(system)
        self._memory = memory
        self._nodes = nodes
        self._rows = rows_per_step
        self._packs = pack_count(system.grid.points)
        self._chunk = max(1, _POINTS_PER_CALL // (system.grid.points * rows_per_step**2))
        self._store = allocate(0, self._packs)

    @abstractmethod
    def _start(self, state: Packed) -> Carry: ...

    @abstractmethod
    def _advance(self, carry: Carry, field: Matrix, store: Packed, observed: Matrix) -> None:
        """Take len(field) steps. Fill `observed` with ⟨ψ|ψ⟩ and ⟨O⟩ at both ends of each step,
        and `store`, unless it is empty, with ψ."""

    @abstractmethod
    def _source_samples(self, source: Signal) -> Matrix:
        """What `_retreat` needs of s(t), one row for each step."""

    @abstractmethod
    def _retreat(
        self, carry: Carry, field: Matrix, source: Matrix, store: Packed, gradient: Vector
    ) -> None:
        """Take ξ back over the same steps, and fill `gradient` with -2 Im⟨χ|μ|ψ⟩ at the end of
        each."""

    def evolve(self, field: Signal, snapshot_every: int = 0) -> Evolution:
        samples = field.sample(self.time, self._nodes)
        carry = self._start(pack(self.system.initial_state))
        observed = np.empty((self.time.steps + 1, 2))
        snapshots = {0: self._state(carry)} if snapshot_every else {}
        for span in _spans(range(self.time.steps), snapshot_every or self.time.steps):
            self._run(carry, samples, span, observed, keep=False)
            if snapshot_every:
                snapshots[span.stop] = self._state(carry)
        return Evolution(observed[:, 1], observed[:, 0], self._state(carry), snapshots)

    def linearize(self, field: Signal) -> tuple[Evolution, Pullback]:
        samples = field.sample(self.time, self._nodes)
        carry = self._start(pack(self.system.initial_state))
        observed = np.empty((self.time.steps + 1, 2))
        step_bytes = self._rows * carry.vectors[0].nbytes
        length = segment_length(self.time.steps, step_bytes, carry.vectors.nbytes, self._memory)
        if not self._store.size:
            self._store = allocate(length * self._rows + 1, self._packs)
        # The last segment is never recomputed, so it is the one to have full length.
        segments = [
            range(max(0, stop - length), stop) for stop in range(self.time.steps, 0, -length)
        ][::-1]
        starts = []
        for segment in segments:
            starts.append(carry.copy())
            self._run(carry, samples, segment, observed, keep=segment is segments[-1])
        evolution = Evolution(observed[:, 1], observed[:, 0], self._state(carry), {})

        def pullback(source: Signal, survival_weight: float) -> Vector:
            adjoint = self._start(pack(survival_weight * evolution.final_state.conj()))
            sources = self._source_samples(source)
            gradient = np.empty(self.time.steps + 1)
            for segment, start in zip(segments[::-1], starts[::-1], strict=True):
                if segment is not segments[-1]:
                    self._run(start, samples, segment, observed, keep=True)
                for span in reversed(list(_spans(segment, self._chunk))):
                    check_cancellation()
                    steps = slice(span.start, span.stop)
                    ends = gradient[span.start + 1 : span.stop + 1]
                    store = self._stored(segment, span)
                    self._retreat(adjoint, samples[steps], sources[steps], store, ends)
            weighted = self.system.dipole * self.system.initial_state
            gradient[0] = -2 * np.sum(self._state(adjoint).imag * weighted)
            if not np.isfinite(gradient).all():
                raise RunError("the backward propagation diverged; shorten time.step")
            return gradient

        return evolution, pullback

    def _run(
        self, carry: Carry, field: Matrix, segment: range, observed: Matrix, keep: bool
    ) -> None:
        for span in _spans(segment, self._chunk):
            check_cancellation()
            store = self._stored(segment, span) if keep else self._store[:0]
            seen = observed[span.start : span.stop + 1]
            self._advance(carry, field[span.start : span.stop], store, seen)
            if not (stable := (seen[:, 0] < _NORM_LIMIT) & np.isfinite(seen[:, 1])).all():
                first = int(np.argmin(stable))
                raise RunError(
                    f"the propagation diverged at t = {self.time.t[span.start + first]:.6g}, "
                    f"where the norm is {seen[first, 0]:.3g}; shorten time.step"
                )

    def _stored(self, segment: range, span: range) -> Packed:
        first = (span.start - segment.start) * self._rows
        return self._store[first : first + len(span) * self._rows + 1]

    def _state(self, carry: Carry) -> ComplexArray:
        return unpack(carry.vectors[0], self.system.grid.points)


def _spans(steps: range, length: int) -> Iterator[range]:
    return (steps[start : start + length] for start in range(0, len(steps), length))
