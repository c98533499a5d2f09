"""The same search on one worker and on two, beside the most that two cores can give."""

import logging
import multiprocessing
from concurrent.futures import ProcessPoolExecutor
from functools import partial

import hhgopt
from benchmarks.harness import best_times, markdown


def search(starts, workers):
    logging.disable(logging.WARNING)
    config = hhgopt.load_config(None, {"search.starts": starts, "search.finalists": 2})
    return hhgopt.run(config, until="optimize", workers=workers).summary["J"]


def load(_):
    config = hhgopt.load_config(None, {"time.duration": 300, "search.starts": 2})
    hhgopt.objective(config)


def main(rounds=2):
    with ProcessPoolExecutor(2, multiprocessing.get_context("spawn")) as pool:
        list(pool.map(load, range(2)))
        load(0)
        runs = {"One worker": partial(search, 24, 1), "Two workers": partial(search, 24, 2)}
        # Virtual cores may share one physical core, which no program can make up for.
        apart = "Two searches at once, each on one worker in a process of its own"
        runs[apart] = lambda: list(pool.map(search, (24, 24), (1, 1)))
        times = best_times(runs, rounds)
    times[apart] /= 2
    rows = [[name, f"{t:.1f}", f"{times['One worker'] / t:.2f}×"] for name, t in times.items()]
    print(markdown(["", "Seconds for each search of 24 ascents", "Speed"], rows))


if __name__ == "__main__":
    main()
