"""A design, and the best ordinary set-up that it is measured against."""

import json
from collections.abc import Iterator
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from hhgopt.errors import InputError
from hhgopt.files.shapers.masks import PixelMask
from hhgopt.gas.design.journal import Journal
from hhgopt.gas.design.search import Finalist, Found, climbed_from, search
from hhgopt.gas.design.settings import FreeSettings
from hhgopt.gas.design.shots import limits_of
from hhgopt.gas.model.parts.smooth_mask import SmoothMask
from hhgopt.gas.problem import GasProblem
from hhgopt.gas.simulation.records import design_of
from hhgopt.records import Group

_ACTIVE = -0.05  # the excess from which a limit holds a design back
_SUSPICIOUS = 1.15  # the gain of a mask that should be confirmed


class Design(NamedTuple):
    free: FreeSettings
    found: Found
    ordinary: tuple[FreeSettings, Finalist] | str  # or else why there is none
    without_mask: Finalist  # the best

    @property
    def winner(self) -> Finalist:
        return self.found.finalists[0]


def find_design(problem: GasProblem, journal: Journal) -> Design:
    free, shaper = FreeSettings.of(problem), problem.config.shaper
    plain = replace(FreeSettings.of(problem.ordinary), title="the ordinary set-up")
    cuts = shaper and (shaper.file or shaper.min_wavelength or shaper.max_wavelength)

    def searched(own: FreeSettings) -> Found | str:
        try:
            return search(own, journal)
        except InputError as error:
            if own is free:
                raise
            return str(error)

    differs = problem.config.source.colours or problem.mask or cuts
    found, *others = journal.each(searched, [free, plain] if differs else [free])
    assert isinstance(found, Found)
    baseline, ascents = [found, *others][-1], [*found.ascents]
    if differs and isinstance(baseline, Found):
        ascents += baseline.ascents
        # A search with colours has many more maxima, and may have missed the one with next to none.
        if free.variables and baseline.finalists[0].checked.rank < found.finalists[0].checked.rank:
            start = free.x_of(plain.values(baseline.finalists[0].x))
            again = climbed_from(free, journal, [start])
            ascents += again.ascents
            found = min(found, again, key=lambda each: each.finalists[0].checked.rank)
    without_mask = found.finalists[0]
    if shaper:
        free = replace(free, mask=SmoothMask.open(problem.source, shaper), title="the mask")
        starts = [free.x_of(free.values(each.x)) for each in found.finalists]
        found = climbed_from(free, journal, starts)
        ascents += found.ascents
    ordinary = (plain, baseline.finalists[0]) if isinstance(baseline, Found) else baseline
    return Design(free, Found(found.finalists, ascents), ordinary, without_mask)


def design_record(design: Design) -> Group:
    """What a run adds to the record of its winner's simulation."""
    free, (winner, *others), ascents = design.free, *design.found
    config, checked, stop = free.given, winner.checked, winner.ascent and winner.ascent.stop
    group = Group(
        {
            "stop": stop or "simulated",
            "starts": config.search.starts,
            "iterations": sum(each.iterations for each in ascents),
            "evaluations": sum(each.evaluations for each in ascents),
            "settings": json.dumps(free.rounded(winner.x)),
            "runners_up": json.dumps([_described(free, each) for each in others]),
            "active_limits": json.dumps(
                [
                    each.name
                    for each in limits_of(config)
                    if each.worst(checked.worst[each.name]) > _ACTIVE
                ]
            ),
            "maximized": checked.value,
        }
    )
    if len(free.problem.ensemble) > len(free.problem.phases):
        electrons = config.atom.outer_electrons
        group.attrs["ensemble_yield"] = checked.value
        group.attrs["ensemble_ionization"] = 1 - (1 - checked.worst["ionized_atoms"]) ** (
            1 / electrons
        )
    if checked.excess > 0 and winner.ascent:
        group.attrs["missed"] = ", and ".join(
            f"{limit.name} = {checked.worst[limit.name]:.3g}, where {limit.bound:.3g} is allowed"
            for limit in limits_of(config)
            if checked.worst[limit.name] > limit.bound
        )
    if isinstance(design.ordinary, str):
        group.attrs["why_no_gain"] = f"without the colours and the mask, {design.ordinary}"
    else:
        group.attrs["ordinary"] = json.dumps(_described(*design.ordinary))
        if (own := design.ordinary[1].checked.value) > 0:
            group.attrs["gain_over_ordinary"] = checked.value / own
        else:
            group.attrs["why_no_gain"] = (
                "the best ordinary set-up has more unwanted light than wanted"
            )
    if free.mask:
        masks = [free.as_built(each.x).mask for each in design.found.finalists]
        pixels = [mask for mask in masks if isinstance(mask, PixelMask)]
        record = group.groups["masks"] = Group()
        record.add("omega", pixels[0].omega, "hartree")
        record.add("laser", free.problem.source.filter(pixels[0].omega), "1", "omega")
        record.add("transmission", [m.transmission for m in pixels], "1", "finalist", "omega")
        record.add("phase", [m.phase for m in pixels], "rad", "finalist", "omega")
    return group


def _described(free: FreeSettings, finalist: Finalist) -> dict[str, Any]:
    checked = finalist.checked
    return {
        "design": design_of(free.as_built(finalist.x)),
        "photons_per_shot": checked.photons,
        "efficiency": checked.efficiency,
        "maximized": checked.value,
        "ionized_atoms": checked.worst["ionized_atoms"],
        "within_limits": checked.excess <= 0,
        "settings": free.rounded(finalist.x),
    }


def design_warnings(design: Design) -> Iterator[str]:
    free, winner = design.free, design.winner
    if winner.checked.value <= 0:
        yield (
            "in every set-up that was found, the light with negative weights outweighs the "
            "target's; this one has the least of it for its target"
        )
    own_grid = free.given.grid.rings or free.given.grid.slices  # which has its own warning
    if (
        winner.ascent
        and not own_grid
        and abs(winner.checked.logarithm - winner.ascent.region.sample.value) > 0.1
    ):
        ratio = np.exp(winner.ascent.region.sample.value - winner.checked.logarithm)
        remedy = "use more shaper.pixels, or " * bool(free.mask)
        yield (
            f"the search saw {ratio:.2f} times the light that the check found. The count is the "
            f"check's, but a better set-up may lie nearby; {remedy}try another search.seed"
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
    keys = ["source.energy", "source.gdd"]
    if not free.given.source.random_phase:
        keys.append("source.carrier_envelope_phase")
    return [key for key in keys if key not in free.given.ranges()]
