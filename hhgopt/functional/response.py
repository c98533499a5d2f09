"""A control, a propagator and a target in a row, and the chain rule back through them."""

from collections.abc import Callable, Mapping
from typing import NamedTuple

from hhgopt.arrays import Vector
from hhgopt.controls.protocol import Control
from hhgopt.propagation.protocol import Propagator
from hhgopt.targets.protocol import Target


class Deviation(NamedTuple):
    """An error of the laser."""

    scale: float = 1.0
    phase: float = 0.0


class Response(NamedTuple):
    """What the atom does under one pulse."""

    measures: dict[str, float]  # the target's, and the survival
    # Given ∂F/∂measure by name, dF/dx: one backward run.
    gradient: Callable[[Mapping[str, float]], Vector]


def respond(
    control: Control, propagator: Propagator, target: Target, x: Vector, deviation: Deviation
) -> Response:
    evolution, pullback = propagator.linearize(control.pulse(x).varied(*deviation))
    reading = target.read(propagator.time, evolution.expectation)

    def gradient(slopes: Mapping[str, float]) -> Vector:
        by_field = pullback(reading.source(slopes), slopes["survival"], 0.0)
        return deviation.scale * control.pull_back(x, propagator.time, by_field, deviation.phase)

    return Response({**reading.measures, "survival": float(evolution.survival[-1])}, gradient)
