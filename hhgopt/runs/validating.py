"""Checking a finished pulse, and scanning it against the laser's errors."""

from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np

from hhgopt.arrays import Vector
from hhgopt.config.text import PathName
from hhgopt.errors import InputError
from hhgopt.results.result import Result, as_result
from hhgopt.runs.execution.workers import open_workers
from hhgopt.runs.job import problem_of
from hhgopt.runs.stages.outcome import stored_pulse
from hhgopt.runs.stages.validation import validation_record
from hhgopt.signals.cosine import CosineSeries
from hhgopt.signals.pulses import SampledPulse, spectrum_of


@dataclass(frozen=True)
class Sensitivity:
    """J_max and the survival under each error alone."""

    amplitude_errors: Vector  # relative
    j_max_by_amplitude: Vector
    survival_by_amplitude: Vector
    phase_errors: Vector  # of the carrier-envelope phase, in rad
    j_max_by_phase: Vector
    survival_by_phase: Vector


def validate(result: Result | PathName, checks: Iterable[str] | None = None) -> Result:
    """The result with these checks made afresh, and no others. Its file is not changed."""
    result = as_result(result)
    stage, problem = result.pulse_stage(), problem_of(result)
    known = problem.atom.checks
    checks = list(known if checks is None else checks)
    if unknown := [check for check in checks if check not in known]:
        raise InputError(
            f"{result.name} has no check {unknown[0]!r}; its atom's checks are {', '.join(known)}"
        )
    with open_workers() as workers:
        if "ionization" not in stage.attrs:  # format 1 did not record it
            own = workers.call(problem.measure, stored_pulse(stage))
            stage = replace(stage, attrs=stage.attrs | {"ionization": own["ionization"]})
        record = validation_record(problem, stage, checks, workers)
    return replace(result, stages=result.stages | {"optimize": stage, "validate": record})


def sensitivity(result: Result | PathName) -> Sensitivity:
    """Scan ±5 % of amplitude and ±0.5 rad of phase, or twice the range of [robustness]."""
    result = as_result(result)
    pulse, problem = stored_pulse(result.pulse_stage()), problem_of(result)
    time, robustness = problem.time, result.config.robustness
    if isinstance(pulse, SampledPulse):
        pulse = CosineSeries.from_spectrum(time, spectrum_of(pulse, time))
    span = np.arange(-20, 21) / 20
    amplitudes = span * max(0.05, 2 * (robustness.amplitude or 0))
    phases = span * min(np.pi, max(0.5, 2 * (robustness.phase or 0)))
    pulses = [pulse.varied(1 + error) for error in amplitudes]
    pulses += [pulse.varied(1.0, error) for error in phases]
    with open_workers() as workers:
        found = workers.map(problem.measure, [(varied,) for varied in pulses])
    responses = np.array([[each["J_max"], each["survival"]] for each in found])
    by_amplitude, by_phase = responses[: span.size], responses[span.size :]
    return Sensitivity(
        amplitudes, by_amplitude[:, 0], by_amplitude[:, 1], phases, by_phase[:, 0], by_phase[:, 1]
    )
