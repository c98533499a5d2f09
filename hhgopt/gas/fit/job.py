"""A fit: the checks that need no work, and its one stage."""

import json
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from hhgopt.config.schema import Config
from hhgopt.config.tables.calibration import CalibrationSettings
from hhgopt.errors import InputError
from hhgopt.gas.design.journal import journal_record
from hhgopt.gas.design.space.settings import FreeSettings
from hhgopt.gas.design.stages import JournalStages, stored_entries
from hhgopt.gas.fit.data.reading import read_measured
from hhgopt.gas.fit.misfit import compare
from hhgopt.gas.fit.model import lit_lines
from hhgopt.gas.fit.records import Fit
from hhgopt.gas.fit.scans import Scan, scan_of, spectrometer_of
from hhgopt.gas.fit.search import solutions
from hhgopt.gas.fit.shots import Observation, is_empty
from hhgopt.gas.job import GasJob, checked_problem
from hhgopt.gas.problem import GasProblem
from hhgopt.gas.simulation.refusals import check_colours
from hhgopt.gas.simulation.stages import simulation_records
from hhgopt.records import Group
from hhgopt.results.inputs import read_inputs
from hhgopt.results.result import Result
from hhgopt.results.summary import stored_warnings
from hhgopt.runs.job import Change, Changes, Run, Stages
from hhgopt.warning import warn

_UNUSED = (
    "shaper",
    *(f"robustness.{key}" for key in ("amplitude", "phase", "gdd")),
    *(f"grid.{key}" for key in ("rings", "slices", "box")),
    "time.step",
    "time.duration",
)
_FOR_SPECTRA = tuple(f"spectrometer.{key}" for key in ("resolution", "min_energy", "max_energy"))


@dataclass(frozen=True)
class FitJob(GasJob):
    scans: Sequence[Scan] = ()

    @property
    def stages(self) -> list[str]:
        return ["optimize"]

    def begin(self, run: Run) -> Stages:
        return _FitStages(run, self.problem, self.scans)

    def carry_over(self, earlier: Result, changes: Changes) -> None:
        """A shot is known by its settings, and holds in any range. Its slopes are by x."""
        entries = stored_entries(earlier)
        if any(key in self.config.ranges() for key in changes):
            entries = {k: v for k, v in entries.items() if not k.startswith("slopes")}
        earlier.stages["optimize"].groups["memory"] = journal_record(entries)

    def _can_widen(self, stage: Group) -> bool:
        return True

    def describe(self, key: str, change: Change) -> str:
        return "the data" if key.startswith("data.") else key


class _FitStages(JournalStages):
    def __init__(self, run: Run, problem: GasProblem, scans: Sequence[Scan]) -> None:
        super().__init__(run, problem)
        self._scans = scans

    def _records(self, name: str) -> dict[str, Group]:
        """The rest of the result is a simulation of the best point that was measured."""
        run = self._run
        run.result.stages.pop("optimize", None)  # It may describe an earlier solution.
        fit = Fit(solutions(FreeSettings.of(self._problem), self._scans, self._journal))
        record = fit.record()
        best = self._problem.with_values(fit.settings)
        try:
            records = simulation_records(best, run.workers, run.listener)
        except InputError as error:
            raise InputError(f"at the best point that was measured, {error}") from None
        optimize = records["optimize"]
        optimize.update(record)
        optimize.attrs["warnings"] = json.dumps([*fit.warnings(), *stored_warnings(optimize)])
        return records


def plan_fit(config: Config, data: Sequence[str]) -> FitJob:
    if unused := [key for key in _UNUSED if key in config.given()]:
        raise InputError(f"{unused[0]} has no meaning in a fit; leave it out")
    if "search.confirm" in config.given():
        warn("search.confirm has no effect in a fit")
    # The best point of an earlier fit gives way to this one's.
    calibration = config.calibration or CalibrationSettings()
    config = config.with_values({"calibration": calibration, "calibration.best_measured": None})
    inputs = read_inputs(config)
    problem = checked_problem(config, inputs, is_fixed=False)
    if problem.config.atom.model == "3d":
        raise InputError('the 3D atom is too slow to fit with; set atom.model = "sfa"')
    scans = []
    for place, name in enumerate(data):
        measured = read_measured(name, config)
        inputs |= {f"data.{place}.{number}": file for number, file in enumerate(measured.files)}
        scans.append(scan_of(measured, problem))
        _check_scan(problem, scans[-1])
    if not any(scan.channels for scan in scans):
        for key in (key for key in _FOR_SPECTRA if key in config.given()):
            warn("%s has no effect, as the data hold no spectrum", key)
    _check_that_the_data_suffice(problem, scans)
    return FitJob(problem, inputs, config, scans=scans)


def _check_scan(problem: GasProblem, scan: Scan) -> None:
    config = problem.config
    entries = config.settings()
    free = FreeSettings.of(problem)
    for key in scan.readings.keys() & config.ranges().keys():
        raise InputError(
            f"{key} is a range, but {scan.name} gives its values. Give it one value, and free "
            "the error of its gauge under [calibration]"
        )
    if not (lines := lit_lines(free, scan)):
        raise InputError(f"{scan.name} has no point with both gas and a laser; check its units")
    for point in (each for each in scan.points if not is_empty(problem, each)):
        for key, value in point:
            setting = entries[key].setting
            if not setting.rule.low <= value <= setting.rule.high:
                typed = f"{value / setting.size:g} {setting.unit}".strip()
                raise InputError(f"{scan.name}: {key} = {typed} must be {setting.rule.allowed}")
    try:
        check_colours(Observation.of(free, scan.channels, scan.points[lines[0][0]]).free.problem)
    except InputError as error:
        raise InputError(
            f"with {scan.name}'s spectra as the target, {error}. spectrometer.min_energy and "
            "max_energy leave out a part of them"
        ) from None


def _check_that_the_data_suffice(problem: GasProblem, scans: Sequence[Scan]) -> None:
    spectrometer = spectrometer_of(problem)
    rough = [np.log(np.fmax(scan.values, scan.floors)) for scan in scans]
    left = compare(scans, rough, spectrometer.model_copy(update={"background": "none"})).freedom
    if left <= (unknowns := len(problem.config.ranges())):
        raise InputError(
            f"the data cannot test the model: beside the {spectrometer.response} response, they "
            f"fix {left} of its numbers, and its unknowns are {unknowns}. Give more points, or "
            "fewer ranges"
        )
