"""Finds the best ordinary pulse: the laser's own, with its energy, GDD and carrier phase tuned.

The yield swings by a factor of two within a few percent of the field, so this is a global search
of its own: a scan along the limits, then short ascents from the best of it.
"""

from dataclasses import replace
from functools import reduce

import numpy as np

from hhgopt.arrays import Matrix, Vector
from hhgopt.assembly.problem import Problem
from hhgopt.controls.mask import MaskControl
from hhgopt.driving.climbing import make_functional
from hhgopt.execution.workers import Workers
from hhgopt.functional.functional import Functional
from hhgopt.functional.penalty import NO_PENALTY
from hhgopt.functional.response import Deviation
from hhgopt.optimize.ascent import Ascent, AscentRules, iterate
from hhgopt.optimize.landscape import Point, Prices
from hhgopt.optimize.limits import better

SAMPLES = 320
# Each round takes the best so many ascents on to so many iterations.
ROUNDS = ((14, 3), (4, 7), (2, 12))
CHIRPS = 7  # at which the strongest allowed field is found first
_FINALISTS = 2
_DEEPEST = 0.35  # the scan goes down to this share under that field
_BATCH = 32
_RULES = AscentRules(tolerance=1e-3)


def find_ordinary(problem: Problem, workers: Workers) -> Point:
    """The best within the limits, or else the one that comes nearest to them."""
    widest = _longest_chirp(problem)
    nodes = widest * np.linspace(-1, 1, CHIRPS)
    peaks = workers.map(_strongest, [(problem, node) for node in nodes])

    # Multiples of 1/g, 1/g² and 1/g³, with g⁴ = g + 1, fill a cube evenly.
    cube = (0.5 + np.outer(np.arange(SAMPLES), 1.2207440846 ** -np.arange(1, 4))) % 1
    # Even in the logarithm of the duration, once the pulse is stretched severalfold.
    chirps = 2 * np.sinh(np.arcsinh(widest / 2) * (2 * cube[:, 1] - 1))
    samples = np.column_stack(
        [
            cube[:, 0] * np.pi * (1 if problem.model.symmetric else 2),
            chirps,
            np.interp(chirps, nodes, peaks) * (1.01 - _DEEPEST * cube[:, 2] ** 2.5),
        ]
    )
    batches = [(problem, samples[at : at + _BATCH]) for at in range(0, SAMPLES, _BATCH)]
    scanned = [each for batch in workers.map(_scan, batches) for each in batch]
    # So few iterations leave no time to stiffen the limits by and by.
    stiff = Prices(stiffness=30.0)
    ascents = [Ascent(x, prices=stiff) for _, x in sorted(scanned, key=lambda each: -each[0])]
    for count, iterations in ROUNDS:
        ascents = workers.map(_climb, [(problem, each, iterations) for each in ascents[:count]])
        ascents.sort(key=lambda each: -each.here.value)
    finalists = workers.map(_finish, [(problem, each) for each in ascents[:_FINALISTS]])
    return reduce(better, finalists)


def _functional(problem: Problem, draft: bool) -> Functional:
    """The yield without laser errors. The limits must hold with the strongest of them too."""
    strongest = max(problem.ensemble).scale
    errors = [each for each in problem.ensemble if each.scale == strongest and each != Deviation()]
    return replace(
        make_functional(problem, draft),
        control=problem.shaping.ordinary.control,
        limits=problem.shaping.ordinary.limits,
        penalty=NO_PENALTY,
        ensemble=(Deviation(), *errors),
        counted=1,
    )


def _longest_chirp(problem: Problem) -> float:
    """The largest GDD, as the control counts it, that the window holds."""
    control, limits = problem.shaping.ordinary
    most = next(limit.bound for limit in limits if limit.name == "spill")
    chirp = 0.0
    # In steps from below: a very long pulse would wrap around into the window again.
    for trial in np.geomspace(1e-3, 1e4, 400):
        if control.spill(np.array([0, trial, 1])).value > most:
            break
        chirp = trial
    return chirp


def _with_peak(control: MaskControl, phase: float, chirp: float, peak: float) -> Vector:
    """With this peak field, if the laser has that much."""
    x = np.array([phase, chirp, np.pi / 2])
    return control.scaled(x, peak / np.abs(control.signature(x)).max())


def _strongest(problem: Problem, chirp: float) -> float:
    """A task: about the highest peak field within the limits."""
    functional, control = _functional(problem, draft=True), problem.shaping.ordinary.control
    x = _with_peak(control, 0.0, chirp, 0.7 * problem.shaping.strongest_field(problem.config))
    for _ in range(7):
        room = functional.room(functional.observe(x))
        x = control.scaled(x, float(np.clip(room, 0.6, 1.3)))
        if abs(room - 1) < 3e-3:
            break
    return float(np.abs(control.signature(x)).max())


def _scan(problem: Problem, samples: Matrix) -> list[tuple[float, Vector]]:
    """A task: each sample's yield, less about what it would lose by meeting the limits."""
    functional = replace(_functional(problem, draft=True), ensemble=(Deviation(),))
    found = []
    for sample in samples:
        x = _with_peak(problem.shaping.ordinary.control, *sample)
        measures = functional.observe(x)
        excess = max(limit.excess(measures[limit.name])[0].max() for limit in functional.limits)
        found.append((measures["value"] + measures["gross"] * np.expm1(-max(0, excess)), x))
    return found


def _climb(problem: Problem, ascent: Ascent, iterations: int) -> Ascent:
    """A task."""
    functional = _functional(problem, draft=True)
    while not ascent.stop and ascent.iterations < iterations:
        ascent = iterate(functional, ascent, _RULES)
    return ascent


def _finish(problem: Problem, rough: Ascent) -> Point:
    """A task: one more iteration at full accuracy, which ends within the limits."""
    functional, rules = _functional(problem, draft=False), replace(_RULES, max_iterations=1)
    ascent = Ascent(rough.here.x, inverse_hessian=rough.inverse_hessian, prices=rough.prices)
    while not ascent.stop:
        ascent = iterate(functional, ascent, rules)
    return ascent.here
