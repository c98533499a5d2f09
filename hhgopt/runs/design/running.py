"""Takes a config with [gas] through the stages of a run."""

import json
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from hhgopt.config.loader import flatten
from hhgopt.config.ranges import shown
from hhgopt.config.schema import Config
from hhgopt.config.text import PathName
from hhgopt.errors import InputError
from hhgopt.files.inputs import InputFile
from hhgopt.records import Group
from hhgopt.results.result import Result, save_result
from hhgopt.runs.design.designing import Design, design_record, find_design
from hhgopt.runs.design.journal import Journal, entries_of
from hhgopt.runs.design.scans import scans_record
from hhgopt.runs.execution.progress import Listener
from hhgopt.runs.execution.workers import Workers
from hhgopt.runs.fingerprints import changes
from hhgopt.runs.gas.problem import GasProblem
from hhgopt.runs.gas.simulation import gas_stages, plan_gas
from hhgopt.runs.gas.validation import GRID_CHECKS, gas_validation
from hhgopt.runs.problem import read_inputs
from hhgopt.runs.reuse import open_for_gas
from hhgopt.warning import repeat, warn

# A run goes on with other values of these.
_HARMLESS = (
    "search.starts",
    "search.finalists",
    "optimizer.max_iterations",
    "shaper.pixels",
    "source.repetition_rate",
)
_NARROWEST = {"gdd": 1.0, "delay": 0.5}  # in a laboratory's units


@dataclass(frozen=True)
class DesignJob:
    problem: GasProblem
    inputs: dict[str, InputFile]

    stages = ("optimize", "validate", "spectra")

    @cached_property
    def fingerprint(self) -> dict[str, Any]:
        settings = flatten(self.problem.config.resolved())
        settings |= {key: file.digest for key, file in self.inputs.items()}
        idle = ("validation.", "propagator.memory")
        return {key: value for key, value in settings.items() if not key.startswith(idle)}

    def run(
        self,
        output: PathName | None,
        overwrite: bool,
        names: Sequence[str],
        workers: Workers,
        listener: Listener,
    ) -> Result:
        config = self.problem.config
        with open_for_gas(output, overwrite, config, self.fingerprint, _HARMLESS) as (
            path,
            earlier,
        ):
            result = Result(self.problem.config, self.inputs, {}, path)
            journal = Journal(workers, listener)
            if earlier:
                journal.entries = _entries(earlier)
                stage = earlier.stages["optimize"]
                if stage.attrs["complete"] and not changes(
                    stage, earlier, self.fingerprint, config
                ):
                    result.stages = earlier.stages
                    if earlier.config.resolved() != result.config.resolved():
                        save_result(result)  # a threshold or the like has changed
            return _Run(self, result, journal).through(names)


def plan_design(config: Config) -> DesignJob:
    inputs = read_inputs(config)
    if config.shaper and config.guess.file:
        raise InputError(
            "with [gas], guess.file is a mask that stays as it is, and [shaper] has the run "
            "choose one; give only one of them"
        )
    if config.atom.model == "3d" and (config.ranges() or config.shaper):
        raise InputError(
            'atom.model = "3d" is too slow to design a gas with. Leave it out, and check the '
            "design with `hhgopt validate --cross-check`"
        )
    for key, given in config.ranges().items():
        span = (given.high - given.low) / shown(key).size
        if span < _NARROWEST.get(key.rpartition(".")[2], 0):
            warn(f"{key} spans only {span:.2g} {shown(key).unit}; a bare number is in atomic units")
    return DesignJob(plan_gas(config, inputs), inputs)


@dataclass
class _Run:
    job: DesignJob
    result: Result
    journal: Journal

    def through(self, names: Sequence[str]) -> Result:
        result, journal = self.result, self.journal
        told: list[str] = []
        journal.save = self._save
        try:
            for name in names:
                journal.stage, stage = name, result.stages.get(name)
                if stage and stage.attrs.get("complete", True):
                    journal.tell("skipped: already done with these settings")
                    continue
                journal.tell("resuming" if journal.entries and name == "optimize" else "")
                getattr(self, f"_{name}")()
                journal.flush()
                told += result.summary["warnings"] if name == "optimize" else []
        finally:
            journal.close()
        for warning in (each for each in result.summary["warnings"] if each not in told):
            repeat(warning)
        return result

    @cached_property
    def _design(self) -> Design:
        """Found at once, if the journal has all its parts."""
        return find_design(self.job.problem, self.journal)

    def _optimize(self) -> None:
        design, journal = self._design, self.journal
        stages = gas_stages(
            design.free.as_built(design.winner.x), journal.workers, journal.listener
        )
        record, pulse = design_record(design), stages["optimize"]
        for warning in (warnings := record.attrs.pop("warnings")):
            repeat(warning)
        pulse.update(record)
        pulse.attrs["warnings"] = json.dumps(json.loads(pulse.attrs["warnings"]) + warnings)
        stages["spectra"].attrs["complete"] = 0
        self.result.stages = stages

    def _validate(self) -> None:
        journal, stages = self.journal, self.result.stages
        record = gas_validation(self.result, GRID_CHECKS, journal.workers, journal.listener)
        self.result.stages = {"optimize": stages["optimize"], "validate": record} | stages

    def _spectra(self) -> None:
        design, spectra = self._design, self.result.stages["spectra"]
        if design.free.settings and design.winner.checked.value > 0:
            spectra.groups["scans"] = scans_record(design.free, design.winner, self.journal)
        spectra.attrs["complete"] = 1

    def _save(self, memory: Group) -> None:
        stages, starts = self.result.stages, self.job.problem.config.search.starts
        if all(
            isinstance(each, dict) and "refusal" in each for each in self.journal.entries.values()
        ):
            return  # there is nothing to keep, and a file would be in the way of other ranges
        stages.setdefault("optimize", Group({"medium": "gas", "complete": 0, "starts": starts}))
        stages["optimize"].groups["memory"] = memory
        for stage in stages.values():
            stage.attrs["fingerprint"] = json.dumps(self.job.fingerprint)
        save_result(self.result)


def _entries(earlier: Result) -> dict[str, Any]:
    try:
        return entries_of(earlier.stages["optimize"].groups["memory"])
    except (KeyError, ValueError, TypeError) as error:
        raise InputError(f"{earlier.name} is damaged: its checkpoint has {error!r}") from None
