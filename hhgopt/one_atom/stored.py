"""The problem that a stored result of one atom belongs to."""

import json

from hhgopt.errors import InputError
from hhgopt.one_atom.problem import Problem, make_problem
from hhgopt.one_atom.refusals import check_memory
from hhgopt.programs import ONE_ATOM, program_of
from hhgopt.results.result import Result


def problem_of(result: Result) -> Problem:
    """The problem of a stored result, if this machine can hold it."""
    if program_of(result.config) is not ONE_ATOM:
        raise InputError(
            "--sensitivity and --focus are for one atom, and cannot be done with [gas], where the "
            "whole focus is summed. `hhgopt run` gives the tolerance of each free setting"
        )
    for stage in result.stages.values():
        if parts := json.loads(stage.attrs.get("fingerprint", "{}")).get("parts"):
            raise InputError(f"{result.name} was made with {parts}, which hhgopt does not have")
    problem = make_problem(result.config, result.inputs).prepared(result.stages)
    check_memory(problem, frequencies=0, gradients=0)
    return problem
