"""Potentials and absorbers from files."""

import numpy as np

from hhgopt.arrays import ComplexArray, Vector
from hhgopt.config.units import Dimension
from hhgopt.errors import InputError
from hhgopt.files.array_files import load_table, lone_vector
from hhgopt.files.columns import Column
from hhgopt.files.inputs import InputFile

_POTENTIAL = (
    Column(("x", "position", "r", "radius"), Dimension.LENGTH),
    Column(("potential", "v", "v0", "energy"), Dimension.ENERGY),
)
_ABSORBER = (
    Column(("depth", "d", "x"), Dimension.LENGTH),
    Column(("real", "re"), Dimension.ENERGY),
    Column(("imag", "im", "imaginary"), Dimension.ENERGY),
)


def read_potential(file: InputFile) -> tuple[Vector, Vector]:
    x, potential = load_table(file).read(_POTENTIAL)
    if not x[0] < 0 < x[-1]:
        raise InputError(
            f"{file.name}: x runs from {x[0]:g} to {x[-1]:g}; it must cover both sides of 0"
        )
    return x, potential


def read_radial_potential(file: InputFile) -> tuple[Vector, Vector]:
    r, potential = load_table(file).read(_POTENTIAL)
    if r[0] < 0 or r[0] > 0.2:
        raise InputError(
            f"{file.name}: r starts at {r[0]:g}; in 3D it must start from 0 to 0.2 bohr"
        )
    if not -1e-3 <= (charge := -r[-1] * potential[-1]) <= 10:
        raise InputError(
            f"{file.name}: at its last row, -rV = {charge:.3g}, which is no ion's charge; V must "
            "go to 0 far away, and is in hartree unless the header says 'V (eV)'"
        )
    return r, potential


def read_absorber(file: InputFile, width: float) -> tuple[Vector, ComplexArray]:
    """Depths and the potential. A lone vector has no depths, and is spread over `width`."""
    if (vector := lone_vector(file)) is not None:
        potential = vector.astype(np.complex128)
        depth = np.linspace(0, width, potential.size)
    else:
        depth, real, imag = load_table(file).read(_ABSORBER)
        potential = real + 1j * imag
    if depth[0] != 0:
        raise InputError(f"{file.name}: the depth must start at 0, not at {depth[0]:g}")
    if potential.imag.max() > 1e-12 or potential.imag.min() >= 0:
        raise InputError(
            f"{file.name}: the imaginary part is {potential.imag.max():g} at depth "
            f"{depth[np.argmax(potential.imag)]:g}; it must be negative, to absorb"
        )
    return depth, potential
