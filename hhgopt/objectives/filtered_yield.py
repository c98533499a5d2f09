"""The paper's target: the emission within a filter."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from hhgopt.arrays import Vector
from hhgopt.kernels.propagator import Signal
from hhgopt.objectives.target import Reading
from hhgopt.signals.cosine import CosineSeries, half_fourier
from hhgopt.signals.filters import Bands
from hhgopt.signals.spectra import filtered_yield
from hhgopt.signals.time_grid import TimeGrid


def emission_spectrum(time: TimeGrid, expectation: Vector) -> Vector:
    """The cosine transform of ⟨O⟩(t)."""
    return half_fourier(time, expectation).real


@dataclass(frozen=True)
class FilteredYield:
    filter: Bands

    def read(self, time: TimeGrid, expectation: Vector) -> Reading:
        emission, weights = emission_spectrum(time, expectation), self.filter(time.omega)

        def source(slopes: Mapping[str, float]) -> Signal:
            # δJ_max/δ⟨O⟩(t) = C⁻¹[f_C ⟨O⟩‾]
            filtered = slopes["value"] * weights * emission
            filtered += slopes["gross"] * np.abs(weights) * emission
            return CosineSeries.from_spectrum(time, filtered)

        value = filtered_yield(time, emission, lambda _: weights)
        gross = filtered_yield(time, emission, lambda _: np.abs(weights))
        return Reading({"value": value, "gross": gross}, source)
