"""The paper's shaping: any field within the laser's band, at a price."""

from collections.abc import Iterator, Mapping
from functools import cached_property
from typing import Any

import numpy as np

from hhgopt.arrays import Vector
from hhgopt.config.schema import Config, LineSearchSettings
from hhgopt.files.inputs import InputFile
from hhgopt.laser.free.control import SpectrumControl
from hhgopt.laser.free.guess import described_pulse, starting_spectrum
from hhgopt.laser.pulse_input import pulse_from_file
from hhgopt.laser.shaping import Ordinary, Shaping
from hhgopt.objectives.limits import ShareLimit
from hhgopt.objectives.penalty import IonizationPenalty
from hhgopt.records import Group
from hhgopt.signals.pulses import Pulse
from hhgopt.signals.time_grid import TimeGrid


class FreeShaping(Shaping):
    @staticmethod
    def strongest_field(config: Config) -> float:
        return min(_max_field(config), config.limits.peak_field or np.inf)

    @property
    def max_field(self) -> float:
        return _max_field(self.config)

    @cached_property
    def control(self) -> SpectrumControl:
        return SpectrumControl(self.space, self.max_field)

    @property
    def penalty(self) -> IonizationPenalty:
        return IonizationPenalty(**dict(self.config.penalty.ionization))

    @cached_property
    def ordinary(self) -> Ordinary:
        """With as much energy as the paper's limits can use."""
        strongest = self.strongest_field(self.config)
        limits = [limit for limit in self.limits if limit.name != "peak_field"]
        limits.append(self.field_limit(strongest))
        if self.penalty.min_survival:
            limits.append(ShareLimit("absorbed", 1 - self.penalty.min_survival))
        return self._ordinary(self.make_laser(30 * strongest, self.time), limits)

    def check_settings(self) -> None:
        """Any band that the time grid holds will do."""

    def guess(self, inputs: Mapping[str, InputFile]) -> Vector:
        return starting_spectrum(self, inputs)

    def from_ordinary(self, variables: Vector) -> None:
        return None

    def given(self, inputs: Mapping[str, InputFile]) -> tuple[Pulse, Group]:
        file = inputs.get("pulse")
        return pulse_from_file(file, self) if file else described_pulse(self, inputs), Group()

    def record(self, x: Vector) -> Group:
        return Group()

    def as_loaded(self, x: Vector, time: TimeGrid) -> None:
        return None

    def warnings(self, pulse: Mapping[str, Any]) -> Iterator[str]:
        if pulse["against_cap"]:
            yield (
                f"the ascent ended against optimizer.line_search.max_field = {self.max_field:.4g}, "
                "which only shortens steps, and so probably far under what that field allows. "
                f"Leave that key out, and set limits.peak_field = {self.max_field:.4g}"
            )

    advice_for_no_gain = (
        "Raise search.starts, or lower penalty.alpha or penalty.ionization.strength, which the "
        "ordinary pulse does not pay"
    )


def _max_field(config: Config) -> float:
    """The paper's safeguard. Left at its default, it makes way for a hard limit."""
    cap, limit = config.optimizer.line_search.max_field, config.limits.peak_field
    return max(cap, 1.5 * limit) if limit and cap == LineSearchSettings().max_field else cap
