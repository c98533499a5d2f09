"""The fields of a summary that only a gas has."""

import json
import math
from collections.abc import Mapping
from typing import Any

from hhgopt.config.units import HARTREE_IN_EV, INTENSITY_IN_W_PER_CM2
from hhgopt.records import Group

GAS_NUMBERS = (
    "photons_per_shot efficiency divergence_mrad phase_matching absorption_lengths "
    "laser_transmission settled_to"
)
_FIELDS = (*GAS_NUMBERS.split(), "photons_per_second", "uncertainty_factor", "limited_by")


def gas_summary(stages: Mapping[str, Group]) -> dict[str, Any]:
    pulse = stages["optimize"].attrs if "optimize" in stages else {}
    fields = {name: pulse.get(name) for name in _FIELDS}
    if pulse.get("medium") != "gas":
        return fields | dict.fromkeys(
            ("intensity_in_gas_w_per_cm2", "target_bands", "design", "by_harmonic")
        )
    return fields | {
        "intensity_in_gas_w_per_cm2": pulse["peak_field_in_gas"] ** 2 * INTENSITY_IN_W_PER_CM2,
        "target_bands": json.loads(pulse["target_bands"]),
        "design": json.loads(pulse["design"]),
        "by_harmonic": _by_harmonic(pulse, stages["spectra"]),
    }


def gas_grid(stage: Group) -> dict[str, Any]:
    """By the keys that would set it."""
    grid = json.loads(stage.attrs["gas_grid"])
    return {
        **{f"grid.{name}": grid[name] for name in ("rings", "slices", "box")},
        "time.duration": grid["duration"],
        "time.step": grid["duration"] / grid["steps"],
    }


def _by_harmonic(pulse: Mapping[str, Any], spectra: Group) -> list[dict[str, Any]]:
    each_second, each_shot = pulse.get("photons_per_second"), pulse["photons_per_shot"]
    names = ("harmonic", "yield", "efficiency", "divergence", "settled_to")
    return [
        {
            "harmonic": order,
            "energy_ev": order * spectra.attrs["fundamental"] * HARTREE_IN_EV,
            "photons_per_shot": photons,
            "photons_per_second": each_second and photons * each_second / each_shot,
            "efficiency": efficiency,
            "divergence_mrad": angle if math.isfinite(angle) else None,
            "settled_to": change,
        }
        for order, photons, efficiency, angle, change in zip(
            *(spectra[name].tolist() for name in names), strict=True
        )
    ]
