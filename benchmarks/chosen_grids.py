"""The grids that 3D atoms choose, against their own checks, near 5 % ionization.

python -m benchmarks.chosen_grids [ELEMENT:NANOMETRES...]
"""

import logging
import sys

import numpy as np

import hhgopt
from benchmarks.harness import markdown
from hhgopt.atoms.strong_field import ionizing_field
from hhgopt.atoms.three_d.potentials import ELEMENTS
from hhgopt.config.tables.atom import IONIZATION_POTENTIALS
from hhgopt.config.units import NM_TIMES_OMEGA
from hhgopt.one_atom.job import plan_simulation
from hhgopt.runs.execution.workers import open_workers
from hhgopt.runs.runner import carry_out

CASES = [f"{element}:{nm}" for nm in (400, 800) for element in ELEMENTS] + ["Ar:1300"]
CYCLES = 8
CHECKS = ("doubled_grid", "finer_grid", "finer_step", "more_partial_waves")


def case(element, nanometres):
    """A sin² pulse, and the odd harmonic nearest to Ip + 2 Up, or else the first clear of Ip."""
    omega, binding = NM_TIMES_OMEGA / nanometres, IONIZATION_POTENTIALS[element]
    period = 2 * np.pi / omega
    settings = {
        "atom.dimensions": 3,
        "atom.element": element,
        "source.frequency": omega,
        "time.duration": CYCLES * period,
        "target.width": omega / 6,
        "limits.ionization": 0.05,
        "optimizer.line_search.max_field": 1,
        "guess.envelope": "sin2",
        "guess.duration": 0.36 * CYCLES * period,
    }
    field = 0.85 * ionizing_field(binding, ELEMENTS[element].angular_momentum, omega, 0.05)
    for _ in range(8):
        order = max(binding + 2 * (field / (2 * omega)) ** 2, 1.15 * binding + omega) / omega
        settings |= {"guess.peak_field": field, "target.harmonic": 2 * round((order - 1) / 2) + 1}
        config = hhgopt.load_config(None, settings)
        job = plan_simulation(config, None)
        ionization = job.problem.atom.coarse.propagator().evolve(job.simulated).ionization
        if 0.045 < ionization < 0.055:
            break
        field *= (0.05 / ionization) ** (1 / 7)
    with open_workers(None) as workers:
        result = carry_out(job, workers, until="optimize")
    return hhgopt.validate(result)


def main(cases):
    logging.disable(logging.WARNING)
    header = ["Atom", "nm", "W/cm²", "Harmonic", "Ionized", "Radius", "Spacing", "ℓ up to", "dt"]
    print(markdown([*header, "Box", "Grid", "Step", "Waves", "Passed"], []), end="")
    for element, nanometres in (each.split(":") for each in cases):
        result = case(element, int(nanometres))
        summary, grid = result.summary, result.config.grid
        row = [element, nanometres, f"{summary['peak_intensity_w_per_cm2']:.1e}"]
        row += [f"{result.config.target.harmonic:g}", f"{summary['ionization']:.1%}"]
        row += [
            f"{grid.radius:g}",
            grid.spacing,
            grid.max_angular_momentum,
            result.config.time.step,
        ]
        row += [f"{100 * summary[check]:+.2f}" for check in CHECKS]
        print(
            "|", " | ".join(map(str, [*row, "no" if result.problems else "yes"])), "|", flush=True
        )


if __name__ == "__main__":
    main(sys.argv[1:] or CASES)
