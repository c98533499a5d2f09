"""Simulating a set-up."""

import json
from dataclasses import dataclass, replace

import numpy as np

from hhgopt.config.units import HARTREE_IN_EV
from hhgopt.gas.model.dipoles.sources import Sources
from hhgopt.gas.model.dipoles.windowed import WindowedSources, sources_on
from hhgopt.gas.model.setup import GasGrid
from hhgopt.gas.model.shot import ForwardPass
from hhgopt.gas.problem import GasProblem, on_grid
from hhgopt.gas.simulation.light import MeanLight
from hhgopt.gas.simulation.records import pulse_record, shot_figures, spectra_record
from hhgopt.gas.simulation.signs import mean_of_two
from hhgopt.gas.simulation.simulator import Simulator
from hhgopt.gas.simulation.warnings import (
    atom_warnings,
    grid_warnings,
    limit_warnings,
    line_warnings,
    loss_warnings,
    table_warnings,
)
from hhgopt.records import Group
from hhgopt.results.summary import stored_warnings
from hhgopt.runs.execution.progress import Listener, Progress
from hhgopt.runs.execution.workers import Workers
from hhgopt.runs.job import Run

_RINGS_IN_PHASE = 16
_SLICES_IN_PHASE = 5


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
    each = [_records(replace(problem, sign=sign), workers, listener) for sign in problem.signs]
    records = each[0] if len(each) == 1 else mean_of_two(*each)
    pulse = records["optimize"]
    warnings = [
        *stored_warnings(pulse),
        *limit_warnings(problem, pulse.attrs),
        *loss_warnings(pulse.attrs),
    ]
    pulse.attrs["warnings"] = json.dumps(warnings)
    return records


def _records(problem: GasProblem, workers: Workers, listener: Listener) -> dict[str, Group]:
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
    warnings = [
        *grid_warnings(problem, settled, first),
        *atom_warnings(problem, settled.grid, first),
        *table_warnings(problem, first),
        *line_warnings(light, pulse.attrs["line_energy_ev"] / HARTREE_IN_EV),
    ]
    pulse.attrs["warnings"] = json.dumps(warnings)
    spectra = spectra_record(light, settled, first, growth / len(phases))
    return {"optimize": pulse, "spectra": spectra}


def configured_sources(problem: GasProblem, grid: GasGrid, peak_field: float) -> Sources:
    if problem.config.atom.model != "3d":
        return sources_on(problem.setup, grid)
    atom = problem.atom_in_3d(grid, peak_field, problem.photon)
    return Sources(problem.setup, grid, atom.prepared({}))


def _light_in_phase(problem: GasProblem, grid: GasGrid) -> float:
    """With the trajectories that the grid leaves out. Light in phase needs few rings and slices.

    A laser that needs many steps changes quickly, and may make all its light in a thin layer.
    """
    slices = max(_SLICES_IN_PHASE * (1 + len(grid.panels)), len(grid.path))
    few = grid._replace(rings=min(grid.rings, _RINGS_IN_PHASE), slices=min(grid.slices, slices))
    sources = WindowedSources(problem.setup, few, fades=False)
    shot = ForwardPass(sources, on_grid(problem.wanted, sources.time)).simulate()
    return shot.growth.in_phase or 1.0
