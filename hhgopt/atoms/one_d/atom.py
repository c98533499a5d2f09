"""The paper's model: a soft-Coulomb or tabulated atom in one dimension."""

import logging
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from hhgopt.arrays import ComplexArray, Vector
from hhgopt.atoms.atom import Footprint, Wave, halved_step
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
from hhgopt.atoms.one_d.ground_state import ground_state, softening_for
from hhgopt.atoms.one_d.potentials import Potential, SoftCoulomb, TabulatedPotential
from hhgopt.atoms.one_d.system import System, build_system, tapered_potential
from hhgopt.config.problem_schema import IONIZATION_POTENTIALS
from hhgopt.config.schema import Config
from hhgopt.errors import InputError
from hhgopt.files.inputs import InputFile
from hhgopt.kernels.propagator import Propagator, Signal
from hhgopt.records import Group
from hhgopt.signals.time_grid import TimeGrid

_log = logging.getLogger(__name__)

_LEAKY = 1e-2
_SINGLE_DRIFT = 2e-7  # of the norm, in each coarse step
_MAP_TIMES = 250
_MAP_POINTS = 800
_SNAPSHOT_NUMBERS = 4_000_000
_OTHER_METHOD = {"splitting": "semi-global", "semi-global": "splitting"}


@dataclass(frozen=True)
class Atom1D:
    config: Config
    potential: Potential
    photon: float  # the highest frequency of the emission that counts
    absorber: Absorber | None = None  # designed if None
    initial_state: Vector | None = None  # found anew if None

    checks = ("doubled_grid", "finer_grid", "finer_step", "cross_check")

    @classmethod
    def of(cls, config: Config, inputs: Mapping[str, InputFile], photon: float) -> Self:
        spacing = Grid(config.grid.half_width, config.grid.points).spacing
        atom = _atom(config, inputs, spacing)
        return cls(config, atom, photon, absorber_from_file(config, inputs, spacing))

    @property
    def grid(self) -> Grid:
        return Grid(self.config.grid.half_width, self.config.grid.points)

    @cached_property
    def time(self) -> TimeGrid:
        return self.config.time.grid()

    @cached_property
    def coarse_time(self) -> TimeGrid:
        time = self.time
        # Half of such a step must not turn the fastest wave on the grid by a whole cycle.
        resonance_free = 3.6 * np.pi / (1 + (np.pi / self.grid.spacing) ** 2 / 2)
        longest = min(4 * time.step, resonance_free, 1 / self.photon)
        step = self.config.search.step or max(time.step, longest)
        return TimeGrid.of(time.duration, step, time.tail)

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

    def absorber_record(self) -> Group:
        absorber = self._absorber()
        if (leakage := worst_leakage(self.config, absorber)) > _LEAKY:
            _log.warning(
                "the absorber lets back up to %.1f%% of a wave; raise absorber.width", 100 * leakage
            )
        group = Group({"leakage": leakage})
        group.add("depth", absorber.depth, "bohr")
        group.add("potential", absorber.potential, "hartree", "depth")
        return group

    def ground_state_record(self, absorber: Group) -> Group:
        atom, grid = self.potential, self.grid
        width = Absorber(grid.spacing, absorber["potential"]).width
        potential = tapered_potential(atom, grid, width)
        energy, state = ground_state(grid, potential)
        if energy >= atom.threshold:
            raise InputError(
                f"the potential binds no state in grid.half_width = {grid.half_width:g}; "
                "check the sign of atom.file, or lower atom.softening"
            )
        group = Group({"energy": energy, "ionization_potential": atom.threshold - energy})
        if isinstance(atom, SoftCoulomb):
            group.attrs["softening"] = atom.softening
        group.add("x", grid.x, "bohr")
        group.add("state", state, "1", "x")
        group.add("potential", potential, "hartree", "x")
        return group

    def restored(self, absorber: Group, ground_state: Group) -> Self:
        found, state = Absorber(self.grid.spacing, absorber["potential"]), ground_state["state"]
        if state.shape != (self.grid.points,) or not 1 < found.potential.size <= state.size:
            raise InputError("the result is damaged: its state does not fit grid.points")
        ready = replace(self, absorber=found, initial_state=state)
        _ = ready.system  # made now, so that it travels with the model to every worker
        return ready

    @cached_property
    def system(self) -> System:
        observable = self.config.target.observable
        return build_system(
            self.potential, self.grid, self._absorber(), observable, self.initial_state
        )

    def propagator(self, coarse: bool = False) -> Propagator:
        # Numba is loaded only here, after all input has been checked.
        from hhgopt.atoms.one_d.propagators.coarse import coarse_splitting
        from hhgopt.atoms.one_d.propagators.semi_global import SemiGlobal
        from hhgopt.atoms.one_d.propagators.splitting import Splitting, scheme_weights

        system, time, settings = self.system, self.time, self.config.propagator
        if coarse:
            return coarse_splitting(
                system, self.coarse_time, settings.memory, self._coarse_precision
            )
        if settings.method == "splitting":
            return Splitting(system, time, scheme_weights(settings.order), settings.memory)
        sizes = (settings.time_points, settings.krylov_size)
        return SemiGlobal(system, time, *sizes, settings.tolerance, settings.memory)

    def checked_by(self, check: str) -> Self:
        config, grid, absorber = self.config, self.grid, self._absorber()
        if check == "finer_step":
            return replace(self, config=halved_step(config))
        if check == "cross_check":
            other = _OTHER_METHOD[config.propagator.method]
            return replace(self, config=config.changed("propagator", method=other))
        varied = config.changed("grid", points=2 * grid.points)
        if check == "finer_grid":
            absorber = finer_absorber(config, absorber)
        else:
            varied = varied.changed("grid", half_width=2 * grid.half_width)
        return replace(self, config=varied, absorber=absorber, initial_state=None)

    def in_single_precision(self) -> Self:
        return self  # it is quick as it is

    def lengthened(self, steps: int) -> Self:
        time = self.time
        duration = time.duration + steps * time.step
        return replace(self, config=self.config.changed("time", duration=duration, step=time.step))

    def remedy(self, check: str) -> str:
        points = f"grid.points = {2 * self.grid.points}"
        shorter = f"Set time.step = {self.config.time.step / 2:g}"
        return {
            "doubled_grid": f"Set grid.half_width = {2 * self.grid.half_width:g} with {points}, "
            "or raise absorber.width",
            "finer_grid": f"Set {points}",
            "finer_step": shorter,
            "cross_check": f"{shorter}, or lower propagator.tolerance",
        }[check]

    def final_state_record(self, state: ComplexArray) -> Group:
        group = Group()
        group.add("x", self.grid.x, "bohr")
        group.add("final_state", state, "1", "x")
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

    @property
    def _coarse_precision(self) -> type[np.floating]:
        """Single, unless its drift of the norm would pass 1 % of the loss that is allowed."""
        config = self.config
        allowed = min(config.limits.ionization or 1, 1 - config.min_survival, 0.2)
        return np.float32 if _SINGLE_DRIFT * self.coarse_time.steps < allowed / 100 else np.float64

    @property
    def _absorber_width(self) -> float:
        return self.absorber.width if self.absorber else self.config.absorber.width

    def _absorber(self) -> Absorber:
        width, spacing = self._absorber_width, self.grid.spacing
        return self.absorber or designed_absorber(self.config, width, spacing)


def _atom(config: Config, inputs: Mapping[str, InputFile], spacing: float) -> Potential:
    settings = config.atom
    if settings.file:
        return TabulatedPotential(*read_potential(inputs["atom.file"]))
    wanted = settings.ionization_potential or IONIZATION_POTENTIALS.get(settings.element or "")
    if wanted is None:
        return SoftCoulomb(settings.softening)
    # Solved on the grid in use, so that its Ip is right; below 0.1, dx no longer matters.
    return SoftCoulomb(softening_for(wanted, max(spacing, min(0.1, 0.05 / wanted))))
