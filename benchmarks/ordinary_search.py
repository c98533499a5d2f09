"""How near the search for the best ordinary pulse comes to one with five times the effort.

python -m benchmarks.ordinary_search [CONFIG:HARMONIC...]
"""

import logging
import sys
from pathlib import Path
from unittest import mock

from benchmarks.harness import markdown, problem_for
from hhgopt.runs.ascents import baseline
from hhgopt.runs.execution.workers import open_workers
from hhgopt.runs.stages.baseline import ordinary_record

CASES = [f"h13:{n}" for n in (13, 14, 15, 17, 19, 21)] + ["argon-h21:21"]
LONGER = baseline.Effort(samples=4096, rough_rounds=((100, 12), (16, 40)))


def main(cases):
    logging.disable(logging.WARNING)
    print(markdown(["Config", "Harmonic", "Found", "With more effort", "Share"], []), end="")
    for name, harmonic in (each.split(":") for each in cases):
        path = Path(__file__).parents[1] / "configs" / f"{name}.toml"
        problem, values = problem_for({"target.harmonic": int(harmonic)}, path), []
        for effort in (baseline.EFFORT, LONGER):
            with mock.patch.object(baseline, "EFFORT", effort), open_workers() as workers:
                values.append(ordinary_record(problem, workers).attrs["value"])
        found, best = values
        row = [name, harmonic, f"{found:.3g}", f"{best:.3g}", f"{found / best:.2f}"]
        print("|", " | ".join(row), "|", flush=True)


if __name__ == "__main__":
    main(sys.argv[1:] or CASES)
