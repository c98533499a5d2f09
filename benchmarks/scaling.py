"""J and its gradient with ten times the points, the steps, and both."""

import multiprocessing
import resource
from concurrent.futures import ProcessPoolExecutor

import numpy as np

from benchmarks.harness import markdown, model_for, seconds, use_one_core
from hhgopt.control.functional import Emitter
from hhgopt.control.objective import Objective
from hhgopt.control.pulses import paper_guess


def measure(points, steps):
    """Seconds and peak megabytes, in a process that has done nothing else."""
    use_one_core()
    model = model_for(
        {"grid.points": points, "grid.half_width": points * 0.3125, "time.duration": steps * 0.2}
    )
    problem, space = model.problem, model.problem.field_space()
    emitter = Emitter(model.propagator(), space, problem.target)
    objective = Objective(space, lambda: emitter, problem.ionization, problem.max_field)
    guess = paper_guess(space, 0.06, 0.01)
    rounds = int(np.clip(2e8 / (points * steps), 1, 20))
    taken = min(seconds(lambda: objective.evaluate(guess)) for _ in range(rounds))
    return taken, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024 / 1e6


def main():
    sizes = [(768, 5000), (7680, 5000), (768, 50_000), (7680, 50_000)]
    context = multiprocessing.get_context("spawn")
    with ProcessPoolExecutor(1, context, max_tasks_per_child=1) as pool:
        measured = [pool.submit(measure, *size).result() for size in sizes]
    work = [steps * points * np.log(points) for points, steps in sizes]
    rows = [
        [
            *size,
            f"{taken:.2f}",
            f"{taken / measured[0][0]:.1f}",
            f"{cost / work[0]:.1f}",
            f"{peak:.0f}",
        ]
        for size, (taken, peak), cost in zip(sizes, measured, work, strict=True)
    ]
    print(markdown(["Points", "Steps", "Seconds", "Ratio", "steps × N log N", "Peak MB"], rows))


if __name__ == "__main__":
    main()
