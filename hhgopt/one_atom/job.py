"""One atom's run or simulation: the checks that need no work, and what each stage depends on."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from hhgopt.arrays import Vector
from hhgopt.atoms.atom import Atom, Wave
from hhgopt.config.schema import Config
from hhgopt.config.tables.solver import SearchSettings
from hhgopt.files.inputs import InputFile
from hhgopt.laser.plausibility import check_source
from hhgopt.one_atom.media.medium import Medium
from hhgopt.one_atom.media.single_atom import SingleAtom
from hhgopt.one_atom.problem import Problem, make_problem
from hhgopt.one_atom.refusals import check_bands, check_memory
from hhgopt.one_atom.stages.stages import AtomStages
from hhgopt.records import Group
from hhgopt.results.inputs import read_inputs
from hhgopt.runs.job import Change, Changes, Job, Run
from hhgopt.signals.pulses import Pulse
from hhgopt.signals.spectra import mean_frequency
from hhgopt.warning import warn

_SEMI_GLOBAL = ("propagator.time_points", "propagator.krylov_size", "propagator.tolerance")


@dataclass(frozen=True)
class AtomJob(Job):
    problem: Problem
    inputs: dict[str, InputFile]
    guess: Vector | None = None  # where an optimization starts, if not at the best ordinary pulse
    simulated: Pulse | None = None  # the pulse of a simulation, which optimizes nothing
    provenance: Group = field(default_factory=Group)  # what is known of how that pulse was made
    given: Config | None = None
    parts: str | None = None  # the names of an atom and a medium that are not the config's own

    @property
    def config(self) -> Config:
        return self.problem.config

    @property
    def stages(self) -> list[str]:
        checked = ("optimize",) if self.is_simulation else ("optimize", "validate")
        return [*self.problem.atom.stages, *checked, "spectra"]

    @property
    def settings(self) -> dict[str, Any]:
        return super().settings | {"parts": self.parts}

    def begin(self, run: Run) -> AtomStages:
        return AtomStages(run, self.problem, self.guess, self.simulated, self.provenance)

    def fingerprint(self, stage: str) -> dict[str, Any]:
        config = self.config
        idle: tuple[str, ...] = ("propagator.memory", "validation.")
        if stage != "validate":  # The cross-check uses both propagators.
            is_splitting = config.propagator.method == "splitting"
            idle += _SEMI_GLOBAL if is_splitting else ("propagator.order",)
        if stage != "spectra":  # That stage tries the mask on the pixels.
            idle += ("shaper.pixels",)
        if config.search.starts == 1:
            idle += ("search.",)
        atoms_stage = self.problem.atom.stages.get(stage)
        return {
            key: value
            for key, value in self.settings.items()
            if key.startswith(atoms_stage.settings if atoms_stage else "")
            and not key.startswith(idle)
            and value is not None
        }

    def discarding(self, changes: Changes, stage: Group) -> Changes:
        if self._only_extend(changes, stage):
            return {}
        if model := changes.get("atom.model"):  # The other atom's keys would only confuse.
            return {"atom.model": Change(model.old or "a grid's", model.new or "a grid's")}
        return changes

    def is_outdated(self, stage: Group) -> bool:
        """One from before the ordinary pulse was found is finished again, with that pulse."""
        return "ordinary" not in stage.groups

    def describe(self, key: str, change: Change) -> str:
        old, new = ("unset" if value is None else value for value in change)
        return f"{key} ({old} → {new})"

    def _only_extend(self, changes: Changes, stage: Group) -> bool:
        """Whether the changes ask for the same optimization, and no less of it than is done."""
        starts = self.config.search.starts
        before = changes["search.starts"].old if "search.starts" in changes else starts
        if before == 1 and starts > 1:
            return all(key.startswith("search.") for key in changes)
        if before > 1:
            return list(changes) == ["search.starts"] and starts >= max(2, stage.attrs["starts"])
        return all(
            key == "optimizer.max_iterations" and change.new > change.old
            for key, change in changes.items()
        )


def plan_run(
    config: Config, threads: int, atom: type[Atom] | None = None, medium: type[Medium] = SingleAtom
) -> AtomJob:
    inputs = read_inputs(config)
    problem = make_problem(config, inputs, atom=atom, medium=medium)
    _check_laser(problem, inputs)
    if config.search.starts == 1 and config.search.resolved() != SearchSettings().resolved():
        warn("the other keys of [search] have no effect while search.starts is 1")
    at_once = min(config.search.starts, config.search.window) * len(problem.ensemble)
    _check(problem, gradients=min(threads, at_once))
    problem.shaping.check_settings()
    parts = [kind.__name__ for kind in (atom, medium) if kind and kind is not SingleAtom]
    job = AtomJob(
        problem,
        inputs,
        problem.shaping.guess(inputs),
        given=config,
        parts=" and ".join(parts) or None,
    )
    _advise(problem, Wave(problem.shaping.strongest_field(problem.config), problem.source.lowest))
    return job


def plan_simulation(config: Config, pulse: InputFile | None) -> AtomJob:
    inputs = read_inputs(config, pulse)

    def planned(given_field: float) -> tuple[Problem, Pulse, Group]:
        problem = make_problem(config, inputs, given_field)
        _check_laser(problem, inputs)
        _check(problem, gradients=0)
        problem.shaping.check_settings()
        return problem, *problem.shaping.given(inputs)

    problem, given, provenance = planned(0.0)
    samples = given.values(problem.time)
    # An atom that chooses its own grid may choose another, now that the pulse is known.
    if make_problem(config, inputs, np.abs(samples).max()).config != problem.config:
        problem, given, provenance = planned(np.abs(samples).max())
        samples = given.values(problem.time)
    if peak := float(np.abs(samples).max()):
        frequency = max(mean_frequency(problem.time, samples), np.pi / problem.time.duration)
        _advise(problem, Wave(peak, frequency))
    return AtomJob(problem, inputs, simulated=given, provenance=provenance)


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
