"""What the stages of one atom's result hold, and the fields of a summary that only it has."""

from collections.abc import Mapping
from typing import Any

from hhgopt.config.schema import Config
from hhgopt.config.units import INTENSITY_IN_W_PER_CM2, TIME_IN_FS
from hhgopt.records import Group
from hhgopt.results.layout import PULSE_NUMBERS, Layout
from hhgopt.results.summary import attributes, in_any_stage
from hhgopt.results.verdict import relative_comparison

LAYOUT = Layout(
    arrays={
        "absorber": "depth potential",
        "ground_state": "state potential",
        "optimize": "t field expectation survival",
        "spectra": "omega emission field source target power harmonic yield",
    },
    numbers={
        "ground_state": "energy ionization_potential",
        "optimize": PULSE_NUMBERS,
        "ordinary": "J_max value ionization peak_field gdd carrier_envelope_phase feasible",
        "spectra": "fundamental cutoff",
    },
)

_OF_THE_PULSE = ("why_undefined", "ensemble_J", "ensemble_survival", "spill")
_OF_THE_SPECTRA = (
    "enhancement_same_fluence",
    "enhancement_same_peak",
    "neighbour",
    "neighbour_ratio",
    "J_max_pixelated",
    "J_max_longer_window",
)
_OF_THE_ATOM = ("softening", "orbital")
FIELDS: tuple[str, ...] = (*_OF_THE_PULSE, *_OF_THE_SPECTRA, *_OF_THE_ATOM, "fragility")

compare = relative_comparison


def fields(config: Config, stages: Mapping[str, Group]) -> dict[str, Any]:
    pulse = stages.get("optimize", Group())
    spectra = stages.get("spectra", Group())
    known = {
        **{name: pulse.attrs.get(name) for name in _OF_THE_PULSE},
        **{name: spectra.attrs.get(name) for name in _OF_THE_SPECTRA},
        **{name: in_any_stage(stages, name) for name in _OF_THE_ATOM},
        "transform": config.target.transform,
    }
    if "ordinary" in pulse.groups:
        known["ordinary"] = _ordinary(config, pulse.groups["ordinary"].attrs)
    if "fragility" in spectra.groups:
        known["fragility"] = dict(spectra.groups["fragility"].attrs)
    return known


def problems(config: Config, stages: Mapping[str, Group]) -> list[str]:
    problems = []
    pulse = attributes(stages, "optimize")
    survival = pulse.get("ensemble_survival", pulse.get("survival", 1.0))
    limit = config.min_survival
    if pulse.get("stop") == "collapsed":
        problems.append(
            "the pulse collapsed to zero field, where J = 0: the guess emits too little to pay "
            "for itself. Raise guess.peak_field, lower penalty.alpha, or set "
            "optimizer.preparation_iterations or search.starts"
        )
    elif pulse.get("complete") and pulse.get("stop") != "simulated" and survival < limit:
        problems.append(
            f"the ionization limit is broken: the survival is {survival:.4f}, under "
            f"penalty.ionization.min_survival = {limit:g}. Set limits.ionization, set "
            "search.starts above 1, or raise penalty.ionization.strength"
        )
    if missed := pulse.get("missed"):
        problems.append(f"no pulse was found within the limits: the nearest has {missed}")
    return problems


def _ordinary(config: Config, attrs: Mapping[str, Any]) -> dict[str, Any]:
    optional = ("burst_energy", "burst_share", "ensemble_yield")
    return {
        "ionized_atoms": config.atom.ionized_atoms(attrs["ionization"]),
        "J_max": float(attrs["J_max"]),
        "ionization": float(attrs["ionization"]),
        "peak_intensity_w_per_cm2": float(attrs["peak_field"] ** 2 * INTENSITY_IN_W_PER_CM2),
        "gdd_fs2": float(attrs["gdd"] * TIME_IN_FS**2),
        "carrier_envelope_phase": float(attrs["carrier_envelope_phase"]),
        **{name: float(attrs[name]) for name in optional if name in attrs},
        "within_limits": bool(attrs["feasible"]),
    }
