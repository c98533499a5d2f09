"""What a stage of a result must hold if it is there, checked when a file is read."""

import json

import numpy as np

from hhgopt.records import Group
from hhgopt.results.gas_summary import GAS_NUMBERS, gas_grid, gas_summary

_ARRAYS = {
    "absorber": "depth potential",
    "ground_state": "state potential",
    "optimize": "t field expectation survival",
    "spectra": "omega emission field source target power harmonic yield",
}
_NUMBERS = {
    "ground_state": "energy ionization_potential",
    "optimize": "J J_max J_energy J_ion survival fluence peak_field target_frequency",
    "ordinary": "J_max value ionization peak_field gdd carrier_envelope_phase feasible",
    "spectra": "fundamental cutoff",
}
_GAS_ARRAYS = {
    "optimize": "t field",
    "spectra": "energy photons target harmonic yield efficiency settled_to",
}
_GAS_NUMBERS = {
    "optimize": f"{_NUMBERS['optimize']} {GAS_NUMBERS} ionization peak_field_in_gas first_value",
    "spectra": "fundamental",
}
_NEEDS = {
    "ground_state": "absorber",
    "validate": "optimize",
    "spectra": "optimize",
}


def check_stage(name: str, stages: dict[str, Group]) -> None:
    """Raise KeyError or ValueError if the stage is not whole."""
    stage = stages[name]
    if name in _NEEDS and _NEEDS[name] not in stages:
        raise KeyError(_NEEDS[name])
    if not isinstance(json.loads(stage.attrs["fingerprint"]), dict):
        raise ValueError(f"{name} has no fingerprint")
    _check_shapes(name, stage)
    if not isinstance(json.loads(stage.attrs.get("warnings", "[]")), list):
        raise ValueError(f"{name}: the warnings are not a list")
    if "ordinary" in stage.groups:
        _check_numbers("ordinary", stage.groups["ordinary"])
    if name == "optimize" and not stage.attrs["complete"]:
        return
    arrays, numbers = _ARRAYS, _NUMBERS
    if stage.attrs.get("medium") == "gas":
        arrays, numbers = _GAS_ARRAYS, _GAS_NUMBERS
        _ = gas_summary(stages), gas_grid(stages["optimize"])
    for array in [*arrays.get(name, "").split(), *{"final_state"} & set(stage.arrays)]:
        if not np.isfinite(stage[array]).all():
            raise ValueError(f"{name}/{array} is not finite")
    _check_numbers(name, stage, numbers)


def _check_numbers(name: str, stage: Group, numbers: dict[str, str] = _NUMBERS) -> None:
    for number in numbers.get(name, "").split():
        if not isinstance(stage.attrs[number], int | float):
            raise ValueError(f"{name}: {number} is not a number")


def _check_shapes(path: str, group: Group) -> None:
    sizes: dict[str, int] = {}
    for name, array in group.arrays.items():
        shape = array.values.shape
        expected = tuple(map(sizes.setdefault, array.axes, shape))
        if shape != expected or len(shape) != len(array.axes):
            raise ValueError(f"{path}/{name} has the shape {shape}, which does not fit its axes")
    for name, inner in group.groups.items():
        _check_shapes(f"{path}/{name}", inner)
