"""A control, a medium and a target in a row, and the chain rule back through them."""

from collections import defaultdict
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np

from hhgopt.arrays import Vector
from hhgopt.objectives.ensemble import Deviation
from hhgopt.objectives.limits import Measure
from hhgopt.objectives.target import Reading, Target
from hhgopt.one_atom.controls.control import Control, Term
from hhgopt.one_atom.media.medium import Emission, Medium


class PulseResponse(NamedTuple):
    """What the medium does under one pulse."""

    # The target's measures, then "survival", "absorbed" (1 - survival), "ionization", "spill",
    # and "peak_field" (|ε| at each time point).
    measures: dict[str, Any]
    # Given ∂F/∂measure by name, dF/dx: one backward run.
    gradient: Callable[[Mapping[str, Measure]], Vector]


def observe(
    control: Control, medium: Medium, target: Target, x: Vector, deviation: Deviation
) -> dict[str, Any]:
    """The measures alone."""
    pulse = deviation.of(control.pulse(x))
    emission = medium.emit(pulse)
    return _measures(target.read(emission), emission, pulse.values(control.time), control.spill(x))


def respond(
    control: Control, medium: Medium, target: Target, x: Vector, deviation: Deviation
) -> PulseResponse:
    pulse = deviation.of(control.pulse(x))
    field, spill = pulse.values(control.time), control.spill(x)
    emission, pullback = medium.linearize(pulse)
    reading = target.read(emission)

    def gradient(given: Mapping[str, Measure]) -> Vector:
        slopes: dict[str, Any] = defaultdict(float, given)
        by_survival = slopes["survival"] - slopes["absorbed"]
        by_field = pullback(reading.by_spectra(slopes), by_survival, slopes["ionization"])
        total = control.pull_back(x, medium.atom.time, by_field, deviation.phases)
        if np.any(slopes["peak_field"]):
            by_field = slopes["peak_field"] * np.sign(field) / control.time.weights
            total += control.pull_back(x, control.time, by_field, deviation.phases)
        result: Vector = deviation.scale * total + slopes["spill"] * spill.gradient
        return result

    return PulseResponse(_measures(reading, emission, field, spill), gradient)


def _measures(reading: Reading, emission: Emission, field: Vector, spill: Term) -> dict[str, Any]:
    survival = float(emission.evolution.survival[-1])
    return reading.measures | {
        "survival": survival,
        "absorbed": 1 - survival,
        "ionization": emission.evolution.ionization,
        "spill": spill.value,
        "peak_field": np.abs(field),
    }
