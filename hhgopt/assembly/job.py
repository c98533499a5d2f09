"""A run or a simulation that has passed every check which needs no work."""

import logging
from dataclasses import dataclass

import numpy as np

from hhgopt.analysis.spectra import mean_frequency
from hhgopt.arrays import Vector
from hhgopt.assembly.absorbers import absorber_from_file
from hhgopt.assembly.advice import grid_advice
from hhgopt.assembly.guess import described_pulse, starting_spectrum
from hhgopt.assembly.input_files import pulse_from_file
from hhgopt.assembly.problem import Problem, make_problem, read_inputs
from hhgopt.assembly.refusals import check_absorber, check_bands, check_memory
from hhgopt.config.schema import Config, SearchSettings
from hhgopt.files.inputs import InputFile
from hhgopt.physics.absorber import Absorber
from hhgopt.signals.pulses import Pulse

_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Job:
    problem: Problem
    inputs: dict[str, InputFile]
    absorber: Absorber | None  # None if it is to be designed
    start: Vector | Pulse  # a spectrum to optimize, or a pulse to simulate


def plan_run(config: Config, threads: int) -> Job:
    inputs = read_inputs(config)
    problem = make_problem(config, inputs)
    if config.search.starts == 1 and config.search.resolved() != SearchSettings().resolved():
        _log.warning("the other keys of [search] have no effect while search.starts is 1")
    at_once = min(config.search.starts, config.search.window) * len(problem.ensemble)
    absorber, width = _check(problem, inputs, gradients=min(threads, at_once))
    job = Job(problem, inputs, absorber, starting_spectrum(problem, inputs))
    _advise(problem, width, problem.max_field, problem.source.lowest)
    return job


def plan_simulation(config: Config, file: InputFile | None) -> Job:
    inputs = read_inputs(config, unused="guess.file" if file else "")
    problem = make_problem(config, inputs)
    absorber, width = _check(problem, inputs, gradients=0)
    if file:
        inputs["pulse"] = file
    pulse = (
        pulse_from_file(file, problem.field_space()) if file else described_pulse(problem, inputs)
    )
    field = pulse.values(problem.time)
    if peak := float(np.abs(field).max()):
        frequency = max(mean_frequency(problem.time, field), np.pi / problem.time.duration)
        _advise(problem, width, peak, frequency)
    return Job(problem, inputs, absorber, pulse)


def _check(
    problem: Problem, inputs: dict[str, InputFile], gradients: int
) -> tuple[Absorber | None, float]:
    check_memory(problem, 0, gradients)  # before the time grid is made
    absorber = absorber_from_file(problem.config, inputs, problem.grid.spacing)
    width = absorber.width if absorber else problem.config.absorber.width
    check_absorber(problem, width)
    check_memory(problem, check_bands(problem), gradients)
    return absorber, width


def _advise(problem: Problem, width: float, field: float, frequency: float) -> None:
    for advice in grid_advice(problem, width, field, frequency):
        _log.warning("%s", advice)
