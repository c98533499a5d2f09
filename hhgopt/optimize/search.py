"""Global search: many ascents, from fresh starts and from hops off the best points so far.

Ascents finish in any order, but are taken into the record strictly by number, and taking in
number i plans number i + window. Every choice so depends on the seed alone: not on the number
of workers, on interruptions, or on the number of starts asked for.

Every ascent climbs to its top. One that lags early often wins, so dropping those finds less.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from hhgopt.arrays import Vector
from hhgopt.optimize.ascent import Ascent, AscentRules, Stop, iterate
from hhgopt.optimize.landscape import Landscape

GUESS, FRESH = -2, -1  # the `parent` of an ascent that is no hop
NO_HOP = -1  # and its `hop`


class Entry(NamedTuple):
    """What a search's log says of one ascent."""

    parent: int
    value: float  # NaN if it collapsed or ended infeasible
    evaluations: int
    iterations: int
    dropped: bool  # cut short; only in files of format 1
    hop: int  # the place of its kind in `Starts.hops`


_ELITES = 8
_SAME_POINT = 0.9  # two maxima are one when their cosine, up to sign, passes this


class Hop(NamedTuple):
    """A kind of start near a good point. `move` also gets another good point, to borrow from."""

    name: str
    share: float  # how often it is tried, relative to the others
    move: Callable[[Vector, Vector, np.random.Generator], Vector]


class Starts(NamedTuple):
    """Where the ascents of a search begin."""

    fresh: Callable[[np.random.Generator], Vector]
    hops: Sequence[Hop]  # their order is stored in results
    hop_share: float  # of the later ascents; the others start afresh
    signature: Callable[[Vector], Vector]  # two points are alike if these point the same way
    screened: int = 1  # a fresh ascent climbs from the most promising of so many starts


@dataclass(frozen=True)
class Strategy:
    """The defaults are the winners of benchmarks/search_strategies.py."""

    seed: int = 0
    window: int = 8  # ascents under way at a time
    hops: bool = True


@dataclass(frozen=True)
class Candidate:
    """An ascent in a search."""

    number: int
    parent: int  # the number of the ascent that it hopped from, GUESS or FRESH
    ascent: Ascent
    hop: int = NO_HOP


@dataclass(frozen=True)
class Search:
    """All that a search remembers."""

    log: tuple[Entry, ...]  # one for each ascent taken in
    elites: tuple[Candidate, ...]  # distinct maxima, the best first
    pending: dict[int, Candidate]  # by number

    @classmethod
    def begin(cls, guess: Vector, starts: Starts, strategy: Strategy) -> "Search":
        fresh = {n: _plan(n, (), starts, strategy) for n in range(1, strategy.window)}
        return cls((), (), {0: Candidate(0, GUESS, Ascent(guess)), **fresh})

    def unfinished(self, count: int) -> list[Candidate]:
        return [c for n, c in sorted(self.pending.items()) if n < count and not c.ascent.stop]

    def noting(self, candidate: Candidate) -> "Search":
        return replace(self, pending=self.pending | {candidate.number: candidate})

    def taking_in(self, count: int, starts: Starts, strategy: Strategy) -> "Search":
        """With the finished ascents taken in whose turn has come."""
        log, elites, pending = self.log, self.elites, dict(self.pending)
        while len(log) < count and (ascent := pending[len(log)].ascent).stop:
            done = pending.pop(len(log))
            value = ascent.here.value if is_eligible(ascent) else np.nan
            dropped = ascent.stop is Stop.DROPPED
            effort = (ascent.evaluations, ascent.iterations)
            log = (*log, Entry(done.parent, value, *effort, dropped, done.hop))
            # Until a point within the limits is found, hops leave from the nearest.
            if is_eligible(ascent) or ascent.here.violation:
                # Only under limits is the Hessian worth keeping: it knows their stiff directions.
                learnt = ascent.inverse_hessian if ascent.here.excess.size else None
                candidates = [
                    *elites,
                    replace(done, ascent=replace(ascent, inverse_hessian=learnt)),
                ]
                elites = tuple(
                    candidates[i]
                    for i in distinct([c.ascent for c in candidates], starts)[:_ELITES]
                )
            following = done.number + strategy.window
            pending[following] = _plan(following, elites, starts, strategy)
        return Search(log, elites, pending)


def _plan(
    number: int, elites: Sequence[Candidate], starts: Starts, strategy: Strategy
) -> Candidate:
    random = np.random.default_rng([strategy.seed, number])
    elites = [elite for elite in elites if elite.ascent.here.feasible] or elites
    if elites and strategy.hops and random.random() < starts.hop_share:
        parent = elites[int(len(elites) * random.random() ** 3)]  # the best, half of the time
        others = [elite for elite in elites if elite is not parent] or [parent]
        other = others[random.integers(len(others))].ascent.here.x
        odds = np.array([hop.share for hop in starts.hops])
        kind = int(random.choice(odds.size, p=odds / odds.sum()))
        start = starts.hops[kind].move(parent.ascent.here.x, other, random)
        return Candidate(number, parent.number, Ascent(start), kind)
    return Candidate(number, FRESH, Ascent(starts.fresh(random)))


def is_eligible(ascent: Ascent) -> bool:
    return ascent.here.feasible and ascent.stop is not Stop.COLLAPSED


def best_value(ascents: Iterable[Ascent]) -> float:
    return max((ascent.here.value for ascent in ascents if is_eligible(ascent)), default=0.0)


def distinct(ascents: Sequence[Ascent], starts: Starts) -> list[int]:
    """The places of the ascents from the best down, without those that repeat a better one."""
    signatures = [starts.signature(ascent.here.x) for ascent in ascents]
    directions = [signature / np.linalg.norm(signature) for signature in signatures]
    kept: list[int] = []
    for place in sorted(
        range(len(ascents)), key=lambda i: (ascents[i].here.violation, -ascents[i].here.value)
    ):
        if all(abs(directions[place] @ directions[other]) < _SAME_POINT for other in kept):
            kept.append(place)
    return kept


def explore(landscape: Landscape, candidate: Candidate, rules: AscentRules) -> Iterator[Candidate]:
    """The candidate after each further iteration, until it stops.

    Even a poor one climbs to its top: dropping it early costs more maxima than it saves time.
    """
    ascent = candidate.ascent
    if ascent.point is None:
        start, evaluations = landscape.admit(ascent.start)
        ascent = Ascent(start, evaluations=ascent.evaluations + evaluations)
    while not ascent.stop:
        ascent = iterate(landscape, ascent, rules)
        yield replace(candidate, ascent=ascent)
