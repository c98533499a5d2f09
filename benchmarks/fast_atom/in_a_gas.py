"""Small gases of 3D atoms, to which the fast atom is fitted too.

Phase matching picks the short trajectories, and one atom's light tells them poorly from the rest.
"""

import hashlib
from dataclasses import replace
from itertools import compress

import numpy as np

from benchmarks.fast_atom.reference import FOLDER
from benchmarks.gas.setups import colour, config
from hhgopt.atoms.sfa.gases import GASES
from hhgopt.config.units import LABORATORY_UNITS as UNITS
from hhgopt.config.units import LIGHT_SPEED, NM_TIMES_OMEGA
from hhgopt.gas.grids.choice import choose_grid
from hhgopt.gas.grids.laser_only import cutoff, follow_laser
from hhgopt.gas.model.dipoles.sources import Sources
from hhgopt.gas.model.shot import ForwardPass
from hhgopt.gas.problem import make_gas_problem, on_grid
from hhgopt.gas.simulation.light import MeanLight, harmonic_bands
from hhgopt.gas.simulation.simulator import Simulator
from hhgopt.runs.execution.progress import ignore
from hhgopt.runs.execution.workers import open_workers

# The gas, its wavelengths in nm, and its durations in fs. Neon and helium would take hours.
LASERS = (
    ("Ar", (600, 650, 700, 750, 780, 800, 800, 820, 850, 900), (5, 10)),
    ("Kr", (800, 900), (5, 10)),
    ("Xe", (900, 1100), (5, 10)),
    ("Ar", (760, 790, 810, 770, 830, 780), (12, 24)),
)
_WEIGHT = 10  # the gases together then count about as much as the single atoms


def drawn():
    random, um = np.random.default_rng(4), 50
    for element, wavelengths, durations in LASERS:
        for number, nm in enumerate(wavelengths):
            rayleigh = NM_TIMES_OMEGA / nm * (um * UNITS["µm"]) ** 2 / (2 * LIGHT_SPEED)
            fs, offset = random.uniform(*durations), random.uniform(-0.6, 0.1)
            field = GASES[element].field * (0.95 + 0.3 * (0.618 * number % 1))
            others = {"source__carrier_envelope_phase": round(random.uniform(0, np.pi), 2)}
            if number % 3 == 1:
                share, phase = random.uniform(0.05, 0.15), random.uniform(0, 6.28)
                others |= colour(round(share, 2), round(phase, 1))
                field *= 0.9
            fluence = field**2 * (1 + offset**2) * 0.532 * fs * UNITS["fs"]
            uj = LIGHT_SPEED * (um * UNITS["µm"]) ** 2 / 8 * fluence / UNITS["µJ"]
            length = rayleigh * random.uniform(0.15, 0.4) / UNITS["mm"]
            mbar, position = random.uniform(40, 120) / length, offset * rayleigh / UNITS["mm"]
            sizes = (nm, fs, uj, um, mbar, length, position)
            yield (element, *(float(f"{size:.3g}") for size in sizes), 15), others


class GasComparison:
    """The photons in each harmonic of the plateau."""

    def __init__(self, setup, others):
        self.element = setup[0]
        self.problem = problem = make_gas_problem(config(*setup, **others), {})
        laser_only = follow_laser(problem.setup, {}, lambda _: None)
        highest, binding = cutoff(problem.setup, laser_only), GASES[self.element].binding
        self.grid = choose_grid(problem.setup, laser_only, highest).finer(0.55)
        orders, bands = harmonic_bands(problem, highest)
        self.bands = [
            b
            for q, b in zip(orders, bands, strict=True)
            if (q - 2) * problem.setup.frequency > binding
        ]
        path = FOLDER / f"gas-{hashlib.sha256(repr((setup, others)).encode()).hexdigest()[:16]}.npy"
        if not path.exists():
            atom = problem.atom_in_3d(self.grid, laser_only.peak_field, highest).coarse
            with open_workers() as workers:
                shot = Simulator(problem, workers, ignore).simulate_shot(
                    Sources(problem.setup, self.grid, atom)
                )
            np.save(path, self._photons(shot))
        photons = np.load(path)
        bright = photons > 1e-3 * photons.max()  # the rest is near the floor of single precision
        self.photons, self.bands = photons[bright], list(compress(self.bands, bright))

    def light_errors(self, constants):
        def atoms(step, count):
            model = self.problem.setup.atoms(step, count)
            return replace(model, constants=constants, precision=np.float64)

        sources = Sources(self.problem.setup._replace(atoms=atoms), self.grid)
        shot = ForwardPass(sources, on_grid(self.problem.wanted, sources.time)).simulate()
        # Each gas counts alike, however many harmonics it has.
        errors = np.arcsinh(3 * np.log(self._photons(shot) / self.photons)) / 3
        return _WEIGHT / np.sqrt(len(self.bands)) * errors

    def _photons(self, shot):
        spectrum, omega = MeanLight.of(self.problem, shot).spectrum, shot.far_field.time.omega
        return np.array([bands(omega) @ spectrum for bands in self.bands])
