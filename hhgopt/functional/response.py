"""J = J_max + J_energy + J_ion, and its gradient by the adjoint equation."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from hhgopt.arrays import Vector
from hhgopt.controls.field_space import FieldSpace
from hhgopt.propagation.protocol import Evolution, Propagator
from hhgopt.signals.cosine import CosineSeries, frequency_weights, half_fourier
from hhgopt.signals.filters import Filter
from hhgopt.signals.time_grid import TimeGrid


@dataclass(frozen=True)
class IonizationPenalty:
    """σ(y) = strength · {tanh[steepness (y - y₀)] - tanh[steepness (1 - y₀)]}."""

    strength: float
    steepness: float
    min_survival: float

    def __call__(self, survival: float) -> float:
        return self.strength * (self._step(survival) - self._step(1.0))

    def slope(self, survival: float) -> float:
        return self.strength * self.steepness * (1 - self._step(survival) ** 2)

    def _step(self, survival: float) -> float:
        return float(np.tanh(self.steepness * (survival - self.min_survival)))


def emission_spectrum(time: TimeGrid, expectation: Vector) -> Vector:
    """The cosine transform of ⟨O⟩(t)."""
    return half_fourier(time, expectation).real


def filtered_yield(time: TimeGrid, emission: Vector, target: Filter) -> float:
    """J_max = ½ ∫ f_C ⟨O⟩‾² dω."""
    return float(frequency_weights(time) * target(time.omega) @ emission**2 / 2)


class Deviation(NamedTuple):
    """An error of the laser."""

    scale: float = 1.0
    phase: float = 0.0


class Response(NamedTuple):
    """What the atom does under one pulse."""

    j_max: float
    survival: float
    # Given ∂F/∂J_max and ∂F/∂survival, the gradient of F by the spectrum: one backward run.
    gradient: Callable[[float, float], Vector]


class Emitter:
    """The two quantities in J that need a propagation, as functions of the spectrum."""

    def __init__(self, propagator: Propagator, space: FieldSpace, target: Filter) -> None:
        self._propagator = propagator
        self._space = space
        self._target = target

    def evolve(self, spectrum: Vector, deviation: Deviation) -> Evolution:
        return self._propagator.evolve(self._space.series(spectrum).varied(*deviation))

    def respond(self, spectrum: Vector, deviation: Deviation) -> Response:
        time = self._propagator.time
        field = self._space.series(spectrum).varied(*deviation)
        evolution, pullback = self._propagator.linearize(field)
        emission = emission_spectrum(time, evolution.expectation)

        def gradient(by_j_max: float, by_survival: float) -> Vector:
            # δJ_max/δ⟨O⟩(t) = C⁻¹[f_C ⟨O⟩‾]
            filtered = by_j_max * self._target(time.omega) * emission
            by_field = pullback(CosineSeries.from_spectrum(time, filtered), by_survival)
            return deviation.scale * self._space.pull_back(time, by_field, deviation.phase)

        j_max = filtered_yield(time, emission, self._target)
        return Response(j_max, float(evolution.survival[-1]), gradient)
