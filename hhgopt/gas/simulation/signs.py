"""The mean of the two simulations of a beam whose M² leaves the sign of its aberration open.

Each has a grid of its own. The maps and the burst are those of the first, which is also the one
that the checks repeat.
"""

import json
from collections.abc import Mapping
from typing import Any

import numpy as np

from hhgopt.arrays import Vector
from hhgopt.gas.simulation.records import WORST, limited_by
from hhgopt.records import Group
from hhgopt.results.summary import stored_warnings

_MEANS = (
    "value J J_max photons_per_shot photons_per_second delivered_per_shot delivered_per_second "
    "efficiency laser_transmission burst_energy peak_field fluence "
    "rayleigh_length_mm focus_position_mm"
)
# These count by the light that each sign gives.
_OF_THE_LIGHT = (
    "divergence_mrad phase_matching absorption_lengths line_energy_ev xuv_duration_fs burst_fwhm"
)


def mean_of_two(first: Mapping[str, Group], second: Mapping[str, Group]) -> dict[str, Group]:
    """The first's records are changed, and returned."""
    both = first["optimize"].attrs, second["optimize"].attrs
    light = [each["photons_per_shot"] + 1e-300 for each in both]
    warnings = [*stored_warnings(first["optimize"]), *stored_warnings(second["optimize"])]
    merged = {
        "shots": sum(each["shots"] for each in both),
        "warnings": json.dumps(list(dict.fromkeys(warnings))),
        "losses": json.dumps(_losses(light, *(json.loads(each["losses"]) for each in both))),
        "signs_ratio": light[0] / light[1],
    }
    for name in both[0].keys() & both[1].keys():
        values = [each[name] for each in both]
        if name in _MEANS.split():
            merged[name] = float(np.mean(values))
        elif name in _OF_THE_LIGHT.split():
            merged[name] = float(np.average(values, weights=light))
        elif name in (*WORST, "clipped", "settled_to"):
            merged[name] = max(values)
        elif name in ("survival", "burst_share"):
            merged[name] = min(values)
    merged["limited_by"] = limited_by(merged["phase_matching"], merged["absorption_lengths"])
    first["optimize"].attrs |= merged
    _add_spectra(first["spectra"], second["spectra"])
    return dict(first)


def _losses(
    light: list[float], first: list[dict[str, Any]], second: list[dict[str, Any]]
) -> list[dict[str, Any]]:
    """Each transmission counts by the light that has come so far."""
    so_far = np.array(light)
    losses = []
    for one, other in zip(first, second, strict=True):
        after = so_far * [one["transmission"], other["transmission"]]
        losses.append(one | {"transmission": after.sum() / (so_far.sum() or 1)})
        so_far = after
    return losses


def _add_spectra(spectra: Group, other: Group) -> None:
    def others(name: str) -> Vector:
        (axis,) = spectra.arrays[name].axes
        return np.asarray(np.interp(spectra[axis], other[axis], other[name], right=0))

    share = others("yield") / (spectra["yield"] + others("yield") + 1e-300)
    for name in ("divergence", "settled_to"):
        spectra[name][:] += share * (others(name) - spectra[name])
    for name in ("photons", "delivered", "yield", "delivered_yield", "efficiency"):
        spectra[name][:] = (spectra[name] + others(name)) / 2
