"""The pulses to which the fast atom is fitted, those on which it is judged, and what the 3D atoms
make of them. That takes ten minutes on two cores, and is kept in results/fast-atom/.
"""

import hashlib
import math
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

import hhgopt
from hhgopt.atoms.atom import GridRequirements, Wave
from hhgopt.atoms.strong_field import ionizing_field, return_energy
from hhgopt.atoms.three_d.atom import Atom3D
from hhgopt.atoms.three_d.grid_choice import radial_grid
from hhgopt.atoms.three_d.potentials import ELEMENTS
from hhgopt.config.tables.atom import IONIZATION_POTENTIALS
from hhgopt.config.units import NM_TIMES_OMEGA
from hhgopt.runs.execution.workers import one_blas_thread, worker_count
from hhgopt.signals.pulses import SampledPulse

FOLDER = Path("results/fast-atom")
WAVELENGTHS = {
    "Ar": (515, 1300),
    "Ne": (515, 1030),
    "He": (515, 800),
    "Kr": (600, 1300),
    "Xe": (800, 1500),
}


class Case(NamedTuple):
    """ε = Re[a u + b e^{iθ} uⁿ], where u = cos²(ωτ/2N) exp[i(ωτ + φ)] lasts for N cycles."""

    element: str
    nm: float
    cycles: int
    field: float  # a, were all the energy in one colour
    carrier: float  # φ
    order: int = 1  # n
    share: float = 0.0  # of the energy, taken from the fundamental
    phase: float = 0.0  # θ
    rough: bool = False  # the 3D atom's grid is coarser than it would choose, to save time

    @property
    def frequency(self):
        return NM_TIMES_OMEGA / self.nm

    @property
    def duration(self):
        return self.cycles * 2 * np.pi / self.frequency

    @property
    def binding(self):
        return IONIZATION_POTENTIALS[self.element]

    @property
    def cutoff(self):
        return self.binding + return_energy(self.field, self.frequency)

    @property
    def one_colour(self):
        return self._replace(order=1, share=0.0, phase=0.0)

    def pulse(self):
        t = np.linspace(0, self.duration, 400 * self.cycles + 1)
        angle = self.frequency * (t - self.duration / 2)
        u = np.cos(angle / self.cycles / 2) ** 2 * np.exp(1j * (angle + self.carrier))
        colour = np.exp(1j * self.phase) * u**self.order
        colour *= np.linalg.norm(u) / np.linalg.norm(colour)
        field = np.sqrt(1 - self.share) * u + np.sqrt(self.share) * colour
        return SampledPulse(t, self.field * field.real)

    def atom(self):
        settings = {"atom.element": self.element, "atom.dimensions": 3}
        settings["time.duration"] = self.duration
        wave, period = Wave(self.field, self.frequency), 2 * np.pi / self.frequency
        requirements = GridRequirements(self.cutoff, wave, 0.5, self.field, period)
        atom = Atom3D.of(hhgopt.load_config(None, settings), {}, requirements)
        if not self.rough:
            return atom
        step, grid, waves = min(0.1, 2.2 * atom.config.time.step), atom.grid, atom.waves
        return replace(
            Atom3D.of(hhgopt.load_config(None, settings | {"time.step": step}), {}, requirements),
            grid=radial_grid(atom.potential, grid.radius, min(0.6, 1.2 * grid.spacing)),
            waves=16 * math.ceil(0.75 * waves / 16),
        )

    def work(self):
        """Grid points times steps, in billions. Each takes some three seconds."""
        atom = self.atom()
        return atom.grid.points * atom.waves * atom.time.whole.steps * atom.substeps / 1e9


def _drawn(random, element, nm, ionization, rough):
    """One colour that ionizes a share in about this range, and that the 3D atom can follow."""
    binding, wave = IONIZATION_POTENTIALS[element], ELEMENTS[element].angular_momentum
    frequency = NM_TIMES_OMEGA / nm
    while True:
        cycles, share = int(random.integers(4, 16)), np.exp(random.uniform(*np.log(ionization)))
        field = ionizing_field(binding, wave, frequency, share * 6 / cycles)
        field /= 1 + 0.07 * 2 * binding * (frequency / field) ** 2  # faster waves ionize more
        carrier = round(random.uniform(0, 2 * np.pi), 2)
        case = Case(element, round(nm), cycles, round(float(field), 4), carrier)
        if (case := case._replace(rough=rough)).work() < (3 if rough else 12):
            return case


def _coloured(random, case, order):
    share = random.uniform(*{2: (0.03, 0.25), 3: (0.01, 0.1)}[order])
    phase = random.uniform(0, 2 * np.pi)
    return case._replace(order=order, share=round(share, 3), phase=round(phase, 2))


def fitted_cases():
    random, cases = np.random.default_rng(1), []
    for element, count in {"Ar": 120, "Ne": 56, "He": 48, "Kr": 40, "Xe": 40}.items():
        for number, nm in enumerate(np.geomspace(*WAVELENGTHS[element], count)):
            order = (1, 2, 1, 3)[number % 4]
            ionization = (5e-4, 0.4) if order == 1 else (3e-4, 0.1)
            case = _drawn(random, element, nm, ionization, rough=True)
            cases.append(case if order == 1 else _coloured(random, case, order))
    return cases


def judged_cases():
    return _pairs(seed=2) + _pairs(seed=3)


def _pairs(seed):
    """Each laser alone, and with a second or a third harmonic."""
    random, cases = np.random.default_rng(seed), []
    for element, count in {"Ar": 10, "Ne": 5, "He": 5, "Kr": 3, "Xe": 3}.items():
        for number, nm in enumerate(np.geomspace(*WAVELENGTHS[element], count)):
            case = _drawn(random, element, nm, (5e-3, 0.1), rough=False)
            cases += [case, _coloured(random, case, 2 + (number + seed) % 2)]
    return cases


class Response(NamedTuple):
    t: np.ndarray
    acceleration: np.ndarray  # faded out over a period after the pulse
    ionization: float


def response(case):
    path = FOLDER / f"{hashlib.sha256(repr(case).encode()).hexdigest()[:16]}.npz"
    if not path.exists():
        atom = case.atom()
        evolution, t = atom.propagator().evolve(case.pulse()), atom.time.whole.t
        FOLDER.mkdir(parents=True, exist_ok=True)
        np.savez(path, t, evolution.expectation * atom.time.fading(t), evolution.ionization)
    t, acceleration, ionization = np.load(path).values()
    return Response(t, acceleration, float(ionization))


def responses(cases):
    with one_blas_thread(), ThreadPoolExecutor(worker_count(None, None)) as pool:
        return dict(zip(cases, pool.map(response, cases), strict=True))


if __name__ == "__main__":
    responses(fitted_cases() + judged_cases())
