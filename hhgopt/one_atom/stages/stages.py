"""Computes the stages of one atom's run or simulation."""

import json
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass
from functools import cached_property

from hhgopt.arrays import Vector
from hhgopt.errors import InputError
from hhgopt.one_atom.ascents.checkpoint import Checkpoint, load_checkpoint
from hhgopt.one_atom.ascents.driver import Optimization
from hhgopt.one_atom.media.medium import Emission, mean_emission
from hhgopt.one_atom.problem import Problem
from hhgopt.one_atom.stages.baseline import ordinary_record
from hhgopt.one_atom.stages.optimization import (
    checkpoint_record,
    gain_record,
    optimization_record,
    ranking,
)
from hhgopt.one_atom.stages.outcome import emit_shots, pulse_record
from hhgopt.one_atom.stages.spectra import spectra_record
from hhgopt.one_atom.stages.validation import validation_record
from hhgopt.one_atom.stages.warnings import problem_warnings, pulse_warnings
from hhgopt.optimize.search import Strategy
from hhgopt.records import Group
from hhgopt.runs.execution.progress import Progress
from hhgopt.runs.execution.workers import Workers
from hhgopt.runs.job import Run
from hhgopt.signals.pulses import Pulse
from hhgopt.warning import warn


@dataclass
class AtomStages:
    run: Run
    unprepared: Problem
    guess: Vector | None
    simulated: Pulse | None
    provenance: Group
    _ordinary: Future[Group] | None = None

    @cached_property
    def problem(self) -> Problem:
        """The problem is ready to propagate once the atom's stages are done."""
        return self.unprepared.prepared(self.run.result.stages)

    @property
    def workers(self) -> Workers:
        return self.run.workers

    def compute(self, name: str) -> dict[str, Group]:
        return {name: self._record(name)}

    def _record(self, name: str) -> Group:
        if atoms_stage := self.unprepared.atom.stages.get(name):
            return atoms_stage.compute(self.run.result.stages)
        if name == "optimize":
            return self._optimize()
        stage = self.run.result.pulse_stage()
        if name == "validate":
            return validation_record(self.problem, stage, self.problem.atom.checks, self.workers)
        return spectra_record(self.problem, stage, self.workers)

    def _optimize(self) -> Group:
        problem = self.problem
        warnings = problem_warnings(problem, self.workers)
        self.run.warn(warnings)
        if pulse := self.simulated:
            shots = emit_shots(problem, pulse, self.workers)
            record = pulse_record(problem, pulse, shots)
            record.update(self.provenance)
            if (survival := record.attrs["survival"]) < problem.config.min_survival:
                warn("the survival, %.4f, is under penalty.ionization.min_survival", survival)
        else:
            record, shots = self._optimized()
        warnings += pulse_warnings(problem, record, mean_emission(shots))
        record.attrs["warnings"] = json.dumps(warnings)
        return record

    def _optimized(self) -> tuple[Group, list[Emission]]:
        problem = self.problem
        checkpoint = Checkpoint()
        if earlier := self.run.result.stages.get("optimize"):
            try:
                checkpoint = load_checkpoint(earlier.groups["memory"])
            except (KeyError, ValueError, IndexError) as error:
                raise InputError(
                    f"{self.run.result.name} is damaged: its checkpoint lacks {error}"
                ) from None
            found = earlier.groups.get("ordinary")
            # In format 2 it was tuned without the laser's errors.
            if found and ("ensemble_yield" in found.attrs or len(problem.ensemble) == 1):
                self._ordinary = Future()
                self._ordinary.set_result(found)
        guess, baseline = self.starts()
        self._check_fit(checkpoint, guess)

        def save(reached: Checkpoint) -> None:
            record = checkpoint_record(reached)
            if (found := self._ordinary) and found.done() and not found.exception():
                record.groups["ordinary"] = found.result()
            self.run.keep({"optimize": record})

        strategy = Strategy(problem.config.search.seed, problem.config.search.window)
        checkpoint = Optimization(
            problem,
            guess,
            baseline,
            checkpoint,
            self.workers,
            save,
            self.run.listener,
            strategy,
            self._seek_ordinary,
        ).run()
        save(checkpoint)
        ordinary = self.workers.result(self._seek_ordinary())
        pulse = problem.control.pulse(ranking(checkpoint, problem.shaping.starts)[0].here.x)
        shots = emit_shots(problem, pulse, self.workers)
        record = optimization_record(problem, checkpoint, shots)
        record.groups["ordinary"] = ordinary
        record.attrs |= gain_record(problem, checkpoint, ordinary)
        return record, shots

    def _check_fit(self, checkpoint: Checkpoint, guess: Vector) -> None:
        candidates = checkpoint.search.pending.values() if checkpoint.search else ()
        ascents = [checkpoint.preparation, checkpoint.single, *(each.ascent for each in candidates)]
        if any(ascent and ascent.start.size != guess.size for ascent in ascents):
            raise InputError(
                f"{self.run.result.name} was begun when the noise in source.file was still taken "
                "for light, so it cannot go on; it is left as it is. Choose another file with -o"
            )

    def starts(self) -> tuple[Vector, Vector | None]:
        """The guess, and the best ordinary pulse if the control can make that within the limits."""
        shaping = self.problem.shaping
        guess = self.guess
        if not shaping.makes_ordinary:
            assert guess is not None
            return guess, None
        ordinary = self.workers.result(self._seek_ordinary())
        baseline = shaping.from_ordinary(ordinary["variables"])
        start = baseline if guess is None else guess
        return start, (baseline if ordinary.attrs["feasible"] else None)

    def _seek_ordinary(self) -> Future[Group]:
        """The best ordinary pulse is found once, by a thread that only hands out its tasks."""
        if self._ordinary is None:
            self.run.listener(Progress("optimize", "finding the best ordinary pulse"))
            thread = ThreadPoolExecutor(1)
            self._ordinary = thread.submit(ordinary_record, self.problem, self.workers)
            thread.shutdown(wait=False)
        return self._ordinary
