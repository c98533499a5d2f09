"""The problem that a stored result of one atom belongs to."""

import json

from hhgopt.errors import InputError
from hhgopt.results.result import Result
from hhgopt.runs.problem import Problem, make_problem
from hhgopt.runs.refusals import check_memory


def problem_of(result: Result) -> Problem:
    """The problem of a stored result, if this machine can hold it."""
    for stage in result.stages.values():
        if parts := json.loads(stage.attrs.get("fingerprint", "{}")).get("parts"):
            raise InputError(f"{result.name} was made with {parts}, which hhgopt does not have")
    problem = make_problem(result.config, result.inputs).prepared(result.stages)
    check_memory(problem, frequencies=0, gradients=0)
    return problem
