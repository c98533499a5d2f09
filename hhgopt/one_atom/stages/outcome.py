"""The optimize stage's record of a pulse, found or given, and of what it does."""

from collections.abc import Sequence

import numpy as np

from hhgopt.laser.plausibility import in_nanometres
from hhgopt.laser.source import main_band
from hhgopt.one_atom.functional.functional import functional_terms
from hhgopt.one_atom.media.medium import Emission
from hhgopt.one_atom.problem import Problem
from hhgopt.one_atom.stages.bursts import burst_figures
from hhgopt.records import Group
from hhgopt.runs.execution.workers import Workers
from hhgopt.signals.cosine import CosineSeries
from hhgopt.signals.pulses import GatedSeries, Pulse, SampledPulse
from hhgopt.signals.spectra import duration, fluence, mean_frequency


def emit_shots(problem: Problem, pulse: Pulse, workers: Workers) -> list[Emission]:
    return workers.map(problem.medium.emit, [(each,) for each in problem.shot_pulses(pulse)])


def stored_pulse(stage: Group, runner_up: int = 0) -> Pulse:
    if "amplitude" not in stage.arrays:
        return SampledPulse(stage["given_t"], stage["given_field"])
    amplitudes = (
        stage.groups["search"]["amplitude"][runner_up - 1] if runner_up else stage["amplitude"]
    )
    window = float(stage["t"][-1])
    if "rise" not in stage.attrs:
        return CosineSeries(window, amplitudes)
    return GatedSeries(
        CosineSeries(np.pi / stage["omega"][1], amplitudes), window, stage.attrs["rise"]
    )


def pulse_record(problem: Problem, pulse: Pulse, shots: Sequence[Emission]) -> Group:
    time, evolution, figures = problem.time, shots[0].evolution, problem.figures(shots)
    field, (wavelength, width) = pulse.values(time), in_nanometres(problem.source)
    j_energy, why_undefined = problem.shaping.energy_penalty(pulse)
    j_ion = problem.shaping.penalty(figures["survival"])
    group = problem.atom.state_record(evolution)
    group.attrs |= {
        "source_wavelength_nm": wavelength,
        "source_fwhm_nm": width,
        "ionization_potential": problem.atom.ionization_potential,
        "complete": 1,
        "stop": "simulated",
        **functional_terms(figures["value"], j_energy, j_ion),
        **figures,
        **burst_figures(problem, shots),
        "fluence": fluence(time, field),
        "peak_field": problem.peak_field(pulse),
        "duration": duration(time, field),
        "mean_frequency": mean_frequency(time, field),
        "target_frequency": main_band(problem.target.filter).centre,
    }
    if why_undefined:
        group.attrs["why_undefined"] = why_undefined
    group.add("t", time.t, "a.u. of time")
    group.add("field", field, "a.u. of field", "t")
    during, after = np.split(evolution.expectation, [time.steps + 1])
    group.add("expectation", during, "a.u.", "t")
    if after.size:
        group.add("tail_t", time.whole.t[during.size :], "a.u. of time")
        group.add("tail_expectation", after, "a.u.", "tail_t")
    group.add("survival", evolution.survival, "1", "t")
    if isinstance(pulse, GatedSeries):
        group.attrs["rise"], pulse = pulse.rise, pulse.series
    if isinstance(pulse, CosineSeries):
        group.add("omega", pulse.omega, "hartree")
        group.add("amplitude", pulse.amplitudes, "a.u. of field", "omega")
    else:
        group.add("given_t", pulse.t, "a.u. of time")
        group.add("given_field", pulse.field, "a.u. of field", "given_t")
    return group
