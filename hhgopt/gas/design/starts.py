"""Where the ascents of a design begin: by the rules of phase matching, and spread over the ranges.

MeanLight is made only within a narrow interval of intensities, so every start is moved into that.
"""

import math
from itertools import product

import numpy as np
from scipy.optimize import least_squares

from hhgopt.arrays import Vector
from hhgopt.atoms.cross_sections import measured_cross_section
from hhgopt.config.units import LIGHT_SPEED
from hhgopt.gas.design.settings import FreeSettings, Similarity
from hhgopt.gas.model.optics import harmonic_exponent, susceptibility
from hhgopt.gas.problem import GasProblem
from hhgopt.laser.source import main_band

# A long dilute cell and a thin dense one (Weissenbilder and others, 2022), each by its length in
# Rayleigh lengths and in absorption lengths; and the Gouy angle of the entrance.
_RULES = tuple(product((-1.25, -0.9, -0.5), ((1.2, 20), (0.15, 8))))


def start(free: FreeSettings, number: int) -> Vector:
    """Every other one follows a rule. All else comes from Sobol's points."""
    from scipy.stats.qmc import Sobol  # slow to load, and every run imports this file

    domain, config = free.domain, free.problem.config
    sobol = Sobol(domain.low.size + 4, seed=np.random.default_rng(config.search.seed))
    strength, *shares = (sobol.fast_forward(number) if number else sobol).random()[0]
    low, high = np.nan_to_num([domain.low, domain.high], posinf=np.pi, neginf=-np.pi)
    x = low + shares[3:] * (high - low)
    gouy, length, depth = 2.4 * shares[0] ** 1.5 - 1.4, 0.05 * 50 ** shares[1], 2 * 20 ** shares[2]
    if number % 2 == 0:
        gouy, (length, depth) = _RULES[number // 2 % len(_RULES)]
        for place, each in enumerate(free.settings):
            if each.name in ("energy", "gdd", "delay"):
                x[place] = np.clip(np.inf if each.name == "energy" else 0, low[place], high[place])
    target = np.array([main_band(free.problem.bands).centre])
    column = depth / measured_cross_section(free.problem.setup.element, target)[0]
    wanted = {"gouy": gouy, "length": math.log(length), "column": math.log(column)}
    factor = _intensity_factor(free.at(x), strength)
    # `similarity` is only an estimate, so the same estimate is taken for the focus.
    own = free.similarity(x)
    wanted["intensity"] = own.intensity - 2 * math.log(math.cos(own.gouy)) + math.log(factor)
    return _nearest(free, x, wanted)


def _intensity_factor(problem: GasProblem, strength: float) -> float:
    """On the focus's intensity, for an ionization between about the critical one and the limit.

    At the critical one the plasma cancels the gas's dispersion. The cutoff must reach the target.
    """
    element, frequency = problem.setup.element, problem.setup.frequency
    target, config = main_band(problem.bands).centre, problem.config
    gas = frequency / (2 * LIGHT_SPEED) * float(susceptibility(element, frequency))
    own = harmonic_exponent(element, np.array([target]))[0].imag * frequency / target
    critical = max(gas + own, gas / 2) / (2 * np.pi / (LIGHT_SPEED * frequency) + gas)
    most = config.atom.ionized_atoms(config.max_ionization or 0.5)
    wanted = min(0.8 * critical, most / 2) ** (1 - strength) * min(most, 6 * critical) ** strength

    pulse, binding = problem.pulse.shot(), problem.fast_atom.ionization_potential
    peak, step = np.abs(pulse.field).max(), 2 * float(pulse.t[1] - pulse.t[0])
    peaks = binding**2 / 4 * np.geomspace(0.2, 2, 24)
    atoms = problem.atoms(step, pulse.field[::2].size)
    rates = atoms.rate(np.outer(peaks / peak, pulse.field[::2]))[0]
    exposures = np.log(atoms.electrons * step * rates.sum(axis=1) + 1e-300)
    ionizing = np.interp(math.log(-math.log1p(-wanted)), exposures, peaks)
    reaching = 2 * frequency * math.sqrt(max(target - 1.2 * binding, 0) / 3.17)
    return float(max(ionizing, reaching) / peak) ** 2


def _nearest(free: FreeSettings, x: Vector, wanted: dict[str, float]) -> Vector:
    """By the focus, the gas and the energy alone, so that the pulse keeps its shape."""
    domain, weights = free.domain, Similarity(20, 0, 1, 0.5, 1, 0)._asdict()
    movable = np.array([each.is_size or each.name == "position" for each in free.settings])
    firmness = np.array([0.3 if each.name == "energy" else 0.05 for each in free.settings])[movable]

    def placed(own: Vector) -> Vector:
        moved = x.copy()
        moved[movable] = own
        return moved

    def misfit(own: Vector) -> Vector:
        found = free.similarity(placed(own))._asdict()
        misses = [weights[name] * (found[name] - value) for name, value in wanted.items()]
        return np.append(misses, firmness * (own - x[movable]))

    if not movable.any():
        return x
    bounds = domain.low[movable], domain.high[movable]
    return placed(least_squares(misfit, x[movable], bounds=bounds, max_nfev=60, xtol=1e-4).x)
