"""The grids that sixty random set-ups choose, against grids that are twice as fine.

python -m benchmarks.gas.grids [NUMBER ...]
"""

import json
import logging
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

import hhgopt
from benchmarks.gas.setups import colour, config
from benchmarks.harness import markdown, print_row
from hhgopt.atoms.cross_sections import measured_cross_section
from hhgopt.atoms.sfa.gases import GASES
from hhgopt.atoms.strong_field import return_energy
from hhgopt.config.units import LABORATORY_UNITS as UNITS
from hhgopt.config.units import LIGHT_SPEED, NM_TIMES_OMEGA
from hhgopt.gas.design.shots import read_shot
from hhgopt.gas.model.setup import GasGrid
from hhgopt.gas.problem import make_gas_problem
from hhgopt.gas.simulation.grids import COARSE, FINE, search_grid
from hhgopt.gas.simulation.simulator import shot_on
from hhgopt.runs.execution.workers import one_blas_thread

SHORTEST_NM = {"He": 400, "Ne": 400, "Ar": 400, "Kr": 500, "Xe": 700}
LONGEST_NM = 2200
# For each kind, the ranges of the field over the gas's typical one, of the target's place in the
# plateau, and of the gas's length in absorption lengths.
KINDS = {
    "ordinary": ((0.85, 1.2), (0.3, 0.8), (1, 10)),
    "overdriven": ((1.5, 2.3), (0.3, 0.8), (1, 10)),
    "mismatched": ((1.1, 1.4), (0.6, 0.95), (3, 20)),
    "uneven": ((0.85, 1.3), (0.3, 0.8), (1, 10)),
}
MOST_MBAR = 5000


def drawn(number, folder):
    """The first thirty are ordinary. Each half has every gas at six wavelengths."""
    random = np.random.default_rng(number)
    gas = list(GASES.values())[number % 5]
    kind = list(KINDS)[0 if number < 30 else 1 + number % 3]
    strengths, places, depths = KINDS[kind]
    nm = np.geomspace(SHORTEST_NM[gas.element], LONGEST_NM, 6)[number % 30 // 5]
    frequency = NM_TIMES_OMEGA / nm
    shortest = max(4, 1.5 * 2 * np.pi / frequency / UNITS["fs"])
    fs, um = np.exp(random.uniform(*np.log([(shortest, 20), (40, 100)])))
    rayleigh = frequency * (um * UNITS["µm"]) ** 2 / (2 * LIGHT_SPEED)
    length = rayleigh * 10 ** random.uniform(-1.5, -0.3)
    offset = random.uniform(-0.6, 0.4)
    field = gas.field * random.uniform(*strengths)
    fluence = field**2 * (1 + offset**2) * 0.532 * fs * UNITS["fs"]
    energy = LIGHT_SPEED * (um * UNITS["µm"]) ** 2 / 8 * fluence
    plateau = return_energy(min(field, 1.2 * gas.field), frequency)
    above = max(random.uniform(*places) * plateau, 1.6 * frequency)
    harmonic = 2 * round((gas.binding + above) / frequency / 2 - 0.25) + 1
    cross_section = measured_cross_section(gas.element, np.array([harmonic * frequency]), False)[0]
    column = np.exp(random.uniform(*np.log(depths))) / cross_section
    mbar = min(MOST_MBAR, column / length * 293.15 * UNITS["K"] / UNITS["mbar"])
    others = {
        "source__carrier_envelope_phase": "random" if nm < 1100 else round(random.uniform(0, 3), 1),
        "gas__profile": ("cell", "jet")[number % 2],
    }
    if number % 4 == 0:
        order = 3 if nm > 750 and random.random() < 0.4 else 2
        share = round(random.uniform(0.02, 0.15), 2)
        others |= colour(share, round(random.uniform(0, 6.28), 1), order)
    mm = UNITS["mm"]
    sizes = [nm, fs, energy / UNITS["µJ"], um, mbar, length / mm, offset * rayleigh / mm]
    sizes = [float(f"{size:.3g}") for size in sizes]
    if kind == "uneven":
        path = Path(folder) / "gas.csv"
        np.savetxt(
            path, uneven(random, sizes[5]), "%.8g", ",", header="z (mm),p (mbar)", comments=""
        )
        others |= {"gas__profile": str(path), "gas__length": None}
    return kind, (gas.element, *sizes, harmonic), others


def uneven(random, length):
    """A cell that leaks, a jet in a background, or two unlike jets."""
    x = np.linspace(-4, 4, 801)
    width = random.uniform(0.05, 0.3)
    shapes = [
        1 / (1 + (np.maximum(np.abs(x) - 0.5, 0) / width) ** 2),
        0.5 ** (4 * x**2) + 10 ** random.uniform(-2.5, -1),
        0.5 ** (4 * (x + 1) ** 2) + random.uniform(0.3, 1) * 0.5 ** (((x - 1) / width) ** 2),
    ]
    return np.column_stack([length * x, shapes[random.integers(3)]])


def simulated(setup, others):
    """If the beam would collapse, the pressure is halved until it does not.

    A further colour at a short wavelength would get the 3D atom, on the fast atom's grid.
    """
    if "source__colours" in others:
        others = others | {"atom__model": "sfa"}
    try:
        return setup, hhgopt.simulate(config(*setup, **others))
    except hhgopt.InputError as error:
        if "would collapse" not in str(error):
            raise
        return simulated((*setup[:5], setup[5] / 2, *setup[6:]), others)


def compared(result, is_warned):
    """The changes of the light on other grids and with other phases, and what a search sees.

    After a warning, only the finer grid is needed, for the search to be held to.
    """
    problem = make_gas_problem(result.config, result.inputs)
    own = result.stages["optimize"].attrs
    grid = GasGrid.from_plain(**json.loads(own["gas_grid"]))

    def light(grid, phase=0.0):
        return read_shot(problem, shot_on(problem, grid, phase)).measures["value"]

    # The target's light is the same without the rest of the spectrum, which is slow.
    if grid.births and not grid.band[0]:
        grid = grid._replace(band=tuple(np.add(grid.target, (-0.1, 0.1))))
    finer = light(grid.finer())
    first = own["first_value"]
    changes = [first / finer - 1, np.nan, np.nan, np.nan]
    if not is_warned:
        changes[1:] = first / light(grid.finer_step()) - 1, first / light(grid.doubled()) - 1, 0
    if problem.config.source.random_phase and not is_warned:
        phases = np.array(problem.phases)
        spacing = phases[1] if phases.size > 1 else np.pi
        between = np.mean([light(grid, phase) for phase in phases + spacing / 2])
        changes[3] = 2 * own["value"] / (own["value"] + between) - 1

    def seen(fineness):
        """A search that refuses the set-up sees no light."""
        try:
            return light(search_grid(problem, fineness)) / finer
        except hhgopt.InputError:
            return 0.0

    return grid, changes, [seen(COARSE), seen(FINE)]


def main(numbers):
    header = ["Number", "Kind", "Set-up", "Colour", "Grid", "Photons", "Seconds", "Finer (%)"]
    header += ["Step (%)", "Wider (%)", "Phases (%)", "Coarse", "Fine", "Verdict"]
    print(markdown(header, []), end="")
    for number in numbers or range(60):
        with tempfile.TemporaryDirectory() as folder:
            kind, setup, others = drawn(number, folder)
            order = others.get("source__colours", [{"order": ""}])[0]["order"]
            started = time.monotonic()
            setup, result = simulated(setup, others)
        seconds = time.monotonic() - started
        warnings = " ".join(result.summary["warnings"])
        warned = any(
            words in warnings for words in ("too coarse", "the laser reaches the", "breaks up")
        )
        with one_blas_thread():
            grid, changes, seen = compared(result, warned)
        verdict = "warned" if warned else "ok" if np.abs(changes).max() < 0.05 else "WRONG"
        cells = [number, kind, " ".join(map(str, setup)), order]
        cells += [
            f"{grid.rings} × {grid.slices}{', windowed' if grid.births else ''}",
            f"{result.summary['photons_per_shot']:.1e}",
            f"{seconds:.1f}",
        ]
        cells += [
            *(f"{100 * change:+.1f}" for change in changes),
            *(f"{each:.2f}" for each in seen),
        ]
        print_row(*cells, verdict if max(seen) <= 1.3 else f"{verdict}, SEARCH TOO BRIGHT")


if __name__ == "__main__":
    logging.disable(logging.WARNING)
    main(list(map(int, sys.argv[1:])))
