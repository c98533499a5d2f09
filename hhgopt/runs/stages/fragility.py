"""What is left of the yield when the laser errs as lasers do."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from hhgopt.config.units import TIME_IN_FS
from hhgopt.objectives.ensemble import Deviation, phase_shots
from hhgopt.runs.execution.workers import Workers
from hhgopt.runs.problem import Problem
from hhgopt.signals.pulses import Pulse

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
    series, colours = problem.series(pulse), problem.shaping.colours
    errors = [Deviation(1 + sign * _FIELD_ERROR, colours=colours) for sign in (-1, 1)]
    errors += [Deviation(gdd=sign * _GDD_ERROR, colours=colours) for sign in (-1, 1)]
    found = workers.map(problem.measure, [(error.of(series),) for error in errors])
    names = (*_ERRORS[0][0], *_ERRORS[1][0])
    left = {name: each["value"] / own for name, each in zip(names, found, strict=True)}

    # Half-way between the phases that a run averages over, and so is free to favour.
    shots = phase_shots(colours, problem.atom.symmetric, problem.config.robustness.phase_samples)
    between = [shot._replace(phase=shot.phase + shots[1].phase / 2).of(series) for shot in shots]
    emissions = workers.map(problem.medium.emit, [(each,) for each in between])
    return left | {"random_phase": float(np.mean(list(map(problem.value, emissions)))) / own}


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
        if (least := min(left[name] for name in names)) * gain < 1 and not allowed:
            shaper = "" if config.shaper or "gdd" not in key else ", with a [shaper]"
            yield (
                f"the gain does not survive {error}: the pulse keeps {least:.2f} of its yield, "
                f"which is less than the best ordinary pulse gives. If your laser errs so, set "
                f"{key}{shaper}"
            )
