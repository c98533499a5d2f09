"""Splitting into potential kicks and kinetic drifts.

The schemes are the symmetric Runge–Kutta–Nyström ones of Blanes and Moan,
J. Comput. Appl. Math. 142, 313 (2002). Time advances with the drifts.
"""

import numpy as np

from hhgopt.arrays import ComplexArray, Indices, Matrix, Vector
from hhgopt.physics.system import System
from hhgopt.propagation.fourier_grid import splitting_kernel
from hhgopt.propagation.fourier_grid.fourier import multiplier
from hhgopt.propagation.fourier_grid.operators import GridBasis, make_operators
from hhgopt.propagation.protocol import Signal
from hhgopt.propagation.simd import LANES
from hhgopt.propagation.stepping import Carry, SteppingPropagator
from hhgopt.propagation.vectors import Packed, pack, padded
from hhgopt.signals.time_grid import TimeGrid

# By order: the free kick weights b and drift weights a, and the number of drifts.
_SCHEMES = {
    4: (
        [0.0829844064174052, 0.396309801498368, -0.0390563049223486],
        [0.245298957184271, 0.604872665711080],
        6,
    ),
    6: (
        [
            0.0414649985182624,
            0.198128671918067,
            -0.0400061921041533,
            0.0752539843015807,
            -0.0115113874206879,
        ],
        [
            0.123229775946271,
            0.290553797799558,
            -0.127049212625417,
            -0.246331761062075,
            0.357208872795928,
        ],
        11,
    ),
}


def scheme_weights(order: int) -> tuple[Vector, Vector]:
    """The weights of all kicks and of all drifts in one step. Each set sums to 1."""

    def mirrored(free: list[float], count: int) -> Vector:
        middle = count - 2 * len(free)
        return np.array(free + [(1 - 2 * sum(free)) / middle] * middle + free[::-1])

    kicks, drifts, count = _SCHEMES[order]
    return mirrored(kicks, count + 1), mirrored(drifts, count)


class Splitting(SteppingPropagator):
    def __init__(
        self, system: System, time: TimeGrid, weights: tuple[Vector, Vector], memory: float
    ) -> None:
        kicks, drifts = weights
        nodes = np.append(0, np.cumsum(drifts))
        super().__init__(GridBasis(system), time, memory, nodes, rows_per_step=1)
        self._operators = make_operators(system)
        grid = system.grid

        def exponentials(weights: Vector, energy: Vector | ComplexArray) -> ComplexArray:
            distinct = weights[: (weights.size + 1) // 2]
            # An absorber too deep for the step overflows, and is reported as a divergence.
            with np.errstate(over="ignore"):
                return np.exp(-1j * time.step * np.outer(distinct, energy))

        self._scheme = splitting_kernel.Scheme(
            kicks * time.step,
            pack(exponentials(kicks, system.potential)),
            multiplier(self._operators.plan, exponentials(drifts, grid.k**2 / 2)),
            -(-grid.points // LANES),
            _linear_runs(system),
            4 * LANES * grid.spacing,
            padded(system.observable.slope * system.dipole_slope * time.step / 12),
        )

    def _start(self, state: Packed) -> Carry:
        return Carry(state[None], np.zeros(0, np.int64))

    def _advance(self, carry: Carry, field: Matrix, store: Packed, observed: Matrix) -> None:
        state = carry.vectors[0]
        splitting_kernel.advance(state, self._operators, self._scheme, field, store, observed)

    def _source_samples(self, source: Signal) -> Matrix:
        return source.sample(self.time.whole, np.ones(1)) * self.time.whole.weights[1:, None]

    def _retreat(
        self, carry: Carry, field: Matrix, source: Matrix, store: Packed, gradient: Vector
    ) -> None:
        splitting_kernel.retreat(
            carry.vectors[0], self._operators, self._scheme, field, source, store, gradient
        )


def _linear_runs(system: System) -> Indices:
    grid = system.grid
    linear = np.abs(system.dipole - grid.x) <= 1e-15 * grid.half_width
    packs = linear[: grid.points // LANES * LANES].reshape(-1, LANES).all(axis=1)
    runs = np.flatnonzero(np.diff(packs, prepend=False, append=False)).reshape(-1, 2)
    runs[:, 1] -= (runs[:, 1] - runs[:, 0]) % 4
    return runs[runs[:, 1] > runs[:, 0]]
