"""The figures that describe a result, read from its stages."""

import json
from collections import ChainMap
from collections.abc import Mapping
from typing import Any

from hhgopt.config.schema import Config
from hhgopt.config.tables.solver import ValidationSettings
from hhgopt.config.units import HARTREE_IN_EV, INTENSITY_IN_W_PER_CM2, TIME_IN_FS
from hhgopt.config.writing import grid_summary
from hhgopt.programs import PROGRAMS, program_of
from hhgopt.records import Group

CHECKS = tuple(key for key in ValidationSettings.model_fields if key != "ionization")

# Both programs keep these fields as attributes of the optimize stage.
_OF_THE_PULSE = (
    "gain_over_ordinary J J_max J_energy J_ion survival ionization fluence peak_field iterations "
    "evaluations starts stop why_no_gain ensemble_yield ensemble_ionization throughput "
    "burst_energy burst_share source_wavelength_nm source_fwhm_nm"
)


def summarize(config: Config | None, stages: Mapping[str, Group]) -> dict[str, Any]:
    """Every summary has the fields of both programs. Without a config they are all None."""
    pulse = attributes(stages, "optimize")
    checked = attributes(stages, "validate")

    def converted(name: str, factor: float, power: int = 1) -> float | None:
        return float(factor * pulse[name] ** power) if name in pulse else None

    summary = {
        **dict.fromkeys(("medium", "model", "transform", "grid", "ionized_atoms", "ordinary")),
        **{name: pulse.get(name) for name in _OF_THE_PULSE.split()},
        **{name: checked.get(name) for name in CHECKS},
        "ionization_potential": in_any_stage(stages, "ionization_potential"),
        "peak_intensity_w_per_cm2": converted("peak_field", INTENSITY_IN_W_PER_CM2, 2),
        "duration_fs": converted("duration", TIME_IN_FS),
        "burst_fwhm_as": converted("burst_fwhm", 1000 * TIME_IN_FS),
        "photon_energy_ev": converted("mean_frequency", HARTREE_IN_EV),
        "target_energy_ev": converted("target_frequency", HARTREE_IN_EV),
        **{name: None for program in PROGRAMS for name in program.summary.FIELDS},
        "stages": [name for name, stage in stages.items() if stage.attrs.get("complete", True)],
        "warnings": [text for stage in stages.values() for text in stored_warnings(stage)],
    }
    if config is None:
        return summary
    program = program_of(config)
    summary |= {"medium": program.medium, "model": config.atom.model, "grid": grid_summary(config)}
    if "ionization" in pulse:
        summary["ionized_atoms"] = config.atom.ionized_atoms(pulse["ionization"])
    return summary | program.summary.fields(config, stages)


def attributes(stages: Mapping[str, Group], name: str) -> Mapping[str, Any]:
    """A stage that is not there has none."""
    return stages[name].attrs if name in stages else {}


def in_any_stage(stages: Mapping[str, Group], attribute: str) -> Any:
    return ChainMap(*(stage.attrs for stage in stages.values())).get(attribute)


def stored_warnings(stage: Group) -> list[str]:
    return list(json.loads(stage.attrs.get("warnings", "[]")))
