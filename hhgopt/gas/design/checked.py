"""The light of a set-up as `simulate` gives it, on grids that have settled."""

from typing import NamedTuple

import numpy as np

from hhgopt.gas.design.ascent import REFUSED
from hhgopt.gas.design.shots import mean, read_shot
from hhgopt.gas.limits import limits_of
from hhgopt.gas.logarithm import logarithm
from hhgopt.gas.model.dipoles.windowed import sources_on
from hhgopt.gas.problem import GasProblem
from hhgopt.gas.simulation.light import Count, MeanLight
from hhgopt.gas.simulation.refusals import check_setup
from hhgopt.gas.simulation.simulator import Simulator
from hhgopt.runs.execution.progress import ignore
from hhgopt.runs.execution.workers import in_this_thread


class Checked(NamedTuple):
    value: float  # the mean over the laser's errors, which decides
    excess: float  # the greatest over any limit, in any shot
    worst: dict[str, float]  # of what the limits bound
    photons: float  # without the errors, as is the efficiency
    efficiency: float
    logarithm: float  # of the value, as an ascent takes it
    delivered: float | None = None  # Format 3 lacks it, as it had no beamline.

    @property
    def rank(self) -> tuple[float, float]:
        """The best is the least."""
        return max(self.excess, 0), -self.logarithm


def checked_or_refused(problem: GasProblem) -> Checked | str:
    try:
        return checked_light(problem)
    except REFUSED as error:
        return str(error)


def checked_light(problem: GasProblem) -> Checked:
    errors = problem.ensemble
    figures = []
    light: dict[int, MeanLight] = {}  # by the sign of the aberration
    settled = {}
    for error in errors:
        with_error = problem.with_error(error)
        simulator = Simulator(with_error, in_this_thread(), ignore)
        kind = error._replace(phase=0, weight=1)  # Shots of other phases share a grid.
        if kind not in settled:
            check_setup(with_error)
            settled[kind] = simulator.settle()
        shot = settled[kind].shot
        if error.phase:
            grid, factor = settled[kind].for_other_phases
            shot = simulator.simulate_shot(sources_on(with_error.setup, grid), error.phase)
            shot = shot.brighter(factor)
        figures.append(read_shot(with_error, shot).measures)
        if error.scale == 1 and not error.gdd and error.phase in problem.phases:
            so_far = light.get(error.sign)
            light[error.sign] = so_far.adding(shot) if so_far else MeanLight.of(with_error, shot)
    measures = mean(figures, errors)
    limits = limits_of(problem.config)
    count = Count(
        *np.mean([each.count(problem.wanted) for each in light.values()], axis=0).tolist()
    )
    return Checked(
        measures["value"],
        max((limit.worst(measures[limit.name]) for limit in limits), default=-1.0),
        {name: measures[name] for name in ("ionized_atoms", *(limit.name for limit in limits))},
        count.photons,
        count.efficiency,
        logarithm(measures["value"], measures["gross"])[0],
        count.delivered,
    )
