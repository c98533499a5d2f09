"""The paper's target: the emission within a filter."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from hhgopt.arrays import Matrix
from hhgopt.medium.medium import Emission
from hhgopt.objectives.target import Reading
from hhgopt.signals.filters import Bands
from hhgopt.signals.spectra import filtered_yield


@dataclass(frozen=True)
class FilteredYield:
    filter: Bands

    def read(self, emission: Emission) -> Reading:
        time, weights = emission.time, self.filter(emission.time.omega)

        def by_spectra(slopes: Mapping[str, float]) -> Matrix:
            cosines = emission.spectra.real
            return np.asarray(
                slopes["value"] * weights * cosines + slopes["gross"] * np.abs(weights) * cosines
            )

        value = filtered_yield(time, emission.amplitude, lambda _: weights)
        gross = filtered_yield(time, emission.amplitude, lambda _: np.abs(weights))
        return Reading({"value": value, "gross": gross}, by_spectra)
