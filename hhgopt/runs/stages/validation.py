"""The validate stage: a finished pulse, computed again in other ways."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from hhgopt.records import Group
from hhgopt.results.result import Result
from hhgopt.runs.execution.workers import Workers
from hhgopt.runs.problem import Problem, make_problem
from hhgopt.runs.refusals import check_memory
from hhgopt.runs.stages.outcome import measure, stored_pulse
from hhgopt.signals.pulses import Pulse


def validation_record(
    problem: Problem, stage: Group, checks: Sequence[str], workers: Workers
) -> Group:
    # The slowest goes first: the cross-check may have to compile.
    ordered = sorted(checks, key=problem.atom.checks.index, reverse=True)
    values = workers.map(_checked, [(problem, stored_pulse(stage), check) for check in ordered])
    group, own = Group(), stage.attrs["J_max"]
    for check, measured in zip(ordered, values, strict=True):
        j_max = group.attrs[f"{check}_J_max"] = measured["J_max"]
        group.attrs[check] = (own - j_max) / j_max if j_max else 0.0 if own == 0 else np.inf
        group.attrs[f"{check}_remedy"] = problem.atom.remedy(check)
        if measured["value"] != j_max:
            group.attrs[f"{check}_burst_energy"] = measured["value"]
        if check != "doubled_grid":  # a larger box holds more electrons, and more bound states
            group.attrs[f"{check}_survival"] = measured["survival"]
            group.attrs[f"{check}_ionization"] = measured["ionization"]
    return group


def problem_of(result: Result) -> Problem:
    """The problem of a stored result, if this machine can hold it."""
    problem = make_problem(result.config, result.inputs).restored(result.stages)
    check_memory(problem, frequencies=0, gradients=0)
    return problem


def _checked(problem: Problem, pulse: Pulse, check: str) -> dict[str, float]:
    return measure(replace(problem, atom=problem.atom.checked_by(check)), pulse)
