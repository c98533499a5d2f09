"""The optimize stage's record of a pulse, found or given, and of what it does."""

import numpy as np

from hhgopt.arrays import Vector
from hhgopt.atoms.atom import Atom
from hhgopt.kernels.propagator import Evolution
from hhgopt.laser.plausibility import in_nanometres
from hhgopt.laser.source import main_band
from hhgopt.objectives.functional import functional_terms
from hhgopt.records import Group
from hhgopt.runs.problem import Problem
from hhgopt.runs.stages.bursts import burst_figures
from hhgopt.signals.cosine import CosineSeries
from hhgopt.signals.pulses import GatedSeries, Pulse, SampledPulse
from hhgopt.signals.spectra import duration, fluence, mean_frequency


def evolve(atom: Atom, pulse: Pulse) -> Evolution:
    """A task."""
    return atom.propagator().evolve(pulse)


def measure(problem: Problem, pulse: Pulse) -> dict[str, float]:
    """A task."""
    evolution = evolve(problem.atom, pulse)
    return {
        "J_max": problem.j_max(evolution.expectation),
        "value": problem.value(evolution.expectation),
        "survival": float(evolution.survival[-1]),
        "ionization": evolution.ionization,
    }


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


def stored_expectation(stage: Group) -> Vector:
    """⟨O⟩(t) through the window and the tail."""
    return np.append(stage["expectation"], stage.get("tail_expectation", ()))


def pulse_record(problem: Problem, pulse: Pulse, evolution: Evolution) -> Group:
    time = problem.time
    field, survival = pulse.values(time), float(evolution.survival[-1])
    j_energy, why_undefined = problem.control.price_of(pulse)
    j_max, value = problem.j_max(evolution.expectation), problem.value(evolution.expectation)
    group = problem.atom.final_state_record(evolution.final_state)
    group.attrs |= {
        **dict(
            zip(
                ("source_wavelength_nm", "source_fwhm_nm"),
                in_nanometres(problem.source),
                strict=True,
            )
        ),
        "complete": 1,
        "stop": "simulated",
        **functional_terms(value, j_energy, problem.shaping.penalty(survival)),
        "J_max": j_max,
        "value": value,
        **burst_figures(problem, evolution.expectation),
        "survival": survival,
        "ionization": evolution.ionization,
        "fluence": fluence(time, field),
        "peak_field": float(np.abs(field).max()),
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
        group.add("omega", np.arange(pulse.amplitudes.size) * np.pi / pulse.duration, "hartree")
        group.add("amplitude", pulse.amplitudes, "a.u. of field", "omega")
    else:
        group.add("given_t", pulse.t, "a.u. of time")
        group.add("given_field", pulse.field, "a.u. of field", "given_t")
    return group
