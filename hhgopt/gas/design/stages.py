"""Computes the stages of a design. The journal of them all is the checkpoint of the first."""

import json
from abc import ABC, abstractmethod
from functools import cached_property
from typing import Any

from hhgopt.errors import InputError
from hhgopt.gas.design.designing import (
    Design,
    confirm_design,
    find_design,
    outlook_for,
    with_the_measured,
)
from hhgopt.gas.design.earlier import ENTRY, Earlier
from hhgopt.gas.design.journal import Journal, journal_record
from hhgopt.gas.design.records import design_record, design_warnings
from hhgopt.gas.design.scans import scans_record
from hhgopt.gas.guess_files import design_file
from hhgopt.gas.problem import GasProblem
from hhgopt.gas.simulation.stages import simulation_records
from hhgopt.gas.simulation.validation import GRID_CHECKS, gas_validation
from hhgopt.records import Group
from hhgopt.results.result import Result
from hhgopt.results.summary import stored_warnings
from hhgopt.runs.job import Run


class JournalStages(ABC):
    def __init__(self, run: Run, problem: GasProblem) -> None:
        self._run = run
        self._problem = problem
        self._journal = Journal(run.workers, run.listener)
        if "optimize" in run.result.stages:
            self._journal.entries = stored_entries(run.result)

    def compute(self, name: str) -> dict[str, Group]:
        with self._journal.during(name, self._save):
            records = self._records(name)
        optimize = (self._run.result.stages | records)["optimize"]
        optimize.groups["memory"] = journal_record(self._journal.entries)
        return records

    @abstractmethod
    def _records(self, name: str) -> dict[str, Group]: ...

    def _save(self, memory: Group) -> None:
        entries = self._journal.entries.values()
        if all(isinstance(entry, dict) and "refusal" in entry for entry in entries):
            return  # There is nothing to keep, and a file would be in the way of other ranges.
        starts = self._problem.config.search.starts
        unfinished = Group({"medium": "gas", "complete": 0, "starts": starts})
        optimize = self._run.result.stages.get("optimize", unfinished)
        optimize.groups["memory"] = memory
        self._run.keep({"optimize": optimize})


class DesignStages(JournalStages):
    def __init__(self, run: Run, problem: GasProblem, measured: GasProblem | None) -> None:
        super().__init__(run, problem)
        self._measured = measured

    def _records(self, name: str) -> dict[str, Group]:
        steps = {"optimize": self._optimize, "validate": self._validate, "spectra": self._spectra}
        return steps[name]()

    @cached_property
    def _design(self) -> Design:
        """It is found at once, if the journal has all its parts."""
        stored = self._journal.entries.get(ENTRY)
        earlier = [Earlier(*stored)] if stored else []
        if guess := design_file(self._run.job.inputs):
            earlier.append(Earlier(**json.loads(guess.content)))
        design = find_design(self._problem, self._journal, earlier)
        if self._measured:
            design = with_the_measured(design, self._measured, self._journal)
        self._journal.outlook = None
        return confirm_design(design, self._journal)

    def _optimize(self) -> dict[str, Group]:
        """The winner's simulation also gives the spectra, which still lack the scans."""
        self._run.result.stages.pop("optimize", None)  # It may describe an earlier winner.
        self._journal.outlook = outlook_for(self._problem, self._journal)
        design = self._design
        winner = design.free.as_built(design.winner.x)
        records = simulation_records(winner, self._run.workers, self._run.listener)
        optimize = records["optimize"]
        optimize.update(design_record(design))
        warnings = [*stored_warnings(optimize), *design_warnings(design)]
        optimize.attrs["warnings"] = json.dumps(warnings)
        records["spectra"].attrs["complete"] = 0
        return records

    def _validate(self) -> dict[str, Group]:
        run = self._run
        return {"validate": gas_validation(run.result, GRID_CHECKS, run.workers, run.listener)}

    def _spectra(self) -> dict[str, Group]:
        design = self._design
        spectra = self._run.result.stages["spectra"]
        if design.free.variables and design.winner.checked.value > 0:
            spectra.groups["scans"] = scans_record(design.free, design.winner, self._journal)
        spectra.attrs["complete"] = 1
        return {"spectra": spectra}


def stored_entries(result: Result) -> dict[str, Any]:
    try:
        return dict(json.loads(result.stages["optimize"].groups["memory"]["journal"].tobytes()))
    except (KeyError, ValueError, TypeError) as error:
        raise InputError(f"{result.name} is damaged: its checkpoint has {error!r}") from None
