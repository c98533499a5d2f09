"""A gas against the FFTW floor, on one core, and how it scales."""

import logging
import multiprocessing
import resource
import tempfile
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

import hhgopt
from benchmarks.gas.setups import REFERENCES
from benchmarks.harness import best_times, floor_runs, floor_time, markdown, use_one_core
from hhgopt.gas.design.shots import measure_shot
from hhgopt.gas.design.space.settings import FreeSettings
from hhgopt.gas.model.dipoles.windowed import sources_on
from hhgopt.gas.problem import make_gas_problem
from hhgopt.gas.simulation.grids import COARSE, search_grid
from hhgopt.gas.simulation.simulator import Simulator
from hhgopt.objectives.ensemble import Deviation
from hhgopt.runs.execution.progress import ignore
from hhgopt.runs.execution.workers import in_this_thread, one_blas_thread, open_workers

TEN_TIMES = {
    "the gas, 60 mm": {"gas__length": "60 mm"},
    "the pulse, 300 fs at the same intensity": {
        "source__duration": "300 fs",
        "source__energy": "4 mJ",
    },
}


def runs_for(config, workers):
    """One shot on the chosen grid; and all of `simulate`, which also chooses and checks that."""
    simulator = Simulator(make_gas_problem(config, {}), workers, ignore)
    grid = simulator.settle().grid
    return lambda: simulator.simulate_shot(sources_on(simulator.problem.setup, grid)), partial(
        hhgopt.simulate, config
    )


def speed():
    runs = floor_runs()
    cases = {}
    for reference, target in zip(REFERENCES, (2, 8), strict=False):
        for corrections in (False, True):
            name = f"{reference.setup[2]} fs, {'corrected' if corrections else 'textbook'}"
            cases[name] = reference.config(21, atom__corrections=corrections), target
    with open_workers(1) as workers:
        for name, (config, _) in cases.items():
            runs[name], runs[f"{name}, whole"] = runs_for(config, workers)
        times = best_times(runs, rounds=5)
    floor = floor_time(times)
    rows = [
        [
            name,
            f"{times[name]:.2f}",
            f"{times[name] / floor:.2f}× (≤ {target}×)",
            f"{times[f'{name}, whole'] / floor:.2f}×",
        ]
        for name, (_, target) in cases.items()
    ]
    print(markdown(["Argon", "Seconds for a shot", "Over the floor", "All of `simulate`"], rows))


def gradient():
    """Of the first set-up, by seven settings."""
    ranges = {
        "source__energy": ["30 uJ", "90 uJ"],
        "source__gdd": ["-5 fs^2", "5 fs^2"],
        "source__carrier_envelope_phase": "free",
        "focus__waist": ["30 um", "60 um"],
        "gas__pressure": ["20 mbar", "60 mbar"],
        "gas__length": ["3 mm", "7 mm"],
        "gas__position": ["-6 mm", "-2 mm"],
    }
    runs, names = floor_runs(), []
    for corrections in (False, True):
        config = REFERENCES[0].config(21, atom__corrections=corrections, **ranges)
        free = FreeSettings.of(make_gas_problem(config, {}))
        x = free.x_of(config.ranges())  # whose middles are the set-up itself
        grids = {
            "simulate's": Simulator(free.at(x), in_this_thread(), ignore).settle().grid,
            "the search's coarse": search_grid(free.at(x), COARSE),
        }
        for kind, grid in grids.items():
            names.append(name := ("corrected" if corrections else "textbook", kind))
            for backward in (False, True):
                runs[name, backward] = partial(measure_shot, free, x, Deviation(), grid, backward)
    with one_blas_thread():
        times = best_times(runs, rounds=5)
    rows = [
        [
            *name,
            f"{times[name, True]:.2f}",
            f"{times[name, True] / times[name, False]:.2f}×",
            f"{times[name, True] / floor_time(times):.2f}×",
        ]
        for name in names
    ]
    header = ["Atom", "Grid", "Seconds for a gradient", "Over the forward run (≤ 3.5×)"]
    print(markdown([*header, "Over the floor (≤ 7×)"], rows))


def sweeping():
    """Eight pressures of the 30 fs set-up, on all cores."""
    pressures = [f"{10 * n} mbar" for n in range(1, 9)]
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "gas.toml")
        result = hhgopt.simulate(REFERENCES[1].config(21, atom__corrections=True))
        hhgopt.export(result, path, config=True)

        def loop():
            for pressure in pressures:
                hhgopt.simulate(hhgopt.load_config(path, {"gas.pressure": pressure}))

        def sweep():
            hhgopt.sweep(path, {"gas.pressure": pressures}, tempfile.mkdtemp(dir=folder))

        times = best_times({"loop": loop, "sweep": sweep}, rounds=3)
    print(f"A sweep takes {times['sweep'] / times['loop']:.2f} times as long as a loop.\n")


def measure(changes):
    """The times over those of the 30 fs set-up, and the peak MB, in a fresh process."""
    logging.disable(logging.WARNING)
    use_one_core()
    with open_workers(1) as workers:
        runs = [runs_for(REFERENCES[1].config(21, **each), workers) for each in (changes, {})]
        times = best_times(dict(enumerate([*runs[0], *runs[1]])), rounds=3)
    return (
        times[0] / times[2],
        times[1] / times[3],
        resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024,
    )


def scaling():
    with ProcessPoolExecutor(
        1, multiprocessing.get_context("spawn"), max_tasks_per_child=1
    ) as pool:
        found = [pool.submit(measure, changes).result() for changes in TEN_TIMES.values()]
    rows = [
        [name, *(f"{each:.3g}" for each in row)] for name, row in zip(TEN_TIMES, found, strict=True)
    ]
    print(markdown(["Ten times", "A shot (≤ 12×)", "All of `simulate`", "Peak MB"], rows))


if __name__ == "__main__":
    logging.disable(logging.WARNING)
    scaling()
    sweeping()
    use_one_core()
    speed()
    gradient()
