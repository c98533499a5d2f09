"""The fast atom against the FFTW floor, on one core, and how it scales."""

import tracemalloc
from dataclasses import replace
from functools import partial

import numpy as np

import hhgopt
from benchmarks.harness import best_times, floor_runs, floor_time, markdown, use_one_core
from hhgopt.atoms.atom import GridRequirements, Wave
from hhgopt.atoms.sfa.atom import FastAtom
from hhgopt.runs.execution.workers import one_blas_thread
from hhgopt.signals.cosine import CosineSeries
from hhgopt.signals.time_grid import TimeGrid

# Argon under 0.0654 cos²(ωt/24) cos ωt, and HHGmax's |∫ x exp(iqωt) dt|² without depletion.
FIELD, FREQUENCY, CYCLES = 0.0654, 0.05695, 12
HHGMAX = {13: 2.470e-4, 17: 2.110e-4, 21: 1.139e-4, 25: 3.793e-5, 29: 4.517e-5, 31: 1.680e-5}
PERIOD = 2 * np.pi / FREQUENCY
REPEATS = 50


def atom_and_pulse(corrections, cycles=CYCLES):
    settings = {"atom.element": "Ar", "atom.model": "sfa", "atom.corrections": corrections}
    settings |= {"time.duration": cycles * PERIOD, "target.observable": "dipole"}
    requirements = GridRequirements(31 * FREQUENCY, Wave(FIELD, FREQUENCY), 1, FIELD, PERIOD)
    amplitudes = np.zeros(2 * cycles + 3)
    amplitudes[-5::2] = FIELD * np.array([-0.25, 0.5, -0.25])
    atom = FastAtom.of(hhgopt.load_config(None, settings), {}, requirements)
    return atom, CosineSeries(cycles * PERIOD, amplitudes)


def undepleted_yields(atom, pulse):
    time = atom.time
    field = np.pad(pulse.values(time), (0, round(1.5 * PERIOD / time.step)))[None]
    dipole = atom.model(time.step, field.size).integral.returned(field, field)[0]
    waves = np.exp(1j * FREQUENCY * time.step * np.outer(list(HHGMAX), np.arange(field.size)))
    return np.abs(time.step * waves @ dipole) ** 2


def runs_for(atom, pulse):
    """From the pulse to the emission and the ionization; and those with their gradient."""
    propagator = atom.propagator()

    def gradient():
        propagator.linearize(pulse)[1](CosineSeries(atom.time.whole.duration, np.ones(9)), 0, 1)

    return partial(propagator.evolve, pulse), gradient


def repeated(function):
    function()
    return lambda: [function() for _ in range(REPEATS)]


def speed():
    runs, atoms = floor_runs(), {}
    for name, corrections in (("Textbook", False), ("Corrected", True)):
        atom, pulse = atom_and_pulse(corrections)
        atoms |= {f"{name}, single": atom.in_single_precision(), f"{name}, double": atom}
    for name, atom in atoms.items():
        runs[name], runs[f"{name} gradient"] = map(repeated, runs_for(atom, pulse))
    single = atoms["Textbook, single"]
    error = np.abs(undepleted_yields(single, pulse) / list(HHGMAX.values()) - 1).max()
    assert error < 1e-3, error

    # The pairs alone, at 256 steps a cycle.
    field = pulse.values(time := TimeGrid(pulse.duration, 256 * CYCLES))[None]
    integral = single.model(time.step, field.size).integral
    pairs = (field.size - integral.weights.size / 2) * integral.weights.size
    runs["pairs"] = repeated(partial(integral.returned, field, field))
    runs["pairs back"] = repeated(partial(integral.pull_back, field, field, field))

    times = best_times(runs, rounds=7)
    floor = floor_time(times) * REPEATS
    rows = [
        [
            name,
            f"{1000 * times[name] / REPEATS:.2f}",
            f"1/{floor / times[name]:.0f}",
            f"{times[f'{name} gradient'] / times[name]:.1f}×",
        ]
        for name in atoms
    ]
    header = ["Model and precision", "Milliseconds", "Of the floor (≤ 1/150)", "Gradient (≤ 3.5×)"]
    print(markdown(header, rows))
    each = [1e9 * times[name] / REPEATS / pairs for name in ("pairs", "pairs back")]
    print(
        f"At {PERIOD / single.time.step:.0f} steps a cycle, it has HHGmax's values to {error:.2%}. "
        f"A pair of times takes {each[0]:.2f} ns, and {each[1]:.2f} ns in the adjoint.\n"
    )


def peak_bytes(function):
    tracemalloc.start()
    function()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


def scaling():
    rows = []
    for name, corrections in (("Textbook", False), ("Corrected", True)):
        sizes = (atom_and_pulse(corrections, cycles) for cycles in (CYCLES, 10 * CYCLES))
        short, long = (runs_for(replace(a, precision=np.float32), p) for a, p in sizes)
        times = best_times(dict(enumerate(map(repeated, (*short, *long)))), rounds=5)
        ratios = (
            times[2] / times[0],
            times[3] / times[1],
            peak_bytes(long[1]) / peak_bytes(short[1]),
        )
        rows.append([name, *(f"{ratio:.1f}" for ratio in ratios)])
    print(markdown(["Ten times the cycles", "Forward time", "Gradient time", "Memory"], rows))


if __name__ == "__main__":
    use_one_core()
    with one_blas_thread():
        speed()
        scaling()
