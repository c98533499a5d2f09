"""Fletcher's line search (Practical Methods of Optimization, §2.6), turned to maximize.

As in the paper, every trial has a gradient, so every interpolation is cubic.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

from hhgopt.arrays import Vector
from hhgopt.optimize.landscape import Point

_MAX_TRIALS = 30


@dataclass(frozen=True)
class LineSearchRules:
    sigma: float = 0.9  # accept once |slope| ≤ σ × the first slope
    rho: float = 0.0  # and the gain is at least ρ × the linear estimate
    tau1: float = 9.0  # the most that a step may grow, while bracketing
    tau2: float = 0.1  # trials keep this share of the bracket from its better end
    tau3: float = 0.5  # and this share from its worse end
    initial_step: float = 1.0


class Trial(NamedTuple):
    step: float
    point: Point
    slope: float


class Outcome(NamedTuple):
    best: Trial  # the start itself, with step 0, if nothing was higher
    evaluations: int


def line_search(
    evaluate: Callable[[Vector], Point],
    start: Point,
    direction: Vector,
    first_step: float,
    longest_step: float,
    rules: LineSearchRules,
) -> Outcome:
    origin = best = Trial(0.0, start, float(start.gradient @ direction))
    if origin.slope <= 0 or longest_step <= 0:
        return Outcome(origin, 0)
    other: Trial | None = None  # once known, an acceptable step lies between this and `best`
    step = min(first_step, longest_step)
    for evaluations in range(1, _MAX_TRIALS + 1):
        point = evaluate(start.x + step * direction)
        trial = Trial(step, point, float(point.gradient @ direction))
        required = start.value + rules.rho * step * origin.slope
        previous = best
        if point.value < required or point.value <= best.point.value:
            other = trial
        elif abs(trial.slope) <= rules.sigma * origin.slope:
            return Outcome(trial, evaluations)
        else:
            best = trial
            onward = 1.0 if other is None else other.step - previous.step
            if trial.slope * onward <= 0:
                other = previous

        if other is None:
            if step >= longest_step:
                break
            stride = step - previous.step
            limits = (min(longest_step, step + factor * stride) for factor in (1, rules.tau1))
            step = _highest_on_cubic(previous, best, *limits)
        else:
            span = other.step - best.step
            near, far = best.step + rules.tau2 * span, other.step - rules.tau3 * span
            step = _highest_on_cubic(best, other, near, far)
            if (step - best.step) * best.slope <= 1e-13 * abs(best.point.value):
                break  # whatever could be gained is round-off
    return Outcome(best, evaluations)


def _highest_on_cubic(a: Trial, b: Trial, one_limit: float, other_limit: float) -> float:
    """The step between the limits where the cubic through both trials is highest."""
    span = b.step - a.step
    rise = b.point.value - a.point.value
    # f(z) - f(a) = c₁z + c₂z² + c₃z³, with z = (κ - a)/span.
    c1 = a.slope * span
    c2 = 3 * rise - 2 * c1 - b.slope * span
    c3 = c1 + b.slope * span - 2 * rise
    low, high = sorted((one_limit, other_limit))
    steps = [low, high]
    discriminant = c2 * c2 - 3 * c1 * c3
    if discriminant >= 0 and (divisor := math.sqrt(discriminant) - c2) != 0:
        steps.append(min(max(a.step + span * c1 / divisor, low), high))

    def height(step: float) -> float:
        z = (step - a.step) / span
        return z * (c1 + z * (c2 + z * c3))

    return max(steps, key=height)
