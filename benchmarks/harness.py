"""Timing and printing, shared by the benchmarks."""

import os
import time

import numpy as np

import hhgopt
from hhgopt.one_atom.stored import problem_of


def use_one_core():
    if hasattr(os, "sched_setaffinity"):
        os.sched_setaffinity(0, {min(os.sched_getaffinity(0))})


def problem_for(settings=None, path=None):
    """This config's problem, or else the paper's, with these changes."""
    return problem_of(hhgopt.run(hhgopt.load_config(path, settings), until="ground_state"))


def seconds(function):
    started = time.perf_counter()
    function()
    return time.perf_counter() - started


def best_times(functions, rounds):
    """The least time of each. They take turns, so that a slow spell of the machine hits all."""
    times = [[seconds(function) for function in functions.values()] for _ in range(rounds)]
    return dict(zip(functions, np.min(times, axis=0), strict=True))


def floor_runs():
    """FFTW on only the transforms of a 1D gradient, to be timed beside other runs."""
    from benchmarks.peers import fftw_pairs  # after the process is pinned, as JAX counts the cores

    return {f"floor {n}": fftw_pairs(768, 60_000, n) for n in (1, 8)}


def floor_time(times):
    return min(times["floor 1"], times["floor 8"])


def markdown(header, rows):
    lines = [header, ["---"] * len(header), *rows]
    return "\n".join("| " + " | ".join(map(str, line)) + " |" for line in lines) + "\n"


def print_row(*cells):
    """Of a table whose rows take so long that each is shown as it comes."""
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)
