"""A design, and the best ordinary set-up that it is measured against."""

import json
from collections.abc import Iterator
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from hhgopt.errors import InputError
from hhgopt.files.shapers.masks import PixelMask
from hhgopt.gas.design.journal import Journal
from hhgopt.gas.design.outlook import Outlook
from hhgopt.gas.design.search import Finalist, SearchOutcome, climbed_from, search, typical_seconds
from hhgopt.gas.design.settings import FreeSettings
from hhgopt.gas.limits import in_words, limits_of
from hhgopt.gas.model.parts.smooth_mask import SmoothMask
from hhgopt.gas.problem import GasProblem
from hhgopt.gas.simulation.records import design_of
from hhgopt.records import Group

_ACTIVE = -0.05  # From this excess on, a limit holds a design back.
_SUSPICIOUS = 1.15  # A mask that gains more than this should be confirmed.


class Design(NamedTuple):
    free: FreeSettings
    outcome: SearchOutcome
    ordinary: tuple[FreeSettings, Finalist] | str  # A text says why there is none.
    without_mask: Finalist  # This is the best set-up before any mask was optimized.

    @property
    def winner(self) -> Finalist:
        return self.outcome.finalists[0]


def find_design(problem: GasProblem, journal: Journal) -> Design:
    free = FreeSettings.of(problem)
    plain = replace(FreeSettings.of(problem.ordinary), title="the ordinary set-up")

    def searched(settings: FreeSettings) -> SearchOutcome | str:
        try:
            return search(settings, journal)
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
            best = min(best, from_baseline, key=_rank)
    without_mask = best.finalists[0]
    if shaper := problem.config.shaper:
        free = replace(free, mask=SmoothMask.open(problem.source, shaper), title="the mask")
        starts = [free.x_of(free.values(finalist.x)) for finalist in best.finalists]
        best = climbed_from(free, journal, starts)
        ascents += best.ascents
    ordinary = (plain, baseline.finalists[0]) if isinstance(baseline, SearchOutcome) else baseline
    return Design(free, SearchOutcome(best.finalists, ascents), ordinary, without_mask)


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


def design_record(design: Design) -> Group:
    """What a run adds to the record of its winner's simulation."""
    free = design.free
    config = free.given
    winner, *runners_up = design.outcome.finalists
    checked = winner.checked
    limits = limits_of(config)
    active = [each.name for each in limits if each.worst(checked.worst[each.name]) > _ACTIVE]
    group = Group(
        {
            "stop": winner.ascent.stop if winner.ascent else "simulated",
            "starts": config.search.starts,
            "iterations": sum(ascent.iterations for ascent in design.outcome.ascents),
            "evaluations": sum(ascent.evaluations for ascent in design.outcome.ascents),
            "settings": json.dumps(free.rounded(winner.x)),
            "runners_up": json.dumps([_described(free, each) for each in runners_up]),
            "active_limits": json.dumps(active),
            "maximized": checked.value,
            **_gain(design),
        }
    )
    if free.problem.has_laser_errors:
        group.attrs["ensemble_yield"] = checked.value
        group.attrs["ensemble_ionization"] = config.atom.ionization(checked.worst["ionized_atoms"])
    if checked.excess > 0 and winner.ascent:
        group.attrs["missed"] = ", and ".join(
            f"{limit.name} = {in_words(limit.name, checked.worst[limit.name])}, where "
            f"{in_words(limit.name, limit.bound)} is allowed"
            for limit in limits
            if checked.worst[limit.name] > limit.bound
        )
    if free.mask:
        group.groups["masks"] = _masks_record(design)
    return group


def _gain(design: Design) -> dict[str, Any]:
    if isinstance(design.ordinary, str):
        return {"why_no_gain": f"without the colours and the mask, {design.ordinary}"}
    attrs = {"ordinary": json.dumps(_described(*design.ordinary))}
    ordinary_light = design.ordinary[1].checked.value
    if ordinary_light > 0:
        return {**attrs, "gain_over_ordinary": design.winner.checked.value / ordinary_light}
    return {**attrs, "why_no_gain": "the best ordinary set-up has more unwanted light than wanted"}


def _masks_record(design: Design) -> Group:
    built = [design.free.as_built(finalist.x).mask for finalist in design.outcome.finalists]
    masks = [mask for mask in built if isinstance(mask, PixelMask)]
    record = Group()
    record.add("omega", masks[0].omega, "hartree")
    record.add("laser", design.free.problem.source.filter(masks[0].omega), "1", "omega")
    record.add("transmission", [mask.transmission for mask in masks], "1", "finalist", "omega")
    record.add("phase", [mask.phase for mask in masks], "rad", "finalist", "omega")
    return record


def _described(free: FreeSettings, finalist: Finalist) -> dict[str, Any]:
    checked = finalist.checked
    return {
        "design": design_of(free.as_built(finalist.x)),
        "photons_per_shot": checked.photons,
        "delivered_per_shot": checked.photons if checked.delivered is None else checked.delivered,
        "efficiency": checked.efficiency,
        "maximized": checked.value,
        "ionized_atoms": checked.worst["ionized_atoms"],
        "within_limits": checked.excess <= 0,
        "settings": free.rounded(finalist.x),
    }


def design_warnings(design: Design) -> Iterator[str]:
    free = design.free
    winner = design.winner
    if winner.checked.value <= 0:
        yield (
            "in every set-up that was found, the light with negative weights outweighs the "
            "target's; this one has the least of it for its target"
        )
    has_given_grid = free.given.grid.rings or free.given.grid.slices  # That has its own warning.
    if winner.ascent and winner.checked.value > 0 and not has_given_grid:
        difference = winner.ascent.region.sample.value - winner.checked.logarithm
        if abs(difference) > 0.1:
            pixels = "use more shaper.pixels, or " if free.mask else ""
            yield (
                f"the search saw {np.exp(difference):.2f} times the light that the check found. "
                f"The count is the check's, but a better set-up may lie nearby; {pixels}try "
                "another search.seed"
            )
    unmasked = design.without_mask.checked.value
    if free.mask and unmasked > 0 and winner.checked.value > _SUSPICIOUS * unmasked:
        warning = (
            f"the mask gains {winner.checked.value / unmasked:.2f} times, which is more than masks "
            "usually do in a gas. Confirm it with `hhgopt validate --cross-check`"
        )
        if fixed := _fixed_keys_like_a_mask(free):
            warning += f". It may only make up for what is fixed, so free {' and '.join(fixed)}"
        yield warning


def _fixed_keys_like_a_mask(free: FreeSettings) -> list[str]:
    """The settings that are fixed, and whose work a mask can do."""
    keys = ["source.power" if free.given.source.power else "source.energy", "source.gdd"]
    if not free.given.source.random_phase:
        keys.append("source.carrier_envelope_phase")
    return [key for key in keys if key not in free.given.ranges()]
