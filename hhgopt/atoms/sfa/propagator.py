"""One fast atom behind the interface of a propagator."""

from collections.abc import Callable
from functools import cached_property

import numpy as np
from scipy.fft import next_fast_len

from hhgopt.arrays import Vector
from hhgopt.atoms.sfa.filters import Filters, frequencies
from hhgopt.atoms.sfa.model import Model
from hhgopt.kernels.cancellation import check_cancellation
from hhgopt.kernels.propagator import Evolution, ObservableName, Pullback, Signal
from hhgopt.signals.time_grid import TimeGrid

_DERIVATIVES = {"dipole": 0, "velocity": 1, "acceleration": 2}
_AT_THE_START = np.zeros(1)


class FastPropagator:
    def __init__(
        self, model: Callable[[float, int], Model], time: TimeGrid, observable: ObservableName
    ) -> None:
        """`model` takes the step and the number of samples."""
        # The dipole begins before the field and outlasts it, and must not wrap around.
        before, after = (round(each / time.step) + 4 for each in model(time.step, 0).margins)
        count = next_fast_len(before + max(time.whole.steps, time.steps + after) + 1, real=True)
        self.time, self._model, self._observable = time, model(time.step, count), observable
        self._window = slice(before, before + time.steps + 1)
        self._whole = slice(before, before + time.whole.steps + 1)
        # A signal is sampled at the start of each step, so one step more gives its end too.
        self._longer, self._longer_whole = time.lengthened(1), time.whole.lengthened(1)

    def evolve(self, field: Signal, snapshot_every: int = 0) -> Evolution:
        return self.linearize(field)[0]

    def linearize(self, field: Signal) -> tuple[Evolution, Pullback]:
        check_cancellation()
        time, count = self.time, self._model.count
        fields = np.zeros((1, count))
        fields[0, self._window] = field.sample(self._longer, _AT_THE_START)[:, 0]
        response = self._model.respond(fields)
        expectation = self._observed.applied(response.dipole)[0, 0, self._whole]
        survival = response.survival[0, self._window]

        def pullback(source: Signal, by_survival: float, by_ionization: float) -> Vector:
            by_signal, by_left = np.zeros((2, 1, count))
            samples = source.sample(self._longer_whole, _AT_THE_START)[:, 0]
            by_signal[0, self._whole] = samples * time.whole.weights
            by_left[0, self._window.stop - 1] = by_survival - by_ionization
            by_fields = response.pullback(self._observed.pull_back(by_signal[None]), by_left)
            return np.asarray(by_fields[0, self._window] / time.weights)

        no_state = np.zeros(0, np.complex128)
        return Evolution(expectation, survival, 1 - float(survival[-1]), no_state, {}), pullback

    @cached_property
    def _observed(self) -> Filters:
        omega = frequencies(self._model.count, self.time.step)
        derivative = (1j * omega) ** _DERIVATIVES[self._observable]
        return Filters((self._model.recombination(omega) * derivative)[None])
