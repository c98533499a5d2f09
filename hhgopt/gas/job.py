"""A gas's run or simulation: the checks that need no work, and what a stored run depends on."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from hhgopt.config.ranges import FREE
from hhgopt.config.schema import Config
from hhgopt.errors import InputError
from hhgopt.files.inputs import InputFile
from hhgopt.gas.design.earlier import ENTRY, Earlier, read_guess
from hhgopt.gas.design.journal import journal_record
from hhgopt.gas.design.measured import measured_problem
from hhgopt.gas.design.stages import DesignStages, stored_entries
from hhgopt.gas.guess_files import mask_file
from hhgopt.gas.problem import GasProblem, make_gas_problem
from hhgopt.gas.simulation.refusals import check_colours, check_setup
from hhgopt.gas.simulation.stages import SimulationStages
from hhgopt.laser.plausibility import check_source
from hhgopt.records import Group
from hhgopt.results.inputs import is_a_result, read_inputs
from hhgopt.results.result import Result
from hhgopt.runs.job import Change, Changes, Job, Run, Stages
from hhgopt.warning import warn

_IDLE = ("validation.", "propagator.memory")
# A search goes on with other values of these.
_HARMLESS = (
    "search.starts",
    "search.finalists",
    "search.confirm",
    "optimizer.max_iterations",
    "shaper.pixels",
    "calibration.best_measured",
)
_OF_THE_GRID = ("grid.", "time.")  # A search chooses its own grids, so only its checks change.


@dataclass(frozen=True)
class GasJob(Job):
    problem: GasProblem
    inputs: dict[str, InputFile]
    given: Config | None = None
    measured: GasProblem | None = None  # This is calibration.best_measured.

    @property
    def config(self) -> Config:
        return self.problem.config

    @property
    def stages(self) -> list[str]:
        """A simulation's one stage records the spectra too."""
        return ["optimize"] if self.is_simulation else ["optimize", "validate", "spectra"]

    def begin(self, run: Run) -> Stages:
        if self.is_simulation:
            return SimulationStages(run, self.problem)
        return DesignStages(run, self.problem, self.measured)

    def fingerprint(self, stage: str) -> dict[str, Any]:
        return {key: value for key, value in self.settings.items() if not key.startswith(_IDLE)}

    def discarding(self, changes: Changes, stage: Group) -> Changes:
        # With a power, the rate sets the energy of a pulse.
        harmless = _HARMLESS if self.config.source.power else (*_HARMLESS, "source.repetition_rate")
        return {
            key: change
            for key, change in changes.items()
            if not (key in harmless or key.startswith(_OF_THE_GRID))
            and not (self._can_widen(stage) and _is_wider(key, change))
        }

    def carry_over(self, earlier: Result, changes: Changes) -> None:
        """A search over other ranges begins anew, with the earlier design among its starts."""
        stage = earlier.stages["optimize"]
        entries = stored_entries(earlier)
        design = Earlier(*entries[ENTRY]) if ENTRY in entries else None
        if stage.attrs["complete"]:
            design = Earlier.of(earlier)._replace(is_a_maximum=True)
        if any(_is_wider(*each) for each in changes.items()):
            entries = {}
            design = design and design._replace(is_a_maximum=False)
        if any(key.startswith(_OF_THE_GRID) for key in changes):
            entries = {k: v for k, v in entries.items() if not k.startswith(("check", "3D"))}
        if design:
            entries[ENTRY] = design
        stage.groups["memory"] = journal_record(entries)

    def _can_widen(self, stage: Group) -> bool:
        """A search that has no design yet would lose all its work."""
        return (
            bool(stage.attrs["complete"])
            or ENTRY.encode() in stage.groups["memory"]["journal"].tobytes()
        )


def _is_wider(key: str, change: Change) -> bool:
    """Whether the new value allows all that the old one did, or asks for more effort."""
    old, new = change
    if key.startswith("limits."):
        return new is None or (old is not None and new > old)
    if key == "optimizer.tolerance":
        return bool(new < old)
    return _holds(new, old)


def _holds(new: Any, old: Any) -> bool:
    """Whether a range holds a range or a value. The tables of a list go key by key."""
    if new == FREE:
        return isinstance(old, float | list)
    if not isinstance(new, list) or old is None:
        return False
    if not isinstance(new[0], dict):
        are_numbers = isinstance(new[0], float) and not isinstance(old, str)
        return are_numbers and bool(new[0] <= np.min(old) and np.max(old) <= new[1])
    return len(new) == len(old) and all(
        own.get(key) == other.get(key) or _holds(own.get(key), other.get(key))
        for own, other in zip(new, old, strict=True)
        for key in own | other
    )


def plan_run(config: Config, threads: int) -> GasJob:
    _check_that_nothing_is_to_fit(config)
    inputs = read_inputs(config)
    if (guess := config.guess.file) and is_a_result(guess):
        inputs["guess.file"] = read_guess(config, guess)
    if config.shaper and mask_file(inputs):
        raise InputError(
            "with [gas], guess.file is a mask that stays as it is, and [shaper] has the run "
            "choose one; give only one of them"
        )
    if config.atom.model == "3d" and (config.ranges() or config.shaper):
        raise InputError(
            'atom.model = "3d" is too slow to design a gas with. Leave it out, and the 3D '
            "atom picks the winner"
        )
    entries = config.settings()
    for key, given in config.ranges().items():
        setting = entries[key].setting
        span = (given.high - given.low) / setting.size
        if span < setting.narrowest:
            warn(f"{key} spans only {span:.2g} {setting.unit}; a bare number is in atomic units")
    problem = checked_problem(config, inputs, not config.ranges())
    file = inputs.get("calibration.best_measured")
    return GasJob(problem, inputs, config, measured_problem(file, problem) if file else None)


def plan_simulation(config: Config, pulse: InputFile | None) -> GasJob:
    _check_that_nothing_is_to_fit(config)
    if free := list(config.ranges()):
        raise InputError(
            f"simulate needs a single value for {', '.join(free)}. To have it chosen, use "
            "`hhgopt run`"
        )
    inputs = read_inputs(config, pulse)
    return GasJob(checked_problem(config, inputs, is_fixed=True), inputs)


def _check_that_nothing_is_to_fit(config: Config) -> None:
    if unknown := [key for key in config.ranges() if key.startswith("calibration.")]:
        raise InputError(
            f"{unknown[0]} is a range, which only `hhgopt fit` can choose; give one value, as "
            "`hhgopt export --config` of a fit does"
        )
    if config.spectrometer:
        warn("[spectrometer] has no effect here, as only `hhgopt fit` reads it")


def checked_problem(config: Config, inputs: dict[str, InputFile], is_fixed: bool) -> GasProblem:
    problem = make_gas_problem(config, inputs)
    if file := inputs.get("source.file"):
        check_source(problem.source, file.path)
    if config.source.compressor and not problem.source.phase:
        warn("source.compressor has no effect, as source.file has no phase")
    if config.robustness.phase and config.source.carrier_envelope_phase is None:
        warn(
            "robustness.phase is the jitter of a locked carrier-envelope phase, which is taken to "
            "be 0. Give source.carrier_envelope_phase, or for a laser that is not locked, neither"
        )
    check_colours(problem)
    if is_fixed:
        check_setup(problem)
    return problem
