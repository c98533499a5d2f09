"""The validate stage: a finished pulse, computed again in other ways."""

from collections.abc import Collection

import numpy as np

from hhgopt.records import Group
from hhgopt.results.summary import CHECKS
from hhgopt.runs.execution.workers import Workers
from hhgopt.runs.problem import Problem
from hhgopt.runs.stages.outcome import stored_pulse
from hhgopt.signals.pulses import Pulse


def validation_record(
    problem: Problem, stage: Group, checks: Collection[str], workers: Workers
) -> Group:
    # The slowest goes first: the cross-check may have to compile.
    known = problem.atom.checks
    assert set(known) <= set(CHECKS), "each check needs its key in [validation]"
    ordered = [check for check in reversed(known) if check in checks]
    values = workers.map(_checked, [(problem, stored_pulse(stage), check) for check in ordered])
    group, own = Group(), stage.attrs["J_max"]
    for check, measured in zip(ordered, values, strict=True):
        j_max = group.attrs[f"{check}_J_max"] = measured["J_max"]
        group.attrs[check] = (own - j_max) / j_max if j_max else 0.0 if own == 0 else np.inf
        group.attrs[f"{check}_remedy"] = known[check].remedy
        if measured["value"] != j_max:
            group.attrs[f"{check}_burst_energy"] = measured["value"]
        if known[check].same_box:
            group.attrs[f"{check}_survival"] = measured["survival"]
            group.attrs[f"{check}_ionization"] = measured["ionization"]
    return group


def _checked(problem: Problem, pulse: Pulse, check: str) -> dict[str, float]:
    return problem.with_atom(problem.atom.checks[check].atom()).measure(pulse)
