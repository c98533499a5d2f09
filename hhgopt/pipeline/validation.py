"""The checks of a finished pulse, and its sensitivity to the laser's errors."""

from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np

from hhgopt.arrays import Vector
from hhgopt.config.text import PathName
from hhgopt.control.cosine import CosineSeries
from hhgopt.control.pulses import Pulse, spectrum_of
from hhgopt.errors import InputError
from hhgopt.pipeline.model import Model
from hhgopt.pipeline.outcome import evolve, stored_pulse
from hhgopt.pipeline.refusals import check_memory
from hhgopt.pipeline.workers import Workers, open_workers
from hhgopt.storage.hdf5 import Group
from hhgopt.storage.result import Result, as_result
from hhgopt.storage.summary import CHECKS


@dataclass(frozen=True)
class Sensitivity:
    """J_max and the survival under each error alone."""

    amplitude_errors: Vector  # relative
    j_max_by_amplitude: Vector
    survival_by_amplitude: Vector
    phase_errors: Vector  # of the carrier-envelope phase, in rad
    j_max_by_phase: Vector
    survival_by_phase: Vector


def validate(result: Result | PathName, checks: Iterable[str] = CHECKS) -> Result:
    """The result with these checks made afresh, and no others. Its file is not changed."""
    result, checks = as_result(result), list(checks)
    if unknown := [check for check in checks if check not in CHECKS]:
        raise InputError(f"unknown check {unknown[0]!r}; the checks are {', '.join(CHECKS)}")
    stage = result.pulse_stage()
    with open_workers() as workers:
        record = validation_record(model_of(result), stage, checks, workers)
    return replace(result, stages=result.stages | {"validate": record})


def validation_record(model: Model, stage: Group, checks: list[str], workers: Workers) -> Group:
    # The slowest goes first: the cross-check may have to compile.
    ordered = sorted(checks, key=CHECKS.index, reverse=True)
    values = workers.map(_checked_j_max, [(model, stored_pulse(stage), check) for check in ordered])
    group, own = Group(), stage.attrs["J_max"]
    for check, j_max in zip(ordered, values, strict=True):
        group.attrs[f"{check}_J_max"] = j_max
        group.attrs[check] = (own - j_max) / j_max if j_max else 0.0 if own == 0 else np.inf
    return group


def sensitivity(result: Result | PathName) -> Sensitivity:
    """Scan ±5 % of amplitude and ±0.5 rad of phase, or twice the range of [robustness]."""
    result = as_result(result)
    pulse, model = stored_pulse(result.pulse_stage()), model_of(result)
    time, robustness = model.problem.time, result.config.robustness
    if not isinstance(pulse, CosineSeries):
        pulse = CosineSeries.from_spectrum(time, spectrum_of(pulse, time))
    span = np.arange(-20, 21) / 20
    amplitudes = span * max(0.05, 2 * (robustness.amplitude or 0))
    phases = span * min(np.pi, max(0.5, 2 * (robustness.phase or 0)))
    pulses = [pulse.varied(1 + error) for error in amplitudes]
    pulses += [pulse.varied(1.0, error) for error in phases]
    with open_workers() as workers:
        responses = np.array(workers.map(_respond, [(model, varied) for varied in pulses]))
    by_amplitude, by_phase = responses[: span.size], responses[span.size :]
    return Sensitivity(
        amplitudes, by_amplitude[:, 0], by_amplitude[:, 1], phases, by_phase[:, 0], by_phase[:, 1]
    )


def model_of(result: Result) -> Model:
    """The model of a stored result, if this machine can hold it."""
    model = Model.of(result)
    check_memory(model.problem, frequencies=0, gradients=0)
    return model


def _checked_j_max(model: Model, pulse: Pulse, check: str) -> float:
    return _respond(model.checked_by(check), pulse)[0]


def _respond(model: Model, pulse: Pulse) -> tuple[float, float]:
    evolution = evolve(model, pulse)
    return model.j_max(evolution), float(evolution.survival[-1])
