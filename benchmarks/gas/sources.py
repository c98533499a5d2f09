"""Sources like those of real laboratories: all of `simulate` on one core, against the FFTW floor.

python -m benchmarks.gas.sources [finer] [NAME ...]

With `finer`, each count is compared with that on twice the rings, slices and time steps instead.
"""

import json
import logging
import multiprocessing
import resource
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np

import hhgopt
from benchmarks.gas.setups import config
from benchmarks.harness import best_times, floor_runs, floor_time, markdown, print_row, use_one_core
from hhgopt.gas.design.shots import read_shot
from hhgopt.gas.model.setup import GasGrid
from hhgopt.gas.problem import make_gas_problem
from hhgopt.gas.simulation.simulator import shot_on
from hhgopt.runs.execution.workers import one_blas_thread

RANDOM = {"source__carrier_envelope_phase": "random"}
LINE = {"target__energy": "13.5 nm", "target__fwhm": "0.27 nm"}


def band(low, high):
    return {"target__min_energy": f"{low} eV", "target__max_energy": f"{high} eV"}


def nozzle():
    """The jet 573 µm above a nozzle, in the far-field shape of Ashkenas and Sherman."""
    z = np.linspace(-2, 2, 81)
    angle = np.arctan(z / 0.573)
    return z, 142.7 * (np.cos(angle) * np.cos(np.pi * angle / 2.73)) ** 2


def cell_with_holes():
    """Outside its holes of 300 µm, the Mach number is Miller's fit for a free jet."""
    z = np.linspace(-5.325, 5.325, 711)
    s = (np.abs(z) - 1.125) / 0.3
    far = np.maximum(s, 1)
    beyond = far ** (2 / 3) * np.polyval([-0.0729, 0.3937, -0.7563, 3.232], 1 / far)
    mach = np.where(s < 1, np.polyval([-1.541, 3.337, 0, 1], s), beyond)
    inside = 1 - 0.35 * np.exp(4 * np.minimum(s, 0))
    return z - 3.9, 343 * np.where(s < 0, inside, (1 + mach**2 / 3) ** -1.5)


# Each has the arguments of `config`, its other settings, and the floors that it may take.
SOURCES = {
    "cell-with-sharp-ends": (("Ar", 800, 30, 400, 20, 343, 2.25, -3.9, 23), {}, None),
    "cell-with-holes": (("Ar", 800, 30, 400, 20, 1, 1, 0, 23), {"table": cell_with_holes}, None),
    "neon-1300nm": (("Ne", 1300, 10, 220, 50, 1500, 0.8, 0, None), band(190, 210), None),
    "helium-1800nm": (("He", 1800, 12, 500, 60, 5000, 0.8, 0, None), band(285, 300), 150),
    "neon-1850nm": (("Ne", 1850, 12, 251, 54, 3500, 0.8, 0, None), band(200, 380), 150),
    "helium-long-cell": (("He", 800, 25, 2000, 75, 666.6, 10, 0, None), LINE | RANDOM, 150),
    "argon-1450nm": (
        ("Ar", 1450, 44, 884, 57, 1, 1, 0, None),
        band(25, 72.7) | RANDOM | {"table": nozzle},
        300,
    ),
    "argon-overdriven": (("Ar", 1030, 40, 660, 30, 120, 4, 0, None), band(31, 70) | RANDOM, 300),
    "helium-2200nm": (("He", 2200, 16.5, 220, 43.6, 45000, 1, 0, None), band(250, 620), 1000),
    "helium-overdriven": (
        ("He", 800, 65, 1960, 26, 866.6, 3.2, 0, None),
        band(60, 150) | RANDOM,
        1000,
    ),
}


def source_config(name, folder):
    setup, others, _ = SOURCES[name]
    others = dict(others)
    if table := others.pop("table", None):
        path = Path(folder) / f"{name}.csv"
        np.savetxt(path, np.transpose(table()), "%.8g", ",", header="z (mm),p (mbar)", comments="")
        others |= dict.fromkeys(("gas__pressure", "gas__length", "gas__position"))
        others["gas__profile"] = str(path)
    return config(*setup, **others)


def timed(name):
    """It runs in a fresh process, after a small source has loaded the compiled code."""
    logging.disable(logging.WARNING)
    use_one_core()
    with tempfile.TemporaryDirectory() as folder:
        hhgopt.simulate(config("Ar", 800, 5, 60, 45, 40, 5, -4, 21))
        loaded = source_config(name, folder)
        started = time.perf_counter()
        summary = hhgopt.simulate(loaded).summary
        seconds = time.perf_counter() - started
    return summary, seconds, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024


def speed(names):
    header = ["Source", "Photons", "Rings × slices", "Seconds", "Floors", "Allowed", "Peak MB"]
    print(markdown(header, []), end="")
    context = multiprocessing.get_context("spawn")
    with ProcessPoolExecutor(1, context, max_tasks_per_child=1) as pool:
        for name in names:
            summary, seconds, megabytes = pool.submit(timed, name).result()
            floor = pool.submit(floor_seconds).result()
            print_row(
                name,
                f"{summary['photons_per_shot']:.2e}",
                f"{summary['grid']['grid.rings']} × {summary['grid']['grid.slices']}",
                f"{seconds:.1f}",
                f"{seconds / floor:.0f}",
                SOURCES[name][2] or "",
                f"{megabytes:.0f}",
            )


def floor_seconds():
    use_one_core()
    return floor_time(best_times(floor_runs(), rounds=3))


def finer(names):
    print(
        markdown(["Source", "Photons in the first shot", "On the finer grid", "Ratio"], []), end=""
    )
    for name in names:
        with tempfile.TemporaryDirectory() as folder:
            result = hhgopt.simulate(source_config(name, folder))
        own = result.stages["optimize"].attrs
        problem = make_gas_problem(result.config, result.inputs)
        grid = GasGrid.from_plain(**json.loads(own["gas_grid"])).finer().finer_step()
        with one_blas_thread():
            light = read_shot(problem, shot_on(problem, grid)).measures["value"]
        print_row(
            name, f"{own['first_value']:.3e}", f"{light:.3e}", f"{own['first_value'] / light:.3f}"
        )


if __name__ == "__main__":
    logging.disable(logging.WARNING)
    chosen = [name for name in sys.argv[1:] if name != "finer"] or list(SOURCES)
    (finer if "finer" in sys.argv else speed)(chosen)
