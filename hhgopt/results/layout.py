"""What a stage of a result must hold if it is there, checked when a file is read."""

import json
from typing import NamedTuple

import numpy as np

from hhgopt.records import Group

# Both programs have these numbers in a finished optimize stage.
PULSE_NUMBERS = "J J_max J_energy J_ion survival fluence peak_field target_frequency"
_NEEDS = {
    "ground_state": "absorber",
    "validate": "optimize",
    "spectra": "optimize",
}


class Layout(NamedTuple):
    """The names that must be there, apart by spaces, by the name of a stage or of its group."""

    arrays: dict[str, str]
    numbers: dict[str, str]


def check_stage(name: str, stages: dict[str, Group], layout: Layout) -> None:
    """Raise KeyError or ValueError if the stage is not whole."""
    stage = stages[name]
    if name in _NEEDS and _NEEDS[name] not in stages:
        raise KeyError(_NEEDS[name])
    if not isinstance(json.loads(stage.attrs["fingerprint"]), dict):
        raise ValueError(f"{name} has no fingerprint")
    _check_shapes(name, stage)
    if not isinstance(json.loads(stage.attrs.get("warnings", "[]")), list):
        raise ValueError(f"{name}: the warnings are not a list")
    for inner, group in stage.groups.items():
        _check_numbers(inner, group, layout)
    if name == "optimize" and not stage.attrs["complete"]:
        return
    for array in [*layout.arrays.get(name, "").split(), *{"final_state"} & set(stage.arrays)]:
        if not np.isfinite(stage[array]).all():
            raise ValueError(f"{name}/{array} is not finite")
    _check_numbers(name, stage, layout)


def _check_numbers(name: str, group: Group, layout: Layout) -> None:
    for number in layout.numbers.get(name, "").split():
        if not isinstance(group.attrs[number], int | float):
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
