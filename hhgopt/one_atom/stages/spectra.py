"""The spectra stage: spectra, harmonic yields, reference pulses, and maps over time."""

import json
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from hhgopt.arrays import Vector
from hhgopt.atoms.strong_field import return_energy
from hhgopt.laser.source import highest_frequency, make_line
from hhgopt.one_atom.controls.references import reference_spectra
from hhgopt.one_atom.media.medium import mean_emission
from hhgopt.one_atom.problem import Problem
from hhgopt.one_atom.stages.bursts import burst_records
from hhgopt.one_atom.stages.fragility import fragility, fragility_warnings
from hhgopt.one_atom.stages.outcome import stored_pulse
from hhgopt.records import Group
from hhgopt.runs.execution.workers import Workers
from hhgopt.signals.cosine import dct1
from hhgopt.signals.pulses import Pulse, spectrum_of
from hhgopt.signals.spectra import (
    fluence,
    gabor_map,
    harmonic_yields,
    power_spectrum,
    strongest_neighbour,
)
from hhgopt.signals.time_grid import TimeGrid

_MOST_ORDERS = 2000


def spectra_record(problem: Problem, stage: Group, workers: Workers) -> Group:
    medium, window, space = problem.medium, problem.time, problem.shaping.space
    time, target, fundamental = window.whole, problem.target.filter, problem.source.fundamental
    pulse, line = stored_pulse(stage), make_line(target, fundamental)
    references = reference_spectra(space, problem.source.main.centre, stage["field"])
    densities = workers.submit(problem.atom.density_records, pulse)
    pulses = [*map(space.series, references.values()), *problem.shot_pulses(pulse)]
    found = workers.map(medium.emit, [(each,) for each in pulses])
    others, shots = found[: len(references)], found[len(references) :]
    emission, transform = mean_emission(shots), problem.target.transform
    amplitude = emission.amplitude(transform)

    binding = problem.atom.ionization_potential
    cutoff = binding + return_energy(stage.attrs["peak_field"], fundamental)
    highest = min(1.5 * max(cutoff, highest_frequency(target)), time.omega[-1])
    orders = np.arange(1, min(max(1, int(highest / fundamental)), _MOST_ORDERS) + 1)

    group = Group({"fundamental": fundamental, "cutoff": cutoff})
    group.add("omega", time.omega, "hartree")
    group.add("emission", amplitude, "a.u.", "omega")
    group.add("field", _field_spectrum(pulse, window), "a.u.", "omega")
    group.add("power", emission.weights @ power_spectrum(time, emission.signals), "a.u.", "omega")
    group.add("source", problem.source.on_grid(time.omega[1])(time.omega), "1", "omega")
    group.add("target", target(time.omega), "1", "omega")
    group.add("harmonic", orders, "1")
    group.add("yield", harmonic_yields(time, amplitude, line, orders), "a.u.", "harmonic")
    driven = stage.attrs["peak_field"] > 0  # otherwise every ratio is one of round-off
    if driven and (neighbour := strongest_neighbour(time, amplitude, line, target)):
        group.attrs["neighbour"], group.attrs["neighbour_ratio"] = neighbour

    def simulate(cases: Sequence[tuple[TimeGrid, Pulse]]) -> list[dict[str, float]]:
        tasks = [(problem.with_atom(replace(problem.atom, time=t)), each) for t, each in cases]
        return workers.map(Problem.measure, tasks)

    group.attrs |= problem.shaping.as_loaded(stage, simulate)
    warnings = group.attrs.get("warnings", [])
    if not problem.config.is_papers_problem and stage.attrs["peak_field"]:
        left = fragility(problem, pulse, problem.figures(shots)["value"], workers)
        group.groups |= {"fragility": Group(left)} if left else {}
        warnings += fragility_warnings(problem, stage.attrs, left)
    group.attrs["warnings"] = json.dumps(warnings)
    for (name, spectrum), other in zip(references.items(), others, strict=True):
        field, figures = space.field(spectrum), problem.figures([other])
        j_max = figures["J_max"]
        reference = group.groups[name] = Group(
            {"J_max": j_max, "survival": figures["survival"], "fluence": fluence(window, field)}
        )
        reference.add("t", window.t, "a.u. of time")
        reference.add("field", field, "a.u. of field", "t")
        reference.add("omega", time.omega, "hartree")
        reference.add("emission", other.amplitude(transform), "a.u.", "omega")
        if driven and j_max > 0:
            group.attrs[f"enhancement_{name}"] = stage.attrs["J_max"] / j_max

    # σ = 1/(3ω₀) tells the half-cycles apart, at the price of the single harmonics.
    t, omega, intensity = gabor_map(
        time, emission.evolution.expectation * window.fading(time.t), 1 / (3 * fundamental), highest
    )
    gabor = group.groups["gabor"] = Group()
    gabor.add("t", t, "a.u. of time")
    gabor.add("omega", omega, "hartree")
    gabor.add("intensity", intensity.astype(np.float32), "a.u.", "t", "omega")
    if measured := problem.source.measured:
        laser = group.groups["measured"] = Group()
        laser.add("omega", measured.cleaned.omega, "hartree")
        laser.add("raw", measured.raw, "1", "omega")
        laser.add("cleaned", measured.cleaned.values, "1", "omega")
    group.groups |= workers.result(densities) | burst_records(problem, shots[0])
    return group


def _field_spectrum(pulse: Pulse, time: TimeGrid) -> Vector:
    """At the frequencies of the emission, which a tail brings closer together."""
    if not time.tail_steps:
        return spectrum_of(pulse, time)
    return dct1(time.whole, np.pad(pulse.values(time), (0, time.tail_steps)))
