"""The search for a design: screen many starts, climb on coarse grids, polish, and check."""

from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple, TypeVar

import numpy as np

from hhgopt.arrays import Vector
from hhgopt.errors import InputError
from hhgopt.gas.design.ascent import REFUSED, Ascent, Landscape
from hhgopt.gas.design.checked import Checked, checked_light
from hhgopt.gas.design.journal import Journal, named
from hhgopt.gas.design.settings import FreeSettings
from hhgopt.gas.design.starts import start
from hhgopt.gas.simulation.grids import COARSE, FINE
from hhgopt.objectives.ensemble import Deviation
from hhgopt.optimize.trust_region import Region
from hhgopt.runs.execution.workers import in_this_thread

Item = TypeVar("Item")

_SCREENED = 4  # starts for each ascent
_COARSE_TOLERANCE = 5  # times optimizer.tolerance
_HOPELESS = 1.4  # in the logarithm of the light, behind the best; such a maximum is dropped
_RIVAL = 0.4  # likewise; a maximum that is further behind gets no finer grids
_MOST_POLISHES = 3
_CONFIRMED = 0.04  # the most by which an ascent's light may differ from the checked one
_AT_THE_BRINK = "the best set-ups are too near to what the model cannot compute"


class Finalist(NamedTuple):
    x: Vector
    ascent: Ascent | None  # there is none if no setting is free
    checked: Checked


class Found(NamedTuple):
    finalists: list[Finalist]  # the best first
    ascents: list[Ascent]  # all of them, in no order


def exploring(free: FreeSettings, fine: bool = False) -> Landscape:
    """With a third of the phases, and without the laser's errors."""
    problem, optimizer = free.problem, free.problem.config.optimizer
    turns = 1 + problem.has_even_colour
    count = len(problem.phases) // turns
    taken = 1 if count <= 3 else turns * max(2, count // 3)
    errors = [Deviation(phase=turns * np.pi * k / taken) for k in range(taken)]
    tolerance = _COARSE_TOLERANCE * optimizer.tolerance
    # Satellites and suppressed lines are weak light, of the kind that the coarse grids leave out.
    weak = problem.config.limits.satellites or any(band.weight < 0 for band in problem.bands.bands)
    fineness = FINE if fine else FINE._replace(rings=COARSE.rings) if weak else COARSE
    return Landscape(free, errors, fineness, tolerance, optimizer.max_iterations)


def search(free: FreeSettings, journal: Journal) -> Found:
    settings, title = free.problem.config.search, free.title
    if not free.variables:
        entry = journal.once(f"check of {title}", checked_light, free.as_built(np.zeros(0)))
        return Found([Finalist(np.zeros(0), None, Checked(*entry))], [])
    starts = screened_starts(free, journal)[: settings.starts]
    journal.tell(f"{title}: optimizing from the best {len(starts)}")
    return climbed_from(free, journal, starts)


def screened_starts(free: FreeSettings, journal: Journal) -> list[Vector]:
    """The most promising first."""
    count, coarse, title = (
        _SCREENED * free.problem.config.search.starts,
        exploring(free),
        free.title,
    )
    journal.tell(f"{title}: trying {count} set-ups")
    tried = journal.each(
        lambda number: journal.once(f"{title} {number}", _screened, coarse, number), range(count)
    )
    if not (usable := [each for each in tried if "merit" in each]):
        cause = Counter(each["refusal"][:20] for each in tried).most_common(1)[0][0]
        example = next(each["refusal"] for each in tried if each["refusal"].startswith(cause))
        raise InputError(
            f"no set-up within the ranges can be computed. In a typical one, {example}"
        )
    usable.sort(key=lambda each: -each["merit"])
    return _distinct(free, [np.array(each["x"]) for each in usable], lambda x: x)


def climbed_from(free: FreeSettings, journal: Journal, starts: Sequence[Vector]) -> Found:
    """The best maxima are polished, and ranked by their checked light."""
    climbed = journal.each(partial(exploring(free).climb, journal), starts)
    ascents = sorted(filter(None, climbed), key=lambda each: -each.merit)
    hopeful = [each.region for each in ascents if each.merit > ascents[0].merit - _HOPELESS]
    best = _distinct(free, hopeful, lambda region: region.x)[: free.problem.config.search.finalists]
    journal.tell(f"{free.title}: finishing the best {len(best)} on finer grids, and checking them")
    # Coarse grids flatter a gas that is far out of phase, which also costs the most on fine ones.
    firsts = journal.each(
        partial(replace(_finishing(free), most_iterations=0).climb, journal), best
    )
    top = max((each.merit for each in firsts if each), default=-np.inf)
    best = [
        region
        for region, first in zip(best, firsts, strict=True)
        if first and first.region.sample.value > top - _HOPELESS
    ]
    outcomes = journal.each(partial(_polished, free, journal, ascents, top), best)
    if not (finalists := [each for each in outcomes if isinstance(each, Finalist)]):
        raise InputError(f"no design could be checked: {[*outcomes, _AT_THE_BRINK][0]}")
    finalists.sort(key=lambda each: each.checked.rank)
    least = finalists[0].checked.logarithm - _HOPELESS
    finalists = [each for each in finalists if each.checked.logarithm > least]
    return Found(_distinct(free, finalists, lambda each: each.x), ascents)


def _finishing(free: FreeSettings) -> Landscape:
    """With every shot."""
    optimizer = free.problem.config.optimizer
    return Landscape(
        free, free.problem.ensemble, FINE, optimizer.tolerance, optimizer.max_iterations
    )


def _polished(
    free: FreeSettings, journal: Journal, ascents: list[Ascent], top: float, start: Region
) -> Finalist | str:
    """Until the checked grid confirms the ascent's, if it may beat `top`. Or else why it failed."""
    found: list[Finalist] = []
    pixels = [shaper.pixels] if free.mask and (shaper := free.given.shaper) else []
    own = _finishing(free)
    while len(found) < _MOST_POLISHES and (ascent := own.climb(journal, start)):
        ascents.append(ascent)
        start, sample = ascent.region, ascent.region.sample
        entry = journal.once(
            named(f"check of {free.title}", start.x, *pixels), _checked, free, start.x
        )
        if isinstance(entry, str):
            return found[-1] if found else entry
        found.append(Finalist(start.x, ascent, checked := Checked(*entry)))
        believed, before = sample.excess.max(initial=-np.inf) - own.margin, own
        if believed < 0.05 and checked.excess > 0:
            own = replace(own, margin=own.margin + checked.excess + 0.01)
        may_win = max(checked.logarithm, sample.value) > top - _RIVAL
        if may_win and abs(checked.logarithm - sample.value) > _CONFIRMED:
            own = replace(own, fineness=own.fineness.finer())
        if own is before:
            break
    return min(found, key=lambda each: each.checked.rank, default=_AT_THE_BRINK)


def _screened(landscape: Landscape, number: int) -> dict[str, Any]:
    workers = in_this_thread()
    try:
        x = start(landscape.free, number)
        sample = landscape.sample(workers, x, landscape.grids(workers, x), backward=False)
    except REFUSED as error:
        return {"refusal": str(error)}
    return {"x": x, "merit": sample.value - sample.excess.max(initial=0)}


def _checked(free: FreeSettings, x: Vector) -> Checked | str:
    try:
        return checked_light(free.as_built(x))
    except REFUSED as error:
        return str(error)


def _distinct(free: FreeSettings, items: Sequence[Item], x: Callable[[Item], Vector]) -> list[Item]:
    """Without those that are like an earlier one."""
    kept: list[Item] = []
    for item in items:
        if all(free.are_distinct(x(item), x(other)) for other in kept):
            kept.append(item)
    return kept
