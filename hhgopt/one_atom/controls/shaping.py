"""What a run may do to the pulse: the paper's free shaping, or a laboratory's shaper."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, ClassVar, NamedTuple, Self, TypeAlias

import numpy as np

from hhgopt.arrays import Vector
from hhgopt.config.schema import Config
from hhgopt.files.inputs import InputFile
from hhgopt.laser.measured.phase import ResidualPhase
from hhgopt.laser.source import Source
from hhgopt.laser.spectrum import Laser
from hhgopt.objectives.ensemble import Colours
from hhgopt.objectives.limits import FieldLimit, Limit, ShareLimit
from hhgopt.one_atom.controls.control import Control
from hhgopt.one_atom.controls.field_space import FieldSpace
from hhgopt.one_atom.controls.ordinary import OrdinaryControl
from hhgopt.one_atom.functional.penalty import NO_PENALTY, IonizationPenalty
from hhgopt.optimize.ascent import Ascent
from hhgopt.optimize.search import Starts
from hhgopt.records import Group
from hhgopt.signals.pulses import Pulse
from hhgopt.signals.time_grid import TimeGrid

MOST_SPILL = 1e-3  # the share of a shaped pulse's energy that may lie outside the window


class Ordinary(NamedTuple):
    """The pulses that a laboratory makes without a shaper, and what they are held to."""

    control: OrdinaryControl
    limits: tuple[Limit, ...]


# Takes pulses, each with its window, and gives each one's figures.
Simulate: TypeAlias = Callable[[Sequence[tuple[TimeGrid, Pulse]]], list[dict[str, float]]]


@dataclass(frozen=True)
class Shaping(ABC):
    """A control, with what goes with it from the config to the result."""

    config: Config
    source: Source
    time: TimeGrid

    advice_for_no_gain: ClassVar[str] = "Raise search.starts"
    makes_ordinary: ClassVar[bool] = False  # if so, it has `from_ordinary`, and starts from that

    @classmethod
    def of(
        cls, config: Config, source: Source, time: TimeGrid, inputs: Mapping[str, InputFile]
    ) -> Self:
        return cls(config, source, time)

    @staticmethod
    def defaults(config: Config) -> dict[str, Any]:
        """Of keys, where they are not the paper's."""
        return {}

    @staticmethod
    @abstractmethod
    def strongest_field(config: Config) -> float: ...

    @property
    @abstractmethod
    def control(self) -> Control: ...

    @property
    @abstractmethod
    def starts(self) -> Starts: ...

    @property
    @abstractmethod
    def ordinary(self) -> Ordinary: ...

    @abstractmethod
    def guess(self, inputs: Mapping[str, InputFile]) -> Vector | None:
        """Where the first ascent starts. None stands for the best ordinary pulse."""

    @abstractmethod
    def given(self, inputs: Mapping[str, InputFile]) -> tuple[Pulse, Group]:
        """The pulse to simulate, and what its record is to hold of how it was made."""

    @abstractmethod
    def record(self, winner: Ascent) -> Group:
        """The same for an optimized pulse."""

    @abstractmethod
    def warnings(self, pulse: Mapping[str, Any]) -> Iterator[str]:
        """Of an optimized pulse's record, what this kind of shaping has to warn of."""

    @abstractmethod
    def out_of_reach(self, field: Vector) -> str:
        """Why the laser cannot make this field, or nothing if it can."""

    def check_settings(self) -> None:  # noqa: B027
        """Raise InputError for settings that cannot work."""

    def from_ordinary(self, variables: Vector) -> Vector:
        """An ordinary pulse as the control's x."""
        raise NotImplementedError

    def energy_penalty(self, pulse: Pulse) -> tuple[float, str]:
        """J_energy of any pulse; or NaN, and why it has none."""
        return 0.0, ""

    def as_loaded(self, stage: Group, simulate: Simulate) -> dict[str, Any]:
        """Figures and warnings for what the hardware makes of the pulse in this record."""
        return {}

    @property
    def colours(self) -> Colours:
        return self.source.colours

    @property
    def penalty(self) -> IonizationPenalty:
        return NO_PENALTY

    @property
    def limits(self) -> tuple[Limit, ...]:
        settings = self.config.limits
        found: list[Limit] = []
        if most := self.config.max_ionization:
            found.append(ShareLimit("ionization", most))
        if settings.satellites:
            found.append(ShareLimit("satellites", settings.satellites, False))
        if settings.peak_field:
            found.append(self.field_limit(settings.peak_field))
        return tuple(found)

    def field_limit(self, bound: float) -> Limit:
        return FieldLimit(bound, self.source.fundamental * self.time.step)

    @cached_property
    def space(self) -> FieldSpace:
        """The laser's band as the paper counts it."""
        band = self.source.on_grid(np.pi / self.time.duration)
        return FieldSpace(self.time, band, self.config.penalty.alpha)

    def make_laser(
        self,
        peak_field: float,
        time: TimeGrid,
        repeat: int = 4,
        passed: tuple[float, float] = (0, np.inf),
    ) -> Laser:
        """The same laser in any window, as it leaves its compressor."""
        laser = self._flat_laser(peak_field, time, repeat, passed)
        given = self.config.source.carrier_envelope_phase
        carrier = given * self.colours.order(laser.omega) if isinstance(given, float) else 0.0
        return replace(laser, phase=self._residual(laser.omega) - carrier)

    def compressed_phase(self, omega: Vector) -> Vector | float:
        """The part of the measured phase that the compressor takes out."""
        return self.source.phase(omega) - self._residual(omega) if self.source.phase else 0.0

    @cached_property
    def _residual(self) -> Callable[[Vector], Vector]:
        if self.source.phase is None or self.config.source.compressor == "ideal":
            return np.zeros_like
        return ResidualPhase.of(
            self.source.phase, self._flat_laser(1.0, self.time), self.source.main
        )

    def _flat_laser(
        self,
        peak_field: float,
        time: TimeGrid,
        repeat: int = 4,
        passed: tuple[float, float] = (0, np.inf),
    ) -> Laser:
        spectrum = self.source.on_grid(np.pi / 2 / self.time.duration)
        return Laser.of(time, spectrum, self.source.fundamental, peak_field, repeat, passed)


def least_spill(laser: Laser) -> float:
    """That of the transform-limited pulse."""
    return laser.spill(np.full(laser.indices.size, np.exp(-1j * laser.phase), np.complex128))[0]
