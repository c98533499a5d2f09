"""What is left of the yield when the laser errs as lasers do."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from hhgopt.config.units import TIME_IN_FS
from hhgopt.objectives.ensemble import Deviation, phase_shots
from hhgopt.one_atom.problem import Problem
from hhgopt.runs.execution.workers import Workers
from hhgopt.signals.pulses import GatedSeries, Pulse, SampledPulse

_FIELD_ERROR = 0.02
_GDD_ERROR = 2 / TIME_IN_FS**2
_UNSETTLED = 0.02

# For each error: the attributes that it fills, its description, and the key that helps.
_ERRORS = (
    (("field_low", "field_high"), "the field off by 2 %", 'robustness.amplitude = "2 %"'),
    (("gdd_low", "gdd_high"), "the GDD off by 2 fs^2", 'robustness.gdd = "2 fs^2"'),
    (("random_phase",), "a random phase", 'source.carrier_envelope_phase = "random"'),
)


def fragility(problem: Problem, pulse: Pulse, own: float, workers: Workers) -> dict[str, float]:
    """The target's value under each error, as a share of `own`, which it is without."""
    if own <= 0:
        return {}
    scaled = [(problem, pulse.scaled(1 + sign * _FIELD_ERROR)) for sign in (-1, 1)]
    cases = scaled + _stretched(problem, pulse)
    weak, strong, less, more, unstretched = (
        each["value"] for each in workers.map(Problem.measure, cases)
    )
    if unstretched <= 0:
        return {}
    emissions = workers.map(problem.medium.emit, [(each,) for each in _turned(problem, pulse)])
    return {
        "field_low": weak / own,
        "field_high": strong / own,
        "gdd_low": less / unstretched,
        "gdd_high": more / unstretched,
        "random_phase": float(np.mean(list(map(problem.value, emissions)))) / own,
    }


def _stretched(problem: Problem, pulse: Pulse) -> list[tuple[Problem, Pulse]]:
    """With less GDD, with more, and as it is, in a window that is longer at both ends."""
    source, time = problem.source, problem.time
    farthest = max(abs(centre - source.fundamental) for centre in source.centres)
    margin = math.ceil(_GDD_ERROR * (farthest + 3 * source.main.width) / time.step)
    margin = min(time.steps, margin)
    longer = problem.with_atom(replace(problem.atom, time=time.lengthened(2 * margin)))
    padded = longer.series(SampledPulse(longer.time.t, np.pad(pulse.values(time), margin)))
    errors = [Deviation(gdd=sign * _GDD_ERROR, colours=source.colours) for sign in (-1, 1, 0)]
    return [(longer, error.of(padded)) for error in errors]


def _turned(problem: Problem, pulse: Pulse) -> list[Pulse]:
    """Half-way between the phases that a run averages over, and so is free to favour."""
    count, time = problem.config.robustness.phase_samples, problem.time
    shots = phase_shots(problem.source.colours, problem.atom.symmetric, count)
    if not isinstance(pulse, GatedSeries):
        pulse = problem.series(SampledPulse(time.t, pulse.values(time)))
    return [shot._replace(phase=shot.phase + shots[1].phase / 2).of(pulse) for shot in shots]


def fragility_warnings(
    problem: Problem, pulse: Mapping[str, Any], left: Mapping[str, float]
) -> Iterator[str]:
    gain, config = pulse.get("gain_over_ordinary", 0.0), problem.config
    errors, random = config.robustness, config.source.random_phase
    if random and left and abs(left["random_phase"] - 1) > _UNSETTLED:
        yield (
            f"the mean over the phase has not settled: the phases in between give "
            f"{left['random_phase']:.3g} of it. Set robustness.phase_samples = "
            f"{2 * len(problem.shots)}"
        )
    if not left or gain < 1.005:
        return
    # The gain is a ratio of means if the laser errs; what is left is a share of the pulse's own.
    gain *= pulse["value"] / pulse.get("ensemble_yield", pulse["value"])
    allowed_for = (errors.amplitude, errors.gdd, random)
    for (names, error, key), allowed in zip(_ERRORS, allowed_for, strict=True):
        if (least := gain * min(left[name] for name in names)) < 1 and not allowed:
            note = ", with a [shaper]" * ("gdd" in key and not config.shaper)
            note += " in place of robustness.phase" * ("random" in key and errors.phase is not None)
            yield (
                f"the gain does not survive {error}: the pulse then yields {least:.2f} times what "
                f"the best ordinary pulse does without that error. If your laser errs so, set "
                f"{key}{note}"
            )
