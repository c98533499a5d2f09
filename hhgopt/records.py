"""A tree of labelled arrays: what a stage records, and a result file holds."""

from dataclasses import dataclass, field
from typing import Any, NamedTuple, TypeVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

Default = TypeVar("Default")


class Array(NamedTuple):
    values: NDArray[Any]
    units: str
    axes: tuple[str, ...]  # an array whose one axis has its own name is that axis's scale


@dataclass
class Group:
    attrs: dict[str, Any] = field(default_factory=dict)
    arrays: dict[str, Array] = field(default_factory=dict)
    groups: dict[str, "Group"] = field(default_factory=dict)

    def add(self, name: str, values: ArrayLike, units: str, *axes: str) -> None:
        """Without `axes`, the array is a scale for others."""
        self.arrays[name] = Array(np.asarray(values), units, axes or (name,))

    def __getitem__(self, name: str) -> NDArray[Any]:
        return self.arrays[name].values

    def update(self, other: "Group") -> None:
        self.attrs |= other.attrs
        self.arrays |= other.arrays
        self.groups |= other.groups

    def get(self, name: str, default: Default) -> NDArray[Any] | Default:
        return self[name] if name in self.arrays else default
