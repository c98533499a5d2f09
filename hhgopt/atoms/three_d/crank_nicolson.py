"""Steps an atom in partial waves, and observes its faded dipole. `kernel` has the formulas."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

from hhgopt.arrays import ComplexArray, Matrix, Vector
from hhgopt.atoms.bound_states import projected
from hhgopt.atoms.three_d import kernel
from hhgopt.atoms.three_d.partial_waves import WaveSystem
from hhgopt.kernels.propagator import Signal
from hhgopt.kernels.simd import WIDE_BYTES
from hhgopt.kernels.stepping import SteppingPropagator, StepState
from hhgopt.kernels.vectors import Packed, aligned_zeros, stacked
from hhgopt.signals.time_grid import TimeGrid


@dataclass(frozen=True)
class WaveBasis:
    system: WaveSystem
    precision: DTypeLike

    @property
    def lanes(self) -> int:
        return WIDE_BYTES // np.dtype(self.precision).itemsize

    @property
    def packs(self) -> int:
        return 2 * -(-len(self.system.diagonal) // (2 * self.lanes))

    @property
    def initial_state(self) -> Matrix:
        return self.system.initial_state

    def arranged(self, values: NDArray[Any]) -> NDArray[Any]:
        """From (ℓ, …) to (…, pack, lane), padded with zeros."""
        full = np.zeros((self.lanes * self.packs, *values.shape[1:]), values.dtype)
        full[: len(values)] = values
        return full.reshape(self.lanes, self.packs, *values.shape[1:]).T

    def pack(self, state: ComplexArray | Vector) -> Packed:
        values = self.arranged(state)
        packed = aligned_zeros((len(values), self.packs, 2, self.lanes), self.precision)
        packed[:, :, 0], packed[:, :, 1] = values.real, values.imag
        return packed

    def unpack(self, packed: Packed) -> ComplexArray:
        values = (packed[:, :, 0] + 1j * packed[:, :, 1]).T.reshape(-1, len(packed))
        return values[: len(self.system.diagonal)].astype(np.complex128)

    def dipole_times(self, state: Matrix) -> Matrix:
        couplings, result = self.system.couplings[:, None], np.zeros_like(state)
        result[1:] += couplings * state[:-1]
        result[:-1] += couplings * state[1:]
        return result * self.system.grid.r

    def bound_part(self, state: ComplexArray) -> ComplexArray:
        result = np.zeros_like(state)
        for wave, states in enumerate(self.system.bound_states):
            result[wave] = projected(states, state[wave])
        return result


class CrankNicolson(SteppingPropagator):
    """Each step of the time grid is cut into `substeps`. Its source is a weight for each t_k."""

    def __init__(
        self, system: WaveSystem, time: TimeGrid, substeps: int, precision: DTypeLike, memory: float
    ) -> None:
        basis = WaveBasis(system, precision)
        super().__init__(basis, time, memory, np.linspace(0, 1, substeps + 1), rows_per_step=1)
        grid, half = system.grid, time.step / substeps / 2
        # The scheme errs by (E - E₀)³dt²/12, so E₀ goes between the ground state and the continuum.
        zero = 0.3 * system.energy
        root = np.sqrt(144 * half)
        gamma = root / (grid.slope * (1 + 1j * half * (system.diagonal - zero)))
        diagonal = system.numerov + 0.5j * root * gamma / grid.slope
        pivots = stacked(2, self._initial)
        pivots[0] = basis.pack(-_inverse_pivots(diagonal))
        pivots[1] = basis.pack(-_inverse_pivots(diagonal[:, ::-1])[:, ::-1])
        row = self._initial[0]
        self._factors = kernel.Factors(
            (0,) * basis.packs,
            basis.pack(gamma),
            pivots,
            2 * grid.slope / root,
            grid.r,
            system.fade * grid.r,
            np.ascontiguousarray(basis.arranged(system.couplings), precision),
            2 * half,
            stacked(1, self._initial)[0],
            stacked(2, row),
            stacked(1, row[0]),
        )

    def _start(self, state: ComplexArray | Vector) -> StepState:
        return StepState(self._basis.pack(state)[None], np.zeros(0, np.int64))

    def _step_forward(
        self, state: StepState, field: Matrix, store: Packed, observed: Matrix
    ) -> None:
        kernel.step_forward(state.vectors[0], self._factors, field, store, observed)

    def _source_samples(self, source: Signal) -> Matrix:
        return source.sample(self.time.whole, np.ones(1))

    def _step_backward(
        self, state: StepState, field: Matrix, source: Matrix, store: Packed, gradient: Vector
    ) -> None:
        kernel.step_backward(state.vectors[0], self._factors, field, source, store, gradient)


def _inverse_pivots(diagonal: ComplexArray) -> ComplexArray:
    """Of eliminating along each row, in a tridiagonal matrix with ones beside this diagonal."""
    pivots = np.zeros_like(diagonal)
    for i in range(diagonal.shape[1]):
        pivots[:, i] = 1 / (diagonal[:, i] - pivots[:, i - 1])
    return pivots
