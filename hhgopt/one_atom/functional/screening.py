"""Picks one of many starts by forward runs alone, each at about the strength of the limits."""

from collections.abc import Sequence

import numpy as np

from hhgopt.arrays import Vector
from hhgopt.objectives.limits import FIELD_POWER, STRENGTH_NORM
from hhgopt.one_atom.functional.functional import Functional

_DEEPEST = 0.04  # the strengths spread this far under the limits, since the yield swings with them
_MOST_RISE = 1.1  # of the strength at the limits, from one estimate to the next
_RUNS_IN_EVALUATION = 3  # a gradient costs about as much as this many forward runs


def most_promising(functional: Functional, starts: Sequence[Vector]) -> tuple[Vector, int]:
    """The start that yields most within the limits, and the effort as a number of evaluations."""
    control, strongest = functional.control, np.inf
    tried = []
    for start, depth in zip(starts, np.linspace(_DEEPEST, 0, len(starts)), strict=True):
        opened = control.admitted(start)
        strength = float(np.linalg.norm(control.pulse(opened).values(control.time), STRENGTH_NORM))
        factor = min(1.0, strongest * np.exp(-depth) / strength)
        x = control.scaled(opened, factor)
        measures = functional.observe(x)
        scale = functional.max_field_scale(measures)
        if min(factor, scale) < 1:  # a pulse that is too weak anyway says little of the limits
            strongest = factor * strength * min(scale, _MOST_RISE)
        tried.append((measures["value"] * min(1.0, scale) ** FIELD_POWER, x))
    return max(tried, key=lambda each: each[0])[1], -(-len(starts) // _RUNS_IN_EVALUATION)
