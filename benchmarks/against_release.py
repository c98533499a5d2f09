"""A search's evaluations a second on one core, beside those of the last release or any commit.

python -m benchmarks.against_release [COMMIT]
"""

import json
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from benchmarks.harness import markdown, use_one_core

ROOT = Path(__file__).parent.parent
STARTS = 100  # as in `make run`


def rate(source, starts):
    """Of the whole command, whose other work counts as time. The package in `source` runs it."""
    with tempfile.TemporaryDirectory() as scratch:
        command = [sys.executable, "-m", "hhgopt", "run", ROOT / "configs/h13.toml", "--json"]
        command += ["--until", "optimize", "--workers", "1", "-o", f"{scratch}/result.h5"]
        command += ["--set", f"search.starts={starts}", "--set", "search.finalists=1"]
        started = time.perf_counter()
        printed = subprocess.run(command, cwd=source, capture_output=True, check=True).stdout
        return json.loads(printed)["evaluations"], time.perf_counter() - started


def main(commit="d6b49e1"):
    use_one_core()
    with tempfile.TemporaryDirectory() as earlier:
        archive = subprocess.check_output(["git", "archive", commit, "hhgopt"], cwd=ROOT)
        subprocess.run(["tar", "-x", "-C", earlier], input=archive, check=True)
        sources = {commit: earlier, "this tree": ROOT}
        for source in sources.values():
            rate(source, 2)  # compiles, and designs the absorber
        found = {name: rate(source, STARTS) for name, source in sources.items()}
    base = found[commit][0] / found[commit][1]
    rows = [
        [name, count, f"{taken:.1f}", f"{count / taken:.1f}", f"{count / taken / base:.2f}×"]
        for name, (count, taken) in found.items()
    ]
    print(markdown(["Version", "Evaluations", "Seconds", "A second", "Ratio"], rows))


if __name__ == "__main__":
    main(*sys.argv[1:])
