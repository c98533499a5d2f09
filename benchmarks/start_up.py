"""How soon the commands that compute nothing answer."""

import subprocess
import sys
import tempfile
from functools import partial
from pathlib import Path

import hhgopt
from benchmarks.harness import best_times, markdown

COMMANDS = {
    "`--help`": "--help",
    "`show`": "show quick.h5",
    "a config error": "run empty.toml --set grid.pionts=5",
    "a config error, with units": "run empty.toml --set time.step=3nm",
    "a refusal for memory": "run empty.toml --set grid.points=1048576 --set time.duration=1e6",
}


def main():
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "empty.toml").touch()
        hhgopt.run("configs/quick.toml", Path(folder, "quick.h5"))
        run = partial(subprocess.run, cwd=folder, capture_output=True)
        program = [sys.executable, "-m", "hhgopt"]
        runs = {name: partial(run, [*program, *line.split()]) for name, line in COMMANDS.items()}
        times = best_times(runs, rounds=5)
    print(markdown(["Command", "Seconds"], [[name, f"{t:.2f}"] for name, t in times.items()]))


if __name__ == "__main__":
    main()
