"""The same search on one worker and on two."""

import logging
from functools import partial

import hhgopt
from benchmarks.harness import best_times, markdown


def search(starts, workers):
    config = hhgopt.load_config(None, {"search.starts": starts, "search.finalists": 2})
    return hhgopt.run(config, until="optimize", workers=workers)


def main():
    logging.disable(logging.WARNING)
    search(2, 2)  # loads the compiled code
    times = best_times({n: partial(search, 24, n) for n in (1, 2)}, rounds=2)
    rows = [[n, f"{taken:.1f}", f"{times[1] / taken:.2f}×"] for n, taken in times.items()]
    print(markdown(["Workers", "Seconds for 24 ascents", "Speed"], rows))


if __name__ == "__main__":
    main()
