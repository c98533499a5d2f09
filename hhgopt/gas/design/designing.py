"""A design, and the best ordinary set-up that it is measured against."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from hhgopt.errors import InputError
from hhgopt.gas.design.ascent import REFUSED
from hhgopt.gas.design.checked import Checked, checked_or_refused
from hhgopt.gas.design.confirmation import Confirmed, confirmed, why_unconfirmed
from hhgopt.gas.design.earlier import Earlier, building_on
from hhgopt.gas.design.journal import Journal, named
from hhgopt.gas.design.outlook import Outlook
from hhgopt.gas.design.search import (
    Finalist,
    SearchOutcome,
    climbed_from,
    search,
    typical_seconds,
    worth_showing,
)
from hhgopt.gas.design.space.settings import FreeSettings
from hhgopt.gas.model.parts.smooth_mask import SmoothMask
from hhgopt.gas.problem import GasProblem


class Design(NamedTuple):
    free: FreeSettings
    outcome: SearchOutcome
    ordinary: tuple[FreeSettings, SearchOutcome] | str  # A text says why there is none.
    without_mask: Finalist  # This is the best set-up before any mask was optimized.
    measured: Checked | str = ""  # This is calibration.best_measured, or why it is not known.
    confirmation: Confirmed | str = ""  # A text says why there is none, unless none is needed.

    @property
    def winner(self) -> Finalist:
        return self.outcome.finalists[0]


def find_design(problem: GasProblem, journal: Journal, earlier: Sequence[Earlier]) -> Design:
    free = FreeSettings.of(problem)
    plain = replace(FreeSettings.of(problem.ordinary), title="the ordinary set-up")

    def with_the_earlier(settings: FreeSettings, outcome: SearchOutcome) -> SearchOutcome:
        """The ordinary set-up gets the same help, or the gain would hold that too."""
        for each in earlier if settings.domain.low.size else ():
            x = each.x_in(settings, each.ordinary if settings is plain else each.values)
            outcome = building_on(settings, journal, outcome, x, not each.is_a_maximum)
        return outcome

    def searched(settings: FreeSettings) -> SearchOutcome | str:
        try:
            return with_the_earlier(settings, search(settings, journal))
        except InputError as error:
            if settings is free:
                raise
            return str(error)

    outcomes = journal.each(searched, [free] if _is_ordinary(problem) else [free, plain])
    best = outcomes[0]
    baseline = outcomes[-1]
    assert isinstance(best, SearchOutcome)
    ascents = list(best.ascents)
    if baseline is not best and isinstance(baseline, SearchOutcome):
        ascents += baseline.ascents
        # A search with colours has many more maxima, and may have missed the one with next to none.
        if free.variables and _rank(baseline) < _rank(best):
            start = free.x_of(plain.values(baseline.finalists[0].x))
            from_baseline = climbed_from(free, journal, [start])
            ascents += from_baseline.ascents
            finalists = sorted([*best.finalists, *from_baseline.finalists], key=lambda x: x.rank)
            best = best._replace(finalists=finalists)
    without_mask = best.finalists[0]
    if shaper := problem.config.shaper:
        free = replace(free, mask=SmoothMask.open(problem.source, shaper), title="the mask")
        starts = [free.x_of(free.values(finalist.x)) for finalist in best.finalists]
        best = with_the_earlier(free, climbed_from(free, journal, starts))
        ascents += best.ascents
    ordinary = (plain, baseline) if isinstance(baseline, SearchOutcome) else baseline
    outcome = SearchOutcome(best.finalists, ascents)
    return Design(free, outcome, ordinary, without_mask)


def with_the_measured(design: Design, measured: GasProblem, journal: Journal) -> Design:
    name = named("check of the measured point", measured.config.resolved())
    entry = journal.once(name, checked_or_refused, measured)
    return design._replace(measured=entry if isinstance(entry, str) else Checked(*entry))


def confirm_design(design: Design, journal: Journal) -> Design:
    """Finalists that are alike are told apart only now, as the 3D atom may prefer either."""
    design = _confirmed(design, journal)
    finalists = worth_showing(design.free, design.outcome.finalists)
    return design._replace(outcome=design.outcome._replace(finalists=finalists))


def _confirmed(design: Design, journal: Journal) -> Design:
    """The ordinary set-up is treated alike, or the gain would hold the design's correction."""
    if design.free.given.atom.model == "3d":
        return design
    searches = [(design.free, design.outcome)]
    ordinary = design.ordinary
    if not isinstance(ordinary, str) and ordinary[1].finalists[0] is not design.winner:
        searches.append(ordinary)
    if reason := why_unconfirmed(searches, journal):
        return design._replace(confirmation=reason)
    try:
        confirmations = journal.each(lambda each: confirmed(*each, journal), searches)
    except REFUSED as error:
        return design._replace(confirmation=str(error))
    if not isinstance(ordinary, str):
        ordinary = ordinary[0], confirmations[-1].outcome
    own = confirmations[0]
    return design._replace(outcome=own.outcome, ordinary=ordinary, confirmation=own)


def outlook_for(problem: GasProblem, journal: Journal) -> Outlook | None:
    """A fixed set-up has no search, and its simulation tells its own time."""
    free = FreeSettings.of(problem)
    if not free.variables:
        return None
    searches = 1 if _is_ordinary(problem) else 2
    if problem.config.shaper:
        searches += 1
    seconds = typical_seconds(free) / journal.workers.count()
    return Outlook(problem.config.search, searches, journal.entries, seconds)


def _is_ordinary(problem: GasProblem) -> bool:
    """Whether the laser is its plain self, as long as any shaper stays open."""
    shaper = problem.config.shaper
    is_cut = shaper and (shaper.file or shaper.min_wavelength or shaper.max_wavelength)
    return not (problem.config.source.colours or problem.mask or is_cut)


def _rank(outcome: SearchOutcome) -> tuple[float, float]:
    return outcome.finalists[0].checked.rank
