"""The spectra stage: spectra, harmonic yields, reference pulses, and maps over time."""

from dataclasses import replace

import numpy as np

from hhgopt.analysis.references import fluence, reference_spectra
from hhgopt.analysis.resolution import return_energy
from hhgopt.analysis.spectra import gabor_map, harmonic_yields, power_spectrum, strongest_neighbour
from hhgopt.assembly.bands import highest_frequency, make_line
from hhgopt.assembly.model import Model
from hhgopt.execution.workers import Workers, open_workers
from hhgopt.functional.response import emission_spectrum
from hhgopt.propagation.protocol import Evolution
from hhgopt.records import Group
from hhgopt.results.result import Result
from hhgopt.signals.pulses import spectrum_of
from hhgopt.stages.outcome import evolve, stored_pulse
from hhgopt.stages.validation import model_of

_MOST_ORDERS = 2000
_MAP_TIMES = 250
_MAP_POINTS = 800
_SNAPSHOT_NUMBERS = 4_000_000


def with_spectra(result: Result) -> Result:
    """The result, with its spectra stage computed in memory if the file has none."""
    result.pulse_stage()
    if "spectra" in result.stages:
        return result
    with open_workers() as workers:
        record = spectra_record(model_of(result), result, workers)
    return replace(result, stages=result.stages | {"spectra": record})


def spectra_record(model: Model, result: Result, workers: Workers) -> Group:
    problem, time, space = model.problem, model.problem.time, model.problem.field_space()
    stage, fundamental = result.pulse_stage(), problem.source.fundamental
    pulse, expectation = stored_pulse(stage), stage["expectation"]
    emission = emission_spectrum(time, expectation)
    line = make_line(problem.target, fundamental)

    binding = result.stages["ground_state"].attrs["ionization_potential"]
    cutoff = binding + return_energy(stage.attrs["peak_field"], fundamental)
    highest = min(1.5 * max(cutoff, highest_frequency(problem.target)), time.omega[-1])
    orders = np.arange(1, min(max(1, int(highest / fundamental)), _MOST_ORDERS) + 1)

    group = Group({"fundamental": fundamental, "cutoff": cutoff})
    group.add("omega", time.omega, "hartree")
    group.add("emission", emission, "a.u.", "omega")
    group.add("field", spectrum_of(pulse, time), "a.u.", "omega")
    group.add("power", power_spectrum(time, expectation), "a.u.", "omega")
    group.add("source", problem.source.filter(time.omega), "1", "omega")
    group.add("target", problem.target(time.omega), "1", "omega")
    group.add("harmonic", orders, "1")
    group.add("yield", harmonic_yields(time, emission, line, orders), "a.u.", "harmonic")
    driven = stage.attrs["peak_field"] > 0  # otherwise every ratio is one of round-off
    if driven and (neighbour := strongest_neighbour(time, emission, line, problem.target)):
        group.attrs["neighbour"], group.attrs["neighbour_ratio"] = neighbour

    references = reference_spectra(space, problem.source.main.centre, stage["field"])
    snapshots = max(2, min(_MAP_TIMES, _SNAPSHOT_NUMBERS // problem.grid.points))
    jobs = [(model, pulse, -(-time.steps // snapshots))]
    jobs += [(model, space.series(spectrum), 0) for spectrum in references.values()]
    own, *others = workers.map(evolve, jobs)
    for (name, spectrum), evolution in zip(references.items(), others, strict=True):
        field, j_max = space.field(spectrum), model.j_max(evolution)
        reference = group.groups[name] = Group(
            {"J_max": j_max, "survival": evolution.survival[-1], "fluence": fluence(time, field)}
        )
        reference.add("t", time.t, "a.u. of time")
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
    group.groups["density"] = _density(model, own)
    return group


def _density(model: Model, evolution: Evolution) -> Group:
    grid = model.problem.grid
    kept = slice(None, None, -(-grid.points // _MAP_POINTS))
    states = np.array([state[kept] for state in evolution.snapshots.values()])
    group = Group()
    group.add("t", model.problem.time.t[list(evolution.snapshots)], "a.u. of time")
    group.add("x", grid.x[kept], "bohr")
    group.add(
        "density", (np.abs(states) ** 2 / grid.spacing).astype(np.float32), "1/bohr", "t", "x"
    )
    return group
