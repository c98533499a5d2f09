"""The yield: the emission within a filter."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from hhgopt.arrays import ComplexArray, Matrix
from hhgopt.objectives.light import EmittedLight, from_counted
from hhgopt.objectives.target import Reading
from hhgopt.signals.filters import Bands
from hhgopt.signals.spectra import filtered_yield


@dataclass(frozen=True)
class FilteredYield:
    filter: Bands
    transform: str

    def read(self, emission: EmittedLight) -> Reading:
        time = emission.time
        weights = self.filter(emission.time.omega)

        def by_spectra(slopes: Mapping[str, float]) -> ComplexArray | Matrix:
            rows = emission.counted(self.transform)
            by_rows = slopes["value"] * weights * rows + slopes["gross"] * np.abs(weights) * rows
            return from_counted(by_rows, self.transform)

        amplitude = emission.amplitude(self.transform)
        value = filtered_yield(time, amplitude, lambda _: weights)
        gross = filtered_yield(time, amplitude, lambda _: np.abs(weights))
        return Reading({"value": value, "gross": gross}, by_spectra)
