"""What a search hands to its workers: the grid for a set-up, and one shot with its gradients."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from hhgopt.arrays import Vector
from hhgopt.config.schema import Config
from hhgopt.medium.gas.adjoint import LinearizedShot
from hhgopt.medium.gas.setup import GasGrid
from hhgopt.medium.gas.sources import Sources
from hhgopt.objectives.ensemble import Deviation
from hhgopt.objectives.limits import FieldLimit, Limit, ShareLimit
from hhgopt.optimize.trust_region import Sample
from hhgopt.runs.design.settings import FreeSettings
from hhgopt.runs.gas.refusals import check_setup

_NEAR = -1.5  # the excess from which a limit's gradient is computed
_SUPPRESSED = 0.9
_LIGHT = ("value", "gross")


class Fired(NamedTuple):
    measures: dict[str, float]  # "value", "gross", and what the limits bound
    gradients: dict[str, Vector]  # of those that matter


def limits_of(config: Config) -> list[Limit]:
    limits: list[Limit] = []
    if most := config.max_ionization:
        limits.append(ShareLimit("ionized_atoms", config.atom.ionized_atoms(most)))
    if most := config.limits.peak_field:
        limits.append(FieldLimit(most, 1.0))
    if most := config.limits.satellites:
        limits.append(ShareLimit("satellites", most, False))
    return limits


def fire_once(
    free: FreeSettings, x: Vector, error: Deviation, grid: GasGrid, backward: bool = True
) -> Fired:
    problem = free.at(x).erring(error)
    check_setup(problem)
    config, pulse = problem.config, problem.pulse.shot(error.phase)
    shot = LinearizedShot(Sources(problem.setup, grid), pulse, backward * config.propagator.memory)
    far_field, angle = shot.far_field, config.target.divergence
    reading = problem.target(far_field.time).read(far_field.within(angle))
    measures = reading.measures | {"ionized_atoms": shot.ionized, "peak_field": shot.peak_field}
    if not backward:
        return Fired(measures, {})

    names = ["value"] * bool(error.weight)
    names += ["gross"] * (bool(error.weight) and measures["gross"] != measures["value"])
    names += [each.name for each in limits_of(config) if each.worst(measures[each.name]) > _NEAR]
    passed, gradients = np.sqrt(far_field.passed(angle)) if angle else 1.0, {}
    for name in names:
        if name in reading.measures:
            seed = {other: float(other == name) for other in reading.measures}
            slopes = shot.pull_light(passed * reading.by_spectra(seed))
        else:
            slopes = shot.pull_ionized() if name == "ionized_atoms" else shot.pull_peak_field()
        gradients[name] = free.gradient(x, problem, error.phase, slopes)
    return Fired(measures, gradients)


def mean(shots: Sequence[Mapping[str, float]], errors: Sequence[Deviation]) -> dict[str, float]:
    """Of the light. Of all that a limit can bound, it is the worst shot's."""
    weights = [error.weight for error in errors]
    found = {name: max(float(each[name]) for each in shots) for name in shots[0]}
    for name in _LIGHT:
        found[name] = float(np.average([each[name] for each in shots], weights=weights))
    return found


def sample_of(
    shots: Sequence[Fired], errors: Sequence[Deviation], limits: Sequence[Limit], size: int
) -> Sample:
    light, zero = mean([shot.measures for shot in shots], errors), np.zeros(size)
    by_light = np.average(
        [
            [shot.gradients.get(name, shot.gradients.get("value", zero)) for name in _LIGHT]
            for shot in shots
        ],
        axis=0,
        weights=[error.weight for error in errors],
    )
    value, slopes = logarithm(light["value"], light["gross"])
    excess, by_excess = [], []
    for shot in shots:
        for limit in limits:
            own, by_measure = limit.excess(shot.measures[limit.name])
            excess.append(own[0])
            by_excess.append(by_measure[0] * shot.gradients.get(limit.name, zero))
    return Sample(
        value,
        slopes @ by_light,
        np.array(excess),
        np.reshape(by_excess, (len(excess), size)),
    )


def logarithm(value: float, gross: float) -> tuple[float, Vector]:
    """Of the value P - N, where N is the light with negative weights; and its slopes by the two.

    Where N is nearly as large as P, or larger, it goes on as a falling logarithm of N/P. So a
    search can begin there, and does not escape to a set-up without light.
    """
    wanted = max((gross + value) / 2, 1e-100)
    if (share := (gross - value) / 2 / wanted) < _SUPPRESSED:
        loss, slope = np.log1p(-share), -1 / (1 - share)
    else:
        power = -_SUPPRESSED / (1 - _SUPPRESSED)
        loss, slope = np.log1p(-_SUPPRESSED) + power * np.log(share / _SUPPRESSED), power / share
    slopes = (1 + slope * np.array([-1 - share, 1 - share])) / (2 * wanted)
    return float(np.log(wanted) + loss), slopes
