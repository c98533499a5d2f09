"""The validate stage: a finished pulse, computed again in other ways."""

import numpy as np

from hhgopt.assembly.model import Model
from hhgopt.assembly.refusals import check_memory
from hhgopt.execution.workers import Workers
from hhgopt.records import Group
from hhgopt.results.result import Result
from hhgopt.results.summary import CHECKS
from hhgopt.signals.pulses import Pulse
from hhgopt.stages.outcome import evolve, stored_pulse


def validation_record(model: Model, stage: Group, checks: list[str], workers: Workers) -> Group:
    # The slowest goes first: the cross-check may have to compile.
    ordered = sorted(checks, key=CHECKS.index, reverse=True)
    values = workers.map(_checked_j_max, [(model, stored_pulse(stage), check) for check in ordered])
    group, own = Group(), stage.attrs["J_max"]
    for check, j_max in zip(ordered, values, strict=True):
        group.attrs[f"{check}_J_max"] = j_max
        group.attrs[check] = (own - j_max) / j_max if j_max else 0.0 if own == 0 else np.inf
    return group


def model_of(result: Result) -> Model:
    """The model of a stored result, if this machine can hold it."""
    model = Model.of(result)
    check_memory(model.problem, frequencies=0, gradients=0)
    return model


def _checked_j_max(model: Model, pulse: Pulse, check: str) -> float:
    return respond(model.checked_by(check), pulse)[0]


def respond(model: Model, pulse: Pulse) -> tuple[float, float]:
    evolution = evolve(model, pulse)
    return model.j_max(evolution), float(evolution.survival[-1])
