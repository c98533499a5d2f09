"""The semi-global propagator of the paper. `semi_global_step` has the formulas."""

import numpy as np

from hhgopt.arrays import ComplexArray, Matrix, Vector
from hhgopt.atoms.one_d.propagators import semi_global_kernel
from hhgopt.atoms.one_d.propagators.fourier import multiplier
from hhgopt.atoms.one_d.propagators.operators import GridBasis, make_operators
from hhgopt.atoms.one_d.propagators.semi_global_step import MAX_TERMS, Method, Workspace
from hhgopt.atoms.one_d.system import System
from hhgopt.errors import RunError
from hhgopt.kernels.propagator import Signal
from hhgopt.kernels.stepping import SteppingPropagator, StepState
from hhgopt.kernels.vectors import Packed, allocate, pack, pack_count
from hhgopt.signals.time_grid import TimeGrid


class SemiGlobal(SteppingPropagator):
    def __init__(
        self,
        system: System,
        time: TimeGrid,
        time_points: int,
        krylov_size: int,
        tolerance: float,
        memory: float,
    ) -> None:
        nodes = (1 - np.cos(np.linspace(0, np.pi, time_points))) / 2
        super().__init__(GridBasis(system), time, memory, nodes, rows_per_step=time_points - 1)
        self._operators, self._packs = make_operators(system), pack_count(system.grid.points)
        probe = nodes[time_points // 2 - 1 : time_points // 2 + 1].mean()
        wanted = np.concatenate([nodes[1:], [probe], 1 + nodes[1:]])
        powers = np.vander(wanted, time_points + MAX_TERMS, increasing=True)
        polynomials = [np.poly(np.delete(nodes, m)) for m in range(time_points)]
        lagrange = [p / np.prod(nodes[m] - np.delete(nodes, m)) for m, p in enumerate(polynomials)]
        self._method = Method(
            multiplier(self._operators.plan, system.grid.k**2 / 2),
            pack(system.potential),
            tolerance,
            nodes,
            np.array(lagrange).T[::-1].copy(),
            np.array([np.polyval(polynomial, probe) for polynomial in lagrange]),
            powers,
        )
        self._work = Workspace(
            field=np.zeros(time_points),
            source=allocate(time_points, self._packs),
            solution=allocate(0, self._packs),  # each propagation brings its own
            extended=allocate(time_points, self._packs),
            coefficients=allocate(time_points, self._packs),
            taylor=allocate(time_points, self._packs),
            krylov=allocate(krylov_size + 1, self._packs),
            spare=allocate(2, self._packs),
            hessenberg=np.zeros((krylov_size + 1, krylov_size), np.complex128),
            projection=np.zeros((1, krylov_size), np.complex128),
            series=np.zeros((MAX_TERMS + 1, krylov_size), np.complex128),
            taylor_weights=powers[:, :time_points].copy(),
            krylov_weights=np.zeros((wanted.size, krylov_size), np.complex128),
            real_weights=np.zeros((1, time_points)),
        )
        self._source = allocate(time_points, self._packs)

    def _start(self, state: ComplexArray | Vector) -> StepState:
        guess = allocate(self._nodes.size + 1, self._packs)
        guess[:] = pack(state)
        return StepState(guess, np.ones(2, np.int64))  # one part, from a crude guess

    def _step_forward(
        self, state: StepState, field: Matrix, store: Packed, observed: Matrix
    ) -> None:
        work = self._work._replace(solution=state.vectors)
        fixed = (self._operators, self._method, work, state.numbers, self.time.step)
        _require(semi_global_kernel.step_forward(*fixed, field, store, observed))

    def _source_samples(self, source: Signal) -> Matrix:
        return source.sample(self.time.whole, self._nodes[::-1])

    def _step_backward(
        self, state: StepState, field: Matrix, source: Matrix, store: Packed, gradient: Vector
    ) -> None:
        work = self._work._replace(solution=state.vectors)
        fixed = (self._operators, self._method, work, state.numbers, self.time.step)
        backward = field[:, ::-1].copy()
        _require(
            semi_global_kernel.step_backward(
                *fixed, backward, source, store, self._source, gradient
            )
        )


def _require(succeeded: bool) -> None:
    if not succeeded:
        raise RunError(
            "the semi-global propagator cannot reach propagator.tolerance even with a step "
            f"{semi_global_kernel.MAX_PARTS} times shorter; shorten time.step, or raise that"
        )
