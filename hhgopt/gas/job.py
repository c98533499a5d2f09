"""A gas's run or simulation: the checks that need no work, and what a stored run depends on."""

from dataclasses import dataclass
from typing import Any

from hhgopt.config.schema import Config
from hhgopt.errors import InputError
from hhgopt.files.inputs import InputFile
from hhgopt.gas.design.stages import DesignStages
from hhgopt.gas.problem import GasProblem, make_gas_problem
from hhgopt.gas.simulation.refusals import check_colours, check_setup
from hhgopt.gas.simulation.stages import SimulationStages
from hhgopt.laser.plausibility import check_source
from hhgopt.records import Group
from hhgopt.results.inputs import read_inputs
from hhgopt.runs.job import Changes, Job, Run, Stages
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


@dataclass(frozen=True)
class GasJob(Job):
    problem: GasProblem
    inputs: dict[str, InputFile]
    given: Config | None = None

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
        return DesignStages(run, self.problem)

    def fingerprint(self, stage: str) -> dict[str, Any]:
        return {key: value for key, value in self.settings.items() if not key.startswith(_IDLE)}

    def discarding(self, changes: Changes, stage: Group) -> Changes:
        # With a power, the rate sets the energy of a pulse.
        harmless = _HARMLESS if self.config.source.power else (*_HARMLESS, "source.repetition_rate")
        return {key: change for key, change in changes.items() if key not in harmless}


def plan_run(config: Config, threads: int) -> GasJob:
    _check_that_nothing_is_to_fit(config)
    inputs = read_inputs(config)
    if config.shaper and config.guess.file:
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
    return GasJob(checked_problem(config, inputs, not config.ranges()), inputs, given=config)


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
    check_colours(problem)
    if is_fixed:
        check_setup(problem)
    return problem
