"""A tree of labelled arrays, to and from HDF5.

HDF5 never opens a file on disk itself, so its own locking is never used. Every axis has a
dimension scale, in the netCDF-4 convention that xarray reads.
"""

import io
import math
import uuid
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import TypeAlias

import h5py
import numpy as np

from hhgopt.config import ceilings
from hhgopt.config.text import read_file
from hhgopt.errors import DamagedFileError, InputError
from hhgopt.records import Array, Group

SIGNATURE = b"\x89HDF\r\n\x1a\n"

_BARE_DIMENSION = "This is a netCDF dimension but not a netCDF variable."
_MOST_OBJECTS = 50_000

Attribute: TypeAlias = int | float | str


def to_bytes(root: Group) -> bytes:
    # Built in HDF5's own memory. With a Python file object, a Ctrl-C could land in one of its
    # methods, be swallowed there, and leave a hole in the image.
    with h5py.File(uuid.uuid4().hex, "w", driver="core", backing_store=False) as file:
        _write(file, root)
        file.flush()
        return bytes(file.id.get_file_image())


def _write(target: h5py.Group, group: Group) -> None:
    for name, value in group.attrs.items():
        target.attrs[name] = value
    datasets = {}
    for name, array in group.arrays.items():
        datasets[name] = target.create_dataset(name, data=array.values)
        datasets[name].attrs.update(units=array.units, axes=" ".join(array.axes))
        if array.axes == (name,):
            datasets[name].make_scale(name)
    for name, array in group.arrays.items():
        for place, (axis, size) in enumerate(zip(array.axes, array.values.shape, strict=True)):
            if axis not in datasets:
                datasets[axis] = target.create_dataset(axis, (size,), "u1")
                datasets[axis].make_scale(f"{_BARE_DIMENSION}{size:10d}")
            if axis != name:
                datasets[name].dims[place].attach_scale(datasets[axis])
    for name, inner in group.groups.items():
        _write(target.create_group(name), inner)


def read_tree(path: Path, check_header: Callable[[dict[str, Attribute]], object] = dict) -> Group:
    """Everything in the file, once the root's attributes have passed. It may be anybody's."""
    # Read first and parsed afterwards, so that a fault of the disk is not taken for damage.
    content = read_file(path, ceilings.RESULT_BYTES)
    if not content.startswith(SIGNATURE):
        raise DamagedFileError(f"{path} is not an hhgopt result: it is not an HDF5 file")
    try:
        with h5py.File(io.BytesIO(content), "r") as file:
            reader = _Reader(path, len(content))
            check_header(reader.attributes(file))
            return reader.group(file, 0)
    except (InputError, MemoryError):
        raise
    except Exception as error:  # h5py reports damage as almost any kind of error
        raise DamagedFileError(f"{path} is truncated or damaged: {error}") from None


@dataclass
class _Reader:
    path: Path
    bytes_left: int  # nothing is compressed, so the arrays cannot outweigh the file
    objects: int = 0

    def attributes(self, item: h5py.HLObject) -> dict[str, Attribute]:
        found = {name: item.attrs[name] for name in item.attrs if not item.attrs.get_id(name).shape}
        return {name: v.item() if isinstance(v, np.generic) else v for name, v in found.items()}

    def group(self, source: h5py.Group, depth: int) -> Group:
        group = Group(self.attributes(source))
        for name in source:
            self.objects += 1
            if depth > ceilings.NESTING or self.objects > _MOST_OBJECTS:
                raise self._refusal(name, "is nested too deep, or is one of too many objects")
            if not isinstance(source.get(name, getlink=True), h5py.HardLink):
                raise self._refusal(name, "is an external or soft link")
            item = source[name]
            if isinstance(item, h5py.Group):
                group.groups[name] = self.group(item, depth + 1)
            elif item.external or item.is_virtual:
                raise self._refusal(name, "keeps its data in an external file")
            elif not (item.is_scale and "axes" not in item.attrs):
                group.arrays[name] = self._array(name, item)
        return group

    def _array(self, name: str, dataset: h5py.Dataset) -> Array:
        self.bytes_left -= math.prod(dataset.shape) * dataset.dtype.itemsize
        if self.bytes_left < 0:
            raise self._refusal(name, f"has the shape {dataset.shape}, more than the file holds")
        if dataset.dtype.kind not in "iufc":
            raise self._refusal(name, "does not hold numbers")
        labels = self.attributes(dataset)
        axes = tuple(str(labels.get("axes", "")).split())
        return Array(dataset[...], str(labels.get("units", "")), axes)

    def _refusal(self, name: str, fault: str) -> InputError:
        return DamagedFileError(f"{self.path} is refused: '{name[:80]}' {fault}")
