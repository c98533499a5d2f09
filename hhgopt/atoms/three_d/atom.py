"""A real atom: one active electron with m = 0, in a central potential."""

import logging
import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from typing import Self

import numpy as np

from hhgopt.arrays import Vector
from hhgopt.atoms.atom import Atom, Check, Footprint, GridRequirements, Stage, Wave
from hhgopt.atoms.cross_sections import forward_cross_section
from hhgopt.atoms.strong_field import ionizing_field
from hhgopt.atoms.three_d.density import density_records
from hhgopt.atoms.three_d.grid_choice import binding_energy, chosen_settings, radial_grid
from hhgopt.atoms.three_d.partial_waves import WaveSystem, build_waves, radial_absorber
from hhgopt.atoms.three_d.photoionization import own_forward
from hhgopt.atoms.three_d.potentials import CentralPotential
from hhgopt.atoms.three_d.radial import RadialGrid
from hhgopt.atoms.three_d.settings import make_potential
from hhgopt.config.schema import Config
from hhgopt.config.writing import grid_summary, grid_text
from hhgopt.errors import InputError
from hhgopt.files.inputs import InputFile
from hhgopt.kernels.propagator import Evolution, Propagator, Signal
from hhgopt.records import Group
from hhgopt.signals.time_grid import TimeGrid

_log = logging.getLogger(__name__)

_LONGEST_SAMPLING = 0.4
_MOST_SUBSTEPS = 8
_MAP_TIMES = 250
_SNAPSHOT_NUMBERS = 3_000_000
_LEAST_INNER_RADIUS = 10.0

# A worker of a gas is sent the same atom with each of many tasks.
_waves = lru_cache(2)(build_waves)


@dataclass(frozen=True)
class Atom3D(Atom):
    potential: CentralPotential
    photon: float  # the highest frequency of the emission that counts
    grid: RadialGrid
    waves: int
    substeps: int  # of time.step, in each step of `time`
    precision: type[np.floating] = np.float64

    @classmethod
    def of(
        cls, config: Config, inputs: Mapping[str, InputFile], requirements: GridRequirements
    ) -> Self:
        potential = make_potential(config.atom, inputs)
        photon, (field, frequency), ionization, given_field, fade = requirements
        binding = binding_energy(potential)
        bearable = ionizing_field(binding, potential.angular_momentum, frequency, ionization)
        wave = Wave(max(given_field, min(field, bearable)), frequency)
        width = config.absorber.width if "absorber.width" in config.given() else None
        config = config.with_defaults(chosen_settings(binding, wave, photon, width))
        settings = config.grid
        assert settings.radius and settings.spacing and settings.max_angular_momentum
        grid = radial_grid(potential, settings.radius, settings.spacing)
        time, substeps = _timing(config, config.time.step, min(_LONGEST_SAMPLING, 1 / photon), fade)
        return cls(
            config, time, potential, photon, grid, settings.max_angular_momentum + 1, substeps
        )

    @cached_property
    def system(self) -> WaveSystem:
        return _waves(self.potential, self.grid, self.waves, self.config.absorber.width)

    def propagator(self) -> Propagator:
        # Numba is loaded only here, after all input has been checked.
        from hhgopt.atoms.three_d.derivatives import WavePropagator

        observable, memory = self.config.target.observable, self.config.propagator.memory
        return WavePropagator(
            self.system, self.time, self.substeps, observable, self.precision, memory
        )

    @property
    def ionization_potential(self) -> float:
        return -self.system.energy

    @property
    def symmetric(self) -> bool:
        return True

    def in_single_precision(self) -> Self:
        return replace(self, precision=np.float32)

    def in_double_precision(self) -> Self:
        return replace(self, precision=np.float64)

    @cached_property
    def coarse(self) -> Self:
        """About twenty times cheaper, and good to some 10 %."""
        config, grid, width = self.config, self.grid, self.config.absorber.width
        step = config.search.step or min(3 * config.time.step, max(0.2, config.time.step))
        time, substeps = _timing(
            config, step, min(2 * _LONGEST_SAMPLING, 1.2 / self.photon), self.time.fade
        )
        inner = grid.radius - width
        inner, width = max(0.84 * inner, min(inner, 60)), max(0.73 * width, min(width, 22))
        spacings = (1.25 * grid.spacing, 1.5 * grid.core_spacing, 0.7 * grid.core_points)
        return replace(
            self,
            config=config.changed("absorber", width=width),
            grid=RadialGrid(inner + width, *spacings),
            waves=min(self.waves, 32 * math.ceil(self.waves / 64)),  # whole single-precision packs
            time=time,
            substeps=substeps,
            precision=np.float32,
        )

    @property
    def footprint(self) -> Footprint:
        state = 16 * self.grid.points * 16 * -(-self.waves // 16)
        keys = "grid.radius, grid.spacing and grid.max_angular_momentum"
        sizes = f"{keys} ({self.grid.points} × {self.waves} points)"
        return Footprint(state, state, 60 * state + 64 * _SNAPSHOT_NUMBERS, sizes)

    @property
    def work(self) -> int:
        return self.grid.points * self.waves * self.time.whole.steps * self.substeps

    def check_settings(self, target: str) -> None:
        grid, width = self.grid, self.config.absorber.width
        if grid.radius - width < _LEAST_INNER_RADIUS:
            raise InputError(
                f"absorber.width = {width:g} leaves no room for the atom in a box of "
                f"grid.radius = {grid.radius:g}"
            )
        if self.photon > (kinetic := 3 / grid.spacing**2):
            raise InputError(
                f"{target} reaches ω = {self.photon:.4g}, above {kinetic:.4g}, the highest energy "
                f"for grid.spacing = {grid.spacing:g}"
            )

    def advice(self, wave: Wave) -> list[str]:
        """Of settings that are far from what would be chosen."""
        _log.info("the grid: %s", grid_text(grid_summary(self.config)))
        binding, config = binding_energy(self.potential), self.config
        bearable = ionizing_field(binding, self.potential.angular_momentum, wave.frequency, 0.01)
        wave = Wave(min(wave.field, bearable), wave.frequency)
        wanted = chosen_settings(binding, wave, self.photon, config.absorber.width)
        shortfalls = {
            "grid.radius": wanted["grid.radius"] / self.grid.radius / 1.3,
            "grid.spacing": self.grid.spacing / wanted["grid.spacing"] / 1.5,
            "grid.max_angular_momentum": wanted["grid.max_angular_momentum"] / self.waves / 1.5,
            "time.step": config.time.step / wanted["time.step"] / 2.5,
        }
        return [
            f"{key} falls short for a field of {wave.field:.3g} at ω = {wave.frequency:.3g}, and "
            f"nothing will look wrong; set {key} = {wanted[key]:g}"
            for key, shortfall in shortfalls.items()
            if shortfall > 1
        ]

    @property
    def stages(self) -> dict[str, Stage]:
        return {
            "absorber": Stage(("grid.", "absorber."), lambda _: self._absorber_record()),
            "ground_state": Stage(
                ("grid.", "absorber.", "atom."), lambda _: self._ground_state_record()
            ),
        }

    def prepared(self, stages: Mapping[str, Group]) -> Self:
        """The states are quickly found again, and then travel with the atom to every worker."""
        _ = self.system, self.coarse.system
        return self

    @property
    def checks(self) -> dict[str, Check]:
        grid, waves = self.grid, math.ceil(1.5 * self.waves)
        wider = replace(grid, radius=2 * grid.radius)
        finer = RadialGrid(
            grid.radius, grid.spacing / 2, grid.core_spacing / 2, 2 * grid.core_points
        )
        return {
            "doubled_grid": Check(
                lambda: replace(self, grid=wider), f"Set grid.radius = {wider.radius:g}", False
            ),
            "finer_grid": Check(
                lambda: replace(self, grid=finer), f"Set grid.spacing = {finer.spacing:g}"
            ),
            **super().checks,
            "more_partial_waves": Check(
                lambda: replace(self, waves=waves), f"Set grid.max_angular_momentum = {waves - 1}"
            ),
        }

    def cross_section_factor(self, omega: Vector) -> Vector:
        element, own = str(self.config.atom.element), self.potential
        measured = forward_cross_section(element, omega, self.config.atom.has_revised_data)
        return np.sqrt(measured / own_forward(own, element, omega))

    def state_record(self, evolution: Evolution) -> Group:
        group = Group()
        group.add("l", np.arange(self.waves), "1")
        group.add("r", self.grid.r, "bohr")
        group.add("final_state", evolution.final_state, "1", "l", "r")
        return group

    def density_records(self, pulse: Signal) -> dict[str, Group]:
        count = np.clip(_SNAPSHOT_NUMBERS // (self.waves * self.grid.points), 2, _MAP_TIMES)
        snapshots = self.propagator().evolve(pulse, int(-(-self.time.steps // count))).snapshots
        states = np.array(list(snapshots.values()))
        return density_records(self.grid, self.time.t[list(snapshots)], states)

    def _absorber_record(self) -> Group:
        width = self.config.absorber.width
        depth = np.linspace(0, width, 101, dtype=np.float64)
        group = Group()
        group.add("depth", depth, "bohr")
        group.add("potential", -1j * radial_absorber(depth, width, width), "hartree", "depth")
        return group

    def _ground_state_record(self) -> Group:
        system, r = self.system, self.grid.r
        group = Group({"energy": system.energy, "ionization_potential": -system.energy})
        group.attrs["orbital"] = self.potential.orbital
        group.add("r", r, "bohr")
        group.add("state", system.initial_state[self.potential.angular_momentum], "1", "r")
        group.add("potential", -self.potential.charge(r) / r, "hartree", "r")
        waves = np.repeat(np.arange(len(system.levels)), list(map(len, system.levels)))
        group.add("level_energy", np.concatenate(system.levels), "hartree", "level")
        group.add("level_l", waves, "1", "level")
        return group


def _timing(config: Config, step: float, longest: float, fade: float) -> tuple[TimeGrid, int]:
    """The grid on which the atom is observed, and the steps of the scheme in each of its own."""
    substeps = int(np.clip(longest / step + 1e-9, 1, _MOST_SUBSTEPS))
    return config.time.grid(fade, substeps * step), substeps
