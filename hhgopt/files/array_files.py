"""The numbers in MATLAB and NumPy files, and the table that any file holds."""

import io
import math
import re
from collections.abc import Iterable
from dataclasses import replace
from functools import lru_cache
from typing import Any

import h5py
import numpy as np
from numpy.typing import NDArray

from hhgopt.config import ceilings
from hhgopt.errors import InputError
from hhgopt.files.columns import Table
from hhgopt.files.inputs import InputFile
from hhgopt.files.table_text import heading
from hhgopt.files.tables import FEWEST, read_table

_MOST_NUMBERS = 2 * (ceilings.TIME_STEPS + 1)
_FEWEST_ROWS = 6
_AXES = ("t", "time", "delay", "x", "r", "depth", "wavelength", "lambda", "omega", "frequency")


def is_array_file(file: InputFile) -> bool:
    named = file.path.lower().endswith((".mat", ".npy", ".npz"))
    return named or file.content.startswith((b"MATLAB ", b"\x93NUMPY"))


def load_table(file: InputFile, fewest: tuple[int, int] = FEWEST, gaps: bool = False) -> Table:
    """Of text or arrays, with the columns as the user has named them."""
    if not is_array_file(file):
        table = read_table(file.content, file.path, fewest, file.labels, gaps)
        return table.labelled(*file.labels) if file.labels else table
    arrays = _chosen(file)
    if any(np.iscomplexobj(array) and array.imag.any() for array in arrays.values()):
        raise InputError(f"{file.name} is complex, but a table's columns are real")
    columns = [
        array.real if len(array) == max(array.shape) else array.real.T for array in arrays.values()
    ]
    if len({len(column) for column in columns}) > 1 or len(columns[0]) < fewest[0]:
        shapes = ", ".join(f"{name} {array.shape}" for name, array in arrays.items())
        raise InputError(
            f"{file.name}: {shapes} must be equally long, with {fewest[0]} rows or more"
        )
    values = np.column_stack(columns).astype(np.float64)
    table = Table(file.path, values, np.arange(1, len(values) + 1), None, has_text=False)
    if values.shape[1] < fewest[1]:
        raise InputError(f"{file.name} holds one vector, where a table is needed")
    if len(arrays) == values.shape[1]:
        variables = [_variable(label) for label in arrays]
        return replace(table, variables=variables).labelled(
            *(each.split("=")[-1] for each in arrays)
        )
    return table.labelled(*file.labels) if len(file.labels) > 1 else table


def lone_vector(file: InputFile) -> NDArray[Any] | None:
    """The vector, if the file, or the part of it that was named, is just one."""
    if not is_array_file(file) or len(arrays := _chosen(file)) > 1:
        return None
    (array,) = arrays.values()
    if array.ndim > 1:
        return None
    if array.size < _FEWEST_ROWS:
        raise InputError(f"{file.name} has {array.size} numbers; it needs at least {_FEWEST_ROWS}")
    return array


def _variable(label: str) -> str:
    """That of 'tt', 'tt (fs)' or 'tt=time (fs)'."""
    if "=" in label or re.fullmatch(r"\w+", label):
        return label.partition("=")[0].strip()
    return heading(label).name.lstrip("-") or label


def _chosen(file: InputFile) -> dict[str, NDArray[Any]]:
    """The variables that were named, or the only one, or an axis and all that are as long."""
    arrays = _arrays(file)
    lowered = {name.lower(): name for name in arrays}
    named = [_variable(label) for label in file.labels]
    exact = [
        next((each for each in (label, name) if each in arrays), lowered.get(name.lower()))
        for label, name in zip(file.labels, named, strict=True)
    ]
    if exact and all(exact):
        return {label: arrays[str(name)] for label, name in zip(file.labels, exact, strict=True)}
    long = {name: array for name, array in arrays.items() if array.size >= _FEWEST_ROWS} or arrays
    if len(long) == 1 and (len(named) != 1 or not file.path.lower().endswith(".mat")):
        return long
    axis = next((name for name in long if heading(name).name in _AXES), None)
    if axis and not named:
        return {axis: long[axis]} | {n: a for n, a in long.items() if a.shape == long[axis].shape}
    first, *others = list(arrays) or ["name"]
    pair = f", or two, as in '{file.path}:{first}=t (fs), {others[0]}=field'" if others else ""
    raise InputError(
        f"{file.name}: name one of its variables ({', '.join(arrays)}), "
        f"as in {file.path}:{first}{pair}"
    )


@lru_cache(maxsize=1)
def _arrays(file: InputFile) -> dict[str, NDArray[Any]]:
    stream, kind = io.BytesIO(file.content), "MATLAB"
    try:
        if file.content.startswith((b"\x93NUMPY", b"PK")) or ".np" in file.path.lower()[-4:]:
            kind, found = "NumPy", _numpy(stream)
        else:
            found = (
                _matlab_hdf5(stream) if file.content.startswith(b"MATLAB 7.3") else _matlab(stream)
            )
    except Exception as error:  # each library reports a damaged file in many ways
        raise InputError(f"{file.path} is not a {kind} file of numbers: {error}") from None
    squeezed = {name: np.squeeze(array) for name, array in found.items()}
    arrays = {
        n: a for n, a in squeezed.items() if a.dtype.kind in "iufc" and a.ndim in (1, 2) and a.size
    }
    return {
        name: array for name, array in arrays.items() if _is_finite(file, name, array, len(arrays))
    }


def _is_finite(file: InputFile, name: str, array: NDArray[Any], count: int) -> bool:
    finite = bool((np.abs(array) < ceilings.LARGEST).all())
    if not finite and (count <= 2 or name.lower() in file.name.lower()):
        raise InputError(f"{file.name} holds a value that is not a finite number")
    return finite


def _check_size(shapes: Iterable[tuple[int, ...]]) -> None:
    if sum(math.prod(shape) for shape in shapes) > _MOST_NUMBERS:
        raise ValueError(f"it holds over {_MOST_NUMBERS:,} of them")


def _numpy(stream: io.BytesIO) -> dict[str, NDArray[Any]]:
    loaded = np.load(stream, allow_pickle=False)
    if not isinstance(loaded, np.ndarray):
        _check_size((entry.file_size // 8,) for entry in loaded.zip.infolist())
        return dict(loaded)
    return (
        {name: loaded[name] for name in loaded.dtype.names}
        if loaded.dtype.names
        else {"array": loaded}
    )


def _matlab(stream: io.BytesIO) -> dict[str, NDArray[Any]]:
    from scipy.io import loadmat, whosmat

    shapes = {
        name: shape for name, shape, kind in whosmat(stream) if kind not in ("struct", "cell")
    }
    _check_size(shapes.values())
    variables = loadmat(stream, variable_names=list(shapes))
    return {name: np.asarray(variables[name]) for name in shapes}


def _matlab_hdf5(stream: io.BytesIO) -> dict[str, NDArray[Any]]:
    with h5py.File(stream, "r") as file:
        own = [name for name in file if isinstance(file.get(name, getlink=True), h5py.HardLink)]
        items = {name: file[name] for name in own if isinstance(file[name], h5py.Dataset)}
        items = {
            name: item
            for name, item in items.items()
            if not (item.external or item.is_virtual or item.attrs.get("MATLAB_class") == b"char")
        }
        _check_size(item.shape for item in items.values())
        arrays = {name: item[...].T for name, item in items.items()}
    return {n: a["real"] + 1j * a["imag"] if a.dtype.names else a for n, a in arrays.items()}
