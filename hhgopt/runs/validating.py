"""Checking a finished pulse, and scanning it against the laser's errors."""

from collections.abc import Collection, Iterable
from dataclasses import dataclass, replace

import numpy as np

from hhgopt.arrays import Vector
from hhgopt.config.text import PathName
from hhgopt.errors import InputError
from hhgopt.objectives.ensemble import Deviation
from hhgopt.results.result import Result, as_result
from hhgopt.runs.execution.progress import Listener, ignore
from hhgopt.runs.execution.workers import open_workers
from hhgopt.runs.gas.validation import GAS_CHECKS, GRID_CHECKS, gas_validation
from hhgopt.runs.stages.outcome import stored_pulse
from hhgopt.runs.stages.validation import validation_record
from hhgopt.runs.stored import problem_of


@dataclass(frozen=True)
class Sensitivity:
    """The figures under each error alone. Those of a burst are None for any other target."""

    amplitude_errors: Vector  # relative
    j_max_by_amplitude: Vector
    survival_by_amplitude: Vector
    phase_errors: Vector  # of the carrier-envelope phase, in rad
    j_max_by_phase: Vector
    survival_by_phase: Vector
    ionization_by_amplitude: Vector | None = None
    ionization_by_phase: Vector | None = None
    burst_energy_by_amplitude: Vector | None = None
    burst_energy_by_phase: Vector | None = None
    satellites_by_amplitude: Vector | None = None
    satellites_by_phase: Vector | None = None

    def curves(self, error: str) -> dict[str, Vector]:
        """For "amplitude" or "phase": the target's yield, and then what limits can bound."""
        burst = self.satellites_by_phase is not None
        names = (
            ("burst_energy", "satellites", "ionization")
            if burst
            else ("J_max", "survival", "ionization")
        )
        return {name: getattr(self, f"{name.lower()}_by_{error}") for name in names}


def validate(
    result: Result | PathName, checks: Iterable[str] | None = None, *, progress: Listener = ignore
) -> Result:
    """The result with these checks made afresh, and no others. Its file is not changed."""
    result = as_result(result)
    if result.config.gas:
        checks = _known(result, GRID_CHECKS if checks is None else checks, GAS_CHECKS)
        with open_workers() as workers:
            record = gas_validation(result, checks, workers, progress)
        return replace(result, stages=result.stages | {"validate": record})
    stage, problem = result.pulse_stage(), problem_of(result)
    checks = _known(result, problem.atom.checks if checks is None else checks, problem.atom.checks)
    with open_workers() as workers:
        if "ionization" not in stage.attrs:  # format 1 did not record it
            own = workers.call(problem.measure, stored_pulse(stage))
            stage = replace(stage, attrs=stage.attrs | {"ionization": own["ionization"]})
        record = validation_record(problem, stage, checks, workers)
    return replace(result, stages=result.stages | {"optimize": stage, "validate": record})


def _known(result: Result, checks: Iterable[str], known: Collection[str]) -> list[str]:
    checks = list(checks)
    if unknown := [check for check in checks if check not in known]:
        raise InputError(
            f"{result.name} has no check {unknown[0]!r}; its atom's checks are {', '.join(known)}"
        )
    return checks


def sensitivity(result: Result | PathName) -> Sensitivity:
    """Scan ±5 % of amplitude and ±0.5 rad of phase, or twice the range of [robustness]."""
    result = as_result(result)
    problem, pulse = problem_of(result), stored_pulse(result.pulse_stage())
    series, robustness = problem.series(pulse), result.config.robustness
    span, colours = np.arange(-20, 21) / 20, problem.shaping.colours
    amplitudes = span * max(0.05, 2 * (robustness.amplitude or 0))
    widest = np.pi if result.config.source.random_phase else 2 * (robustness.phase or 0)
    phases = span * min(np.pi, max(0.5, widest))
    with open_workers() as workers:
        scaled = workers.map(problem.measure, [(pulse.scaled(1 + error),) for error in amplitudes])
        # Each of these is one shot, even if the laser's phase is random.
        turned = [(Deviation(phase=error, colours=colours).of(series),) for error in phases]
        shifted = [problem.figures([each]) for each in workers.map(problem.medium.emit, turned)]
    names = {"j_max": "J_max", "survival": "survival", "ionization": "ionization"}
    if "satellites" in scaled[0]:
        names |= {"burst_energy": "value", "satellites": "satellites"}
    curves = {
        f"{field}_by_{error}": np.array([each[name] for each in found])
        for field, name in names.items()
        for error, found in (("amplitude", scaled), ("phase", shifted))
    }
    return Sensitivity(amplitude_errors=amplitudes, phase_errors=phases, **curves)
