"""Keeping an ascent to its limits: when the multipliers change, and the last steps back inside."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from hhgopt.optimize.landscape import AugmentedLagrangian, Landscape, Point

_UPDATE_EVERY = 12  # iterations, while the ascent is further than _OFF_LIMIT from its limits
_OFF_LIMIT = 1e-2
_ON_LIMIT = 2e-3  # it may end once the multipliers hold it this near
# Soft limits at first let an ascent find higher maxima, and stiff ones at the end make it settle.
_GROWTH, _STIFFEST = 2.0, 300.0
_MOST_CORRECTIONS = 6
_PATIENCE = 8
_STALE = 2.0  # the scale is renewed when the magnitude has changed by this factor
_FIRST_MARGIN = 2e-5
_MOST_RESTORING_STEPS = 24


def updated_lagrangian(
    lagrangian: AugmentedLagrangian, point: Point, iterations: int, settled: bool
) -> AugmentedLagrangian | None:
    """The Lagrangian to go on with, if it is due to change."""
    if not point.excess.size:
        return None
    if not lagrangian.scale / _STALE <= point.magnitude <= lagrangian.scale * _STALE:
        return replace(lagrangian, scale=point.magnitude)
    multipliers = lagrangian.next_multipliers(point.excess)
    present = lagrangian.next_multipliers(0 * point.excess)
    change = np.abs(multipliers - present).max() / lagrangian.stiffness
    if change <= _ON_LIMIT:
        return None
    stiffer = min(_STIFFEST, _GROWTH * lagrangian.stiffness)
    following = replace(lagrangian, multipliers=multipliers, stiffness=stiffer)
    if settled:
        corrected = replace(following, corrections=lagrangian.corrections + 1)
        return corrected if lagrangian.corrections < _MOST_CORRECTIONS else None
    due = change > _OFF_LIMIT and iterations > 0 and iterations % _UPDATE_EVERY == 0
    return following if due else None


def has_levelled(values: Sequence[float], point: Point, least_gain: float) -> bool:
    """Whether an ascent that lies on its limits has gained next to nothing for a while.

    Along a curved limit the steps stay long, so their size alone would end it far too late.
    """
    if not point.excess.size or len(values) < _PATIENCE or point.violation > _OFF_LIMIT:
        return False
    return bool(np.ptp(values[-_PATIENCE:]) <= least_gain * point.magnitude)


def better(best: Point | None, point: Point) -> Point:
    """The one that breaks the limits less, or else has more f. Its value is f, with no penalty."""
    bare = replace(point, value=point.value + point.penalty, penalty=0.0)
    return max(filter(None, (best, bare)), key=lambda each: (-each.violation, each.value))


def restore_feasibility(landscape: Landscape, point: Point) -> tuple[Point, int]:
    """A point just inside the limits, or the nearest that was found; and the evaluations.

    Each step is Newton's for the root of the penalty. It aims at a margin inside the limits,
    which doubles with each step, so that a few suffice however many limits are broken.
    """
    closed_in = 0
    nearest, x, inverse = point, point.x, landscape.inverse_hessian(point)
    for attempt in range(_MOST_RESTORING_STEPS):
        margin = min(_FIRST_MARGIN * 2**attempt, 0.02)
        lagrangian = AugmentedLagrangian(
            1.0, 1.0, np.full_like(point.excess, margin), restoring=True
        )
        probe = landscape.evaluate(x, lagrangian)
        if probe.violation == 0:
            return probe, attempt + 1
        if probe.violation < 0.8 * nearest.violation:
            closed_in = attempt
        if attempt - closed_in >= _PATIENCE and nearest.violation > _OFF_LIMIT:
            break
        if probe.violation > 2 * nearest.violation:
            x = (x + nearest.x) / 2
            continue
        nearest = min(nearest, probe, key=lambda each: each.violation)
        direction = landscape.project(inverse @ probe.gradient)
        if (slope := float(probe.gradient @ direction)) <= 0:
            break
        x = x + min(2 * probe.penalty / slope, landscape.longest_step(x, direction)) * direction
    return nearest, attempt + 1
