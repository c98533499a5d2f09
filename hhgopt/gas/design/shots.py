"""What a search hands to its workers: the grid for a set-up, and one shot with its gradients."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from hhgopt.arrays import Vector
from hhgopt.gas.design.space.settings import FreeSettings
from hhgopt.gas.limits import limits_of
from hhgopt.gas.logarithm import logarithm
from hhgopt.gas.model.adjoint import ByPart, LinearizedShot, first_order_change
from hhgopt.gas.model.dipoles.windowed import sources_on
from hhgopt.gas.model.line import Line
from hhgopt.gas.model.parts.smooth_mask import SmoothMask
from hhgopt.gas.model.setup import GasGrid
from hhgopt.gas.model.shot import Shot
from hhgopt.gas.problem import GasProblem, on_grid
from hhgopt.gas.simulation.refusals import check_setup
from hhgopt.gas.simulation.simulator import shot_on
from hhgopt.objectives.ensemble import Deviation
from hhgopt.objectives.limits import Limit
from hhgopt.objectives.target import Reading
from hhgopt.optimize.trust_region import Sample

_NEAR = -1.5  # the excess from which a limit's gradient is computed
_DIFFERENCE = 1e-5  # This step of a variable gives the derivatives of the parts' arrays.
_LIGHT = ("value", "gross")


class Measurement(NamedTuple):
    measures: dict[str, float]  # "value", "gross", and what the limits bound
    gradients: dict[str, Vector]  # of those that matter


def measure_shot(
    free: FreeSettings, x: Vector, error: Deviation, grid: GasGrid, backward: bool = True
) -> Measurement:
    """With `backward`, it has the gradients of the light and of the limits that are near."""
    nominal = free.at(x)
    problem = nominal.with_error(error)
    check_setup(problem)
    if not backward:
        return Measurement(read_shot(problem, shot_on(problem, grid, error.phase)).measures, {})

    sources = sources_on(problem.setup, grid)
    target = on_grid(problem.wanted, sources.time)
    linearized = LinearizedShot(sources, target, error.phase, problem.config.propagator.memory)
    delivered = linearized.shot.delivered
    measures, by_spectra = read_shot(problem, linearized.shot)
    names = []
    if error.weight:
        names += ["value"] if measures["gross"] == measures["value"] else ["value", "gross"]
    of_the_table = problem.table_measures
    limits = limits_of(problem.config)
    names += [
        limit.name
        for limit in limits
        if limit.name in of_the_table or limit.worst(measures[limit.name]) > _NEAR
    ]
    neighbours = [
        (more.with_error(error), less.with_error(error))
        for more, less in free.neighbours(nominal, x, _DIFFERENCE)
    ]
    differences = [linearized.differences(more.setup, less.setup) for more, less in neighbours]

    def slopes_of(name: str) -> ByPart:
        if name == "ionized_atoms":
            return linearized.pull_ionized()
        if name == "ionized_emitters":
            return linearized.pull_emitters()
        if name == "peak_field":
            return linearized.pull_peak_field()
        if name == "linewidth":
            return linearized.pull_light(Line(delivered, problem.wanted).pull_width())
        seeds = {other: float(other == name) for other in measures}
        return linearized.pull_light(delivered.pull_target(by_spectra(seeds)))

    gradients = {}
    for name in names:
        gradient = np.zeros(x.size)
        if name in of_the_table:
            changes = [a.table_measures[name] - b.table_measures[name] for a, b in neighbours]
        else:
            slopes = slopes_of(name)
            changes = [first_order_change(slopes, each) for each in differences]
            if isinstance(problem.mask, SmoothMask):
                by_mask = problem.pulse.pull_mask(slopes["pulse"])
                gradient[len(changes) :] = problem.mask.pull_back(*by_mask)
        gradient[: len(changes)] = np.array(changes) / (2 * _DIFFERENCE)
        gradients[name] = gradient
    return Measurement(measures, gradients)


def read_shot(problem: GasProblem, shot: Shot) -> Reading:
    """The target's reading of the delivered light, with what the other limits bound."""
    reading = problem.target(shot.delivered.time).read(shot.delivered)
    bounded = {
        "ionized_atoms": shot.most_ionized,
        "ionized_emitters": shot.ionized_emitters,
        "peak_field": shot.highest_field,
        **problem.table_measures,
    }
    if problem.config.limits.linewidth:
        bounded["linewidth"] = Line(shot.delivered, problem.wanted).width
    return reading._replace(measures=reading.measures | bounded)


def mean(shots: Sequence[Mapping[str, float]], errors: Sequence[Deviation]) -> dict[str, float]:
    """The mean of the light, and the worst shot's value of all that a limit can bound."""
    weights = [error.weight for error in errors]
    measures = {name: max(float(each[name]) for each in shots) for name in shots[0]}
    for name in _LIGHT:
        measures[name] = float(np.average([each[name] for each in shots], weights=weights))
    return measures


def sample_of(
    shots: Sequence[Measurement], errors: Sequence[Deviation], limits: Sequence[Limit], size: int
) -> Sample:
    light = mean([shot.measures for shot in shots], errors)
    zero = np.zeros(size)
    by_light = np.average(
        [
            [shot.gradients.get(name, shot.gradients.get("value", zero)) for name in _LIGHT]
            for shot in shots
        ],
        axis=0,
        weights=[error.weight for error in errors],
    )
    value, slopes = logarithm(light["value"], light["gross"])
    excess = []
    by_excess = []
    for shot in shots:
        for limit in limits:
            shots_excess, by_measure = limit.excess(shot.measures[limit.name])
            excess.append(shots_excess[0])
            by_excess.append(by_measure[0] * shot.gradients.get(limit.name, zero))
    return Sample(
        value,
        slopes @ by_light,
        np.array(excess),
        np.reshape(by_excess, (len(excess), size)),
    )
