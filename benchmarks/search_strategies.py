"""The best J against the evaluations spent, with each part of the search taken away in turn.

python -m benchmarks.search_strategies [HARMONIC [SEEDS [EVALUATIONS [VARIANT...]]]]
"""

import sys
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np

from benchmarks.harness import markdown, problem_for
from benchmarks.published import PUBLISHED
from hhgopt.assembly.guess import starting_spectrum
from hhgopt.driving.climbing import scout
from hhgopt.execution.workers import one_blas_thread, worker_count
from hhgopt.optimize.search import Search, Strategy

VARIANTS = {
    "as shipped": {},
    "no hops": {"hop_share": 0.0},
    "no dropping": {"hurdles": ()},
    "the paper's initial Hessian": {},
}


def best_so_far(problem, strategy, budgets):
    proposals = problem.control
    search = Search.begin(starting_spectrum(problem, {}), proposals, strategy)
    while sum(entry.evaluations for entry in search.log) < max(budgets):
        climber = scout(problem, search.unfinished(sys.maxsize)[0], strategy, threads=1)
        search = search.noting(climber).taking_in(sys.maxsize, proposals, strategy)
    values = np.array([entry.value for entry in search.log])
    spent = np.cumsum([entry.evaluations for entry in search.log])
    return [np.nanmax(values[spent <= budget]) for budget in budgets]


def unstiffened(problem):
    shaping = replace(problem.shaping)
    vars(shaping)["control"] = replace(problem.control, stiffness=0.0)
    return replace(problem, shaping=shaping)


def main(harmonic=14, seeds=3, evaluations=3000, *variants):
    problem = problem_for({"target.harmonic": harmonic})
    budgets = [evaluations // 4, evaluations // 2, evaluations]
    rows = []
    with one_blas_thread(), ThreadPoolExecutor(worker_count(None, None)) as pool:
        runs = {
            name: [
                pool.submit(
                    best_so_far,
                    unstiffened(problem) if "Hessian" in name else problem,
                    Strategy(seed, **changes),
                    budgets,
                )
                for seed in range(seeds)
            ]
            for name, changes in VARIANTS.items()
            if not variants or list(VARIANTS).index(name) in variants
        }
        for name, futures in runs.items():
            ratios = np.array([future.result() for future in futures]) / PUBLISHED[harmonic].j
            each = ", ".join(f"{ratio:.2f}" for ratio in ratios[:, -1])
            rows.append([name, *(f"{mean:.2f}" for mean in ratios.mean(axis=0)), each])
    print(f"Best J over the published J for n = {harmonic}, as the mean of {seeds} seeds:\n")
    print(markdown(["Search", *(f"{n} evaluations" for n in budgets), "Each seed"], rows))


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
