"""What the harmonics pass behind the gas: the chamber's own gas, and then filters and mirrors."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import PurePath

import numpy as np

from hhgopt.arrays import ComplexArray, Vector
from hhgopt.config.tables.beamline import ChamberSettings, OpticSettings
from hhgopt.config.tables.gas import ROOM_TEMPERATURE
from hhgopt.config.units import LABORATORY_UNITS, LIGHT_SPEED
from hhgopt.files.inputs import split_name
from hhgopt.gas.model.optics import GasOptics
from hhgopt.gas.model.parts.materials import material
from hhgopt.signals.filters import Measured


@dataclass(frozen=True)
class Beamline:
    gas: GasOptics
    chamber: ChamberSettings | None
    flow: float | None  # This is the gas's, as a pressure times a volume in a unit of time.
    optics: tuple[OpticSettings, ...]
    efficiencies: Mapping[int, Measured] = field(compare=False)  # They go by the optic's place.

    @property
    def chamber_pressure(self) -> float | None:
        if self.chamber and self.chamber.pumping_speed and self.flow:
            return self.flow / self.chamber.pumping_speed
        return self.chamber.pressure if self.chamber else None

    def transmission(self, omega: Vector) -> ComplexArray:
        """The factor on the light's amplitude, at frequencies that are evenly spaced."""
        product = np.ones(omega.size, np.complex128)
        for _, factor in self.factors(omega):
            product *= factor
        return product

    def factors(self, omega: Vector) -> Iterator[tuple[str, ComplexArray | Vector]]:
        """The same for each part in turn, with its name."""
        if (pressure := self.chamber_pressure) and self.chamber and self.chamber.path:
            column = pressure / ROOM_TEMPERATURE * self.chamber.path
            exponent = self.gas.harmonic_exponent(np.maximum(omega, omega[1]))
            yield "the chamber's gas", np.exp(column * exponent)
        for place, optic in enumerate(self.optics):
            if optic.filter:
                yield _filter(optic, omega)
            elif optic.mirror:
                yield _mirror(optic, omega)
            else:
                efficiency = self.efficiencies[place].mean(omega, omega[1] - omega[0])
                yield PurePath(split_name(str(optic.file))[0]).name, np.sqrt(efficiency)


def _filter(optic: OpticSettings, omega: Vector) -> tuple[str, ComplexArray]:
    """As in CXRO's calculator, its faces do not reflect."""
    assert optic.filter and optic.thickness
    nm = LABORATORY_UNITS["nm"]
    metal = material(optic.filter)
    path = (metal.index(omega) - 1) * optic.thickness
    name = f"{optic.thickness / nm:.4g} nm of {metal.formula}"
    if metal.oxide and optic.oxide != 0:
        oxide, usual = metal.oxide
        thickness = optic.oxide or usual
        path += (oxide.index(omega) - 1) * 2 * thickness
        name += f", with {thickness / nm:.3g} nm of oxide on each side"
    return name, np.exp(-1j * omega / LIGHT_SPEED * path)


def _mirror(optic: OpticSettings, omega: Vector) -> tuple[str, ComplexArray]:
    """These are Fresnel's formulas."""
    assert optic.mirror and optic.grazing_angle
    coating = material(optic.mirror)
    permittivity = coating.index(omega) ** 2
    inside = np.sqrt(permittivity - np.cos(optic.grazing_angle) ** 2)
    inside = np.where(inside.imag > 0, -inside, inside)  # That wave dies away in the mirror.
    outside = np.sin(optic.grazing_angle) * (permittivity if optic.polarization == "p" else 1)
    degrees = optic.grazing_angle / LABORATORY_UNITS["deg"]
    name = f"{coating.formula} mirror at {degrees:.3g}°, {optic.polarization}-polarized"
    return name, np.asarray((outside - inside) / (outside + inside))
