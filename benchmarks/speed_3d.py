"""The 3D propagator against the FFTW floor, on one core, and how it scales."""

import multiprocessing
import resource
from concurrent.futures import ProcessPoolExecutor
from functools import partial

import numpy as np

from benchmarks import reference_3d
from benchmarks.harness import (
    best_times,
    floor_runs,
    floor_time,
    markdown,
    problem_for,
    use_one_core,
)
from hhgopt.runs.execution.workers import one_blas_thread
from hhgopt.signals.cosine import dct1
from hhgopt.signals.pulses import SampledPulse

KEYS = ("grid.radius", "grid.spacing", "grid.max_angular_momentum", "time.step")
# The cheapest that were found to give each of the harmonics 11 to 21 within 1 %.
SETTINGS = {"H": (85, 0.55, 47, 0.075), "Ar": (85, 0.6, 47, 0.1)}
TARGETS = {"H": 2, "Ar": 2.5}


def runs_for(element, changes=None):
    """The problem, a forward run under the reference pulse, and J with its gradient under it."""
    settings = reference_3d.settings(element) | dict(zip(KEYS, SETTINGS[element], strict=True))
    problem = problem_for(settings | (changes or {}))
    time, space = problem.time, problem.shaping.space
    field = np.where(time.t < reference_3d.DURATION, reference_3d.field(time.t), 0)
    functional = problem.functional()
    forward = partial(problem.atom.propagator().evolve, SampledPulse(time.t, field))
    return problem, forward, partial(functional.evaluate, dct1(time, field)[space.indices])


def speed():
    runs, errors = floor_runs(), {}
    for element in SETTINGS:
        problem, runs[element], runs[f"{element} gradient"] = runs_for(element)
        yields = reference_3d.band_yields(problem.time.t, runs[element]().expectation)
        errors[element] = np.abs(yields / reference_3d.YIELDS[element] - 1).max()
        assert errors[element] < 0.01, errors
    times = best_times(runs, rounds=7)
    floor = floor_time(times)
    rows = [
        [
            element,
            f"{errors[element]:.2%}",
            f"{times[element]:.3f}",
            f"{times[element] / floor:.2f}× (≤ {TARGETS[element]}×)",
            f"{times[f'{element} gradient'] / times[element]:.2f}× (≤ 3×)",
        ]
        for element in SETTINGS
    ]
    header = ["Atom", "Worst error", "Seconds", "Forward, over the floor", "Gradient, over forward"]
    print(markdown(header, rows))


def measure(changes):
    """Work, forward time and gradient's time over the base's, and peak MB, in a fresh process."""
    use_one_core()
    with one_blas_thread():
        problem, *large = runs_for("Ar", changes)
        large[1]()
        peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024 / 1e6
        base, *small = runs_for("Ar")
        ratios = []
        for own, short in zip(large, small, strict=True):
            # Ten short runs in a row meet as many of the machine's slow spells as a long one.
            runs = {"own": own, "ten": lambda short=short: [short() for _ in range(10)]}
            times = best_times(runs, rounds=3)
            ratios.append(10 * times["own"] / times["ten"])
    work, base_work = (p.atom.grid.points * p.time.steps * p.atom.substeps for p in (problem, base))
    return work / base_work, *ratios, peak


def scaling():
    sizes = {
        "ten times the points": {"grid.radius": 1190},
        "ten times the steps": {"time.duration": 10 * reference_3d.DURATION},
    }
    context = multiprocessing.get_context("spawn")
    with ProcessPoolExecutor(1, context, max_tasks_per_child=1) as pool:
        found = [pool.submit(measure, changes).result() for changes in sizes.values()]
    rows = [
        [name, *(f"{ratio:.1f}" for ratio in row[:3]), f"{row[3]:.0f}"]
        for name, row in zip(sizes, found, strict=True)
    ]
    print(markdown(["Argon", "Work", "Forward time", "Gradient time", "Peak MB"], rows))


if __name__ == "__main__":
    use_one_core()
    with one_blas_thread():
        speed()
    scaling()
