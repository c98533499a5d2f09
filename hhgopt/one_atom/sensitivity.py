"""Scanning a finished pulse against the laser's errors."""

from dataclasses import dataclass

import numpy as np

from hhgopt.arrays import Vector
from hhgopt.config.text import PathName
from hhgopt.objectives.ensemble import Deviation
from hhgopt.one_atom.stages.outcome import stored_pulse
from hhgopt.one_atom.stored import problem_of
from hhgopt.results.result import Result, as_result
from hhgopt.runs.execution.workers import open_workers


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


def sensitivity(result: Result | PathName) -> Sensitivity:
    """Scan ±5 % of amplitude and ±0.5 rad of phase, or twice the range of [robustness]."""
    result = as_result(result)
    problem = problem_of(result)
    pulse = stored_pulse(result.pulse_stage())
    series = problem.series(pulse)
    robustness = result.config.robustness
    span = np.arange(-20, 21) / 20
    colours = problem.shaping.colours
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
