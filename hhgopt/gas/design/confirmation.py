"""The 3D atom ranks a search's finalists, and corrects the winner.

For the correction, the logarithm of the 3D atom's light over the quick atom's is taken to be linear
in the search's coordinates. That tilt is added to the quick atom's landscape. Where the ascent then
ends is one more finalist, which wins only if the 3D atom finds it brighter.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from hhgopt.arrays import Vector
from hhgopt.gas.design.ascent import REFUSED, DesignAscent, Tilt
from hhgopt.gas.design.journal import Journal, named
from hhgopt.gas.design.search import Finalist, SearchOutcome, finishing, in_order, polished
from hhgopt.gas.design.space.settings import FreeSettings
from hhgopt.gas.problem import GasProblem
from hhgopt.gas.simulation.in_3d import Compared, GasIn3D
from hhgopt.gas.simulation.refusals import check_setup
from hhgopt.terminal import duration_in_words

_MOST_SECONDS = 600.0  # of one core, by the estimate. A longer confirmation must be asked for.
_FOR_A_RUNNER_UP = 1 / 3  # Unless it is asked for, one that needs more of that time is left out.
_FOR_A_CORRECTION = 3  # It takes about as long as so many finalists.
_DIFFERENCE = 0.4  # The tilt is measured so far to either side, in the coordinates.
_AT_AN_END = 2e-3  # A variable so near to the end of its range is not moved for that.
_STEPS = 6
_TOLERANCE = 5e-3
_WORTHWHILE = 0.03  # A smaller gain is within the error of the interpolated atoms.


class Confirmed(NamedTuple):
    outcome: SearchOutcome  # Its finalists are in the 3D atom's order.
    quick_rank: int  # The winner had this place by the quick atom, counted from 0.
    correction: float  # This is the factor that the correction gained.


def why_unconfirmed(
    searches: Sequence[tuple[FreeSettings, SearchOutcome]], journal: Journal
) -> str:
    """It is empty if the 3D atom is to confirm these searches."""
    config = searches[0][0].given
    if config.search.confirm == "never":
        return 'search.confirm is "never"'
    if config.search.confirm == "auto" and not config.atom.corrections:
        return 'the textbook model is confirmed only with search.confirm = "always"'
    seconds = 0.0
    for free, outcome in searches:
        own = _estimate(free, journal, outcome.finalists[0])
        if isinstance(own, str):
            return own
        seconds += sum(_affordable(free, journal, outcome).values())
        seconds += own * (_FOR_A_CORRECTION if free.variables else 0)
    if config.search.confirm == "auto" and seconds > _MOST_SECONDS:
        return (
            f"it would take an estimated {duration_in_words(seconds)} of one core. For that, run "
            "again with --set search.confirm=always"
        )
    return ""


def confirmed(free: FreeSettings, outcome: SearchOutcome, journal: Journal) -> Confirmed:
    places = _affordable(free, journal, outcome)
    journal.tell(f"{free.title}: the 3D atom counts the light of {len(places)} of the finalists")

    def counted(place: int) -> Finalist:
        finalist = outcome.finalists[place]
        return _with_3d_light(free, journal, finalist) if place in places else finalist

    finalists = journal.each(counted, range(len(outcome.finalists)))
    place = min(places, key=lambda place: finalists[place].rank)
    ranked = in_order(finalists)
    ascents = list(outcome.ascents)
    winner = ranked[0]
    if corrected := _corrected(free, journal, winner, ascents):
        ranked[0] = min(winner, _with_3d_light(free, journal, corrected), key=lambda x: x.rank)
    gain = math.exp(winner.rank[1] - ranked[0].rank[1])
    return Confirmed(SearchOutcome(ranked, ascents), place, gain)


def _affordable(free: FreeSettings, journal: Journal, outcome: SearchOutcome) -> dict[int, float]:
    """The estimated seconds of each finalist that the 3D atom is to count, by its place.

    A runner-up whose gas leaks into a tight focus can take a thousand times as long as the winner.
    """
    is_asked_for = free.given.search.confirm == "always"
    most = math.inf if is_asked_for else _FOR_A_RUNNER_UP * _MOST_SECONDS
    estimates = [_estimate(free, journal, each) for each in outcome.finalists]
    return {
        place: seconds
        for place, seconds in enumerate(estimates)
        if not isinstance(seconds, str) and (place == 0 or seconds <= most)
    }


def _estimate(free: FreeSettings, journal: Journal, finalist: Finalist) -> float | str:
    """It is in seconds of one core, or else it is the reason for a refusal."""
    name = _name("time", free, finalist.x)
    entry: float | str = journal.once(name, _seconds, free.as_built(finalist.x))
    return entry


def _corrected(
    free: FreeSettings, journal: Journal, winner: Finalist, ascents: list[DesignAscent]
) -> Finalist | None:
    """It is None if the tilt promises too little. Each climb is added to `ascents`."""
    if not winner.ascent:
        return None
    journal.tell(f"{free.title}: correcting the winner by the 3D atom")
    if not (tilt := _tilt(free, journal, winner.x)):
        return None
    landscape = replace(finishing(free), tilt=tilt, most_iterations=_STEPS, tolerance=_TOLERANCE)
    if not (ascent := landscape.climb(journal, winner.ascent.region)):
        return None
    # Near a maximum, the quick atom loses half of what the tilt gains.
    if tilt.at(free.domain.coordinates(ascent.region.x))[0] / 2 < _WORTHWHILE:
        return None
    finalist = polished(landscape, journal, ascents, math.inf, winner.ascent.region)
    if not (isinstance(finalist, Finalist) and finalist.ascent):
        return None
    return finalist._replace(ascent=finalist.ascent._replace(stop=winner.ascent.stop))


def _with_3d_light(free: FreeSettings, journal: Journal, finalist: Finalist) -> Finalist:
    name = _name("light", free, finalist.x)
    if name not in journal.entries:
        problem = free.as_built(finalist.x)
        gas = journal.workers.call(GasIn3D.of, problem)
        journal.note(
            name, gas.compare(problem, journal.workers, partial(journal.tell, always=False))
        )
    return finalist._replace(compared=Compared.from_plain(journal.entries[name]))


def _tilt(free: FreeSettings, journal: Journal, x: Vector) -> Tilt | None:
    """A search ends where the quick atom errs most, so the differences must be central."""
    if not (points := list(_neighbours(free, x))):
        return None
    name = _name("tilt", free, x)
    if name not in journal.entries:
        gas = journal.workers.call(GasIn3D.of, free.at(x))
        journal.note(name, gas.compare_nearby(list(map(free.at, points)), journal.workers))
    excess = np.array(
        [Compared.from_plain(each).excess_logarithm for each in journal.entries[name]]
    )
    coordinates = np.array(list(map(free.domain.coordinates, points)))
    # A direction that the ranges cut short has a small singular value, and is left out.
    inverse = np.linalg.pinv(coordinates[::2] - coordinates[1::2], 0.2)
    return Tilt(free.domain.coordinates(x), inverse @ (excess[::2] - excess[1::2]))


def _neighbours(free: FreeSettings, x: Vector) -> Iterator[Vector]:
    """They come in opposite pairs, at right angles in the coordinates. No mask is moved."""
    domain = free.domain
    room = np.minimum(x - domain.low, domain.high - x)
    places = np.flatnonzero(room[: len(free.variables)] > _AT_AN_END)
    _, sizes, directions = np.linalg.svd(domain.jacobian(x)[:, places], full_matrices=False)
    for size, direction in zip(sizes, directions, strict=True):
        step = np.zeros(x.size)
        step[places] = _DIFFERENCE / size * direction
        step /= max(1, np.max(np.abs(step[places]) / room[places]))
        pair = [domain.moved(x, side * step) for side in (1, -1)]
        if all(_can_be_computed(free.at(each)) for each in pair):
            yield from pair


def _can_be_computed(problem: GasProblem) -> bool:
    try:
        check_setup(problem)
    except REFUSED:
        return False
    return True


def _name(kind: str, free: FreeSettings, x: Vector) -> str:
    facts: list[Any] = [x]
    if free.mask and (shaper := free.given.shaper):
        facts.append(shaper.pixels)
    return named(f"3D {kind} of {free.title}", *facts)


def _seconds(problem: GasProblem) -> float | str:
    try:
        return GasIn3D.of(problem).seconds
    except REFUSED as error:
        return str(error)
