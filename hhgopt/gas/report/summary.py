"""What the stages of a gas's result hold, and the fields of a summary that only it has."""

import json
import math
from collections.abc import Mapping
from typing import Any

from hhgopt.config.schema import Config
from hhgopt.config.units import HARTREE_IN_EV, INTENSITY_IN_W_PER_CM2
from hhgopt.gas.design_json import laid_out
from hhgopt.records import Group
from hhgopt.results.layout import PULSE_NUMBERS, Layout
from hhgopt.results.summary import attributes
from hhgopt.results.verdict import Comparison, relative_comparison

_NUMBERS = (
    "photons_per_shot efficiency divergence_mrad phase_matching absorption_lengths "
    "laser_transmission settled_to"
)
LAYOUT = Layout(
    arrays={
        "optimize": "t field",
        "spectra": "energy photons target harmonic yield efficiency",
    },
    numbers={
        "optimize": f"{PULSE_NUMBERS} {_NUMBERS} ionization peak_field_in_gas first_value",
        "spectra": "fundamental",
    },
)

LINE_AND_VACUUM = (
    "line_energy_ev",
    "linewidth_ev",
    "xuv_duration_fs",
    "gas_flow_mbar_l_s",
    "chamber_pressure_mbar",
    "clipped",
)
_OF_THE_PULSE = (
    *_NUMBERS.split(),
    "photons_per_second",
    "uncertainty_factor",
    "limited_by",
    "ionized_emitters",
    "maximized",
    *LINE_AND_VACUUM,
    "focus_position_mm",
    "signs_ratio",
    "why_unconfirmed",
    "quick_rank",
    "correction_gain",
    "gain_over_measured",
    "rms_factor",
)
# A fit keeps these as JSON.
_OF_A_FIT = ("fitted", "data", "trade_offs", "other_solutions", "further_scan")
_IN_3D = ("photons_per_shot_3d", "delivered_per_shot_3d", "maximized_3d")
_UNKNOWN_FACTOR = 2.0  # A cross-check allows it, where no uncertainty is stated.
FIELDS: tuple[str, ...] = (
    *_OF_THE_PULSE,
    "delivered_per_shot",
    "delivered_per_second",
    "losses",
    "rayleigh_length_mm",
    "intensity_in_gas_w_per_cm2",
    "target_bands",
    "design",
    "by_harmonic",
    "whole_spectrum",
    "tolerances",
    "range_edges",
    "runners_up",
    "active_limits",
    "gain_cross_checked",
    *_IN_3D,
    *_OF_A_FIT,
)


def fields(config: Config, stages: Mapping[str, Group]) -> dict[str, Any]:
    pulse = attributes(stages, "optimize")
    known: dict[str, Any] = {"transform": "fourier"}
    if not pulse.get("complete"):
        return known
    design = json.loads(pulse["design"])
    # A waist in µm and a wavelength in nm give a length in mm.
    gaussians_rayleigh = math.pi * design["waist_um"] ** 2 / pulse["source_wavelength_nm"]
    known |= {
        # Format 3 had an ideal beam, and nothing behind the gas.
        "delivered_per_shot": pulse.get("delivered_per_shot", pulse["photons_per_shot"]),
        "delivered_per_second": pulse.get("delivered_per_second", pulse.get("photons_per_second")),
        "losses": json.loads(pulse.get("losses", "[]")),
        "rayleigh_length_mm": pulse.get("rayleigh_length_mm", gaussians_rayleigh),
        **{name: pulse.get(name) for name in _OF_THE_PULSE},
        **{name: json.loads(pulse.get(name, "null")) for name in _OF_A_FIT},
        "grid": _grid(stages["optimize"]),
        "active_limits": json.loads(pulse.get("active_limits", "null")),
        "runners_up": [_set_up(each) for each in json.loads(pulse.get("runners_up", "[]"))],
        "intensity_in_gas_w_per_cm2": pulse["peak_field_in_gas"] ** 2 * INTENSITY_IN_W_PER_CM2,
        "target_bands": json.loads(pulse["target_bands"]),
        "whole_spectrum": not json.loads(pulse["gas_grid"])["band"][0],
        "design": design,
        "by_harmonic": _by_harmonic(pulse, stages["spectra"]),
    }
    # A run's confirmation gives these, and so does a cross-check.
    compared = {**attributes(stages, "validate"), **pulse}
    known["gain_cross_checked"] = compared.get("gain_cross_checked")
    for name, ratio in zip(_IN_3D, ("photons", "delivered", "value"), strict=True):
        count = known[name.removesuffix("_3d")]
        factor = 1.0 if config.atom.model == "3d" else compared.get(f"{ratio}_in_3d")
        known[name] = None if count is None or factor is None else count * factor
    if "ordinary" in pulse:
        known["ordinary"] = _set_up(json.loads(pulse["ordinary"]))
    if scans := stages["spectra"].groups.get("scans"):
        known["tolerances"] = laid_out(config, json.loads(scans.attrs["tolerances"]))
        known["range_edges"] = json.loads(scans.attrs["range_edges"])
    return known


def problems(config: Config, stages: Mapping[str, Group]) -> list[str]:
    if poor := attributes(stages, "optimize").get("why_poor"):
        return [poor]
    if missed := attributes(stages, "optimize").get("missed"):
        if not (config.ranges() or config.shaper):
            return [f"this set-up has {missed}. Give the run a range, or loosen that limit"]
        return [
            f"no set-up was found within the limits: the nearest has {missed}. Widen the ranges, "
            "loosen that limit, or raise search.starts"
        ]
    return []


def compare(config: Config, stages: Mapping[str, Group], check: str) -> Comparison:
    """The cross-check compares two models, so half the light is as bad as twice."""
    if check != "cross_check":
        return relative_comparison(config, stages, check)
    ratio = 1 + stages["validate"].attrs[check]
    factor = stages["optimize"].attrs.get("uncertainty_factor", _UNKNOWN_FACTOR)
    bound = "that is usual"
    if "validation.cross_check" in config.given():
        factor = 1 + config.validation.cross_check
        bound = f"that validation.{check} allows"
    other = "quicker" if config.atom.model == "3d" else "3D"
    outcome = f"is {ratio:.2f} times that of the {other} atom"
    if 1 / factor <= ratio <= factor:
        return Comparison(outcome, None)
    photons = stages["optimize"].attrs["photons_per_shot"] / ratio
    return Comparison(
        outcome,
        f"the two atoms' light differs by more than the factor of {factor:g} {bound}. By the "
        f"other atom, the count is about {photons:.1e} photons a shot",
    )


def _grid(stage: Group) -> dict[str, Any]:
    """The grid that was used, by the keys that would set it."""
    grid = json.loads(stage.attrs["gas_grid"])
    return {
        **{f"grid.{name}": grid[name] for name in ("rings", "slices", "box")},
        "time.duration": grid["duration"],
        "time.step": grid["duration"] / grid["steps"],
    }


def _set_up(stored: Mapping[str, Any]) -> dict[str, Any]:
    shown = {name: value for name, value in stored.items() if name != "settings"}
    shown.setdefault("delivered_per_shot", shown["photons_per_shot"])
    return dict.fromkeys(_IN_3D) | shown


def _by_harmonic(pulse: Mapping[str, Any], spectra: Group) -> list[dict[str, Any]]:
    each_second = pulse.get("photons_per_second")
    each_shot = pulse["photons_per_shot"]
    names = ("harmonic", "yield", "efficiency", "divergence", "settled_to")
    columns = [spectra[name] for name in names]
    columns.append(spectra.get("delivered_yield", spectra["yield"]))
    return [
        {
            "harmonic": order,
            "energy_ev": order * spectra.attrs["fundamental"] * HARTREE_IN_EV,
            "photons_per_shot": photons,
            "photons_per_second": each_second and photons * each_second / each_shot,
            "delivered_per_shot": delivered if math.isfinite(delivered) else None,
            "efficiency": efficiency,
            "divergence_mrad": angle if math.isfinite(angle) else None,
            "settled_to": change if math.isfinite(change) else None,
        }
        for order, photons, efficiency, angle, change, delivered in zip(
            *(column.tolist() for column in columns), strict=True
        )
    ]
