"""The validate stage: a finished pulse, computed again in other ways."""

from collections.abc import Collection

import numpy as np

from hhgopt.one_atom.problem import Problem
from hhgopt.one_atom.stages.outcome import stored_pulse
from hhgopt.records import Group
from hhgopt.results.summary import CHECKS
from hhgopt.runs.execution.workers import Workers
from hhgopt.signals.pulses import Pulse


def validation_record(
    problem: Problem, stage: Group, checks: Collection[str], workers: Workers
) -> Group:
    # The slowest goes first: the cross-check may have to compile.
    known = problem.atom.checks
    assert set(known) <= set(CHECKS), "each check needs its key in [validation]"
    ordered = [check for check in reversed(known) if check in checks]
    values = workers.map(_checked, [(problem, stored_pulse(stage), check) for check in ordered])
    group, own = Group(), stage.attrs.get("value", stage.attrs["J_max"])
    if problem.config.target.quantity != "yield":
        group.attrs["quantity"] = f"the {problem.config.target.quantity}'s energy"
    for check, measured in zip(ordered, values, strict=True):
        value = measured.pop("value")
        group.attrs[check] = (own - value) / value if value else 0.0 if own == 0 else np.inf
        group.attrs[f"{check}_remedy"] = known[check].remedy
        if not known[check].same_box:
            del measured["survival"], measured["ionization"]
        group.attrs |= {f"{check}_{name}": figure for name, figure in measured.items()}
    return group


def _checked(problem: Problem, pulse: Pulse, check: str) -> dict[str, float]:
    return problem.with_atom(problem.atom.checks[check].atom()).measure(pulse)
