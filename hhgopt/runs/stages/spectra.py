"""The spectra stage: spectra, harmonic yields, reference pulses, and maps over time."""

import json
from dataclasses import replace
from typing import Any

import numpy as np

from hhgopt.arrays import Vector
from hhgopt.atoms.strong_field import return_energy
from hhgopt.laser.references import reference_spectra
from hhgopt.laser.source import highest_frequency, make_line
from hhgopt.objectives.filtered_yield import emission_spectrum
from hhgopt.records import Group
from hhgopt.results.result import Result
from hhgopt.runs.execution.workers import Workers, open_workers
from hhgopt.runs.problem import Problem
from hhgopt.runs.stages.bursts import burst_records
from hhgopt.runs.stages.outcome import evolve, measure, stored_expectation, stored_pulse
from hhgopt.runs.stages.validation import problem_of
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
_NOTABLE = 0.02


def with_spectra(result: Result) -> Result:
    """The result, with its spectra stage computed in memory if the file has none."""
    result.pulse_stage()
    if "spectra" in result.stages:
        return result
    with open_workers() as workers:
        record = spectra_record(problem_of(result), result, workers)
    return replace(result, stages=result.stages | {"spectra": record})


def spectra_record(problem: Problem, result: Result, workers: Workers) -> Group:
    atom, window, space = problem.atom, problem.time, problem.shaping.space
    time = window.whole
    target = problem.target.filter
    stage, fundamental = result.pulse_stage(), problem.source.fundamental
    pulse, expectation = stored_pulse(stage), stored_expectation(stage)
    emission = emission_spectrum(time, expectation)
    line = make_line(target, fundamental)

    binding = result.stages["ground_state"].attrs["ionization_potential"]
    cutoff = binding + return_energy(stage.attrs["peak_field"], fundamental)
    highest = min(1.5 * max(cutoff, highest_frequency(target)), time.omega[-1])
    orders = np.arange(1, min(max(1, int(highest / fundamental)), _MOST_ORDERS) + 1)

    group = Group({"fundamental": fundamental, "cutoff": cutoff})
    group.add("omega", time.omega, "hartree")
    group.add("emission", emission, "a.u.", "omega")
    group.add("field", _field_spectrum(pulse, window), "a.u.", "omega")
    group.add("power", power_spectrum(time, expectation), "a.u.", "omega")
    group.add("source", problem.source.on_grid(time.omega[1])(time.omega), "1", "omega")
    group.add("target", target(time.omega), "1", "omega")
    group.add("harmonic", orders, "1")
    group.add("yield", harmonic_yields(time, emission, line, orders), "a.u.", "harmonic")
    driven = stage.attrs["peak_field"] > 0  # otherwise every ratio is one of round-off
    if driven and (neighbour := strongest_neighbour(time, emission, line, target)):
        group.attrs["neighbour"], group.attrs["neighbour_ratio"] = neighbour

    group.attrs |= _as_loaded(problem, stage, workers)
    references = reference_spectra(space, problem.source.main.centre, stage["field"])
    densities = workers.submit(atom.density_records, pulse)
    others = workers.map(evolve, [(atom, space.series(each)) for each in references.values()])
    for (name, spectrum), evolution in zip(references.items(), others, strict=True):
        field, j_max = space.field(spectrum), problem.j_max(evolution.expectation)
        reference = group.groups[name] = Group(
            {"J_max": j_max, "survival": evolution.survival[-1], "fluence": fluence(window, field)}
        )
        reference.add("t", window.t, "a.u. of time")
        reference.add("field", field, "a.u. of field", "t")
        reference.add("omega", time.omega, "hartree")
        reference.add("emission", emission_spectrum(time, evolution.expectation), "a.u.", "omega")
        if driven and j_max > 0:
            group.attrs[f"enhancement_{name}"] = stage.attrs["J_max"] / j_max

    # σ = 1/(3ω₀) tells the half-cycles apart, at the price of the single harmonics.
    t, omega, intensity = gabor_map(time, expectation, 1 / (3 * fundamental), highest)
    gabor = group.groups["gabor"] = Group()
    gabor.add("t", t, "a.u. of time")
    gabor.add("omega", omega, "hartree")
    gabor.add("intensity", intensity.astype(np.float32), "a.u.", "t", "omega")
    if measured := problem.source.measured:
        laser = group.groups["measured"] = Group()
        laser.add("omega", measured.cleaned.omega, "hartree")
        laser.add("raw", measured.raw, "1", "omega")
        laser.add("cleaned", measured.cleaned.values, "1", "omega")
    group.groups |= workers.result(densities) | burst_records(problem, expectation)
    return group


def _field_spectrum(pulse: Pulse, time: TimeGrid) -> Vector:
    """At the frequencies of the emission, which a tail brings closer together."""
    if not time.tail_steps:
        return spectrum_of(pulse, time)
    return dct1(time.whole, np.pad(pulse.values(time), (0, time.tail_steps)))


def _as_loaded(problem: Problem, stage: Group, workers: Workers) -> dict[str, Any]:
    """The yield of an optimized mask on its pixels, and of that in a window a third longer."""
    x = stage.groups.get("mask", Group()).get("variables", None)
    if x is None or stage.attrs["stop"] == "simulated":
        return {}
    longer = problem.atom.lengthened(problem.time.steps // 3)
    problems = [problem, replace(problem, atom=longer)]
    found = workers.map(
        measure, [(each, problem.shaping.as_loaded(x, each.time)) for each in problems]
    )
    own, (pixelated, spacious) = stage.attrs["value"], (each["value"] for each in found)
    warnings = []
    if pixelated < own - _NOTABLE * abs(own):
        warnings.append(
            f"on its pixels the mask yields {1 - pixelated / own:.1%} less than the smooth one; "
            "use more shaper.pixels, or a narrower range, or fewer shaper.knots"
        )
    if spacious < pixelated - 2 * _NOTABLE * abs(own):
        warnings.append(
            f"in a window a third longer the mask yields {1 - spacious / pixelated:.1%} less, so "
            "part of its yield comes from where the window ends; lengthen time.duration"
        )
    return {
        "J_max_pixelated": found[0]["J_max"],
        "J_max_longer_window": found[1]["J_max"],
        "warnings": json.dumps(warnings),
    }
