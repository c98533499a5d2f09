"""The figures that describe a result, read from its stages."""

import json
from collections import ChainMap
from collections.abc import Mapping
from typing import Any

from hhgopt.config.loader import flatten
from hhgopt.config.schema import Config
from hhgopt.config.tables.solver import ValidationSettings
from hhgopt.config.units import HARTREE_IN_EV, INTENSITY_IN_W_PER_CM2, TIME_IN_FS
from hhgopt.records import Group
from hhgopt.results.gas_summary import gas_summary

CHECKS = tuple(key for key in ValidationSettings.model_fields if key != "ionization")

# The fields of the summary that are attributes of a stage.
_FIELDS = {
    "optimize": (
        "J J_max J_energy J_ion survival ionization fluence peak_field iterations evaluations "
        "starts stop why_undefined why_no_gain "
        "ensemble_J ensemble_yield ensemble_survival ensemble_ionization "
        "throughput spill burst_energy burst_share source_wavelength_nm source_fwhm_nm"
    ),
    "validate": " ".join(CHECKS) + " gain_cross_checked",
    "spectra": (
        "enhancement_same_fluence enhancement_same_peak neighbour neighbour_ratio "
        "J_max_pixelated J_max_longer_window"
    ),
}
_OF_THE_ATOM = ("ionization_potential", "softening", "orbital")  # from any stage


def summarize(stages: Mapping[str, Group]) -> dict[str, Any]:
    def attribute(stage: str, name: str) -> Any:
        return stages[stage].attrs.get(name) if stage in stages else None

    def converted(name: str, factor: float, power: int = 1) -> float | None:
        value = attribute("optimize", name)
        return None if value is None else float(factor * value**power)

    pulse, spectra = (stages.get(name, Group()) for name in ("optimize", "spectra"))
    merged = ChainMap(*(stage.attrs for stage in stages.values()))
    return {
        "gain_over_ordinary": attribute("optimize", "gain_over_ordinary"),
        "ordinary": _ordinary(pulse.groups["ordinary"].attrs)
        if "ordinary" in pulse.groups
        else None,
        **{name: attribute(stage, name) for stage in _FIELDS for name in _FIELDS[stage].split()},
        **{name: merged.get(name) for name in _OF_THE_ATOM},
        "peak_intensity_w_per_cm2": converted("peak_field", INTENSITY_IN_W_PER_CM2, 2),
        "duration_fs": converted("duration", TIME_IN_FS),
        "burst_fwhm_as": converted("burst_fwhm", 1000 * TIME_IN_FS),
        "photon_energy_ev": converted("mean_frequency", HARTREE_IN_EV),
        "target_energy_ev": converted("target_frequency", HARTREE_IN_EV),
        "fragility": dict(spectra.groups["fragility"].attrs)
        if "fragility" in spectra.groups
        else None,
        **gas_summary(stages),
        "stages": [name for name, stage in stages.items() if stage.attrs.get("complete", True)],
        "warnings": stored_warnings(stages),
    }


def stored_warnings(stages: Mapping[str, Group]) -> list[str]:
    lists = [json.loads(stage.attrs.get("warnings", "[]")) for stage in stages.values()]
    return [text for texts in lists for text in texts]


def config_summary(config: Config | None, summary: Mapping[str, Any]) -> dict[str, Any]:
    """The fields that need the config too."""
    if config is None:
        return dict.fromkeys(("model", "ionized_atoms", "transform", "grid"))
    ionization, ordinary = summary["ionization"], summary["ordinary"]
    return {
        "model": config.atom.model,
        "ionized_atoms": ionization and config.atom.ionized_atoms(ionization),
        "ordinary": ordinary
        and {"ionized_atoms": config.atom.ionized_atoms(ordinary.get("ionization", 0))} | ordinary,
        "transform": "fourier" if config.gas else config.target.transform,
        "grid": grid_summary(config),
    }


def grid_summary(config: Config) -> dict[str, Any]:
    settings = flatten(config.resolved())
    wanted = ("grid.", "absorber.width", "time.step")
    return {key: value for key, value in settings.items() if key.startswith(wanted)}


def grid_text(grid: Mapping[str, Any]) -> str:
    return ", ".join(f"{key} = {value:.6g}" for key, value in grid.items())


def _ordinary(attrs: Mapping[str, Any]) -> dict[str, Any]:
    return {
        "J_max": float(attrs["J_max"]),
        "ionization": float(attrs["ionization"]),
        "peak_intensity_w_per_cm2": float(attrs["peak_field"] ** 2 * INTENSITY_IN_W_PER_CM2),
        "gdd_fs2": float(attrs["gdd"] * TIME_IN_FS**2),
        "carrier_envelope_phase": float(attrs["carrier_envelope_phase"]),
        **{
            name: float(attrs[name])
            for name in ("burst_energy", "burst_share", "ensemble_yield")
            if name in attrs
        },
        "within_limits": bool(attrs["feasible"]),
    }
