"""An atom turns a field ε(t) into its emission and ionization, and has the adjoint of that.

A new atom supplies `propagator` and `ionization_potential`. All else has a default that suits an
atom without a grid. An atom knows nothing of controls, media or targets.
"""

import threading
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import ClassVar, NamedTuple, Self

import numpy as np

from hhgopt.arrays import Vector
from hhgopt.config.schema import Config
from hhgopt.files.inputs import InputFile
from hhgopt.kernels.propagator import Evolution, Propagator, Signal
from hhgopt.records import Group
from hhgopt.signals.filters import Bands
from hhgopt.signals.time_grid import TimeGrid

_threads = threading.local()


class Wave(NamedTuple):
    field: float
    frequency: float


class GridRequirements(NamedTuple):
    """What an atom may size its own grid by."""

    photon: float  # the highest frequency of the emission that counts
    wave: Wave  # the strongest that the laser and the limits allow
    ionization: float  # the most that is allowed, which may rule that wave out
    given_field: float  # the peak of a pulse that is simulated, whatever it ionizes
    fade: float  # the time after the tail over which the emission is faded out


class Footprint(NamedTuple):
    """The memory that a propagator needs, in bytes."""

    stored_step: int = 0  # for a gradient, of each step
    stored_start: int = 0  # and of the start of each recomputed segment
    work: int = 0  # of the largest check, apart from those
    settings: str = "the atom"  # what decides these, for a message


class Stage(NamedTuple):
    """Work that an atom does before any pulse, and that the result file keeps."""

    settings: tuple[str, ...]  # the beginnings of the keys that it depends on
    compute: Callable[[Mapping[str, Group]], Group]  # from the stages before it


class Check(NamedTuple):
    """The same physics, computed another way."""

    atom: Callable[[], "Atom"]
    remedy: str  # what to change if that gives another result
    same_box: bool = True  # a larger box holds more electrons, and more bound states


@dataclass(frozen=True)
class Atom(ABC):
    """It is picklable, and a worker needs no file to use it."""

    config: Config  # with whatever the atom has chosen for itself written in
    time: TimeGrid  # on which it is observed

    # If so, it rings on after a pulse, and its survival counts electrons that are no longer bound.
    has_excited_states: ClassVar[bool] = True
    doubt_of_a_gain: ClassVar[str] = ""  # a warning for every optimized pulse that has one

    @classmethod
    def of(
        cls, config: Config, inputs: Mapping[str, InputFile], requirements: GridRequirements
    ) -> Self:
        return cls(config, config.time.grid(requirements.fade))

    @abstractmethod
    def propagator(self) -> Propagator: ...

    @property
    @abstractmethod
    def ionization_potential(self) -> float: ...

    @property
    def symmetric(self) -> bool:
        """Whether it is known that -ε(t) gives the same yields as ε(t)."""
        return False

    @property
    def coarse(self) -> "Atom":
        """A rough and cheap copy, on which a search explores. It is the same object each time."""
        return self

    def in_single_precision(self) -> Self:
        """The same on the same grid, if single precision saves much time."""
        return self

    def in_double_precision(self) -> Self:
        return self

    @property
    def stages(self) -> dict[str, Stage]:
        return {}

    def prepared(self, stages: Mapping[str, Group]) -> Self:
        """With what its stages found, and so ready to propagate."""
        return self

    @property
    def checks(self) -> dict[str, Check]:
        """By their keys in [validation], from the quickest to the slowest."""
        remedy = f"Set time.step = {self.config.time.step / 2:g}"
        return {"finer_step": Check(lambda: replace(self, time=self.time.halved), remedy)}

    @property
    def footprint(self) -> Footprint:
        return Footprint()

    @property
    def work(self) -> int:
        """The points of its state, times the steps of one propagation."""
        return self.time.whole.steps

    def check_settings(self, target: str) -> None:  # noqa: B027
        """Raise InputError for settings that cannot work. `target` is the key to blame for
        emission that the atom cannot give."""

    def advice(self, wave: Wave) -> list[str]:
        """Warnings that its settings do not suit this wave, with values that would."""
        return []

    def self_test(self) -> list[str]:
        """Warnings that take a propagation to find."""
        return []

    def pulse_warnings(self, field: Vector, ionization: float, target: Bands) -> list[str]:
        """Warnings that it cannot be trusted for this pulse, or for this target."""
        return []

    def cross_section_factor(self, omega: Vector) -> Vector:
        """What its dipole is multiplied by in a gas, so that it emits as the real atom absorbs."""
        return np.ones_like(omega)

    def state_record(self, evolution: Evolution) -> Group:
        """The state at the end of the window."""
        return Group()

    def density_records(self, pulse: Signal) -> dict[str, Group]:
        """Where the electron is under this pulse, for the figures."""
        return {}


def thread_propagator(atom: Atom) -> Propagator:
    """Each thread keeps its last, since the memory for its stored states is slow to come by."""
    if getattr(_threads, "atom", None) is not atom:
        _threads.atom = _threads.propagator = None  # freed before the next is made
        _threads.propagator, _threads.atom = atom.propagator(), atom
    found: Propagator = _threads.propagator
    return found
