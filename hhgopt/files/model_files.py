"""Potentials, absorbers and measured spectra from files."""

from typing import NamedTuple

import numpy as np

from hhgopt.arrays import ComplexArray, Vector
from hhgopt.config.units import Dimension, is_length
from hhgopt.errors import InputError
from hhgopt.files.inputs import InputFile
from hhgopt.files.tables import Column, Table, read_table

_POTENTIAL = (
    Column(("x", "position", "r", "radius"), Dimension.LENGTH),
    Column(("potential", "v", "v0", "energy"), Dimension.ENERGY),
)
_ABSORBER = (
    Column(("depth", "d", "x"), Dimension.LENGTH),
    Column(("real", "re"), Dimension.ENERGY),
    Column(("imag", "im", "imaginary"), Dimension.ENERGY),
)
_NOT_WAVELENGTH = ("frequency", "omega", "ω", "energy", "photon", "wavenumber")
COLOUR = Column(("wavelength", "lambda", "λ", *_NOT_WAVELENGTH), Dimension.FREQUENCY)
PHASE = Column(("phase", "phi", "φ"), Dimension.ANGLE)
_INTENSITY = Column(
    ("intensity", "counts", "power", "signal", "irradiance"), None, ("amplitude", "phase")
)


def read_potential(file: InputFile) -> tuple[Vector, Vector]:
    x, potential = read_table(file.content, file.name).read(_POTENTIAL)
    if not x[0] < 0 < x[-1]:
        raise InputError(
            f"{file.name}: x runs from {x[0]:g} to {x[-1]:g}; it must cover both sides of 0"
        )
    return x, potential


def read_radial_potential(file: InputFile) -> tuple[Vector, Vector]:
    r, potential = read_table(file.content, file.name).read(_POTENTIAL)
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
    """Depths and the potential. A MATLAB vector has no depths, and is spread over `width`."""
    if file.is_matlab:
        potential = file.matlab_vector()
        depth = np.linspace(0, width, potential.size)
    else:
        depth, real, imag = read_table(file.content, file.name).read(_ABSORBER)
        potential = real + 1j * imag
    if depth[0] != 0:
        raise InputError(f"{file.name}: the depth must start at 0, not at {depth[0]:g}")
    if potential.imag.max() > 1e-12 or potential.imag.min() >= 0:
        raise InputError(
            f"{file.name}: the imaginary part is {potential.imag.max():g} at depth "
            f"{depth[np.argmax(potential.imag)]:g}; it must be negative, to absorb"
        )
    return depth, potential


def colour_unit(table: Table, place: int) -> str:
    """The unit of a wavelength or frequency column. Unlabelled wavelengths are in nm."""
    if table.unit(place) or (
        table.headings and table.headings[place].name.startswith(_NOT_WAVELENGTH)
    ):
        return table.unit(place)
    if table.values[:, place].max() < 50:
        raise InputError(
            f"{table.name}, line {table.lines[0]}: these values are too small for wavelengths in "
            "nm; give the unit in a header, as in 'wavelength (um)' or 'energy (eV)'"
        )
    return "nm"


class Spectrum(NamedTuple):
    omega: Vector  # ascending
    intensity: Vector  # per unit of ω
    phase: Vector | None  # unwrapped, if it was measured


def read_spectrum(file: InputFile, noise_floor: float) -> Spectrum:
    table = read_table(file.content, file.name)
    unit = colour_unit(table, table.locate((COLOUR, _INTENSITY))[0])
    omega, intensity = table.read((COLOUR, _INTENSITY), unit)
    if intensity.max() <= 0 or omega[0] <= 0:
        raise InputError(
            f"{file.name}: intensities, on a linear scale, and colours must be positive"
        )
    intensity = np.where(intensity >= noise_floor * intensity.max(), intensity, 0)
    # A spectrometer counts per unit of wavelength, and |dλ/dω| ∝ 1/ω².
    intensity = intensity / omega**2 if is_length(unit) else intensity
    if table.find(PHASE) is None:
        return Spectrum(omega, intensity, None)
    return Spectrum(omega, intensity, np.unwrap(table.read((COLOUR, _INTENSITY, PHASE), unit)[2]))
