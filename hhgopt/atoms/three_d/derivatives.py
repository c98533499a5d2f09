"""The velocity and the acceleration, as time derivatives of the dipole.

The force -∂V/∂z is huge in the core of a heavy atom, and would need a far finer grid there.
"""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import DTypeLike

from hhgopt.arrays import Matrix, Vector
from hhgopt.atoms.three_d.crank_nicolson import CrankNicolson
from hhgopt.atoms.three_d.partial_waves import WaveSystem
from hhgopt.kernels.propagator import Evolution, ObservableName, Pullback, Signal
from hhgopt.signals.time_grid import TimeGrid

_REACH = 5
# Central differences of order 10, from the middle outward.
_FIRST = np.array([0, 5 / 6, -5 / 21, 5 / 84, -5 / 504, 1 / 1260])
_SECOND = np.array([-5269 / 1800, 5 / 3, -5 / 21, 5 / 126, -5 / 1008, 1 / 3150])
_STENCILS = {
    "dipole": (0, np.eye(2 * _REACH + 1)[_REACH]),
    "velocity": (1, np.append(-_FIRST[:0:-1], _FIRST)),
    "acceleration": (2, np.append(_SECOND[:0:-1], _SECOND)),
}


@dataclass(frozen=True)
class _Weights:
    """A source that is known only at the time points."""

    values: Vector

    def sample(self, time: TimeGrid, offsets: Vector) -> Matrix:
        return self.values[1:, None]


class WavePropagator:
    """Runs a few steps past the end, so that every difference is a central one."""

    def __init__(
        self,
        system: WaveSystem,
        time: TimeGrid,
        substeps: int,
        observable: ObservableName,
        precision: DTypeLike,
        memory: float,
    ) -> None:
        self.time = time
        longer = replace(time, tail_steps=time.tail_steps + _REACH)
        self._stepper = CrankNicolson(system, longer, substeps, precision, memory)
        order, stencil = _STENCILS[observable]
        self._stencil = stencil / time.step**order
        # As in one dimension, the field's own part is taken out: C = d²⟨z⟩/dt² - ε.
        self._direct = float(observable == "acceleration")
        # Euler and Maclaurin's term for the kink that the source leaves in the gradient.
        self._kink = (1 - substeps**-2) * time.step / 12

    def evolve(self, field: Signal, snapshot_every: int = 0) -> Evolution:
        return self._observed(self._stepper.evolve(field, snapshot_every), field)

    def linearize(self, field: Signal) -> tuple[Evolution, Pullback]:
        evolution, by_dipole = self._stepper.linearize(field)
        whole, window = self.time.whole, self.time.steps + 1

        def pullback(source: Signal, by_survival: float, by_ionization: float) -> Vector:
            strength = _at_time_points(source, whole)
            weights = np.convolve(whole.weights * strength, self._stencil)[_REACH:]
            gradient = by_dipole(_Weights(weights), by_survival, by_ionization)
            direct = (whole.weights * strength)[:window] / self.time.weights
            return gradient + self._kink * weights[:window] - self._direct * direct

        return self._observed(evolution, field), pullback

    def _observed(self, evolution: Evolution, field: Signal) -> Evolution:
        dipole = np.pad(evolution.expectation, (_REACH, 0))  # the atom is at rest before t = 0
        signal = np.correlate(dipole, self._stencil, "valid")
        signal[: self.time.steps + 1] -= self._direct * _at_time_points(field, self.time)
        return replace(evolution, expectation=signal)


def _at_time_points(signal: Signal, time: TimeGrid) -> Vector:
    ends = signal.sample(time, np.arange(2.0))
    return np.append(ends[:, 0], ends[-1, 1])
