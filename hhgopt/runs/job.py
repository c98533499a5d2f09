"""A run or a simulation that has passed every check which needs no work."""

import json
from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from hhgopt.arrays import Vector
from hhgopt.atoms.atom import Atom, Wave
from hhgopt.config.schema import Config
from hhgopt.config.tables.solver import SearchSettings
from hhgopt.errors import InputError
from hhgopt.files.inputs import InputFile
from hhgopt.laser.plausibility import check_source
from hhgopt.medium.medium import Medium
from hhgopt.medium.single_atom import SingleAtom
from hhgopt.records import Group
from hhgopt.results.result import Result
from hhgopt.runs.problem import Problem, make_problem, read_inputs
from hhgopt.runs.refusals import check_bands, check_memory
from hhgopt.signals.pulses import Pulse
from hhgopt.signals.spectra import mean_frequency
from hhgopt.warning import warn


@dataclass(frozen=True)
class Job:
    problem: Problem
    inputs: dict[str, InputFile]
    guess: Vector | None = None  # where an optimization starts, if not at the best ordinary pulse
    simulated: Pulse | None = None  # the pulse of a simulation, which optimizes nothing
    provenance: Group = field(default_factory=Group)  # what is known of how that pulse was made
    given: Config | None = None  # of a run, before anything was chosen
    parts: str | None = None  # the names of an atom and a medium that are not the config's own

    @property
    def stages(self) -> list[str]:
        checked = ("optimize", "validate") if self.simulated is None else ("optimize",)
        return [*self.problem.atom.stages, *checked, "spectra"]


def plan_run(
    config: Config, threads: int, atom: type[Atom] | None = None, medium: type[Medium] = SingleAtom
) -> Job:
    inputs = read_inputs(config)
    problem = make_problem(config, inputs, atom=atom, medium=medium)
    _check_laser(problem, inputs)
    if config.search.starts == 1 and config.search.resolved() != SearchSettings().resolved():
        warn("the other keys of [search] have no effect while search.starts is 1")
    at_once = min(config.search.starts, config.search.window) * len(problem.ensemble)
    _check(problem, gradients=min(threads, at_once))
    problem.shaping.check_settings()
    parts = [kind.__name__ for kind in (atom, medium) if kind and kind is not SingleAtom]
    job = Job(
        problem,
        inputs,
        problem.shaping.guess(inputs),
        given=config,
        parts=" and ".join(parts) or None,
    )
    _advise(problem, Wave(problem.shaping.strongest_field(problem.config), problem.source.lowest))
    return job


def plan_simulation(config: Config, file: InputFile | None) -> Job:
    inputs = read_inputs(config, unused="guess.file" if file else "")
    if file:
        inputs["pulse"] = file

    def planned(given_field: float) -> tuple[Problem, Pulse, Group]:
        problem = make_problem(config, inputs, given_field)
        _check_laser(problem, inputs)
        _check(problem, gradients=0)
        problem.shaping.check_settings()
        return problem, *problem.shaping.given(inputs)

    problem, pulse, provenance = planned(0.0)
    samples = pulse.values(problem.time)
    # An atom that chooses its own grid may choose another, now that the pulse is known.
    if make_problem(config, inputs, np.abs(samples).max()).config != problem.config:
        problem, pulse, provenance = planned(np.abs(samples).max())
        samples = pulse.values(problem.time)
    if peak := float(np.abs(samples).max()):
        frequency = max(mean_frequency(problem.time, samples), np.pi / problem.time.duration)
        _advise(problem, Wave(peak, frequency))
    return Job(problem, inputs, simulated=pulse, provenance=provenance)


def problem_of(result: Result) -> Problem:
    """The problem of a stored result, if this machine can hold it."""
    for stage in result.stages.values():
        if parts := json.loads(stage.attrs.get("fingerprint", "{}")).get("parts"):
            raise InputError(f"{result.name} was made with {parts}, which hhgopt does not have")
    problem = make_problem(result.config, result.inputs).prepared(result.stages)
    check_memory(problem, frequencies=0, gradients=0)
    return problem


def _check(problem: Problem, gradients: int) -> None:
    check_memory(problem, 0, gradients)  # before the time grid is made
    check_memory(problem, check_bands(problem), gradients)


def _check_laser(problem: Problem, inputs: Mapping[str, InputFile]) -> None:
    if file := inputs.get("source.file"):
        check_source(problem.source, file.path)
        if problem.config.source.compressor == "gdd" and not problem.source.phase:
            warn("source.compressor has no effect, as source.file has no phase")


def _advise(problem: Problem, wave: Wave) -> None:
    for advice in problem.atom.advice(wave):
        warn("%s", advice)
