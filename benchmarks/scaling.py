"""J and its gradient with ten times the points, the steps, and both."""

import multiprocessing
import resource
from concurrent.futures import ProcessPoolExecutor

import numpy as np

from benchmarks.harness import markdown, problem_for, seconds, use_one_core
from hhgopt.kernels.segments import segment_length
from hhgopt.kernels.vectors import pack
from hhgopt.one_atom.controls.band import paper_guess


def measure(points, steps):
    """Seconds and peak megabytes, in a process that has done nothing else."""
    use_one_core()
    problem = problem_for(
        {"grid.points": points, "grid.half_width": points * 0.3125, "time.duration": steps * 0.2}
    )
    objective, space = problem.functional(), problem.shaping.space
    guess = paper_guess(space, 0.06, 0.01)
    rounds = int(np.clip(2e8 / (points * steps), 1, 20))
    taken = min(seconds(lambda: objective.evaluate(guess)) for _ in range(rounds))
    return taken, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024 / 1e6


def main():
    sizes = [(768, 5000), (7680, 5000), (768, 50_000), (7680, 50_000)]
    context = multiprocessing.get_context("spawn")
    with ProcessPoolExecutor(1, context, max_tasks_per_child=1) as pool:
        measured = [pool.submit(measure, *size).result() for size in sizes]
    rows = []
    for (points, steps), (taken, peak) in zip(sizes, measured, strict=True):
        work = steps * points * np.log(points) / (5000 * 768 * np.log(768))
        # A gradient is two propagations, and a third of all that did not fit in memory.
        state = pack(np.zeros(points)).nbytes
        recomputed = 1 - segment_length(steps, state, state, 512e6) / steps
        ratios = (taken / measured[0][0], work, work * (1 + recomputed / 2))
        rows.append([points, steps, f"{taken:.2f}", *(f"{r:.1f}" for r in ratios), f"{peak:.0f}"])
    header = [
        "Points",
        "Steps",
        "Seconds",
        "Ratio",
        "steps × N log N",
        "with recomputing",
        "Peak MB",
    ]
    print(markdown(header, rows))


if __name__ == "__main__":
    main()
