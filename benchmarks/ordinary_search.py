"""How near the search for the best ordinary pulse comes to one with five times the effort.

python -m benchmarks.ordinary_search [CONFIG:HARMONIC...]
"""

import logging
import sys
import time
from pathlib import Path
from unittest import mock

from benchmarks.harness import markdown, problem_for
from hhgopt.one_atom.ascents import baseline
from hhgopt.runs.execution.workers import open_workers

CASES = ["h13:13", "h17:17", "argon-h21:21", "argon-800nm:15"]


def more(effort, factor=5):
    """So many times the forward runs, and the ascents in each round."""
    rounds = [
        tuple((factor * count, evaluations) for count, evaluations in each)
        for each in (effort.coarse_rounds, effort.exact_rounds)
    ]
    return baseline.Effort(effort.chirps, factor * effort.samples, *rounds)


def found_with(problem, effort):
    """The yield, and the seconds."""
    with mock.patch.object(baseline, "EFFORT", effort), open_workers() as workers:
        started = time.perf_counter()
        return baseline.find_ordinary(problem, workers).value, time.perf_counter() - started


def main(cases):
    logging.disable(logging.WARNING)
    header = ["Config", "Harmonic", "Found", "Seconds", "With five times the effort", "Share"]
    print(markdown(header, []), end="")
    for name, harmonic in (each.split(":") for each in cases):
        path = Path(__file__).parents[1] / "configs" / f"{name}.toml"
        problem = problem_for({"target.harmonic": int(harmonic)}, path)
        found, seconds = found_with(problem, baseline.EFFORT)
        best, _ = found_with(problem, more(baseline.EFFORT))
        row = [
            name,
            harmonic,
            f"{found:.4g}",
            f"{seconds:.0f}",
            f"{best:.4g}",
            f"{found / best:.3f}",
        ]
        print("|", " | ".join(row), "|", flush=True)


if __name__ == "__main__":
    main(sys.argv[1:] or CASES)
