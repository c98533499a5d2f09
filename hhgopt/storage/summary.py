"""The figures that describe a result, and the verdict on it, read from its stages."""

from collections.abc import Mapping
from typing import Any

from hhgopt.config.schema import Config
from hhgopt.config.units import HARTREE_IN_EV, INTENSITY_IN_W_PER_CM2, TIME_IN_FS
from hhgopt.storage.hdf5 import Group

CHECKS = ("doubled_grid", "finer_grid", "finer_step", "cross_check")

# The fields of the summary that are attributes of a stage.
_FIELDS = {
    "optimize": (
        "J J_max J_energy J_ion survival fluence peak_field iterations evaluations starts stop "
        "why_undefined ensemble_J ensemble_survival"
    ),
    "ground_state": "ionization_potential softening",
    "validate": " ".join(CHECKS),
    "spectra": "enhancement_same_fluence enhancement_same_peak neighbour neighbour_ratio",
}


def summarize(stages: Mapping[str, Group]) -> dict[str, Any]:
    def attribute(stage: str, name: str) -> Any:
        return stages[stage].attrs.get(name) if stage in stages else None

    def converted(name: str, factor: float, power: int = 1) -> float | None:
        value = attribute("optimize", name)
        return None if value is None else float(factor * value**power)

    return {
        **{name: attribute(stage, name) for stage in _FIELDS for name in _FIELDS[stage].split()},
        "peak_intensity_w_per_cm2": converted("peak_field", INTENSITY_IN_W_PER_CM2, 2),
        "duration_fs": converted("duration", TIME_IN_FS),
        "photon_energy_ev": converted("mean_frequency", HARTREE_IN_EV),
        "target_energy_ev": converted("target_frequency", HARTREE_IN_EV),
        "stages": [name for name, stage in stages.items() if stage.attrs.get("complete", True)],
    }


def passes(config: Config, check: str, difference: float) -> bool:
    return bool(abs(difference) <= getattr(config.validation, check))


def find_problems(config: Config, stages: Mapping[str, Group]) -> list[str]:
    problems = []
    pulse = stages["optimize"].attrs if "optimize" in stages else {}
    survival = pulse.get("ensemble_survival", pulse.get("survival", 1.0))
    limit = config.penalty.ionization.min_survival
    if pulse.get("stop") == "collapsed":
        problems.append(
            "the pulse collapsed to zero field, where J = 0: the guess emits too little to pay "
            "for itself. Raise guess.peak_field, lower penalty.alpha, or set "
            "optimizer.preparation_iterations or search.starts"
        )
    elif pulse.get("complete") and pulse.get("stop") != "simulated" and survival < limit:
        problems.append(
            f"the ionization limit is broken: the survival is {survival:.4f}, under "
            f"penalty.ionization.min_survival = {limit:g}. Set search.starts above 1, which "
            "enforces the limit, raise penalty.ionization.strength, or lower "
            "optimizer.line_search.max_field"
        )
    differences = stages["validate"].attrs if "validate" in stages else {}
    for check in CHECKS:
        if check in differences and not passes(config, check, differences[check]):
            problems.append(
                f"the {check.replace('_', '-')} check failed: J_max differs by "
                f"{differences[check]:.2e}, more than validation.{check} = "
                f"{getattr(config.validation, check):g}. {_remedy(config, check)}"
            )
    return problems


def _remedy(config: Config, check: str) -> str:
    points, shorter = config.grid.points, f"Set time.step = {config.time.step / 2:g}"
    if check == "doubled_grid":
        return (
            f"Set grid.half_width = {2 * config.grid.half_width:g} with grid.points = "
            f"{2 * points}, or raise absorber.width"
        )
    if check == "finer_grid":
        return f"Set grid.points = {2 * points}"
    return shorter if check == "finer_step" else f"{shorter}, or lower propagator.tolerance"
