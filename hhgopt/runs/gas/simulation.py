"""Simulating a set-up, and checking the result on other grids and with the other atom."""

import json
import logging
from collections.abc import Collection, Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from hhgopt.config.loader import flatten
from hhgopt.config.schema import Config
from hhgopt.config.units import LABORATORY_UNITS, TIME_IN_FS
from hhgopt.files.inputs import InputFile
from hhgopt.laser.plausibility import check_source
from hhgopt.medium.gas.gas import Shot
from hhgopt.medium.gas.setup import GasGrid
from hhgopt.medium.gas.sources import Sources
from hhgopt.records import Group
from hhgopt.results.result import Result
from hhgopt.runs.execution.progress import Listener, Progress
from hhgopt.runs.execution.workers import Workers
from hhgopt.runs.gas.light import Light
from hhgopt.runs.gas.problem import GasProblem, make_gas_problem
from hhgopt.runs.gas.records import pulse_record, shot_figures, spectra_record
from hhgopt.runs.gas.refusals import check_setup
from hhgopt.runs.gas.shots import SETTLED, Settled, Shooter
from hhgopt.signals.time_grid import TimeGrid

_log = logging.getLogger(__name__)

GRID_CHECKS = ("doubled_grid", "finer_grid", "finer_step")
GAS_CHECKS = (*GRID_CHECKS, "cross_check")
_NOTABLE_GAS = 0.01
_FULLY_IONIZED = 0.95


def plan_gas(config: Config, inputs: Mapping[str, InputFile]) -> GasProblem:
    problem = make_gas_problem(config, inputs)
    if file := inputs.get("source.file"):
        check_source(problem.source, file.path)
    check_setup(problem)
    return problem


def gas_stages(problem: GasProblem, workers: Workers, listener: Listener) -> dict[str, Group]:
    listener(Progress("optimize", "the laser and its harmonics go through the gas"))
    shooter, phases = Shooter(problem, workers, listener), problem.phases
    settled = shooter.settle()
    sources = _own_sources(problem, settled.grid, float(settled.shot.peak_field.max()))
    first = settled.shot
    if sources.atom:
        shooter.announce(sources, len(phases))
        first = shooter.fire(sources)
    light, figures, growth = Light.of(problem, first), [shot_figures(problem, first)], first.growth
    for number, phase in enumerate(phases[1:], 2):
        shot = shooter.fire(sources, phase, f"phase {number} of {len(phases)}, ")
        light, growth = light.adding(shot), growth + shot.growth
        figures.append(shot_figures(problem, shot))
    pulse = pulse_record(light, settled, figures)
    warnings = list(_warnings(problem, settled, first, pulse.attrs))
    for warning in warnings:
        _log.warning("%s", warning)
    pulse.attrs["warnings"] = json.dumps(warnings)
    stages = {
        "optimize": pulse,
        "spectra": spectra_record(light, settled, first, growth / len(phases)),
    }
    for stage in stages.values():
        stage.attrs["fingerprint"] = json.dumps(flatten(problem.config.resolved()))
    return stages


def gas_validation(
    result: Result, checks: Collection[str], workers: Workers, listener: Listener
) -> Group:
    """Of the first shot, if the phase is random."""
    problem, own = make_gas_problem(result.config, result.inputs), result.pulse_stage().attrs
    shooter, peak = Shooter(problem, workers, listener, "validate"), own["peak_field_in_gas"]
    grid = GasGrid(**json.loads(own["gas_grid"]))
    others = {
        "doubled_grid": grid.doubled(),
        "finer_grid": grid.finer(),
        "finer_step": grid.finer_step(),
    }
    quantity = (
        "the burst's energy" if problem.config.target.quantity == "burst" else "the target's light"
    )
    group = Group({"quantity": quantity})
    for check in (check for check in GAS_CHECKS if check in checks):
        if check in others:
            sources = _own_sources(problem, others[check], peak)
        elif problem.config.atom.model == "sfa":
            sources = Sources(
                problem.setup, grid, problem.atom_in_3d(grid, peak, problem.photon).coarse
            )
        else:
            sources = Sources(problem.setup, grid)
        if sources.atom:
            shooter.announce(sources)
        found = shot_figures(problem, shooter.fire(sources, 0, f"{check.replace('_', ' ')}, "))
        group.attrs[check] = own["first_value"] / found["value"] - 1 if found["value"] else np.inf
        group.attrs[f"{check}_remedy"] = _remedy(check, sources.grid)
        if check in others:
            ratio = found["ionization"] / own["first_ionization"]
            group.attrs[f"{check}_ionization"] = own["ionization"] * ratio
    return group


def _own_sources(problem: GasProblem, grid: GasGrid, peak_field: float) -> Sources:
    if problem.config.atom.model == "sfa":
        return Sources(problem.setup, grid)
    return Sources(problem.setup, grid, problem.atom_in_3d(grid, peak_field, problem.photon))


def _remedy(check: str, grid: GasGrid) -> str:
    box, duration = grid.box / LABORATORY_UNITS["µm"], grid.duration * TIME_IN_FS
    return {
        "doubled_grid": f'Set grid.box = "{box:.3g} um" and time.duration = "{duration:.3g} fs"',
        "finer_grid": f"Set grid.rings = {grid.rings} and grid.slices = {grid.slices}",
        "finer_step": f"Set time.step = {grid.step:.2g}",
        "cross_check": 'The fast atom is wrong for this set-up; believe atom.model = "3d"',
    }[check]


def _warnings(
    problem: GasProblem, settled: Settled, first: Shot, pulse: Mapping[str, Any]
) -> Iterator[str]:
    config, grid = problem.config, settled.grid
    yield from settled.doubts
    if (left_out := problem.setup.profile.left_out) > _NOTABLE_GAS:
        yield (
            f"{left_out:.0%} of the gas in gas.profile lies in wings under a thousandth of its "
            "greatest pressure, and is left out. What lies behind the gas would absorb some of "
            "the light"
        )
    if settled.change >= SETTLED:
        given = config.grid.rings or config.grid.slices
        other = "on the grid that it would choose" if given else "on a slightly coarser one"
        remedy = (
            "Leave out grid.rings and grid.slices" if given else _remedy("finer_grid", grid.finer())
        )
        change = f"{other}, the light differs by {settled.change:.0%}"
        yield f"the grid may be too coarse: {change}. {remedy}"
    ionized = config.atom.ionized_atoms(pulse["ionization"])
    if ionized > _FULLY_IONIZED:
        yield (
            f"the gas is fully ionized on the axis ({ionized:.1%}). The ions' own light and their "
            "second ionization are left out, so the count is not to be believed; lower the "
            "intensity"
        )
    measured = {
        "ionized_atoms": ionized,
        "ionization": pulse["ionization"],
        "peak_field": pulse["peak_field_in_gas"],
        "satellites": pulse.get("satellites", 0),
    }
    for name, value in measured.items():
        if (limit := getattr(config.limits, name)) and value > limit:
            yield f"this set-up has {name} = {value:.3g}, past limits.{name} = {limit:.3g}"
    if config.atom.model == "sfa":
        steps = first.strongest.size - 1
        atom = replace(problem.fast_atom, time=TimeGrid(steps * grid.step, steps))
        yield from atom.pulse_warnings(first.strongest, pulse["ionization"], problem.bands)
