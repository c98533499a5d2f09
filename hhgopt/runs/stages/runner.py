"""Takes a job through its stages, skipping those that still hold and saving after each."""

import json
import logging
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from functools import cached_property

from hhgopt.arrays import Vector
from hhgopt.errors import InputError
from hhgopt.medium.medium import Emission
from hhgopt.optimize.search import Strategy
from hhgopt.records import Group
from hhgopt.results.result import Result, load_result, save_result
from hhgopt.runs.ascents.checkpoint import Checkpoint, load_checkpoint
from hhgopt.runs.ascents.driver import Optimization
from hhgopt.runs.execution.progress import Listener, Progress
from hhgopt.runs.execution.workers import Workers
from hhgopt.runs.fingerprints import fingerprint_text
from hhgopt.runs.job import Job
from hhgopt.runs.problem import Problem
from hhgopt.runs.stages.baseline import ordinary_record
from hhgopt.runs.stages.optimization import checkpoint_record, optimization_record, ranking
from hhgopt.runs.stages.outcome import pulse_record
from hhgopt.runs.stages.spectra import spectra_record
from hhgopt.runs.stages.validation import validation_record
from hhgopt.runs.stages.warnings import problem_warnings, pulse_warnings

_log = logging.getLogger(__name__)


@dataclass
class Stages:
    job: Job
    result: Result
    workers: Workers
    listener: Listener
    _warned: set[str] = field(default_factory=set)

    def run(self, names: Sequence[str]) -> Result:
        saved = False
        for name in names:
            stage = self.result.stages.get(name)
            if stage and stage.attrs.get("complete", True):
                self.listener(Progress(name, "skipped: already done with these settings"))
            else:
                self.listener(Progress(name, "resuming" if stage else ""))
                self._keep(name, self._compute(name))
                saved = True
            if self.result.summary["stop"] == "collapsed" and name == "optimize":
                break  # there is no pulse to check
        self._warn(self.result.summary["warnings"])
        path = self.result.path
        if (
            not saved
            and path
            and load_result(path).config.resolved() != self.result.config.resolved()
        ):
            save_result(self.result)  # a threshold or the like has changed
        return self.result

    def _keep(self, name: str, stage: Group) -> None:
        stage.attrs["fingerprint"] = fingerprint_text(name, self.job)
        self.result.stages[name] = stage
        save_result(self.result)

    @cached_property
    def problem(self) -> Problem:
        """Ready to propagate, once the atom's stages are done."""
        return self.job.problem.prepared(self.result.stages)

    def _compute(self, name: str) -> Group:
        if own := self.job.problem.atom.stages.get(name):
            return own.compute(self.result.stages)
        if name == "optimize":
            return self._optimize()
        stage = self.result.pulse_stage()
        if name == "validate":
            return validation_record(self.problem, stage, self.problem.atom.checks, self.workers)
        return spectra_record(self.problem, stage, self.workers)

    def _optimize(self) -> Group:
        problem = self.problem
        self._warn(warnings := problem_warnings(problem, self.workers))
        if pulse := self.job.simulated:
            emission = self.workers.call(problem.medium.emit, pulse)
            record = pulse_record(problem, pulse, emission)
            record.update(self.job.provenance)
        else:
            record, emission = self._optimized()
        warnings += pulse_warnings(problem, record, emission)
        record.attrs["warnings"] = json.dumps(warnings)
        return record

    def _optimized(self) -> tuple[Group, Emission]:
        problem, checkpoint = self.problem, Checkpoint()
        if earlier := self.result.stages.get("optimize"):
            try:
                checkpoint = load_checkpoint(earlier.groups["memory"])
            except (KeyError, ValueError, IndexError) as error:
                raise InputError(
                    f"{self.result.name} is damaged: its checkpoint lacks {error}"
                ) from None
        ordinary = self.ordinary()
        guess, baseline = self.starts(ordinary)
        self._check_fit(checkpoint, guess)

        def save(reached: Checkpoint) -> None:
            record = checkpoint_record(reached)
            record.groups["ordinary"] = ordinary
            self._keep("optimize", record)

        strategy = Strategy(problem.config.search.seed, problem.config.search.window)
        checkpoint = Optimization(
            problem, guess, baseline, checkpoint, self.workers, save, self.listener, strategy
        ).run()
        save(checkpoint)
        pulse = problem.control.pulse(ranking(checkpoint, problem.shaping.starts)[0].here.x)
        emission = self.workers.call(problem.medium.emit, pulse)
        record = optimization_record(problem, checkpoint, emission)
        record.groups["ordinary"] = ordinary
        if (plain := ordinary.attrs["value"]) > 0:
            record.attrs["gain_over_ordinary"] = record.attrs["value"] / plain
        return record, emission

    def _check_fit(self, checkpoint: Checkpoint, guess: Vector) -> None:
        candidates = checkpoint.search.pending.values() if checkpoint.search else ()
        ascents = [checkpoint.preparation, checkpoint.single, *(each.ascent for each in candidates)]
        if any(ascent and ascent.start.size != guess.size for ascent in ascents):
            raise InputError(
                f"{self.result.name} was begun when the noise in source.file was still taken for "
                "light, so it cannot go on; it is left as it is. Choose another file with -o"
            )

    def starts(self, ordinary: Group) -> tuple[Vector, Vector | None]:
        """The guess, and the best ordinary pulse if the control can make that."""
        baseline = self.problem.shaping.from_ordinary(ordinary["variables"])
        guess = baseline if self.job.guess is None else self.job.guess
        assert guess is not None
        return guess, baseline if ordinary.attrs["feasible"] else None

    def ordinary(self) -> Group:
        """The record of the best ordinary pulse, from the checkpoint if it is there."""
        if found := self.result.stages.get("optimize", Group()).groups.get("ordinary"):
            return found
        self.listener(Progress("optimize", "finding the best ordinary pulse"))
        return ordinary_record(self.problem, self.workers)

    def _warn(self, warnings: Iterable[str]) -> None:
        for warning in warnings:
            if warning not in self._warned:
                self._warned.add(warning)
                _log.warning("%s", warning)
