"""What a run asks of a model. A model knows nothing of controls or targets."""

from typing import NamedTuple, Protocol, Self

from hhgopt.arrays import ComplexArray
from hhgopt.config.schema import Config
from hhgopt.kernels.propagator import Propagator, Signal
from hhgopt.records import Group
from hhgopt.signals.time_grid import TimeGrid


class Wave(NamedTuple):
    """The strongest wave that a model must expect."""

    field: float
    frequency: float


class GridRequirements(NamedTuple):
    """What a model may size its own grid by."""

    wave: Wave  # the most that the laser and the limits allow
    ionization: float  # the most that is allowed, which may rule that wave out
    given_field: float  # the peak of a pulse that is simulated, whatever it ionizes


class Footprint(NamedTuple):
    """The memory that a model's propagator needs, in bytes."""

    stored_step: int  # for a gradient, of each step
    stored_start: int  # and of the start of each recomputed segment
    work: int  # of the largest check, apart from those
    settings: str  # what decides these, for a message


class Atom(Protocol):
    """An atom on a grid. It is picklable, and a worker needs no file to use it."""

    @property
    def config(self) -> Config:
        """With whatever the model has chosen for itself written in."""

    @property
    def time(self) -> TimeGrid: ...

    @property
    def coarse_time(self) -> TimeGrid:
        """The coarser grid on which a search explores."""

    @property
    def checks(self) -> tuple[str, ...]: ...

    @property
    def footprint(self) -> Footprint: ...

    @property
    def symmetric(self) -> bool:
        """Whether it is known that -ε(t) gives the same yields as ε(t)."""

    def check_settings(self, target: str) -> None:
        """Raise InputError for settings that cannot work. `target` is the key to blame for
        emission that the grid cannot hold."""

    def advice(self, wave: Wave) -> list[str]:
        """Warnings that the grid is too small or too coarse, with values that would do."""

    def self_test(self) -> list[str]:
        """Warnings that take a propagation to find."""

    def absorber_record(self) -> Group: ...

    def ground_state_record(self, absorber: Group) -> Group: ...

    def restored(self, absorber: Group, ground_state: Group) -> Self:
        """With what those two stages found. Only such a model can propagate."""

    def propagator(self, coarse: bool = False) -> Propagator:
        """A coarse is rough and cheap, for exploring."""

    def checked_by(self, check: str) -> "Atom":
        """The same physics, computed another way."""

    def in_single_precision(self) -> Self:
        """The same on the same grid, in single precision if that saves much time."""

    def lengthened(self, steps: int) -> "Atom":
        """With so many more steps in its window."""

    def remedy(self, check: str) -> str:
        """What to change if that gives another result."""

    def final_state_record(self, state: ComplexArray) -> Group: ...

    def density_records(self, pulse: Signal) -> dict[str, Group]:
        """Where the electron is under this pulse, for the figures."""


def halved_step(config: Config) -> Config:
    """With the very same window and tail."""
    time = config.time.grid()
    return config.changed("time", step=time.step / 2, tail=time.tail)
