"""The same search on one worker and on two.

python -m benchmarks.workers [ASCENTS [ROUNDS]]
"""

import logging
import sys
from functools import partial

import hhgopt
from benchmarks.harness import best_times, markdown


def search(starts, workers):
    logging.disable(logging.WARNING)
    config = hhgopt.load_config(None, {"search.starts": starts, "search.finalists": 2})
    return hhgopt.run(config, until="optimize", workers=workers).summary["J"]


def main(starts=24, rounds=2):
    hhgopt.objective(hhgopt.load_config(None, {"time.duration": 300, "search.starts": 2}))
    runs = {"One worker": partial(search, starts, 1), "Two workers": partial(search, starts, 2)}
    times = best_times(runs, rounds)
    rows = [[name, f"{t:.1f}", f"{times['One worker'] / t:.2f}×"] for name, t in times.items()]
    print(markdown(["", f"Seconds for {starts} ascents", "Speed"], rows))


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
