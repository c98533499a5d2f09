"""What all propagators share: running the compiled steps forward and back within a budget.

The backward equation needs ψ(t). When all of it does not fit in memory, the forward run keeps
only the state at the start of each segment, and the backward run recomputes one segment at a
time. The arithmetic is the same either way, and so is the result.

H is complex symmetric, so ξ = χ* obeys the forward equation in reversed time:
dξ/d(-t) = -iHξ + s(t) (Oψ)*. One kernel serves both directions.
"""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import Any, NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from hhgopt.arrays import ComplexArray, Matrix, Vector
from hhgopt.errors import RunError
from hhgopt.kernels.cancellation import check_cancellation
from hhgopt.kernels.propagator import Evolution, Pullback, Signal
from hhgopt.kernels.segments import segment_length
from hhgopt.kernels.vectors import Packed, stacked
from hhgopt.signals.time_grid import TimeGrid

_POINTS_PER_CALL = 2_000_000  # compiled code cannot be interrupted, so each call is kept short
_NORM_LIMIT = 1.01  # only an unstable step makes the norm grow


@dataclass(frozen=True)
class StepState:
    """All that one step hands to the next."""

    vectors: Packed  # the state, then whatever else the method keeps
    numbers: NDArray[Any]  # whatever the method keeps of those

    def copy(self) -> "StepState":
        vectors = stacked(len(self.vectors), self.vectors[0])
        vectors[:] = self.vectors
        return StepState(vectors, self.numbers.copy())


class _Run(NamedTuple):
    """One forward propagation."""

    field: Matrix  # at the nodes of each step
    observed: Matrix
    states: dict[int, ComplexArray]  # ψ(t_k) by k, filled in as those steps are reached


class Basis(Protocol):
    """How a kind of grid holds a state. The plain sum Σ ψ*ψ is its norm."""

    @property
    def initial_state(self) -> Vector: ...

    def pack(self, state: ComplexArray | Vector) -> Packed: ...

    def unpack(self, packed: Packed) -> ComplexArray: ...

    def dipole_times(self, state: Vector) -> Vector: ...

    def bound_part(self, state: ComplexArray) -> ComplexArray:
        """Pψ."""


class SteppingPropagator(ABC):
    """A method supplies `_start`, `_step_forward`, `_source_samples` and `_step_backward`."""

    def __init__(
        self, basis: Basis, time: TimeGrid, memory: float, nodes: Vector, rows_per_step: int
    ) -> None:
        """`nodes` are the fractions of a step at which the method needs the field, and
        `rows_per_step` is the number of states that it stores in each."""
        self.time = time
        self._basis = basis
        self._memory = memory
        self._nodes = nodes
        self._rows = rows_per_step
        self._initial = basis.pack(basis.initial_state)
        self._chunk = max(1, _POINTS_PER_CALL // (basis.initial_state.size * rows_per_step**2))
        self._store = stacked(0, self._initial)

    @abstractmethod
    def _start(self, state: ComplexArray | Vector) -> StepState: ...

    @abstractmethod
    def _step_forward(
        self, state: StepState, field: Matrix, store: Packed, observed: Matrix
    ) -> None:
        """Take len(field) steps. Fill `observed` with ⟨ψ|ψ⟩ and ⟨O⟩ at both ends of each step,
        and `store`, unless it is empty, with what `_step_backward` needs of ψ."""

    @abstractmethod
    def _source_samples(self, source: Signal) -> Matrix:
        """What `_step_backward` needs of s(t), one row for each step."""

    @abstractmethod
    def _step_backward(
        self, state: StepState, field: Matrix, source: Matrix, store: Packed, gradient: Vector
    ) -> None:
        """Take ξ back over the same steps, and fill `gradient` with -2 Im⟨χ|μ|ψ⟩ at the end of
        each."""

    def evolve(self, field: Signal, snapshot_every: int = 0) -> Evolution:
        steps = self.time.steps
        wanted = [*range(0, steps, snapshot_every), steps] if snapshot_every else []
        run = self._begin(field, wanted)
        self._go(run, self._at_rest.copy(), range(self.time.whole.steps), keep=False)
        return self._evolution(run, wanted)

    def linearize(self, field: Signal) -> tuple[Evolution, Pullback]:
        run, state, steps = self._begin(field, []), self._at_rest.copy(), self.time.whole.steps
        step_bytes = self._rows * state.vectors[0].nbytes
        length = segment_length(steps, step_bytes, state.vectors.nbytes, self._memory)
        if not self._store.size:
            self._store = stacked(length * self._rows + 1, self._initial)
        # The last segment is never recomputed, so it is the one to have full length.
        segments = [range(max(0, stop - length), stop) for stop in range(steps, 0, -length)][::-1]
        starts = []
        for segment in segments:
            starts.append(state.copy())
            self._go(run, state, segment, keep=segment is segments[-1])
        evolution = self._evolution(run, [])

        def pullback(source: Signal, by_survival: float, by_ionization: float) -> Vector:
            basis, end = self._basis, evolution.final_state
            # χ(T) gains (λ - νP) ψ(T), on top of what the tail's emission has put into it.
            gain = by_survival * end - (by_ionization and by_ionization * basis.bound_part(end))
            adjoint = self._empty.copy()
            sources, gradient = self._source_samples(source), np.empty(steps + 1)
            for segment, start in zip(segments[::-1], starts[::-1], strict=True):
                if segment is not segments[-1]:
                    self._go(run, start, segment, keep=True)
                for span in reversed(self._spans(segment, run)):
                    check_cancellation()
                    if span.stop == self.time.steps:
                        adjoint = self._start(self._state(adjoint) + gain.conj())
                    rows, ends = slice(span.start, span.stop), slice(span.start + 1, span.stop + 1)
                    store = self._stored(segment, span)
                    self._step_backward(
                        adjoint, run.field[rows], sources[rows], store, gradient[ends]
                    )
            weighted = basis.dipole_times(basis.initial_state)
            gradient[0] = -2 * np.sum(self._state(adjoint).imag * weighted)
            if not np.isfinite(gradient).all():
                raise RunError("the backward propagation diverged; shorten time.step")
            return gradient[: self.time.steps + 1]

        return evolution, pullback

    @cached_property
    def _at_rest(self) -> StepState:
        return self._start(self._basis.initial_state)

    @cached_property
    def _empty(self) -> StepState:
        return self._start(np.zeros_like(self._basis.initial_state))

    def _begin(self, field: Signal, snapshots: Sequence[int]) -> _Run:
        time = self.time
        samples = np.pad(field.sample(time, self._nodes), ((0, time.tail_steps), (0, 0)))
        states = dict.fromkeys([*snapshots, time.steps], self._basis.unpack(self._initial))
        return _Run(samples, np.empty((time.whole.steps + 1, 2)), states)

    def _evolution(self, run: _Run, snapshots: Sequence[int]) -> Evolution:
        end = run.states[self.time.steps]
        return Evolution(
            run.observed[:, 1],
            run.observed[: self.time.steps + 1, 0],
            max(0.0, 1 - float(np.vdot(end, self._basis.bound_part(end)).real)),
            end,
            {step: run.states[step] for step in snapshots},
        )

    def _go(self, run: _Run, state: StepState, segment: range, keep: bool) -> None:
        for span in self._spans(segment, run):
            check_cancellation()
            store = self._stored(segment, span) if keep else self._store[:0]
            seen = run.observed[span.start : span.stop + 1]
            self._step_forward(state, run.field[span.start : span.stop], store, seen)
            if not (stable := (seen[:, 0] < _NORM_LIMIT) & np.isfinite(seen[:, 1])).all():
                first = int(np.argmin(stable))
                raise RunError(
                    f"the propagation diverged at t = {(span.start + first) * self.time.step:.6g}, "
                    f"where the norm is {seen[first, 0]:.3g}; shorten time.step"
                )
            if span.stop in run.states:
                run.states[span.stop] = self._state(state)

    def _spans(self, segment: range, run: _Run) -> list[range]:
        """The steps of each compiled call. One ends wherever the state is wanted."""
        cuts = {*segment[:: self._chunk], *(k for k in run.states if k in segment), segment.stop}
        return [range(start, stop) for start, stop in pairwise(sorted(cuts))]

    def _stored(self, segment: range, span: range) -> Packed:
        first = (span.start - segment.start) * self._rows
        return self._store[first : first + len(span) * self._rows + 1]

    def _state(self, state: StepState) -> ComplexArray:
        return self._basis.unpack(state.vectors[0])
