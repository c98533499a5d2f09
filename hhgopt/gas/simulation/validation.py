"""Checking a gas's result on other grids, and with the other atom."""

import json
from collections.abc import Collection
from dataclasses import replace

import numpy as np

from hhgopt.files.shapers.masks import PixelMask
from hhgopt.gas.model.setup import GasGrid
from hhgopt.gas.model.sources import Sources
from hhgopt.gas.problem import GasProblem, make_gas_problem
from hhgopt.gas.simulation.grids import FINE, search_grid
from hhgopt.gas.simulation.records import shot_figures
from hhgopt.gas.simulation.simulator import Simulator
from hhgopt.gas.simulation.stages import own_sources, remedy_for
from hhgopt.records import Group
from hhgopt.results.result import Result
from hhgopt.runs.execution.progress import Listener, Progress
from hhgopt.runs.execution.workers import Workers

GRID_CHECKS = ("doubled_grid", "finer_grid", "finer_step")
GAS_CHECKS = (*GRID_CHECKS, "cross_check")
_SAME = 0.03
_DEPTH = 15.0  # absorption lengths; they leave 0.05 % of the field of the atoms before them


def stored_problem(result: Result, runner_up: int = 0) -> GasProblem:
    """The set-up that the result describes, with what its run chose."""
    stage = result.pulse_stage()
    settings = json.loads(stage.attrs.get("settings", "{}"))
    if runner_up:
        settings = json.loads(stage.attrs["runners_up"])[runner_up - 1]["settings"]
    problem = make_gas_problem(result.config.with_values(settings), result.inputs)
    if masks := stage.groups.get("masks"):
        pixels = masks["omega"], masks["transmission"][runner_up], masks["phase"][runner_up]
        return replace(problem, mask=PixelMask(*pixels).on(problem.laser.pixels))
    return problem


def gas_validation(
    result: Result, checks: Collection[str], workers: Workers, listener: Listener
) -> Group:
    """Of the first shot, if the phase is random."""
    problem, own = stored_problem(result), result.pulse_stage().attrs
    simulator, peak = Simulator(problem, workers, listener, "validate"), own["peak_field_in_gas"]
    grid = GasGrid(**json.loads(own["gas_grid"]))._replace(depth=_DEPTH)
    others = dict(zip(GRID_CHECKS, (grid.doubled(), grid.finer(), grid.finer_step()), strict=True))
    burst = problem.config.target.quantity == "burst"
    group = Group({"quantity": "the burst's energy" if burst else "the target's light"})
    for check in (check for check in GRID_CHECKS if check in checks):
        sources = own_sources(problem, others[check], peak)
        found = _figures(simulator, sources, check.replace("_", " "))
        group.attrs[check] = own["first_value"] / found["value"] - 1 if found["value"] else np.inf
        group.attrs[f"{check}_remedy"] = remedy_for(check, sources.grid)
        ratio = found["ionization"] / own["first_ionization"]
        group.attrs[f"{check}_ionization"] = own["ionization"] * ratio
    if "cross_check" not in checks:
        return group
    ratio = _over_the_other_atom(simulator, grid, peak)
    group.attrs |= {"cross_check": ratio - 1, "cross_check_remedy": remedy_for("cross_check", grid)}
    if own.get("gain_over_ordinary", 1) != 1:
        listener(Progress("validate", "now the ordinary set-up, to check the gain"))
        settings, plain = json.loads(own["ordinary"])["settings"], problem.ordinary
        simulator = replace(
            simulator, problem=replace(plain, config=plain.config.with_values(settings))
        )
        settled = simulator.settle()
        grid, peak = settled.grid._replace(depth=_DEPTH), float(settled.shot.peak_field.max())
        factor = _over_the_other_atom(simulator, grid, peak) / ratio
        group.attrs["gain_cross_checked"] = own["gain_over_ordinary"] * factor
    return group


def _over_the_other_atom(simulator: Simulator, grid: GasGrid, peak_field: float) -> float:
    """The config's atom's light over the other's. Both are on a lighter grid, if the fast atom
    gives the same on that."""
    problem, lighter = simulator.problem, search_grid(simulator.problem, FINE)
    fast, rough = (
        _figures(simulator, Sources(problem.setup, each), "cross check")["value"]
        for each in (grid, lighter)
    )
    if abs(rough - fast) < _SAME * abs(fast):
        grid, fast = lighter, rough
    atom, own = (
        problem.atom_in_3d(grid, peak_field, problem.photon),
        problem.config.atom.model == "3d",
    )
    sources = Sources(problem.setup, grid, atom if own else atom.coarse)
    slow = _figures(simulator, sources, "cross check")["value"]
    return slow / fast if own else fast / slow


def _figures(simulator: Simulator, sources: Sources, label: str) -> dict[str, float]:
    if sources.atom:
        simulator.announce(sources)
    return shot_figures(simulator.problem, simulator.simulate_shot(sources, 0, f"{label}, "))
