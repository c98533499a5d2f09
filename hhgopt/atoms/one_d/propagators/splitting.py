"""Splitting into potential kicks and kinetic drifts.

The schemes are the symmetric Runge–Kutta–Nyström ones of Blanes and Moan,
J. Comput. Appl. Math. 142, 313 (2002). Time advances with the drifts.
"""

import numpy as np
from numpy.typing import DTypeLike

from hhgopt.arrays import ComplexArray, Indices, Matrix, Vector
from hhgopt.atoms.one_d.propagators import splitting_kernel
from hhgopt.atoms.one_d.propagators.fourier import multiplier
from hhgopt.atoms.one_d.propagators.operators import GridBasis, make_operators
from hhgopt.atoms.one_d.system import System
from hhgopt.kernels.propagator import Signal
from hhgopt.kernels.simd import lane_count
from hhgopt.kernels.stepping import SteppingPropagator, StepState
from hhgopt.kernels.vectors import Packed, pack, padded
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
    """A step's last kick is merged with the next one's first. So the vector that is carried
    lacks that kick, and the number beside it is the impulse that it is owed."""

    def __init__(
        self,
        system: System,
        time: TimeGrid,
        weights: tuple[Vector, Vector],
        memory: float,
        precision: DTypeLike = np.float64,
    ) -> None:
        kicks, drifts = weights
        nodes = np.append(0, np.cumsum(drifts))
        super().__init__(GridBasis(system, precision), time, memory, nodes, rows_per_step=1)
        self._operators = make_operators(system, precision)
        grid, observable = system.grid, system.observable

        def exponentials(weights: Vector, energy: Vector | ComplexArray) -> ComplexArray:
            return np.exp(-1j * time.step * np.outer(weights, energy))

        merged = np.append(2 * kicks[0], kicks[1 : (kicks.size + 1) // 2])
        kinetic = exponentials(drifts[: (drifts.size + 1) // 2], grid.k**2 / 2)
        curvature = observable.slope * system.dipole_slope * time.step / 12
        self._dipole = system.dipole
        # An absorber too deep for the step overflows, and is reported as a divergence.
        with np.errstate(all="ignore"):
            self._last_kick = exponentials(kicks[:1], system.potential)[0]
            kept = np.abs(self._last_kick) ** 2
            self._scheme = splitting_kernel.Scheme(
                kicks * time.step,
                pack(exponentials(merged, system.potential), precision),
                pack(self._last_kick, precision),
                multiplier(self._operators.plan, kinetic),
                _straight_runs(system, precision),
                lane_count(precision) * grid.spacing,
                padded(kept, precision),
                padded(kept * observable.values, precision),
                padded(kept * curvature, precision),
                pack(np.zeros(grid.points), precision),
            )

    def _start(self, state: ComplexArray | Vector) -> StepState:
        with np.errstate(all="ignore"):
            return StepState(self._basis.pack(state / self._last_kick)[None], np.zeros(1))

    def _state(self, state: StepState) -> ComplexArray:
        kick: ComplexArray = self._last_kick * np.exp(1j * state.numbers * self._dipole)
        return kick * super()._state(state)

    def _step_forward(
        self, state: StepState, field: Matrix, store: Packed, observed: Matrix
    ) -> None:
        fixed = (state.vectors[0], state.numbers, self._operators, self._scheme)
        splitting_kernel.step_forward(*fixed, field, store, observed)

    def _source_samples(self, source: Signal) -> Matrix:
        return source.sample(self.time.whole, np.ones(1)) * self.time.whole.weights[1:, None]

    def _step_backward(
        self, state: StepState, field: Matrix, source: Matrix, store: Packed, gradient: Vector
    ) -> None:
        fixed = (state.vectors[0], state.numbers, self._operators, self._scheme)
        splitting_kernel.step_backward(*fixed, field, source, store, gradient)


def _straight_runs(system: System, precision: DTypeLike) -> Indices:
    """Start, stop and slope of each run of packs on which μ has the slope 0 or 1, to round-off."""
    lanes, grid = lane_count(precision), system.grid
    packs = -(-grid.points // lanes)
    dipole = np.pad(system.dipole, (0, packs * lanes - grid.points), "edge").reshape(packs, lanes)
    tolerance = 4 * float(np.spacing(np.ones((), precision))) * grid.half_width
    runs, start = [], 0
    while start < packs:
        rise, along = dipole[start:] - dipole[start], np.arange(packs - start)[:, None]
        lengths = [
            np.cumprod(
                (np.abs(rise - slope * along * lanes * grid.spacing) <= tolerance).all(1)
            ).sum()
            for slope in (0, 1)
        ]
        runs.append((start, start + max(lengths), np.argmax(lengths)))
        start += max(lengths)
    return np.array(runs, np.int64)
