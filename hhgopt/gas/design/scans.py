"""How a design's light falls as its settings move, and what wider ranges would bring."""

import json
import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from itertools import product
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.interpolate import PchipInterpolator

from hhgopt.arrays import Matrix, Vector
from hhgopt.gas.design.ascent import REFUSED, DesignLandscape
from hhgopt.gas.design.journal import Journal, named
from hhgopt.gas.design.search import Finalist, exploring
from hhgopt.gas.design.shots import mean
from hhgopt.gas.design.space.settings import FreeSettings
from hhgopt.gas.design.space.variables import Variable
from hhgopt.gas.limits import limits_of
from hhgopt.objectives.ensemble import Deviation
from hhgopt.records import Group
from hhgopt.runs.execution.workers import in_this_thread

KEPT = 0.8
_PAST = 0.03  # These grids can tell an excess of this size.
_FIRST_STEP = 0.5  # It is in the domain's coordinates.
_GROWTH = 1.8
_MOST_POINTS = 5
_MAP_AXES = {"pressure": "gas.pressure", "length": "gas.length"}
_MAP_POINTS = 7
_MAP_FACTOR = 2.25
_WIDENING_STEPS = 6
_AT_AN_END = 2e-3  # A variable this near to the end of its range is held back by it.
_NO_ROOM = 9e-3  # One this near to the end of what is allowed could gain nothing from more.


def scans_record(free: FreeSettings, winner: Finalist, journal: Journal) -> Group:
    """Each curve is a share of the design's own light, found on the same kind of grid."""
    journal.tell("moving each setting, for its tolerance")
    x = winner.x
    jobs: list[Callable[[], Any]] = [
        partial(_edges, free, journal, winner),
        partial(_map, free, journal, x),
    ]
    for place, side in product(range(len(free.variables)), (-1, 1)):
        jobs.append(partial(_side, free, journal, x, place, side))
    _light(_with_every_phase(free), journal, x)  # Every side needs this, so it is found once.
    edges, plane, *sides = journal.each(lambda job: job(), jobs)

    group = Group({"range_edges": json.dumps(edges)})
    tolerances = {}
    for place, variable in enumerate(free.variables):
        before, after = sides[2 * place : 2 * place + 2]
        # A phase is shown about the repeat that the design states.
        shift = variable.nearest_repeat(x[place]) - x[place]
        ends, were_reached = zip(_end(before), _end(after), strict=True)
        tolerances[variable.key] = _in_its_unit(variable, np.add(ends, shift)).tolist()
        points, light, ionized, excess = np.vstack([before[:0:-1], after]).T
        curve = Group({"open_ends": json.dumps([not reached for reached in were_reached])})
        curve.add("value", _in_its_unit(variable, points + shift), variable.setting.unit or "1")
        curve.add("light", light, "1", "value")
        curve.add("ionized_atoms", ionized, "1", "value")
        curve.add("past_a_limit", (excess > _PAST).astype(np.uint8), "1", "value")
        group.groups[variable.key] = curve
    group.attrs["tolerances"] = json.dumps(tolerances)
    if plane:
        group.groups["map"] = plane
    return group


def _with_every_phase(free: FreeSettings) -> DesignLandscape:
    errors = free.problem.with_signs(Deviation(phase=phase) for phase in free.problem.phases)
    return replace(exploring(free, fine=True), errors=errors)


def _light(landscape: DesignLandscape, journal: Journal, x: Vector) -> list[float] | None:
    """The target's value, the share ionized and the excess over the limits; or None, if refused."""
    name = named("scan", x, landscape.fineness, landscape.named_errors)
    figures: list[float] | None = journal.once(name, _measured, landscape, x)
    return figures


def _measured(landscape: DesignLandscape, x: Vector) -> list[float] | None:
    workers = in_this_thread()
    try:
        shots = landscape.shots(workers, x, landscape.grids(workers, x), backward=False)
    except REFUSED:
        return None
    measures = mean([shot.measures for shot in shots], landscape.errors)
    limits = limits_of(landscape.free.given)
    excess = max((limit.worst(measures[limit.name]) for limit in limits), default=-1.0)
    return [measures["value"], measures["ionized_atoms"], excess]


def _side(free: FreeSettings, journal: Journal, x: Vector, place: int, side: int) -> Matrix:
    """Rows of the variable, the light, the ionization and the excess, from the design outward."""
    landscape = _with_every_phase(free)
    variable = free.variables[place]
    designs_light, *others = _light(landscape, journal, x) or (0, 0, 0)
    rows = [[x[place], 1.0, *others]]
    reach = min(variable.furthest, _room(free, x, place, side))
    if designs_light <= 0 or reach <= 1e-6:
        return np.array(rows)

    def add(point: float) -> bool:
        """Returns whether the model could compute that set-up."""
        moved = np.where(np.arange(x.size) == place, point, x)
        figures = _light(landscape, journal, moved)
        if figures:
            rows.append([point, figures[0] / designs_light, *figures[1:]])
            rows.sort(key=lambda row: side * row[0])
        journal.tell(f"moving {variable.key}", always=False)
        return bool(figures)

    step = _FIRST_STEP / np.linalg.norm(free.domain.jacobian(x)[:, place])
    for _ in range(_MOST_POINTS):
        if not add(x[place] + side * min(step, reach)):
            break
        if step >= reach or rows[-1][1] < KEPT - 0.05:
            break
        step *= _GROWTH
    for _ in range(3):
        end, was_reached = _end(np.array(rows))
        if not was_reached or min(abs(row[1] - KEPT) for row in rows) < 0.03 or not add(end):
            break
    return np.array(rows)


def _room(free: FreeSettings, x: Vector, place: int, side: int) -> float:
    """How far a variable can move to this side before its value is no longer allowed."""
    variable = free.variables[place]
    least, most = _allowed(free, x, variable)
    return float(side * (variable.x(most if side > 0 else least) - x[place]))


def _allowed(free: FreeSettings, x: Vector, variable: Variable) -> tuple[float, float]:
    """The values that a config would accept, with the other settings as they are at x."""
    least, most = free.at(x).bounds.get(variable.key, variable.allowed)
    return max(least, variable.allowed[0]), min(most, variable.allowed[1])


def _end(rows: Matrix) -> tuple[float, bool]:
    """Where the light first falls to the share that is kept, and whether it does."""
    under = np.flatnonzero(rows[:, 1] < KEPT)
    if not under.size:
        return float(rows[-1, 0]), False
    side = np.sign(rows[-1, 0] - rows[0, 0])
    near = rows[: under[0] + 2]
    curve = PchipInterpolator(side * near[:, 0], near[:, 1] - KEPT)
    return float(side * curve.roots(extrapolate=False)[0]), True


def _in_its_unit(variable: Variable, points: ArrayLike) -> Vector:
    values = np.array([variable.value(x) for x in np.asarray(points)])
    return np.asarray(values / variable.setting.size)


def _map(free: FreeSettings, journal: Journal, x: Vector) -> Group | None:
    """The light over the pressure and the length, if both are free. It is on the coarse grids."""
    keys = [variable.key for variable in free.variables]
    if not set(_MAP_AXES.values()) <= set(keys):
        return None
    places = [keys.index(key) for key in _MAP_AXES.values()]
    steps = math.log(_MAP_FACTOR) * np.linspace(-1, 1, _MAP_POINTS)
    points = np.tile(x, (_MAP_POINTS**2, 1))
    points[:, places] += list(product(steps, steps))
    figures = journal.each(partial(_light, exploring(free), journal), points)
    table = np.array([each or [np.nan] * 3 for each in figures])
    light, ionized, excess = table.T.reshape(3, _MAP_POINTS, _MAP_POINTS)
    group = Group()
    for name, place in zip(_MAP_AXES, places, strict=True):
        variable = free.variables[place]
        group.add(name, _in_its_unit(variable, x[place] + steps), variable.setting.unit)
    group.add("light", light / light[_MAP_POINTS // 2, _MAP_POINTS // 2], "1", *_MAP_AXES)
    group.add("ionized_atoms", ionized, "1", *_MAP_AXES)
    group.add("past_a_limit", (excess > _PAST).astype(np.uint8), "1", *_MAP_AXES)
    return group


def _edges(free: FreeSettings, journal: Journal, winner: Finalist) -> list[dict[str, Any]]:
    """Each setting at an end of its range, with the gain of a short ascent beyond that."""
    x = winner.x
    sides = {}
    for place in range(len(free.variables)):
        for side, end in ((-1, free.domain.low[place]), (1, free.domain.high[place])):
            if abs(x[place] - end) < _AT_AN_END and _room(free, x, place, side) > _NO_ROOM:
                sides[place] = side
    if not sides:
        return []

    def light_within(ranges: FreeSettings) -> float | None:
        """Outside the limits, an ascent makes for them and not for more light."""
        landscape = replace(exploring(ranges, fine=True), most_iterations=_WIDENING_STEPS)
        if winner.checked.excess > 0 or not winner.ascent:
            return None
        ascent = landscape.climb(journal, winner.ascent.region)
        if not ascent or ascent.region.sample.excess.max(initial=0) > landscape.margin + _PAST:
            return None
        return math.exp(ascent.merit)

    def widened(place: int) -> dict[str, Any]:
        upward = sides[place] > 0
        variables = list(free.variables)
        wider = variables[place].widened(upward, _allowed(free, x, variables[place]))
        variables[place] = wider
        light = light_within(replace(free, variables=tuple(variables)))
        return {
            "setting": wider.key,
            "end": "highest" if upward else "lowest",
            "widened_to": (wider.high if upward else wider.low) / wider.setting.size,
            "gain": light and designs_light and max(1.0, light / designs_light),
        }

    designs_light = light_within(free)
    return journal.each(widened, sides)
