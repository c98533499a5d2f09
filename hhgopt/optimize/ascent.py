"""One ascent, by BFGS or relaxation, taken an iteration at a time.

An `Ascent` is all of the optimizer's state. It is never changed in place, so any one of them
can be saved or sent to another machine, and goes on exactly as it would have.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from enum import StrEnum

import numpy as np

from hhgopt.arrays import Matrix, Vector
from hhgopt.errors import RunError
from hhgopt.optimize.landscape import AugmentedLagrangian, Landscape, Point
from hhgopt.optimize.limits import better, has_levelled, restore_feasibility, updated_lagrangian
from hhgopt.optimize.line_search import LineSearchRules, line_search

_COLLAPSE = 1e-3  # x has collapsed once it is this small a share of the start


class Stop(StrEnum):
    CONVERGED = "converged"
    ITERATIONS = "max_iterations"
    BLOCKED = "max_field"
    COLLAPSED = "collapsed"
    DROPPED = "dropped"  # only read, from files of format 1
    UNCLIMBED = "ordinary"  # a finalist that was taken as it is


@dataclass(frozen=True)
class AscentRules:
    tolerance: float = 1e-4  # on |δx|/|x|
    max_iterations: int = 1000
    hold_hessian: int = 0  # iterations before BFGS updates start; all of them is relaxation
    reset_after: int = 10  # a line search with more trials than this resets the Hessian
    line_search: LineSearchRules = field(default_factory=LineSearchRules)
    levelling_factor: float = (
        1.0  # multiplies the tolerance, but only for levelling off on the limits
    )

    @property
    def least_gain(self) -> float:
        return float(np.sqrt(self.levelling_factor * self.tolerance)) / 4


@dataclass(frozen=True)
class Ascent:
    start: Vector
    point: Point | None = None  # None until the start is evaluated
    inverse_hessian: Matrix | None = None  # None stands for the landscape's initial one
    iterations: int = 0
    evaluations: int = 0
    last_gain: float = 0.0
    value_at_reset: float = -np.inf
    # A row for each iteration: its number, the evaluations, any reset, and the point's terms.
    history: tuple[Mapping[str, float], ...] = ()
    stop: Stop | None = None
    lagrangian: AugmentedLagrangian = field(default_factory=AugmentedLagrangian)
    best: Point | None = None  # under limits, the best point so far within them

    @property
    def here(self) -> Point:
        assert self.point is not None, "the ascent has not started"
        return self.best if self.stop and self.best else self.point


def iterate(landscape: Landscape, ascent: Ascent, rules: AscentRules) -> Ascent:
    """Evaluate the start, or else search along one quasi-Newton direction."""

    def evaluate(x: Vector) -> Point:
        point = landscape.evaluate(x, ascent.lagrangian)
        if not (np.isfinite(point.value) and np.isfinite(point.gradient).all()):
            raise RunError(
                f"J or its gradient is not finite in iteration {ascent.iterations + 1}; "
                "look for a penalty or a weight of extreme size"
            )
        return point

    if ascent.point is None:
        point = evaluate(ascent.start)
        begun = replace(ascent, point=point, evaluations=ascent.evaluations + 1)
        return _concluded(
            landscape, begun, rules, updated_lagrangian(ascent.lagrangian, point, 0, False), False
        )

    old = ascent.point
    learnt = ascent.inverse_hessian is not None
    inverse = (
        landscape.inverse_hessian(old) if ascent.inverse_hessian is None else ascent.inverse_hessian
    )
    direction = landscape.project(inverse @ old.gradient)
    longest = landscape.longest_step(old.x, direction)
    first = rules.line_search.initial_step
    if ascent.last_gain > 0 and (slope := float(old.gradient @ direction)) > 0:
        first = min(1.0, 2 * ascent.last_gain / slope)  # Fletcher: expect the same gain again
    found, trials = line_search(evaluate, old, direction, first, longest, rules.line_search)

    new = found.point
    size = landscape.size(new.x)
    settled = bool(np.linalg.norm(new.x - old.x) <= rules.tolerance * size)
    lagrangian = updated_lagrangian(ascent.lagrangian, new, ascent.iterations + 1, settled)
    settled = settled and lagrangian is None
    # A bad Hessian also makes the steps small. So the paper's rule ends the ascent only if
    # the last reset was followed by no real gain; otherwise it causes another.
    fruitless = new.value - ascent.value_at_reset <= rules.tolerance * abs(new.value)
    no_remedy = rules.hold_hessian >= rules.max_iterations or (found.step == 0 and not learnt)
    stop = None
    if size <= _COLLAPSE * landscape.size(ascent.start):
        stop = Stop.COLLAPSED
    elif settled and (fruitless or no_remedy):
        stop = Stop.BLOCKED if found.step >= longest else Stop.CONVERGED
    elif has_levelled(
        [row["climbed"] for row in ascent.history if "climbed" in row], new, rules.least_gain
    ):
        stop = Stop.CONVERGED
    reset = stop is None and bool(settled or (learnt and trials > rules.reset_after))
    held = reset or ascent.iterations < rules.hold_hessian
    moved = replace(
        ascent,
        point=new,
        inverse_hessian=None if held else _bfgs_update(inverse, old, new),
        iterations=ascent.iterations + 1,
        evaluations=ascent.evaluations + trials,
        last_gain=new.value - old.value,
        value_at_reset=new.value if reset else ascent.value_at_reset,
        stop=stop,
    )
    return _concluded(landscape, moved, rules, lagrangian, reset)


def _bfgs_update(inverse: Matrix, old: Point, new: Point) -> Matrix:
    """H + (1 + γᵀHγ/δᵀγ) δδᵀ/δᵀγ - (δγᵀH + Hγδᵀ)/δᵀγ, with γ the change of -f's gradient."""
    delta, gamma = new.x - old.x, old.gradient - new.gradient
    curvature = delta @ gamma
    if curvature <= 0:  # only after a step that the cap cut short; H must stay positive
        return inverse
    image = inverse @ gamma
    half = np.outer(delta, (1 + gamma @ image / curvature) / 2 * delta - image) / curvature
    updated: Matrix = inverse + (half + half.T)
    return updated


def _concluded(
    landscape: Landscape,
    moved: Ascent,
    rules: AscentRules,
    lagrangian: AugmentedLagrangian | None,
    reset: bool,
) -> Ascent:
    """Take on any new multipliers, end inside the limits, and add the row to the history."""
    point = moved.point
    assert point is not None
    if lagrangian:
        moved = replace(moved, lagrangian=lagrangian)
        if lagrangian.next_multipliers(point.excess).any() or point.penalty:
            again = landscape.evaluate(point.x, lagrangian)
            moved = replace(moved, point=again, evaluations=moved.evaluations + 1)
            moved = replace(moved, value_at_reset=-np.inf)
    if not moved.stop and moved.iterations >= rules.max_iterations:
        moved = replace(moved, stop=Stop.ITERATIONS)
    if point.excess.size:
        moved = replace(moved, best=better(moved.best, point))
        if moved.stop and point.violation:
            inside, evaluations = restore_feasibility(landscape, point)
            total = moved.evaluations + evaluations
            moved = replace(moved, best=better(moved.best, inside), evaluations=total)
    row: dict[str, float] = {
        "iteration": moved.iterations,
        "evaluations": moved.evaluations,
        "reset": reset,
    }
    if point.excess.size:
        row["climbed"] = point.value + point.penalty
    return replace(moved, history=(*moved.history, {**row, **moved.here.terms}))
