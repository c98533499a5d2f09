"""The gas on the table, as the settings of [gas] describe it."""

from dataclasses import dataclass, field, replace
from functools import cached_property

from hhgopt.config.tables.gas import GasSettings
from hhgopt.gas.model.parts.profile import DensityProfile


@dataclass(frozen=True)
class Density:
    settings: GasSettings
    table: DensityProfile | None = field(compare=False)  # This is a file's gas, as it is there.

    @cached_property
    def profile(self) -> DensityProfile:
        gas = self.settings
        if self.table:
            return self._placed(self.table)
        assert gas.pressure and gas.length
        density = gas.pressure * gas.atoms_per_pressure
        if gas.profile == "jet":
            return DensityProfile.jet(density, gas.length, gas.position or 0.0)
        return DensityProfile.cell(density, gas.length, gas.position or 0.0, gas.edge or 0.0)

    @property
    def peak_pressure(self) -> float:
        return float(self.profile.density.max() / self.settings.atoms_per_pressure)

    def _placed(self, table: DensityProfile) -> DensityProfile:
        """The table is scaled to any pressure, and moved to any position, that was given."""
        gas = self.settings
        scale = gas.pressure * gas.atoms_per_pressure / table.density.max() if gas.pressure else 1
        shift = 0 if gas.position is None else gas.position - table.middle
        return replace(table, z=table.z + shift, density=scale * table.density)
