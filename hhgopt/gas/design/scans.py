"""How a design's light falls as its settings move, and what wider ranges would bring."""

import json
import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from itertools import product
from typing import Any

import numpy as np
from scipy.interpolate import PchipInterpolator

from hhgopt.arrays import Matrix, Vector
from hhgopt.config.ranges import shown
from hhgopt.config.tables.bands import MOST_SHARE
from hhgopt.gas.design.ascent import REFUSED, Landscape
from hhgopt.gas.design.journal import Journal, named
from hhgopt.gas.design.search import Finalist, exploring
from hhgopt.gas.design.settings import FreeSettings, Setting
from hhgopt.gas.design.shots import limits_of, mean
from hhgopt.objectives.ensemble import Deviation
from hhgopt.records import Group
from hhgopt.runs.execution.workers import in_this_thread

KEPT = 0.8
_PAST = 0.03  # an excess that these grids can tell
_FIRST_STEP, _GROWTH, _MOST_POINTS = 0.5, 1.8, 5  # the step is in the domain's coordinates
_FURTHEST_SIZE = math.log(4)
_MAP_POINTS, _MAP_FACTOR = 7, 2.25
_WIDER, _WIDENING_STEPS = 1.5, 6


def scans_record(free: FreeSettings, winner: Finalist, journal: Journal) -> Group:
    """Each curve is a share of the design's own light, found on the same kind of grid."""
    journal.tell("moving each setting, for its tolerance")
    jobs: list[Callable[[], Any]] = [
        partial(_side, free, journal, winner.x, *each)
        for each in product(range(len(free.settings)), (-1, 1))
    ]
    jobs = [partial(_edges, free, journal, winner), partial(_map, free, journal, winner.x), *jobs]
    _light(_with_every_phase(free), journal, winner.x)
    edges, plane, *sides = journal.each(lambda job: job(), jobs)
    group, tolerances = Group({"range_edges": json.dumps(edges)}), {}
    for each, before, after in zip(free.settings, sides[::2], sides[1::2], strict=True):
        shift = free.rounded(winner.x)[each.key] - free.values(winner.x)[each.key]
        ends = [_end(side) for side in (before, after)]
        variables, light, ionized, excess = np.vstack([before[:0:-1], after]).T
        tolerances[each.key] = _in_units(each, [end for end, _ in ends], shift).tolist()
        curve = group.groups[each.key] = Group(
            {"open_ends": json.dumps([not found for _, found in ends])}
        )
        curve.add("value", _in_units(each, variables, shift), shown(each.key).unit or "1")
        curve.add("light", light, "1", "value")
        curve.add("ionized_atoms", ionized, "1", "value")
        curve.add("past_a_limit", (excess > _PAST).astype(np.uint8), "1", "value")
    group.attrs["tolerances"] = json.dumps(tolerances)
    if plane:
        group.groups["map"] = plane
    return group


def _with_every_phase(free: FreeSettings) -> Landscape:
    errors = [Deviation(phase=phase) for phase in free.problem.phases]
    return replace(exploring(free, fine=True), errors=errors)


def _light(landscape: Landscape, journal: Journal, x: Vector) -> list[float] | None:
    """The target's value, the share ionized and the excess over the limits; or None, if refused."""
    found: list[float] | None = journal.once(
        named("scan", x, landscape.fineness, landscape.errors), _measured, landscape, x
    )
    return found


def _measured(landscape: Landscape, x: Vector) -> list[float] | None:
    try:
        shots = landscape.shots(workers := in_this_thread(), x, landscape.grids(workers, x), False)
    except REFUSED:
        return None
    found = mean([shot.measures for shot in shots], landscape.errors)
    limits = limits_of(landscape.free.given)
    excess = max((each.worst(found[each.name]) for each in limits), default=-1.0)
    return [found["value"], found["ionized_atoms"], excess]


def _side(free: FreeSettings, journal: Journal, x: Vector, place: int, side: int) -> Matrix:
    """Rows of the variable, the light, the ionization and the excess, from the design outward."""
    landscape, each = _with_every_phase(free), free.settings[place]
    own, *others = _light(landscape, journal, x) or (0, 0, 0)
    rows, reach = [[x[place], 1.0, *others]], _reach(free, x, place, side)

    def add(variable: float) -> bool:
        moved = np.where(np.arange(x.size) == place, variable, x)
        if found := _light(landscape, journal, moved):
            rows.append([variable, found[0] / own, *found[1:]])
            rows.sort(key=lambda row: side * row[0])
        journal.tell(f"moving {each.key}", always=False)
        return bool(found)

    step = _FIRST_STEP / np.linalg.norm(free.domain.jacobian(x)[:, place])
    for _ in range(_MOST_POINTS * (own > 0 and reach > 1e-6)):
        if (
            not add(x[place] + side * min(step, reach))
            or step >= reach
            or rows[-1][1] < KEPT - 0.05
        ):
            break
        step *= _GROWTH
    for _ in range(3):
        end, found = _end(np.array(rows))
        if not found or min(abs(row[1] - KEPT) for row in rows) < 0.03 or not add(end):
            break
    return np.array(rows)


def _reach(free: FreeSettings, x: Vector, place: int, side: int) -> float:
    """How far a variable is moved at most."""
    each = free.settings[place]
    if each.is_phase:
        return free.repeat(each) / 2
    if each.name == "share":
        return float(
            math.sqrt(_most_share(free, x, each)) - x[place] if side > 0 else x[place] - 1e-3
        )
    return _FURTHEST_SIZE if each.is_size else np.inf


def _most_share(free: FreeSettings, x: Vector, each: Setting) -> float:
    own, colours = free.values(x)[each.key], free.at(x).config.source.colours or ()
    return max(own, MOST_SHARE - sum(colour.share for colour in colours) + own)


def _end(rows: Matrix) -> tuple[float, bool]:
    """Where the light first falls to the share that is kept, and whether it does."""
    if not (under := np.flatnonzero(rows[:, 1] < KEPT)).size:
        return float(rows[-1, 0]), False
    first, side = under[0], np.sign(rows[-1, 0] - rows[0, 0])
    curve = PchipInterpolator(side * rows[: first + 2, 0], rows[: first + 2, 1] - KEPT)
    return float(side * curve.roots(extrapolate=False)[0]), True


def _in_units(each: Setting, variables: Any, shift: float = 0.0) -> Vector:
    """`shift` takes a phase to the repeat that the design states."""
    values = np.array([each.value(x) for x in variables]) + shift * each.is_phase
    return np.asarray(values / shown(each.key).size)


def _map(free: FreeSettings, journal: Journal, x: Vector) -> Group | None:
    """Over the pressure and the length, if both are free. It is on the coarse grids."""
    names = [each.name for each in free.settings]
    if not {"pressure", "length"} <= set(names):
        return None
    places, landscape = [names.index("pressure"), names.index("length")], exploring(free)
    steps = math.log(_MAP_FACTOR) * np.linspace(-1, 1, _MAP_POINTS)
    points = np.tile(x, (_MAP_POINTS**2, 1))
    points[:, places] += list(product(steps, steps))
    found = journal.each(partial(_light, landscape, journal), points)
    values = np.array([each or [np.nan] * 3 for each in found])
    light, ionized, excess = values.T.reshape(3, _MAP_POINTS, _MAP_POINTS)
    group, axes = Group(), ("pressure", "length")
    for name, place in zip(axes, places, strict=True):
        group.add(name, _in_units(free.settings[place], x[place] + steps), shown(name).unit)
    group.add("light", light / light[_MAP_POINTS // 2, _MAP_POINTS // 2], "1", *axes)
    group.add("ionized_atoms", ionized, "1", *axes)
    group.add("past_a_limit", (excess > _PAST).astype(np.uint8), "1", *axes)
    return group


def _edges(free: FreeSettings, journal: Journal, winner: Finalist) -> list[dict[str, Any]]:
    """Each setting at an end of its range, with the gain of a short ascent beyond that."""
    x, domain = winner.x, free.domain

    def climbed(own: FreeSettings) -> float | None:
        landscape = replace(exploring(own, fine=True), most_iterations=_WIDENING_STEPS)
        ascent = winner.ascent and landscape.climb(journal, winner.ascent.region)
        return ascent.merit if ascent else None

    def widened(place: int) -> dict[str, Any]:
        each, high = (
            free.settings[place],
            bool(x[place] > (domain.low[place] + domain.high[place]) / 2),
        )
        end, side = (each.high, 1) if high else (each.low, -1)
        if each.is_size or each.name == "share":
            end *= _WIDER**side
            end = min(end, _most_share(free, x, each)) if each.name == "share" else end
        else:
            end += side * (_WIDER - 1) * (each.high - each.low)
        settings = list(free.settings)
        settings[place] = each._replace(high=end) if high else each._replace(low=end)
        merit = climbed(replace(free, settings=tuple(settings)))
        return {
            "setting": each.key,
            "end": "highest" if high else "lowest",
            "widened_to": end / shown(each.key).size,
            "gain": merit and own and max(1.0, math.exp(merit - own)),
        }

    places = [
        place
        for place, each in enumerate(free.settings)
        if min(x[place] - domain.low[place], domain.high[place] - x[place]) < 2e-3
        and not (each.name == "share" and x[place] < 0.01)  # no colour, and there can be no less
    ]
    own = climbed(free) if places else None
    return journal.each(widened, places)
