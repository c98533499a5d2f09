"""`make bench`: the tables of docs/reference/performance.md, each from a process of its own."""

import subprocess
import sys

for name in (
    "speed",
    "against_release",
    "scaling",
    "speed_3d",
    "fast_atom.speed",
    "gas.speed",
    "gas.sources",
    "workers",
    "start_up",
):
    subprocess.run([sys.executable, "-m", f"benchmarks.{name}"], check=True)
