"""The grids that random uneven gases choose, against far finer ones that leave nothing out.

python -m benchmarks.gas.uneven [NUMBER ...]

The reference follows the laser through the whole profile, has atoms in every panel, and has twice
the rings and slices that the laser's phase then calls for.
"""

import logging
import sys
import tempfile
from pathlib import Path
from unittest import mock

import numpy as np

import hhgopt
from benchmarks.harness import markdown, print_row
from hhgopt.gas.grids import active_gas, choice
from hhgopt.gas.problem import make_gas_problem
from hhgopt.gas.simulation.grids import COARSE, FINE, GridChoice, search_grid
from hhgopt.gas.simulation.records import shot_figures
from hhgopt.gas.simulation.simulator import shot_on

# Each gas with a wavelength in nm, an intensity in W/cm² and a harmonic.
LASERS = (("Ar", 800, 1.8e14, 21), ("Kr", 800, 1.2e14, 17), ("Ne", 600, 5e14, 25))
KINDS = ("jet in a background", "two jets", "cell with holes", "steps", "noisy jet")


def drawn_profile(kind, random):
    """z is in Rayleigh lengths, and the pressure has a peak of about 1."""
    z = np.linspace(-3, 3, 6001)
    width = 10 ** random.uniform(-2, -0.7)

    def jet(place):
        return 0.5 ** (4 * ((z - place) / width) ** 2)

    x = np.abs(z - (place := random.uniform(-0.7, 0.7))) - width
    shapes = {
        "jet in a background": jet(place) + 10 ** random.uniform(-3.5, -1.5),
        "two jets": jet(place) + 10 ** random.uniform(-1.5, 0) * jet(random.uniform(-1, 1)),
        "cell with holes": 1 / (1 + (np.maximum(x, 0) / (width * random.uniform(0.1, 1))) ** 2),
        "steps": (x < 0) + 10 ** random.uniform(-3, -1) * (z > place + random.uniform(-1, 1)),
        "noisy jet": np.maximum(jet(place) + random.normal(0, 0.003, z.size), 0),
    }
    return z, shapes[kind], width


def drawn(number, folder):
    random = np.random.default_rng([7, number])
    element, nm, intensity, harmonic = LASERS[number % 3]
    um = random.uniform(30, 80)
    rayleigh = np.pi * um**2 / nm  # This is in mm.
    z, shape, width = drawn_profile(KINDS[number % 5], random)
    mbar = 10 ** random.uniform(1.2, 2.3) / (width * rayleigh) * (3 if element == "Ne" else 1)
    rows = np.column_stack([rayleigh * z, mbar * shape])
    path = Path(folder, "gas.csv")
    np.savetxt(path, rows, delimiter=",", header="z (mm),p (mbar)", comments="")
    settings = {
        "atom.element": element,
        "source.frequency": f"{nm} nm",
        "source.duration": f"{random.uniform(5, 14)} fs",
        "source.peak_intensity": f"{intensity * random.uniform(0.8, 1.6)} W/cm^2",
        "source.carrier_envelope_phase": 0,
        "focus.waist": f"{um} um",
        "gas.profile": path,
        "target.harmonic": harmonic,
    }
    return hhgopt.load_config(None, settings)


def light(problem, grid):
    return shot_figures(problem, shot_on(problem, grid))["value"]


def reference(problem):
    with (
        mock.patch.object(active_gas, "_WORTHWHILE", 1.0),
        mock.patch.object(choice, "_DARK", 0.0),
        mock.patch.object(choice, "_UNRESOLVED", 0.005),
    ):
        return light(problem, GridChoice.of(problem).plain.finer())


def main(numbers):
    header = ["Number", "Gas", "Rings", "Slices", "Error (%)", "Coarse", "Fine", "Verdict"]
    print(markdown(header, []), end="")
    for number in numbers or range(30):
        with tempfile.TemporaryDirectory() as folder:
            result = hhgopt.simulate(drawn(number, folder))
        summary = result.summary
        problem = make_gas_problem(result.config, result.inputs)
        true = reference(problem)
        error = summary["photons_per_shot"] / true - 1
        seen = [light(problem, search_grid(problem, each)) / true for each in (COARSE, FINE)]
        has_warned = any("too coarse" in text for text in summary["warnings"])
        print_row(
            number,
            f"{problem.setup.element}, {KINDS[number % 5]}",
            *(summary["grid"][f"grid.{name}"] for name in ("rings", "slices")),
            f"{100 * error:+.1f}",
            *(f"{ratio:.2f}" for ratio in seen),
            "warned" if has_warned else "ok" if abs(error) < 0.05 else "WRONG",
        )


if __name__ == "__main__":
    logging.disable(logging.WARNING)
    main(list(map(int, sys.argv[1:])))
