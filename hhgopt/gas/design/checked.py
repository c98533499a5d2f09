"""The light of a set-up as `simulate` gives it, on grids that have settled."""

from typing import NamedTuple

from hhgopt.gas.design.shots import limits_of, logarithm, mean, read_shot
from hhgopt.gas.model.windowed import sources_on
from hhgopt.gas.problem import GasProblem
from hhgopt.gas.simulation.light import MeanLight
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

    @property
    def rank(self) -> tuple[float, float]:
        """The best is the least."""
        return max(self.excess, 0), -self.logarithm


def checked_light(problem: GasProblem) -> Checked:
    errors = problem.ensemble
    figures = []
    light = None
    settled = {}
    for error in errors:
        with_error = problem.with_error(error)
        simulator = Simulator(with_error, in_this_thread(), ignore)
        kind = (error.scale, error.gdd)  # Shots that differ only in their phase share a grid.
        if kind not in settled:
            check_setup(with_error)
            settled[kind] = simulator.settle()
        shot = settled[kind].shot
        if error.phase:
            grid, factor = settled[kind].for_other_phases
            shot = simulator.simulate_shot(sources_on(with_error.setup, grid), error.phase)
            shot = shot.brighter(factor)
        figures.append(read_shot(with_error, shot).measures)
        if with_error is problem and error.phase in problem.phases:
            light = light.adding(shot) if light else MeanLight.of(problem, shot)
    assert light is not None
    measures = mean(figures, errors)
    limits = limits_of(problem.config)
    count = light.count(problem.wanted)
    return Checked(
        measures["value"],
        max((limit.worst(measures[limit.name]) for limit in limits), default=-1.0),
        {name: measures[name] for name in ("ionized_atoms", *(limit.name for limit in limits))},
        float(count.photons),
        count.efficiency,
        logarithm(measures["value"], measures["gross"])[0],
    )
