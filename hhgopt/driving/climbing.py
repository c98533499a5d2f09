"""The optimization's tasks. Each takes an ascent about half a second further.

An ascent's path does not depend on where it is cut, so slices can be timed by the clock.
"""

import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import TypeVar

from hhgopt.assembly.model import Model
from hhgopt.config.schema import Config
from hhgopt.execution.workers import thread_pool
from hhgopt.functional.objective import Objective
from hhgopt.functional.response import Emitter
from hhgopt.optimize.ascent import HISTORY_COLUMNS, Ascent, AscentRules, Stop, iterate
from hhgopt.optimize.line_search import LineSearchRules
from hhgopt.optimize.search import Climber, Strategy, explore
from hhgopt.propagation.cancellation import cancellation

SLICE_SECONDS = 0.5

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


def climb(model: Model, ascent: Ascent, threads: int) -> Ascent:
    """The paper's procedure."""
    with _objective(model, threads) as objective:
        return _slice(_iterations(objective, ascent, ascent_rules(model.problem.config)))


def prepare(model: Model, ascent: Ascent, threads: int) -> Ascent:
    """With penalties so reduced that the guess has J > 0, until the true J is positive too."""
    config = model.problem.config
    rules = replace(ascent_rules(config), max_iterations=config.optimizer.preparation_iterations)
    with _objective(model, threads) as objective:
        if ascent.history is None:
            j, j_max = objective.evaluate(ascent.start).terms[:2]
        else:
            j, j_max = ascent.history[0, len(HISTORY_COLUMNS) :][:2]
        scale = j_max / (j_max - j) / 2 if j < 0 < j_max else 1.0
        reduced = replace(objective, penalty_scale=scale, walled=True)

        def until_positive() -> Iterator[Ascent]:
            for state in _iterations(reduced, ascent, rules):
                if state.here.terms[0] > 0 or scale == 1:
                    yield replace(state, stop=Stop.CONVERGED)
                    return
                yield state

        return _slice(until_positive())


def scout(model: Model, climber: Climber, strategy: Strategy, threads: int) -> Climber:
    """An exploring ascent of a search: a rough propagator, and a looser tolerance."""
    rules = ascent_rules(model.problem.config)
    rules = replace(rules, tolerance=min(1.0, 10 * rules.tolerance))
    with _objective(model, threads, draft=True) as objective:
        return _slice(explore(_for_search(objective, strategy), climber, rules, strategy))


def polish(model: Model, climber: Climber, strategy: Strategy, threads: int) -> Climber:
    """A finalist of a search, at the configured accuracy."""
    with _objective(model, threads) as objective:
        rules = ascent_rules(model.problem.config)
        states = _iterations(_for_search(objective, strategy), climber.ascent, rules)
        return replace(climber, ascent=_slice(states))


def _for_search(objective: Objective, strategy: Strategy) -> Objective:
    return replace(objective, walled=True, stiffness=strategy.stiffness)


@contextmanager
def _objective(model: Model, threads: int, draft: bool = False) -> Iterator[Objective]:
    problem, space, own = model.problem, model.problem.field_space(), threading.local()

    def emitter() -> Emitter:
        if not hasattr(own, "emitter"):
            own.emitter = Emitter(model.propagator(draft), space, problem.target)
        found: Emitter = own.emitter
        return found

    objective = Objective(space, emitter, problem.ionization, problem.max_field, problem.ensemble)
    if min(threads, len(problem.ensemble)) == 1:
        yield objective
        return
    with thread_pool(threads, cancellation.get()) as pool:
        yield replace(objective, map_members=pool.map)


def _iterations(objective: Objective, ascent: Ascent, rules: AscentRules) -> Iterator[Ascent]:
    while not ascent.stop:
        yield (ascent := iterate(objective, ascent, rules))


def _slice(states: Iterator[State]) -> State:
    deadline = time.monotonic() + SLICE_SECONDS
    state = next(states)
    while time.monotonic() < deadline and (following := next(states, None)) is not None:
        state = following
    return state
