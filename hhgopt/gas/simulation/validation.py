"""Checking a gas's result on other grids, and with the other atom."""

import json
from collections.abc import Collection
from dataclasses import replace

import numpy as np

from hhgopt.files.shapers.masks import PixelMask
from hhgopt.gas.model.dipoles.sources import Sources
from hhgopt.gas.model.setup import GasGrid
from hhgopt.gas.problem import GasProblem, make_gas_problem
from hhgopt.gas.simulation.in_3d import Compared, GasIn3D
from hhgopt.gas.simulation.records import shot_figures
from hhgopt.gas.simulation.simulator import Simulator
from hhgopt.gas.simulation.stages import configured_sources
from hhgopt.gas.simulation.warnings import remedy_for
from hhgopt.records import Group
from hhgopt.results.result import Result
from hhgopt.runs.execution.progress import Listener, Progress
from hhgopt.runs.execution.workers import Workers
from hhgopt.terminal import duration_in_words

GRID_CHECKS = ("doubled_grid", "finer_grid", "finer_step")
GAS_CHECKS = (*GRID_CHECKS, "cross_check")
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
    """If the phase is random, the first shot is checked."""
    problem = stored_problem(result)
    pulse = result.pulse_stage().attrs
    simulator = Simulator(problem, workers, listener, "validate")
    peak_field = pulse["peak_field_in_gas"]
    grid = GasGrid.from_plain(**json.loads(pulse["gas_grid"]))._replace(depth=_DEPTH)
    others = dict(zip(GRID_CHECKS, (grid.doubled(), grid.finer(), grid.finer_step()), strict=True))
    is_burst = problem.config.target.quantity == "burst"
    group = Group({"quantity": "the burst's energy" if is_burst else "the target's light"})
    for check in (check for check in GRID_CHECKS if check in checks):
        sources = configured_sources(problem, others[check], peak_field)
        figures = _figures(simulator, sources, check.replace("_", " "))
        light = figures["value"]
        group.attrs[check] = pulse["first_value"] / light - 1 if light else np.inf
        group.attrs[f"{check}_remedy"] = remedy_for(check, sources.grid)
        ratio = figures["ionization"] / pulse["first_ionization"]
        group.attrs[f"{check}_ionization"] = pulse["ionization"] * ratio
    if "cross_check" not in checks:
        return group
    group.attrs["cross_check_remedy"] = remedy_for("cross_check", grid)
    if problem.config.atom.model == "3d":
        quick = _figures(simulator, Sources(problem.setup, grid), "cross check")["value"]
        group.attrs["cross_check"] = pulse["first_value"] / quick - 1
        return group
    compared = _in_3d(problem, workers, listener)
    group.attrs |= {"cross_check": 1 / compared.ratio("value") - 1, **compared.attributes}
    if pulse.get("gain_over_ordinary", 1) != 1:
        listener(Progress("validate", "now the ordinary set-up, to check the gain"))
        ordinary = problem.ordinary.with_values(json.loads(pulse["ordinary"])["settings"])
        ratio = compared.ratio("value") / _in_3d(ordinary, workers, listener).ratio("value")
        group.attrs["gain_cross_checked"] = pulse["gain_over_ordinary"] * ratio
    return group


def _in_3d(problem: GasProblem, workers: Workers, listener: Listener) -> Compared:
    def tell(text: str) -> None:
        listener(Progress("validate", text))

    gas = GasIn3D.of(problem)
    tell(f"the 3D atoms take an estimated {duration_in_words(gas.seconds / workers.count())}")
    return gas.compare(problem, workers, tell)


def _figures(simulator: Simulator, sources: Sources, label: str) -> dict[str, float]:
    if sources.atom:
        simulator.announce(sources)
    return shot_figures(simulator.problem, simulator.simulate_shot(sources, 0, f"{label}, "))
