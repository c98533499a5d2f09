"""Simulating a set-up."""

import json
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from hhgopt.config.units import LABORATORY_UNITS, TIME_IN_FS
from hhgopt.gas.model.setup import GasGrid
from hhgopt.gas.model.shot import ForwardPass, Shot
from hhgopt.gas.model.sources import Sources
from hhgopt.gas.model.windowed import WindowedSources, sources_on
from hhgopt.gas.problem import GasProblem, on_grid
from hhgopt.gas.simulation.light import MeanLight
from hhgopt.gas.simulation.records import pulse_record, shot_figures, spectra_record
from hhgopt.gas.simulation.refinement import MISSING, SETTLED, SETTLED_WINDOWED, Settled
from hhgopt.gas.simulation.simulator import Simulator
from hhgopt.records import Group
from hhgopt.runs.execution.progress import Listener, Progress
from hhgopt.runs.execution.workers import Workers
from hhgopt.runs.job import Run
from hhgopt.signals.time_grid import TimeGrid

_RINGS_IN_PHASE = 16
_SLICES_IN_PHASE = 5
_MUCH = 0.2  # of the light


@dataclass(frozen=True)
class SimulationStages:
    run: Run
    problem: GasProblem

    def compute(self, name: str) -> dict[str, Group]:
        return simulation_records(self.problem, self.run.workers, self.run.listener)


def simulation_records(
    problem: GasProblem, workers: Workers, listener: Listener
) -> dict[str, Group]:
    listener(Progress("optimize", "the laser and its harmonics go through the gas"))
    simulator = Simulator(problem, workers, listener)
    phases = problem.phases
    settled = simulator.settle()
    sources = configured_sources(problem, settled.grid, float(settled.shot.peak_field.max()))
    first = settled.shot
    if sources.atom:
        simulator.announce(sources, len(phases))
        first = simulator.simulate_shot(sources)
    light = MeanLight.of(problem, first)
    figures = [shot_figures(problem, first)]
    growth = first.growth.photons
    grid, factor = settled.for_other_phases
    if not sources.atom:
        sources = sources_on(problem.setup, grid)
    for number, phase in enumerate(phases[1:], 2):
        label = f"phase {number} of {len(phases)}, "
        shot = simulator.simulate_shot(sources, phase, label).brighter(factor)
        light = light.adding(shot)
        growth = growth + np.interp(first.slices.z, shot.slices.z, shot.growth.photons)
        figures.append(shot_figures(problem, shot))
    if settled.grid.births:
        share = first.growth.in_phase / _light_in_phase(problem, settled.grid)
        figures = [each | {"phase_matching": share * each["phase_matching"]} for each in figures]
    pulse = pulse_record(light, settled, figures)
    pulse.attrs["warnings"] = json.dumps(list(_warnings(problem, settled, first, pulse.attrs)))
    spectra = spectra_record(light, settled, first, growth / len(phases))
    return {"optimize": pulse, "spectra": spectra}


def configured_sources(problem: GasProblem, grid: GasGrid, peak_field: float) -> Sources:
    if problem.config.atom.model == "sfa":
        return sources_on(problem.setup, grid)
    return Sources(problem.setup, grid, problem.atom_in_3d(grid, peak_field, problem.photon))


def _light_in_phase(problem: GasProblem, grid: GasGrid) -> float:
    """With the trajectories that the grid leaves out. Light in phase needs few rings and slices."""
    few = grid._replace(
        rings=min(grid.rings, _RINGS_IN_PHASE),
        slices=min(grid.slices, _SLICES_IN_PHASE * (1 + len(grid.panels))),
    )
    sources = WindowedSources(problem.setup, few, fades=False)
    shot = ForwardPass(sources, on_grid(problem.wanted, sources.time)).simulate()
    return shot.growth.in_phase or 1.0


def remedy_for(check: str, grid: GasGrid) -> str:
    box = grid.box / LABORATORY_UNITS["µm"]
    duration = grid.duration * TIME_IN_FS
    return {
        "doubled_grid": f'Set grid.box = "{box:.3g} um" and time.duration = "{duration:.3g} fs"',
        "finer_grid": f"Set grid.rings = {grid.rings} and grid.slices = {grid.slices}",
        "finer_step": f"Set time.step = {grid.step:.2g}",
        "cross_check": "Believe the 3D atom. If this is a design, a runner-up may give more: "
        "export its config, simulate that with -o, and cross-check the result",
    }[check]


def _grid_warnings(problem: GasProblem, settled: Settled, first: Shot) -> Iterator[str]:
    grid = settled.grid
    given = problem.config.grid.rings or problem.config.grid.slices
    remedy = (
        "Leave out grid.rings and grid.slices" if given else remedy_for("finer_grid", grid.finer())
    )
    yield from settled.doubts
    if settled.change >= (SETTLED_WINDOWED if grid.births else SETTLED):
        other = "on the grid that it would choose" if given else "on a slightly coarser one"
        change = f"{other}, the target's spectrum differs by {settled.change:.0%}"
        yield f"the grid may be too coarse: {change}. {remedy}"
    elif not (given or settled.compared):
        yield f"the grid may be too coarse: a finer one would be too large to try. {remedy}"
    if settled.missing(settled.targets_photons(problem)) >= MISSING:
        if settled.compared:  # Otherwise the grid has been called unchecked.
            yield (
                "the grid may be too coarse: light reaches the widest angles that its rings can "
                f"hold, and any beyond them is missing. {remedy}, or give target.divergence"
            )
    elif problem.config.target.divergence:
        time = first.far_field.time
        leaving = first.far_field.photons() @ on_grid(problem.wanted, time)(time.omega)
        if settled.missing(leaving) > _MUCH:
            yield (
                "light far outside target.divergence was not computed, so the divergence and the "
                "far field are too narrow. The count is not affected"
            )


def _warnings(
    problem: GasProblem, settled: Settled, first: Shot, pulse: Mapping[str, Any]
) -> Iterator[str]:
    config = problem.config
    grid = settled.grid
    yield from _grid_warnings(problem, settled, first)
    measured = {
        "ionized_atoms": config.atom.ionized_atoms(pulse["ionization"]),
        "ionized_emitters": pulse["ionized_emitters"],
        "ionization": pulse["ionization"],
        "peak_field": pulse["peak_field_in_gas"],
        "satellites": pulse.get("satellites", 0),
    }
    for name, value in measured.items():
        if (limit := getattr(config.limits, name)) and value > limit:
            yield f"this set-up has {name} = {value:.3g}, past limits.{name} = {limit:.3g}"
    if config.atom.model == "sfa":
        field, ionized = first.strongest
        steps = field.size - 1
        atom = replace(problem.fast_atom, time=TimeGrid(steps * grid.step, steps))
        for warning in atom.pulse_warnings(field, config.atom.ionization(ionized), problem.bands):
            # A chosen step holds the light of the atoms that are left, if not of the whole pulse.
            if "time.step" in config.given() or not warning.startswith("time.step"):
                yield warning
