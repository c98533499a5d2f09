"""The search beside CMA-ES, which needs no gradient, on the same model and the same ranges.

python -m benchmarks.gas.without_gradients [CONFIG [SECONDS]]

CMA-ES gets the cheapest grid, the same variables, and the same price for an excess over a limit.
Each method's best set-ups so far are then computed on one fine grid, to find when it first had 95 %
of the best light that any found. The times are of one core.
"""

import logging
import sys
import time
from unittest import mock

import cma
import numpy as np

import hhgopt
from benchmarks.harness import markdown
from hhgopt.gas.design.ascent import REFUSED, DesignLandscape
from hhgopt.gas.design.journal import Journal
from hhgopt.gas.design.search import exploring, search
from hhgopt.gas.design.space.settings import FreeSettings
from hhgopt.gas.problem import make_gas_problem
from hhgopt.runs.execution.progress import ignore
from hhgopt.runs.execution.workers import in_this_thread, open_workers

SEEDS = (0, 1, 2)


def merit(sample):
    return sample.value - 3 * max(sample.excess.max(), 0)


def evaluated(landscape, x):
    try:
        grids = landscape.grids(in_this_thread(), x)
        return merit(landscape.sample(in_this_thread(), x, grids, backward=False))
    except REFUSED:
        return -1000.0


def with_gradients(free, _seconds):
    with open_workers(1) as workers:
        search(free, Journal(workers, ignore))


def without_gradients(free, seconds):
    """It starts again whenever it has converged, as the other has several starts."""
    landscape, (low, high) = exploring(free), (free.domain.low, free.domain.high)
    random, end = np.random.default_rng(free.given.search.seed), time.process_time() + seconds
    while time.process_time() < end:
        options = {"bounds": [0, 1], "seed": random.integers(1, 2**31), "verbose": -9}
        strategy = cma.CMAEvolutionStrategy(
            random.random(low.size), 0.25, options | {"tolfun": 0.01}
        )
        while not strategy.stop() and time.process_time() < end:
            points = strategy.ask()
            strategy.tell(points, [-evaluated(landscape, low + u * (high - low)) for u in points])


def records(method, name, seed, seconds):
    """The time and the fine merit of each set-up that was the best so far, and near the last."""
    logging.disable(logging.WARNING)
    config = hhgopt.load_config(f"configs/{name}.toml", {"search.seed": seed})
    free, found, sample = FreeSettings.of(make_gas_problem(config, {})), [], DesignLandscape.sample

    def noting(landscape, workers, x, *others, **options):
        own = sample(landscape, workers, x, *others, **options)
        if not found or merit(own) > found[-1][0]:
            found.append((merit(own), time.process_time() - started, x))
        return own

    started = time.process_time()
    with mock.patch.object(DesignLandscape, "sample", noting):
        method(free, seconds)
    near = [each for each in found if each[0] > found[-1][0] - 0.12]
    return [(when, evaluated(exploring(free, fine=True), x)) for _, when, x in near]


def main(name="gas", seconds=300):
    cases = [
        (m, name, seed, float(seconds))
        for m in (without_gradients, with_gradients)
        for seed in SEEDS
    ]
    with open_workers(processes=True) as workers:
        found = workers.map(records, cases)
    best = max(value for each in found for _, value in each)
    cells = [
        next(
            (f"{when:.0f}" for when, value in each if value > best + np.log(0.95)),
            f"not reached; {np.exp(max(value for _, value in each) - best):.0%} at the end",
        )
        for each in found
    ]
    rows = [["hhgopt", *cells[len(SEEDS) :]], [f"CMA-ES, for {seconds} s", *cells[: len(SEEDS)]]]
    print(markdown(["Seconds to 95 % of the best", *(f"Seed {seed}" for seed in SEEDS)], rows))


if __name__ == "__main__":
    main(*sys.argv[1:])
