"""The files that a config or a command names, read once and kept in the result."""

import hashlib
import io
import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from hhgopt.arrays import ComplexArray
from hhgopt.config import ceilings
from hhgopt.config.text import read_file
from hhgopt.errors import InputError


@dataclass(frozen=True)
class InputFile:
    name: str  # as given, with its ":variable" if it is a MATLAB file
    content: bytes

    @classmethod
    def read(cls, name: str) -> "InputFile":
        return cls(name, read_file(Path(_split(name)[0]), ceilings.INPUT_BYTES))

    @property
    def digest(self) -> str:
        variable = _split(self.name)[1].lower().encode(errors="replace")
        return hashlib.sha256(variable + b":" + self.content).hexdigest()[:16]

    @property
    def is_matlab(self) -> bool:
        return _split(self.name)[0].lower().endswith(".mat")

    def matlab_vector(self) -> ComplexArray:
        """The named variable, or the only one."""
        from scipy.io import loadmat, whosmat

        path, wanted = _split(self.name)
        try:
            shapes = {name: shape for name, shape, _ in whosmat(io.BytesIO(self.content))}
            found = [name for name in shapes if name == wanted] or [
                name for name in shapes if name.lower() == wanted.lower() or not wanted
            ]
            if len(found) != 1:
                raise InputError(
                    f"{self.name}: name one of its variables ({', '.join(shapes)}), "
                    f"as in {path}:{next(iter(shapes), 'name')}"
                )
            shape = shapes[found[0]]
            if not 6 <= max(shape) == np.prod(shape, dtype=float) <= ceilings.TIME_STEPS + 1:
                raise InputError(
                    f"{self.name}: the variable has the shape {shape}; it must be a vector of "
                    f"6 to {ceilings.TIME_STEPS + 1:,} numbers"
                )
            variables = loadmat(io.BytesIO(self.content), variable_names=found)
            values = np.asarray(variables[found[0]], np.complex128).ravel()
        except InputError:
            raise
        except NotImplementedError:
            raise InputError(f"{path} is a MATLAB 7.3 file; save it again with -v7") from None
        except Exception as error:  # SciPy reports a damaged file in many ways
            raise InputError(f"{path} is not a MATLAB file of numbers: {error}") from None
        if not (np.abs(values) < ceilings.LARGEST).all():
            raise InputError(f"{self.name} holds a value that is not a finite number")
        return values


def _split(name: str) -> tuple[str, str]:
    match = re.fullmatch(r"(?is)(.*\.mat):(\w+)", name)
    return (match[1], match[2]) if match else (name, "")
