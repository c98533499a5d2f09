"""Where the ascents of a design begin: by the rules of phase matching, and spread over the ranges.

Light is made only within a narrow interval of intensities, so every start is moved into that.
"""

import math
from itertools import product

import numpy as np
from scipy.optimize import least_squares

from hhgopt.arrays import Vector
from hhgopt.config.units import LIGHT_SPEED
from hhgopt.gas.design.space.settings import FreeSettings
from hhgopt.gas.design.space.similarity import Similarity
from hhgopt.gas.problem import GasProblem
from hhgopt.laser.source import main_band

# A long dilute cell and a thin dense one (Weissenbilder and others, 2022), each by its length in
# Rayleigh lengths and in absorption lengths; and the Gouy angle of the entrance.
_RULES = tuple(product((-1.25, -0.9, -0.5), ((1.2, 20), (0.15, 8))))
# Soft X-rays are so little absorbed that dispersion ends their growth first. A gas that turns the
# laser by so many radians is then taken for one absorption length.
_PHASE_PER_DEPTH = 0.08
# A start keeps to the limits on clipping and flow before it follows a rule.
_OVERSHOOT_WEIGHT = 8.0


def start(free: FreeSettings, number: int) -> Vector:
    """Every other one follows a rule. All else comes from Sobol's points."""
    from scipy.stats.qmc import Sobol  # It is slow to load, and a simulation has no use for it.

    domain = free.domain
    seed = np.random.default_rng(free.problem.config.search.seed)
    sobol = Sobol(domain.low.size + 4, seed=seed)
    if number:
        sobol.fast_forward(number)
    strength, *shares = sobol.random()[0]
    low, high = np.nan_to_num([domain.low, domain.high], posinf=np.pi, neginf=-np.pi)
    x = low + shares[3:] * (high - low)
    if number % 2:
        gouy = 2.4 * shares[0] ** 1.5 - 1.4
        length = 0.05 * 50 ** shares[1]
        depth = 2 * 20 ** shares[2]
    else:
        gouy, (length, depth) = _RULES[number // 2 % len(_RULES)]
        for place, variable in enumerate(free.variables):
            if (value := variable.setting.start) is not None:
                x[place] = variable.x(min(max(value, variable.low), variable.high))
    target = np.array([main_band(free.problem.bands).centre])
    setup = free.problem.setup
    absorption = setup.optics.cross_section(target)[0]
    column = depth / max(absorption, setup.optics.laser_phase(setup.frequency) / _PHASE_PER_DEPTH)
    # The similarity is only an estimate, so the same estimate is taken for the focus.
    estimate = free.similarity(x)
    at_the_focus = estimate.intensity - 2 * math.log(math.cos(estimate.gouy))
    wanted = {
        "gouy": gouy,
        "length": math.log(length),
        "column": math.log(column),
        "intensity": at_the_focus + math.log(_intensity_factor(free.at(x), strength)),
    }
    return _nearest(free, x, wanted)


def _intensity_factor(problem: GasProblem, strength: float) -> float:
    """The factor on the focus's intensity, for an ionization from the critical one to the limit.

    At the critical one the plasma cancels the gas's dispersion. The cutoff must reach the target.
    """
    config = problem.config
    frequency = problem.setup.frequency
    target = main_band(problem.bands).centre
    # Each is a phase of the laser for one atom or electron in a unit of area.
    by_gas = problem.setup.optics.laser_phase(frequency)
    by_harmonic = (
        problem.setup.optics.harmonic_exponent(np.array([target]))[0].imag * frequency / target
    )
    by_plasma = 2 * np.pi / (LIGHT_SPEED * frequency)
    critical = max(by_gas + by_harmonic, by_gas / 2) / (by_plasma + by_gas)
    most = config.atom.ionized_atoms(config.max_ionization or 0.5)
    most = min(most, config.limits.ionized_emitters or 1)
    wanted = min(0.8 * critical, most / 2) ** (1 - strength) * min(most, 6 * critical) ** strength

    pulse = problem.pulse.shot()
    binding = problem.fast_atom.ionization_potential
    peak = np.abs(pulse.field).max()
    step = 2 * float(pulse.t[1] - pulse.t[0])
    peaks = binding**2 / 4 * np.geomspace(0.2, 2, 24)
    atoms = problem.atoms(step, pulse.field[::2].size)
    rates = atoms.rate(np.outer(peaks / peak, pulse.field[::2]))[0]
    exposures = np.log(atoms.electrons * step * rates.sum(axis=1) + 1e-300)
    ionizing = np.interp(math.log(-math.log1p(-wanted)), exposures, peaks)
    reaching = 2 * frequency * math.sqrt(max(target - 1.2 * binding, 0) / 3.17)
    return float(max(ionizing, reaching) / peak) ** 2


def _nearest(free: FreeSettings, x: Vector, wanted: dict[str, float]) -> Vector:
    """Only the settings of the similarity move, so the pulse and the beam keep their shapes."""
    settings = [variable.setting for variable in free.variables]
    movable = np.array([setting.weight is None or setting.placed for setting in settings])
    if not movable.any():
        return x
    # A setting that has declared its start is held to it more firmly.
    firmness = np.array([0.05 if each.start is None else 0.3 for each in settings])[movable]
    weights = Similarity(20, 0, 1, 0.5, 1, 0)._asdict()

    def placed(entries: Vector) -> Vector:
        moved = x.copy()
        moved[movable] = entries
        return moved

    def misfit(entries: Vector) -> Vector:
        reached = free.similarity(placed(entries))._asdict()
        misses = [weights[name] * (reached[name] - value) for name, value in wanted.items()]
        misses += [_OVERSHOOT_WEIGHT * each for each in free.overshoots(placed(entries))]
        return np.append(misses, firmness * (entries - x[movable]))

    bounds = free.domain.low[movable], free.domain.high[movable]
    return placed(least_squares(misfit, x[movable], bounds=bounds, max_nfev=60, xtol=1e-4).x)
