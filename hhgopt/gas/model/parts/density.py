"""The gas on the table, as the settings of [gas] describe it."""

import math
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from hhgopt.arrays import Vector
from hhgopt.config.tables.gas import ROOM_TEMPERATURE, GasSettings
from hhgopt.gas.model.parts import free_jet
from hhgopt.gas.model.parts.beam import Beam
from hhgopt.gas.model.parts.profile import DensityProfile
from hhgopt.gas.model.parts.slicing import gauss

_DALTON = 1822.888486  # in masses of the electron
_MASSES = {"He": 4.0026, "Ne": 20.180, "Ar": 39.95, "Kr": 83.798, "Xe": 131.29}


def atomic_mass(element: str) -> float:
    return _DALTON * _MASSES[element]


@dataclass(frozen=True)
class Density:
    settings: GasSettings
    element: str
    table: DensityProfile | None = field(compare=False)  # This is a file's gas, as it is there.

    @cached_property
    def profile(self) -> DensityProfile:
        gas = self.settings
        if self.table:
            return self._placed(self.table)
        position = gas.position or 0.0
        if gas.nozzle and gas.height:
            return free_jet.across_a_jet(self._at_rest, gas.nozzle, gas.height, position)
        assert gas.length
        if gas.hole:
            return free_jet.through_a_cell(self._at_rest, gas.length, gas.hole, position)
        if gas.profile == "jet":
            return DensityProfile.jet(self._at_rest, gas.length, position)
        return DensityProfile.cell(self._at_rest, gas.length, position, gas.edge or 0.0)

    @property
    def thermal_speed(self) -> float:
        """√(kT/m)."""
        return math.sqrt(1 / (self.settings.atoms_per_pressure * atomic_mass(self.element)))

    @property
    def flow(self) -> float | None:
        """The pressure times the volume that reach the pump in a unit of time, if that is known."""
        gas = self.settings
        if not (diameter := gas.hole or gas.nozzle):
            return None
        atoms = free_jet.atoms_per_time(self._at_rest, diameter, self.thermal_speed)
        return (2 if gas.hole else 1) * (gas.duty_cycle or 1) * atoms * ROOM_TEMPERATURE

    @property
    def obstacles(self) -> Vector:
        """The places of a cell's walls, or the edges of a nozzle's tip of twice its bore."""
        gas = self.settings
        half = gas.nozzle or (gas.length or 0) / 2
        middle = gas.position or 0.0
        return np.array([middle - half, middle + half])

    def clipped(self, beam: Beam) -> float | None:
        """The share of the laser's energy that hits the worse of the two obstacles."""
        gas = self.settings
        if gas.hole:
            radius = np.array([gas.hole / 2])
            return max(float(beam.beyond(radius, wall)[0]) for wall in self.obstacles)
        if not (gas.nozzle and gas.height):
            return None
        # At the angle φ from the vertical, the light beyond height/cos φ lies under the tip.
        nodes, weights = gauss(12)
        radii = gas.height / np.cos(np.pi / 4 * (nodes + 1))
        return max(float(weights @ beam.beyond(radii, edge)) / 4 for edge in self.obstacles)

    @property
    def _at_rest(self) -> float:
        """The density that the typed pressure stands for."""
        gas = self.settings
        pressure = gas.backing_pressure or gas.pressure
        assert pressure
        return pressure * gas.atoms_per_pressure

    @property
    def peak_pressure(self) -> float:
        return float(self.profile.density.max() / self.settings.atoms_per_pressure)

    def _placed(self, table: DensityProfile) -> DensityProfile:
        """The table is scaled to any pressure, and moved to any position, that was given."""
        gas = self.settings
        scale = gas.pressure * gas.atoms_per_pressure / table.density.max() if gas.pressure else 1
        shift = 0 if gas.position is None else gas.position - table.middle
        return replace(table, z=table.z + shift, density=scale * table.density)
