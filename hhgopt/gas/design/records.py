"""What a result holds of a design, and what it warns of."""

import json
from collections.abc import Iterator
from typing import Any

import numpy as np

from hhgopt.files.shapers.masks import PixelMask
from hhgopt.gas.design.checked import Checked
from hhgopt.gas.design.designing import Design
from hhgopt.gas.design.search import Finalist
from hhgopt.gas.design.space.settings import FreeSettings
from hhgopt.gas.limits import limits_of, past_a_limit
from hhgopt.gas.simulation.in_3d import SETTLED_IN_3D
from hhgopt.gas.simulation.records import design_of
from hhgopt.records import Group

_ACTIVE = -0.05  # From this excess on, a limit holds a design back.
_SUSPICIOUS = 1.15  # A mask that gains more than this should be confirmed.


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
            **_confirmation(design),
        }
    )
    if isinstance(measured := design.measured, Checked) and measured.value > 0:
        group.attrs["gain_over_measured"] = checked.value / measured.value
        group.attrs["measured_within_limits"] = int(measured.excess <= 0)
    if free.problem.has_laser_errors:
        group.attrs["ensemble_yield"] = checked.value
        group.attrs["ensemble_ionization"] = config.atom.ionization(checked.worst["ionized_atoms"])
    if checked.excess > 0:
        group.attrs["missed"] = ", and ".join(
            past_a_limit(config, limit, checked.worst[limit.name])
            for limit in limits
            if checked.worst[limit.name] > limit.bound
        )
    if free.mask:
        group.groups["masks"] = _masks_record(design)
        group.attrs["mask_variables"] = json.dumps(winner.x[len(free.variables) :].tolist())
    return group


def _gain(design: Design) -> dict[str, Any]:
    if isinstance(design.ordinary, str):
        return {"why_no_gain": f"without the colours and the mask, {design.ordinary}"}
    free, outcome = design.ordinary
    ordinary = outcome.finalists[0]
    winner = design.winner
    attrs: dict[str, Any] = {"ordinary": json.dumps(_described(free, ordinary))}
    if ordinary.checked.value <= 0:
        attrs["why_no_gain"] = "the best ordinary set-up has more unwanted light than wanted"
        return attrs
    attrs["gain_over_ordinary"] = gain = winner.checked.value / ordinary.checked.value
    if winner.compared and ordinary.compared and ordinary.compared.ratio("value") > 0:
        ratio = winner.compared.ratio("value") / ordinary.compared.ratio("value")
        attrs["gain_cross_checked"] = gain * ratio
    return attrs


def _confirmation(design: Design) -> dict[str, Any]:
    confirmation = design.confirmation
    if isinstance(confirmation, str):
        return {"why_unconfirmed": confirmation} if confirmation else {}
    assert design.winner.compared
    return design.winner.compared.attributes | {
        "quick_rank": confirmation.quick_rank + 1,
        "correction_gain": confirmation.correction,
    }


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
    delivered = checked.photons if checked.delivered is None else checked.delivered
    in_3d: dict[str, float] = {}
    if compared := finalist.compared:
        in_3d = {
            "photons_per_shot_3d": checked.photons * compared.ratio("photons"),
            "delivered_per_shot_3d": delivered * compared.ratio("delivered"),
            "maximized_3d": checked.value * compared.ratio("value"),
        }
    return in_3d | {
        "design": design_of(free.as_built(finalist.x)),
        "photons_per_shot": checked.photons,
        "delivered_per_shot": delivered,
        "efficiency": checked.efficiency,
        "maximized": checked.value,
        "ionized_atoms": checked.worst["ionized_atoms"],
        "within_limits": checked.excess <= 0,
        "settings": free.rounded(finalist.x),
    }


def design_warnings(design: Design) -> Iterator[str]:
    free = design.free
    winner = design.winner
    if design.measured and isinstance(design.measured, str):
        yield f"calibration.best_measured cannot be computed: {design.measured}"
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
    if winner.compared and winner.compared.change >= SETTLED_IN_3D:
        yield (
            "the 3D atom's count has not settled: the last of its "
            f"{winner.compared.atoms} atoms changed it by {winner.compared.change:.0%}"
        )
    unmasked = design.without_mask.checked.value
    if free.mask and unmasked > 0 and winner.checked.value > _SUSPICIOUS * unmasked:
        warning = (
            f"the mask gains {winner.checked.value / unmasked:.2f} times, which is more than masks "
            "usually do in a gas"
        )
        if not winner.compared:
            warning += ". Confirm it with `hhgopt validate --cross-check`"
        if fixed := _fixed_keys_like_a_mask(free):
            warning += f". It may only make up for what is fixed, so free {' and '.join(fixed)}"
        yield warning


def _fixed_keys_like_a_mask(free: FreeSettings) -> list[str]:
    """The settings that are fixed, and whose work a mask can do."""
    keys = ["source.power" if free.given.source.power else "source.energy", "source.gdd"]
    if not free.given.source.random_phase:
        keys.append("source.carrier_envelope_phase")
    return [key for key in keys if key not in free.given.ranges()]
