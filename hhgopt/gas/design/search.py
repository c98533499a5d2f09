"""The search for a design: screen many starts, climb on coarse grids, polish, and check."""

from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple, TypeVar

import numpy as np

from hhgopt.arrays import Vector
from hhgopt.errors import InputError
from hhgopt.gas.design.ascent import REFUSED, DesignAscent, DesignLandscape
from hhgopt.gas.design.checked import Checked, checked_light, checked_or_refused
from hhgopt.gas.design.journal import Journal, named
from hhgopt.gas.design.space.settings import FreeSettings
from hhgopt.gas.design.space.starts import start
from hhgopt.gas.grids.cost import estimated_seconds
from hhgopt.gas.simulation.grids import COARSE, FINE
from hhgopt.gas.simulation.in_3d import Compared
from hhgopt.objectives.ensemble import Deviation
from hhgopt.optimize.trust_region import Region, Sample
from hhgopt.runs.execution.workers import in_this_thread

Item = TypeVar("Item")

_SCREENED = 4  # So many starts are tried for each ascent.
_COARSE_TOLERANCE = 5  # This is a factor on optimizer.tolerance.
# These two say how far a maximum lies behind the best, in the logarithm of the light.
_DROPPED_FROM = 1.4
_UNREFINED_FROM = 0.4
_MOST_POLISHES = 3
_CONFIRMED = 0.04  # An ascent's light may differ from the checked one by this much.
_NOT_COMPUTABLE = "the best set-ups are too near to what the model cannot compute"


class Finalist(NamedTuple):
    x: Vector
    ascent: DesignAscent | None  # there is none if no setting is free
    checked: Checked
    compared: Compared | None = None  # This is there once the 3D atom has counted its light.

    @property
    def rank(self) -> tuple[float, float]:
        """The best is the least."""
        excess, darkness = self.checked.rank
        return excess, darkness - (self.compared.excess_logarithm if self.compared else 0)


class SearchOutcome(NamedTuple):
    finalists: list[Finalist]  # the best first
    ascents: list[DesignAscent]  # all of them, in no order


def exploring(free: FreeSettings, fine: bool = False) -> DesignLandscape:
    """This landscape has a third of the phases, and none of the laser's errors."""
    problem = free.problem
    turns = 2 if problem.has_even_colour else 1
    count = len(problem.phases) // turns
    taken = 1 if count <= 3 else turns * max(2, count // 3)
    errors = problem.with_signs(Deviation(phase=turns * np.pi * k / taken) for k in range(taken))
    if fine:
        fineness = FINE
    elif problem.config.limits.satellites or any(band.weight < 0 for band in problem.bands.bands):
        # Satellites and suppressed lines are weak light, which the coarse grids leave out.
        fineness = FINE._replace(rings=COARSE.rings)
    else:
        fineness = COARSE
    optimizer = problem.config.optimizer
    tolerance = _COARSE_TOLERANCE * optimizer.tolerance
    return DesignLandscape(free, errors, fineness, tolerance, optimizer.max_iterations)


def search(free: FreeSettings, journal: Journal) -> SearchOutcome:
    if not free.variables:
        entry = journal.once(f"check of {free.title}", checked_light, free.as_built(np.zeros(0)))
        return SearchOutcome([Finalist(np.zeros(0), None, Checked(*entry))], [])
    starts = screened_starts(free, journal)[: free.problem.config.search.starts]
    journal.tell(f"{free.title}: optimizing from the best {len(starts)}")
    return climbed_from(free, journal, starts)


def screened_starts(free: FreeSettings, journal: Journal) -> list[Vector]:
    """The most promising start comes first."""
    count = _SCREENED * free.problem.config.search.starts
    coarse = exploring(free)
    journal.tell(f"{free.title}: trying {count} set-ups")
    names = [f"{free.title} {number}" for number in range(count)]

    def try_start(number: int) -> Any:
        entry = journal.once(names[number], _screened, coarse, number)
        done = sum(name in journal.entries for name in names)
        journal.tell(f"{free.title}: {done} of {count} set-ups tried", always=False)
        return entry

    tried = journal.each(try_start, range(count))
    usable = [each for each in tried if "merit" in each]
    if not usable:
        cause = Counter(each["refusal"][:20] for each in tried).most_common(1)[0][0]
        example = next(each["refusal"] for each in tried if each["refusal"].startswith(cause))
        raise InputError(
            f"no set-up within the ranges can be computed. In a typical one, {example}"
        )
    usable.sort(key=lambda each: -each["merit"])
    return _distinct(free, [np.array(each["x"]) for each in usable], lambda x: x)


def climbed_from(free: FreeSettings, journal: Journal, starts: Sequence[Vector]) -> SearchOutcome:
    """The best maxima are polished, and ranked by their checked light."""
    climbed = journal.each(partial(exploring(free).climb, journal), starts)
    ascents = sorted(filter(None, climbed), key=lambda each: -each.merit)
    maxima = [each.region for each in ascents if each.merit > ascents[0].merit - _DROPPED_FROM]
    best = _distinct(free, maxima, lambda region: region.x)[: free.problem.config.search.finalists]
    journal.tell(f"{free.title}: finishing the best {len(best)} on finer grids, and checking them")
    # Coarse grids overstate a gas that is far out of phase, which also costs the most on fine ones.
    without_steps = replace(finishing(free), most_iterations=0)
    on_fine_grids = journal.each(partial(without_steps.climb, journal), best)
    top = max((each.merit for each in on_fine_grids if each), default=-np.inf)
    best = [
        region
        for region, fine in zip(best, on_fine_grids, strict=True)
        if fine and fine.region.sample.value > top - _DROPPED_FROM
    ]
    outcomes = journal.each(partial(polished, finishing(free), journal, ascents, top), best)
    finalists = [each for each in outcomes if isinstance(each, Finalist)]
    if not finalists:
        raise InputError(
            f"no design could be checked: {outcomes[0] if outcomes else _NOT_COMPUTABLE}"
        )
    return SearchOutcome(worth_showing(free, finalists), ascents)


def in_order(finalists: Sequence[Finalist]) -> list[Finalist]:
    """The best comes first, and any that the 3D atom has left out come last."""
    return sorted(finalists, key=lambda each: (each.compared is None, each.rank))


def worth_showing(free: FreeSettings, finalists: Sequence[Finalist]) -> list[Finalist]:
    """They are in order, without any that is much darker than the best or like a better one."""
    ranked = in_order(finalists)
    least = ranked[0].checked.logarithm - _DROPPED_FROM
    return _distinct(
        free, [each for each in ranked if each.checked.logarithm > least], lambda each: each.x
    )


def finishing(free: FreeSettings) -> DesignLandscape:
    """This landscape has every shot, on fine grids."""
    optimizer = free.problem.config.optimizer
    return DesignLandscape(
        free, free.problem.ensemble, FINE, optimizer.tolerance, optimizer.max_iterations
    )


def polished(
    landscape: DesignLandscape,
    journal: Journal,
    ascents: list[DesignAscent],
    top: float,
    start: Region,
) -> Finalist | str:
    """Climb until the check confirms the ascent's light, if that may beat `top`.

    Each climb is added to `ascents`. If none could be checked, the reason is returned.
    """
    free = landscape.free
    attempts: list[Finalist] = []
    while len(attempts) < _MOST_POLISHES and (ascent := landscape.climb(journal, start)):
        ascent = landscape.without_tilt(ascent)
        ascents.append(ascent)
        start = ascent.region
        if isinstance(checked := _checked(free, journal, start.x), str):
            return attempts[-1] if attempts else checked
        attempts.append(Finalist(start.x, ascent, checked))
        corrected = _corrected(landscape, start.sample, checked, top)
        if corrected is landscape:
            break
        landscape = corrected
    return min(attempts, key=lambda each: each.checked.rank, default=_NOT_COMPUTABLE)


def as_it_is(free: FreeSettings, journal: Journal, x: Vector, stop: str) -> Finalist | None:
    """It is None if the set-up at x cannot be computed."""
    ascent = replace(finishing(free), most_iterations=0).climb(journal, x)
    checked = _checked(free, journal, x)
    if not ascent or isinstance(checked, str):
        return None
    return Finalist(x, ascent._replace(stop=stop), checked)


def _checked(free: FreeSettings, journal: Journal, x: Vector) -> Checked | str:
    pixels = [shaper.pixels] if free.mask and (shaper := free.given.shaper) else []
    name = named(f"check of {free.title}", x, *pixels)
    entry = journal.once(name, checked_or_refused, free.as_built(x))
    return entry if isinstance(entry, str) else Checked(*entry)


def _corrected(
    landscape: DesignLandscape, sample: Sample, checked: Checked, top: float
) -> DesignLandscape:
    """It keeps further from a limit that the check found broken, and has finer grids if needed."""
    seen_excess = sample.excess.max(initial=-np.inf) - landscape.margin
    if seen_excess < 0.05 and checked.excess > 0:
        landscape = replace(landscape, margin=landscape.margin + checked.excess + 0.01)
    may_win = max(checked.logarithm, sample.value) > top - _UNREFINED_FROM
    if may_win and abs(checked.logarithm - sample.value) > _CONFIRMED:
        landscape = replace(landscape, fineness=landscape.fineness.finer())
    return landscape


def typical_seconds(free: FreeSettings) -> float:
    """The estimated time of a forward run on the coarse grids, for the first start that has any."""
    landscape = exploring(free)
    for number in range(_SCREENED):
        try:
            x = start(free, number)
            grids = landscape.grids(in_this_thread(), x).each
        except REFUSED:
            continue
        return sum(estimated_seconds(free.at(x).setup, grid) for grid in grids)
    return 0.0


def _screened(landscape: DesignLandscape, number: int) -> dict[str, Any]:
    workers = in_this_thread()
    try:
        x = start(landscape.free, number)
        sample = landscape.sample(workers, x, landscape.grids(workers, x), backward=False)
    except REFUSED as error:
        return {"refusal": str(error)}
    return {"x": x, "merit": sample.value - sample.excess.max(initial=0)}


def _distinct(free: FreeSettings, items: Sequence[Item], x: Callable[[Item], Vector]) -> list[Item]:
    """An item that is like an earlier one is left out."""
    kept: list[Item] = []
    for item in items:
        if all(free.are_distinct(x(item), x(other)) for other in kept):
            kept.append(item)
    return kept
