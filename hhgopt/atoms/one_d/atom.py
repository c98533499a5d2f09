"""The paper's atom: a soft-Coulomb or tabulated potential in one dimension."""

import json
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from hhgopt.atoms.atom import Atom, Check, Footprint, GridRequirements, Stage, Wave
from hhgopt.atoms.files import read_potential
from hhgopt.atoms.one_d.absorber import Absorber
from hhgopt.atoms.one_d.absorber_choice import (
    absorber_from_file,
    check_absorber,
    designed_absorber,
    finer_absorber,
    worst_leakage,
)
from hhgopt.atoms.one_d.advice import false_ionization, grid_advice
from hhgopt.atoms.one_d.grid import Grid
from hhgopt.atoms.one_d.ground_state import GroundState, ground_state, softening_for
from hhgopt.atoms.one_d.potentials import Potential, SoftCoulomb, TabulatedPotential
from hhgopt.atoms.one_d.system import System, build_system, tapered_potential
from hhgopt.config.schema import Config
from hhgopt.config.tables.atom import IONIZATION_POTENTIALS
from hhgopt.errors import InputError
from hhgopt.files.inputs import InputFile
from hhgopt.kernels.propagator import Evolution, Propagator, Signal
from hhgopt.records import Group
from hhgopt.signals.time_grid import TimeGrid

_LEAKY = 1e-2
_SINGLE_DRIFT = 2e-7  # of the norm, in each coarse step
_MAP_TIMES = 250
_MAP_POINTS = 800
_SNAPSHOT_NUMBERS = 4_000_000
_OTHER_METHOD = {"splitting": "semi-global", "semi-global": "splitting"}


@dataclass(frozen=True)
class Atom1D(Atom):
    potential: Potential
    photon: float  # the highest frequency of the emission that counts
    absorber: Absorber | None = None  # designed if None
    ground: GroundState | None = None  # found anew if None

    @classmethod
    def of(
        cls, config: Config, inputs: Mapping[str, InputFile], requirements: GridRequirements
    ) -> Self:
        spacing = Grid(config.grid.half_width, config.grid.points).spacing
        potential = _potential(config, inputs, spacing)
        absorber = absorber_from_file(config, inputs, spacing)
        return cls(
            config, config.time.grid(requirements.fade), potential, requirements.photon, absorber
        )

    @property
    def grid(self) -> Grid:
        return Grid(self.config.grid.half_width, self.config.grid.points)

    @cached_property
    def system(self) -> System:
        observable, state = self.config.target.observable, self._ground_state.state
        return build_system(self.potential, self.grid, self._absorber(), observable, state)

    def propagator(self) -> Propagator:
        # Numba is loaded only here, after all input has been checked.
        from hhgopt.atoms.one_d.propagators.semi_global import SemiGlobal
        from hhgopt.atoms.one_d.propagators.splitting import Splitting, scheme_weights

        system, time, settings = self.system, self.time, self.config.propagator
        if settings.method == "splitting":
            return Splitting(system, time, scheme_weights(settings.order), settings.memory)
        sizes = (settings.time_points, settings.krylov_size)
        return SemiGlobal(system, time, *sizes, settings.tolerance, settings.memory)

    @property
    def ionization_potential(self) -> float:
        return self.potential.threshold - self._ground_state.energy

    @cached_property
    def coarse(self) -> Atom:
        time = self.time
        # Half of such a step must not turn the fastest wave on the grid by a whole cycle.
        resonance_free = 3.6 * np.pi / (1 + (np.pi / self.grid.spacing) ** 2 / 2)
        longest = min(4 * time.step, resonance_free, 1 / self.photon)
        step = self.config.search.step or max(time.step, longest)
        return _CoarseAtom(
            self.config, TimeGrid.of(time.duration, step, time.tail, time.fade), self
        )

    @property
    def footprint(self) -> Footprint:
        settings, points = self.config.propagator, self.grid.points
        state = 16 * (points + 64)
        nodes = settings.time_points if settings.method == "semi-global" else 1
        stored = (state * max(1, nodes - 1), state * (nodes + (nodes > 1)))
        # The checks double the grid, with some 100 vectors each.
        return Footprint(*stored, 200 * state, f"grid.points = {points}")

    @property
    def symmetric(self) -> bool:
        return isinstance(self.potential, SoftCoulomb)

    def check_settings(self, target: str) -> None:
        grid = self.grid
        check_absorber(self.config, grid, self._absorber_width)
        if self.photon > (kinetic := (np.pi / grid.spacing) ** 2 / 2):
            raise InputError(
                f"{target} reaches ω = {self.photon:.4g}, above {kinetic:.4g}, the highest energy "
                f"for grid.points = {grid.points} and grid.half_width = {grid.half_width:g}"
            )

    def advice(self, wave: Wave) -> list[str]:
        width = self._absorber_width
        return grid_advice(self.config, self.potential, self.grid, width, wave, self.photon)

    def self_test(self) -> list[str]:
        return false_ionization(self)

    @property
    def stages(self) -> dict[str, Stage]:
        return {
            "absorber": Stage(("grid.", "absorber."), lambda _: self._absorber_record()),
            "ground_state": Stage(("grid.", "absorber.", "atom."), self._ground_state_record),
        }

    def prepared(self, stages: Mapping[str, Group]) -> Self:
        absorber, ground = self._stored_absorber(stages), stages["ground_state"]
        state = ground["state"]
        if state.shape != (self.grid.points,) or not 1 < absorber.potential.size <= state.size:
            raise InputError("the result is damaged: its state does not fit grid.points")
        ready = replace(self, absorber=absorber, ground=GroundState(ground.attrs["energy"], state))
        _ = ready.system  # made now, so that it travels with the atom to every worker
        return ready

    @property
    def checks(self) -> dict[str, Check]:
        grid, finer_step = self.grid, super().checks["finer_step"]
        doubled = self.config.changed("grid", points=2 * grid.points)
        wider = doubled.changed("grid", half_width=2 * grid.half_width)
        method = _OTHER_METHOD[self.config.propagator.method]
        points = f"grid.points = {2 * grid.points}"

        def on_grid(config: Config, absorber: Absorber) -> Atom:
            return replace(self, config=config, absorber=absorber, ground=None)

        return {
            "doubled_grid": Check(
                lambda: on_grid(wider, self._absorber()),
                f"Set grid.half_width = {2 * grid.half_width:g} with {points}, "
                "or raise absorber.width",
                same_box=False,
            ),
            "finer_grid": Check(
                lambda: on_grid(doubled, finer_absorber(self.config, self._absorber())),
                f"Set {points}",
            ),
            "finer_step": finer_step,
            "cross_check": Check(
                lambda: replace(self, config=self.config.changed("propagator", method=method)),
                f"{finer_step.remedy}, or lower propagator.tolerance",
            ),
        }

    def state_record(self, evolution: Evolution) -> Group:
        group = Group()
        group.add("x", self.grid.x, "bohr")
        group.add("final_state", evolution.final_state, "1", "x")
        return group

    def density_records(self, pulse: Signal) -> dict[str, Group]:
        grid, time = self.grid, self.time
        count = max(2, min(_MAP_TIMES, _SNAPSHOT_NUMBERS // grid.points))
        snapshots = self.propagator().evolve(pulse, -(-time.steps // count)).snapshots
        kept = slice(None, None, -(-grid.points // _MAP_POINTS))
        density = np.abs([state[kept] for state in snapshots.values()]) ** 2 / grid.spacing
        group = Group()
        group.add("t", time.t[list(snapshots)], "a.u. of time")
        group.add("x", grid.x[kept], "bohr")
        group.add("density", density.astype(np.float32), "1/bohr", "t", "x")
        return {"density": group}

    def _absorber_record(self) -> Group:
        absorber = self._absorber()
        group = Group({"leakage": (leakage := worst_leakage(self.config, absorber))})
        if leakage > _LEAKY:
            words = f"the absorber lets back up to {leakage:.1%} of a wave; raise absorber.width"
            group.attrs["warnings"] = json.dumps([words])
        group.add("depth", absorber.depth, "bohr")
        group.add("potential", absorber.potential, "hartree", "depth")
        return group

    def _ground_state_record(self, stages: Mapping[str, Group]) -> Group:
        v0, grid = self.potential, self.grid
        potential = tapered_potential(v0, grid, self._stored_absorber(stages).width)
        energy, state = ground_state(grid, potential)
        if energy >= v0.threshold:
            raise InputError(
                f"the potential binds no state in grid.half_width = {grid.half_width:g}; "
                "check the sign of atom.file, or lower atom.softening"
            )
        group = Group({"energy": energy, "ionization_potential": v0.threshold - energy})
        if isinstance(v0, SoftCoulomb):
            group.attrs["softening"] = v0.softening
        group.add("x", grid.x, "bohr")
        group.add("state", state, "1", "x")
        group.add("potential", potential, "hartree", "x")
        return group

    def _stored_absorber(self, stages: Mapping[str, Group]) -> Absorber:
        return Absorber(self.grid.spacing, stages["absorber"]["potential"])

    @property
    def _ground_state(self) -> GroundState:
        return self.ground or ground_state(
            self.grid, tapered_potential(self.potential, self.grid, self._absorber().width)
        )

    @property
    def _absorber_width(self) -> float:
        return self.absorber.width if self.absorber else self.config.absorber.width

    def _absorber(self) -> Absorber:
        width, spacing = self._absorber_width, self.grid.spacing
        return self.absorber or designed_absorber(self.config, width, spacing)


@dataclass(frozen=True)
class _CoarseAtom(Atom):
    exact: Atom1D

    def propagator(self) -> Propagator:
        from hhgopt.atoms.one_d.propagators.coarse import coarse_splitting

        # In single precision, unless the norm would drift by 1 % of the loss that is allowed.
        config = self.config
        allowed = min(config.max_ionization or 1, 1 - config.min_survival, 0.2)
        precision = np.float32 if _SINGLE_DRIFT * self.time.steps < allowed / 100 else np.float64
        return coarse_splitting(self.exact.system, self.time, config.propagator.memory, precision)

    @property
    def ionization_potential(self) -> float:
        return self.exact.ionization_potential


def _potential(config: Config, inputs: Mapping[str, InputFile], spacing: float) -> Potential:
    settings = config.atom
    if settings.file:
        return TabulatedPotential(*read_potential(inputs["atom.file"]))
    wanted = settings.ionization_potential or IONIZATION_POTENTIALS.get(settings.element or "")
    if wanted is None:
        return SoftCoulomb(settings.softening)
    # Solved on the grid in use, so that its Ip is right; below 0.1, dx no longer matters.
    return SoftCoulomb(softening_for(wanted, max(spacing, min(0.1, 0.05 / wanted))))
