"""The grids that thirty random set-ups choose, against grids that are twice as fine.

python -m benchmarks.gas.grids [NUMBER ...]
"""

import json
import logging
import sys

import numpy as np

import hhgopt
from benchmarks.gas.setups import colour, config
from benchmarks.harness import markdown, print_row
from hhgopt.atoms.cross_sections import measured_cross_section
from hhgopt.atoms.sfa.gases import GASES
from hhgopt.atoms.strong_field import return_energy
from hhgopt.config.units import LABORATORY_UNITS as UNITS
from hhgopt.config.units import LIGHT_SPEED, NM_TIMES_OMEGA
from hhgopt.gas.model.setup import GasGrid
from hhgopt.gas.model.sources import Sources
from hhgopt.gas.problem import make_gas_problem
from hhgopt.gas.simulation.records import shot_figures
from hhgopt.gas.simulation.simulator import Simulator
from hhgopt.runs.execution.progress import ignore
from hhgopt.runs.execution.workers import open_workers

# Each gas up to the wavelength at which its cutoff is some 110 eV, or a laboratory's longest.
WAVELENGTHS = {
    "He": (400, 650),
    "Ne": (400, 800),
    "Ar": (400, 1400),
    "Kr": (500, 1800),
    "Xe": (700, 1800),
}


def drawn(number):
    """With an intensity, a harmonic and a column of gas that a laboratory might try."""
    random, gas = np.random.default_rng(number), list(GASES.values())[number % 5]
    nm = np.geomspace(*WAVELENGTHS[gas.element], 6)[number // 5]
    frequency = NM_TIMES_OMEGA / nm
    shortest = max(4, 1.5 * 2 * np.pi / frequency / UNITS["fs"])
    fs, um = np.exp(random.uniform(*np.log([(shortest, 20), (40, 100)])))
    rayleigh = frequency * (um * UNITS["µm"]) ** 2 / (2 * LIGHT_SPEED)
    length, offset = rayleigh * 10 ** random.uniform(-1.5, -0.3), random.uniform(-0.6, 0.4)
    field = gas.field * random.uniform(0.85, 1.2)
    fluence = field**2 * (1 + offset**2) * 0.532 * fs * UNITS["fs"]
    energy = LIGHT_SPEED * (um * UNITS["µm"]) ** 2 / 8 * fluence
    above = max(random.uniform(0.3, 0.8) * return_energy(field, frequency), 1.6 * frequency)
    harmonic = 2 * round((gas.binding + above) / frequency / 2 - 0.25) + 1
    cross_section = measured_cross_section(gas.element, np.array([harmonic * frequency]))[0]
    pressure = 10 ** random.uniform(0, 1) / cross_section / length * 293.15 * UNITS["K"]
    others = {
        "source__carrier_envelope_phase": "random",
        "gas__profile": ("cell", "jet")[number % 2],
    }
    if number % 3 == 0:
        order = 3 if nm > 750 and random.random() < 0.4 else 2
        others |= colour(
            round(random.uniform(0.02, 0.15), 2), round(random.uniform(0, 6.28), 1), order
        )
    mbar, mm = min(1000, pressure / UNITS["mbar"]), UNITS["mm"]
    sizes = (nm, fs, energy / UNITS["µJ"], um, mbar, length / mm, offset * rayleigh / mm)
    return (gas.element, *(float(f"{size:.3g}") for size in sizes), harmonic), others


def changes(result):
    """Of the light, with twice the rings, slices and steps; with twice the box and the window; and
    with twice the phases."""
    problem, own = make_gas_problem(result.config, {}), result.stages["optimize"].attrs
    grid, phases = GasGrid.from_plain(**json.loads(own["gas_grid"])), np.array(problem.phases)
    with open_workers() as workers:
        simulator = Simulator(problem, workers, ignore)

        def light(grid, phase=0.0):
            return shot_figures(
                problem, simulator.simulate_shot(Sources(problem.setup, grid), phase)
            )["value"]

        finer, wider = light(grid.finer().finer_step()), light(grid.doubled())
        spacing = phases[1] if phases.size > 1 else np.pi
        between = np.mean([light(grid, phase) for phase in phases + spacing / 2])
    first = own["first_value"]
    return first / finer - 1, first / wider - 1, 2 * own["value"] / (own["value"] + between) - 1


def main(numbers):
    header = [
        "Set-up",
        "Profile",
        "Colour",
        "Rings",
        "Slices",
        "Finer (%)",
        "Wider (%)",
        "Phases (%)",
        "Verdict",
    ]
    print(markdown(header, []), end="")
    for number in numbers or range(30):
        setup, others = drawn(number)
        result = hhgopt.simulate(config(*setup, **others))
        found, summary = changes(result), result.summary
        warned = any(
            "too coarse" in text or "the laser reaches the" in text for text in summary["warnings"]
        )
        verdict = "warned" if warned else "ok" if np.abs(found).max() < 0.05 else "WRONG"
        order = others.get("source__colours", [{"order": ""}])[0]["order"]
        cells = [" ".join(map(str, setup)), others["gas__profile"], order]
        cells += [summary["grid"][f"grid.{name}"] for name in ("rings", "slices")]
        cells += [*(f"{100 * change:+.1f}" for change in found), verdict]
        print_row(*cells)


if __name__ == "__main__":
    logging.disable(logging.WARNING)
    main(list(map(int, sys.argv[1:])))
