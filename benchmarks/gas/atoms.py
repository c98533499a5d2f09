"""Random gases with their default atoms, against the same gases with 3D atoms.

python -m benchmarks.gas.atoms store    writes the comparisons from which uncertainties follow
python -m benchmarks.gas.atoms fresh    tries those uncertainties on thirty other gases
"""

import json
import logging
import sys
from itertools import count

import numpy as np
from scipy.optimize import brentq

from benchmarks.gas.setups import colour, config
from benchmarks.harness import markdown, print_row
from hhgopt import InputError
from hhgopt.atoms.strong_field import return_energy
from hhgopt.config.units import LABORATORY_UNITS as UNITS
from hhgopt.config.units import LIGHT_SPEED, NM_TIMES_OMEGA
from hhgopt.gas.model.line import Line
from hhgopt.gas.problem import make_gas_problem
from hhgopt.gas.simulation.grids import FINE, search_grid
from hhgopt.gas.simulation.in_3d import GasIn3D
from hhgopt.gas.simulation.simulator import shot_on
from hhgopt.gas.simulation.uncertainty import COMPARISONS_FILE, Regime, uncertainty_factor
from hhgopt.runs.execution.workers import in_this_thread, one_blas_thread
from hhgopt.signals.pulses import SampledPulse

SHORT_NM = (343, 390, 515, 550)
LONG_NM = {
    "Ar": (600, 1300),
    "Kr": (660, 1300),
    "Xe": (760, 1500),
    "Ne": (580, 820),
    "He": (500, 800),
}
# A gas is drawn again if its 3D atoms would take longer, by the estimate. Helium is never so quick
# at some wavelengths, so this bound rises after many attempts.
MOST_SECONDS = 25
# Numbers under 100 are at short wavelengths. The first twenty were used to develop the table.
STORED = [*range(28, 48), *range(100, 160)]
FRESH = [*range(20, 28), *range(160, 182)]


def laser(number, random):
    """Its gas, wavelength and duration. The wavelengths of each gas are spread evenly."""
    if number < 100:
        element = ("Ar", "Kr", "Xe", "Ne")[number % 4]
        return element, SHORT_NM[(number + number // 4) % 4], log_uniform(random, 15, 250)
    element = list(LONG_NM)[number % 5]
    nm = round(np.geomspace(*LONG_NM[element], 12)[(number - 100) // 5 * 5 % 12])
    return element, nm, nm / 300 * log_uniform(random, 1.6, 14)


def log_uniform(random, low, high):
    return float(np.exp(random.uniform(np.log(low), np.log(high))))


def field_that_ionizes(problem, share):
    t = problem.laser.compressed_duration * np.linspace(-2, 2, 2**14)
    shape = 0.25 ** ((t / t[-1] * 2) ** 2) * np.cos(problem.setup.frequency * t)
    atoms = problem.in_double_precision(t[1] - t[0], t.size)

    def excess(field):
        exposure = atoms.electrons * (t[1] - t[0]) * atoms.rate(field * shape[None])[0].sum()
        return -np.expm1(-exposure) - share

    return brentq(excess, 0.005, 0.3)


def drawn(number, attempt=0):
    """In vacuum, the laser would ionize from 2 to 70 % in the middle of the gas."""
    random = np.random.default_rng([number, attempt])
    element, nm, fs = laser(number, random)
    plain = make_gas_problem(config(element, nm, fs, 1, 1, 1, 1, 0, 21), {})
    frequency = NM_TIMES_OMEGA / nm
    field = field_that_ionizes(plain, log_uniform(random, 0.02, 0.7))
    um = log_uniform(random, 15, 70)
    rayleigh = frequency * (um * UNITS["µm"]) ** 2 / (2 * LIGHT_SPEED)
    length = rayleigh * log_uniform(random, 0.05, 0.7)
    offset = random.uniform(-0.9, 0.4)
    fluence = field**2 * (1 + offset**2) * 0.532 * fs * UNITS["fs"]
    energy = LIGHT_SPEED * (um * UNITS["µm"]) ** 2 / 8 * fluence
    binding = plain.fast_atom.ionization_potential
    above = random.uniform(0.1, 0.95) * (return_energy(field, frequency) + 2 * frequency)
    harmonic = 2 * round((binding + above) / frequency / 2 - 0.5) + 1
    if harmonic * frequency < binding + 0.03:
        harmonic += 2
    cross_section = plain.setup.optics.cross_section(np.array([harmonic * frequency]))[0]
    mbar = log_uniform(random, 1, 10) / cross_section / length * 293.15 * UNITS["K"] / UNITS["mbar"]
    others = {
        "source__carrier_envelope_phase": round(random.uniform(0, 3), 1),
        "gas__profile": ("cell", "jet")[random.integers(2)],
    }
    if nm > 750 and random.random() < 0.25:
        energy *= 0.7
        others |= colour(round(random.uniform(0.02, 0.15), 2), round(random.uniform(0, 6.28), 1))
    mm = UNITS["mm"]
    sizes = [fs, energy / UNITS["µJ"], um, min(mbar, 5000), length / mm, offset * rayleigh / mm]
    return (element, nm, *(float(f"{size:.3g}") for size in sizes), harmonic), others


def compared(number):
    """The set-up and its regime, and its light and its ionization over the 3D atom's."""
    for attempt in count():
        setup, others = drawn(number, attempt)
        problem = make_gas_problem(config(*setup, **others), {})
        try:
            grid = search_grid(problem, FINE)
            most = MOST_SECONDS * max(3 if number < 100 else 1, attempt / 30)
            if (gas := GasIn3D.of(problem)).seconds < most:
                break
        except InputError:
            continue
    shot = shot_on(problem, grid)
    energy = Line(shot.delivered, problem.wanted).energy
    regime = Regime.of(problem, energy, shot.highest_field, shot.ionized_emitters)
    light = gas.compare(problem, in_this_thread(), lambda _: None)

    field, ionized = shot.strongest
    atom = problem.atom_in_3d(grid, shot.highest_field, problem.photon).coarse
    atom = atom.in_double_precision()  # Otherwise its norm drifts by as much as it is ionized.
    before = problem.setup.atoms(grid.step, 0).margins[0]
    pulse = SampledPulse(grid.step * np.arange(field.size) - before, field)
    in_3d = problem.config.atom.ionized_atoms(atom.propagator().evolve(pulse).ionization)
    return setup, regime, 1 / light.ratio("value"), ionized / in_3d


def table(numbers):
    header = ["Number", "Set-up", "Atom", "Place", "Emitters", "Light", "Ionization", "Stated"]
    print(markdown([*header, "Covered"], []), end="")
    for number in numbers:
        setup, regime, light, ionization = compared(number)
        factor = uncertainty_factor(regime)
        figures = regime.place, regime.ionized_emitters, light, ionization
        print_row(
            number,
            " ".join(map(str, setup)),
            regime.model,
            *(f"{each:.2f}" for each in figures),
            factor or "unknown",
            "" if factor is None else "yes" if 1 / factor <= light <= factor else "NO",
        )
        yield [
            float(f"{each:.4g}") if isinstance(each, float) else each for each in (*regime, light)
        ]


def store():
    rows = ",\n".join(map(json.dumps, table(STORED)))
    COMPARISONS_FILE.write_text(f"[\n{rows}\n]\n", encoding="utf-8")


def fresh():
    list(table(FRESH))


if __name__ == "__main__":
    logging.disable(logging.WARNING)
    with one_blas_thread():
        {"store": store, "fresh": fresh}[sys.argv[1] if sys.argv[1:] else "fresh"]()
