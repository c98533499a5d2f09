"""The optimization's tasks. Each takes an ascent about half a second further.

An ascent's path does not depend on where it is cut, so slices can be timed by the clock.
"""

import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import TypeVar

import numpy as np

from hhgopt.config.schema import Config
from hhgopt.kernels.cancellation import cancellation
from hhgopt.one_atom.functional.functional import Functional
from hhgopt.one_atom.functional.screening import most_promising
from hhgopt.one_atom.problem import Problem
from hhgopt.optimize.ascent import Ascent, AscentRules, Stop, iterate
from hhgopt.optimize.line_search import LineSearchRules
from hhgopt.optimize.search import FRESH, Candidate, explore
from hhgopt.runs.execution.workers import thread_pool

SLICE_SECONDS = 0.5
_LOOSER = 10  # exploring's tolerance, over the configured one

State = TypeVar("State")


def ascent_rules(config: Config) -> AscentRules:
    settings = config.optimizer
    line_search = {key: value for key, value in settings.line_search if key != "max_field"}
    return AscentRules(
        settings.tolerance,
        settings.max_iterations,
        settings.max_iterations if settings.method == "relaxation" else settings.hold_hessian,
        settings.reset_after,
        LineSearchRules(**line_search),
    )


def climb(problem: Problem, ascent: Ascent, threads: int) -> Ascent:
    """The paper's procedure."""
    with open_functional(problem, threads) as functional:
        if functional.limits and ascent.point is None:
            start, evaluations = functional.admit(ascent.start)
            ascent = Ascent(start, evaluations=evaluations)
        return _slice(_iterations(functional, ascent, ascent_rules(problem.config)))


def assess(problem: Problem, ascent: Ascent, threads: int) -> Ascent:
    """Its start as it is, in the form of a finished ascent."""
    with open_functional(problem, threads) as functional:
        assessed = iterate(functional, ascent, AscentRules(max_iterations=0))
    return replace(assessed, stop=Stop.UNCLIMBED)


def prepare(problem: Problem, ascent: Ascent, threads: int) -> Ascent:
    """With penalties so reduced that the guess has J > 0, until the true J is positive too."""
    config = problem.config
    rules = replace(ascent_rules(config), max_iterations=config.optimizer.preparation_iterations)
    with open_functional(problem, threads) as functional:
        first = ascent.history[0] if ascent.history else functional.evaluate(ascent.start).terms
        j, j_max = first["J"], first["J_max"]
        scale = j_max / (j_max - j) / 2 if j < 0 < j_max else 1.0
        reduced = replace(functional, penalty_scale=scale, with_barrier=True)

        def until_positive() -> Iterator[Ascent]:
            for state in _iterations(reduced, ascent, rules):
                if state.here.terms["J"] > 0 or scale == 1:
                    yield replace(state, stop=Stop.CONVERGED)
                    return
                yield state

        return _slice(until_positive())


def coarse_ascent(problem: Problem, candidate: Candidate, threads: int) -> Candidate:
    """An exploring ascent of a search: a rough propagator, and a looser tolerance."""
    rules = ascent_rules(problem.config)
    rules = replace(rules, tolerance=min(1.0, _LOOSER * rules.tolerance))
    with open_functional(problem, threads, coarse=True) as functional:
        if candidate.parent == FRESH and candidate.ascent.point is None:
            candidate = replace(candidate, ascent=_screened(problem, functional, candidate.ascent))
        return _slice(explore(replace(functional, with_barrier=True), candidate, rules))


def polish(problem: Problem, candidate: Candidate, threads: int) -> Candidate:
    """A finalist of a search, at the configured accuracy.

    It levels off as early as exploring does. Creeping along a limit for the last percent
    would cost as much as a dozen more ascents.
    """
    with open_functional(problem, threads) as functional:
        rules = replace(ascent_rules(problem.config), levelling_factor=_LOOSER)
        states = _iterations(replace(functional, with_barrier=True), candidate.ascent, rules)
        return replace(candidate, ascent=_slice(states))


@contextmanager
def open_functional(problem: Problem, threads: int, coarse: bool = False) -> Iterator[Functional]:
    """With the members of an ensemble on so many threads."""
    functional = problem.functional(coarse)
    if min(threads, len(problem.ensemble)) == 1:
        yield functional
        return
    with thread_pool(threads, cancellation.get()) as pool:
        yield replace(functional, map_members=pool.map)


def _screened(problem: Problem, functional: Functional, ascent: Ascent) -> Ascent:
    """The start seeds the others, so that a checkpoint need not hold them."""
    starts, random = problem.shaping.starts, np.random.default_rng(ascent.start.view(np.uint64))
    if not (others := [starts.fresh(random) for _ in range(starts.screened - 1)]):
        return ascent
    start, evaluations = most_promising(functional, [ascent.start, *others])
    return Ascent(start, evaluations=evaluations)


def _iterations(functional: Functional, ascent: Ascent, rules: AscentRules) -> Iterator[Ascent]:
    while not ascent.stop:
        yield (ascent := iterate(functional, ascent, rules))


def _slice(states: Iterator[State]) -> State:
    deadline = time.monotonic() + SLICE_SECONDS
    state = next(states)
    while time.monotonic() < deadline and (following := next(states, None)) is not None:
        state = following
    return state
