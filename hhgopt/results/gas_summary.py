"""The fields of a summary that only a gas has."""

import json
import math
from collections.abc import Mapping
from typing import Any

from hhgopt.config.ranges import shown
from hhgopt.config.schema import Config
from hhgopt.config.units import HARTREE_IN_EV, INTENSITY_IN_W_PER_CM2
from hhgopt.records import Group

GAS_NUMBERS = (
    "photons_per_shot efficiency divergence_mrad phase_matching absorption_lengths "
    "laser_transmission settled_to"
)
_FIELDS = (
    *GAS_NUMBERS.split(),
    "photons_per_second",
    "uncertainty_factor",
    "limited_by",
    "maximized",
)
_OTHERS = (
    "intensity_in_gas_w_per_cm2 target_bands design by_harmonic tolerances range_edges runners_up "
    "active_limits"
)


def gas_summary(stages: Mapping[str, Group]) -> dict[str, Any]:
    pulse = stages["optimize"].attrs if "optimize" in stages else {}
    fields = {name: pulse.get(name) for name in _FIELDS}
    if "design" not in pulse:
        return fields | dict.fromkeys(_OTHERS.split())
    scans = stages["spectra"].groups.get("scans", Group()).attrs
    if "ordinary" in pulse:
        fields["ordinary"] = _set_up(json.loads(pulse["ordinary"]))
    return fields | {
        "tolerances": _tolerances(json.loads(scans["tolerances"]), pulse) if scans else None,
        "range_edges": json.loads(scans.get("range_edges", "null")),
        "active_limits": json.loads(pulse.get("active_limits", "null")),
        "runners_up": [_set_up(each) for each in json.loads(pulse.get("runners_up", "[]"))],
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


def flat_design(design: Mapping[str, Any] | None) -> dict[str, Any]:
    """With each colour's settings under a name of their own."""
    flat = dict(design or {})
    for colour in flat.pop("colours", ()):
        own = {name: value for name, value in colour.items() if name != "order"}
        flat |= {f"harmonic_{colour['order']}_{name}": value for name, value in own.items()}
    return flat


def stated(design: Mapping[str, Any], key: str) -> Any:
    """The entry of a design, or of its tolerances, for a key of the config."""
    own = design["colours"][int(key.split(".")[2])] if ".colours." in key else design
    return own[shown(key).field]


def setting_name(config: Config, key: str) -> str:
    """In words, with its unit."""
    name = key.rpartition(".")[2].replace("gdd", "GDD").replace("r_e", "r-e").replace("_", " ")
    if ".colours." in key:
        name += f" of {(config.source.colours or [])[int(key.split('.')[2])].order}ω"
    return f"{name} ({unit})" if (unit := shown(key).unit) else name


def _set_up(stored: Mapping[str, Any]) -> dict[str, Any]:
    return {name: value for name, value in stored.items() if name != "settings"}


def _tolerances(by_key: Mapping[str, list[float]], pulse: Mapping[str, Any]) -> dict[str, Any]:
    """Laid out as the design is."""
    found: dict[str, Any] = {}
    colours = [{"order": each["order"]} for each in json.loads(pulse["design"])["colours"]]
    for key, interval in by_key.items():
        own = (
            found.setdefault("colours", colours)[int(key.split(".")[2])]
            if ".colours." in key
            else found
        )
        own[shown(key).field] = interval
    return found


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
