"""Ten random design problems, whose finalists the 3D atom ranks and whose winner it corrects.

python -m benchmarks.gas.confirmation [NUMBER ...]

Each set-up is then counted again with twice the 3D atoms, which are chosen afresh.
"""

import logging
import sys

import numpy as np

import hhgopt
from benchmarks.gas.atoms import log_uniform
from benchmarks.gas.setups import config
from benchmarks.harness import markdown, print_row
from hhgopt.atoms.sfa.gases import GASES
from hhgopt.atoms.strong_field import return_energy
from hhgopt.config.units import NM_TIMES_OMEGA
from hhgopt.gas.simulation.in_3d import GasIn3D
from hhgopt.gas.simulation.validation import stored_problem
from hhgopt.runs.execution.workers import open_workers

ELEMENTS = ("Kr", "Ar", "Xe", "Ar", "Kr", "Ar", "Xe", "Ar", "Kr", "Ar")
WAVELENGTHS_NM = {"Ar": (620, 850), "Kr": (700, 1030), "Xe": (780, 1100)}


def drawn(number):
    """The pulses are short and the jets are thin, or the 3D atoms would take hours."""
    random = np.random.default_rng(number)
    gas = GASES[ELEMENTS[number]]
    nm = round(log_uniform(random, *WAVELENGTHS_NM[gas.element]))
    frequency = NM_TIMES_OMEGA / nm
    fs = round(nm / 300 * log_uniform(random, 2.5, 6), 1)
    uj = round(fs * (gas.field / 0.063) ** 2 * log_uniform(random, 2, 8), 1)
    energy = gas.binding + random.uniform(0.3, 0.8) * return_energy(gas.field, frequency)
    free = {
        "focus__waist": ["20 um", "100 um"],
        "gas__pressure": ["3 mbar", "300 mbar"],
        "gas__length": ["0.3 mm", "4 mm"],
        "gas__position": ["-8 mm", "8 mm"],
        "gas__profile": ("cell", "jet")[random.integers(2)],
        "search__confirm": "always",
    }
    harmonic = 2 * int(energy / frequency / 2) + 1
    laser = gas.element, nm, fs, uj
    return (*laser, harmonic), config(*laser, 1, 1, 1, 0, harmonic, **free)


def counted_again(result, runner_up):
    problem = stored_problem(result, runner_up)
    with open_workers() as workers:
        (compared,) = GasIn3D.of(problem).compare_nearby([problem], workers)
    return compared.in_3d.value


def main(numbers):
    header = ["Number", "Problem", "3D over fast", "Rank by the fast atom", "Correction"]
    print(markdown([*header, "Runners-up over the winner"], []), end="")
    for number in numbers or range(len(ELEMENTS)):
        words, loaded = drawn(number)
        result = hhgopt.run(loaded, until="optimize")
        summary = result.summary
        others = [n for n, each in enumerate(summary["runners_up"], 1) if each["within_limits"]]
        lights = [counted_again(result, each) for each in [0, *others]] if others else []
        print_row(
            number,
            " ".join(map(str, words)),
            f"{summary['photons_per_shot_3d'] / summary['photons_per_shot']:.2f}",
            summary["quick_rank"],
            f"{summary['correction_gain']:.2f}",
            ", ".join(f"{each / lights[0]:.2f}" for each in lights[1:]),
        )


if __name__ == "__main__":
    logging.disable(logging.WARNING)
    main(list(map(int, sys.argv[1:])))
