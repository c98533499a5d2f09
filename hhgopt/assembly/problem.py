"""A config and its input files, turned into a control, a model and a target.

Each is chosen here, once. Nothing downstream asks which one it has.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import product
from typing import Self

import numpy as np

from hhgopt.arrays import Vector
from hhgopt.assembly.bands import Source, highest_frequency, make_source, make_target
from hhgopt.assembly.input_files import read_input
from hhgopt.config.loader import FILE_KEYS, flatten
from hhgopt.config.schema import Config
from hhgopt.controls.field_space import FieldSpace
from hhgopt.controls.protocol import Control
from hhgopt.controls.spectrum import SpectrumControl
from hhgopt.files.inputs import InputFile
from hhgopt.functional.penalty import IonizationPenalty
from hhgopt.functional.response import Deviation
from hhgopt.models.line.model import LineModel
from hhgopt.models.protocol import Model
from hhgopt.records import Group
from hhgopt.signals.time_grid import TimeGrid
from hhgopt.targets.filtered_yield import FilteredYield, emission_spectrum, filtered_yield
from hhgopt.targets.protocol import Target


@dataclass(frozen=True)
class Problem:
    """Small and picklable: a worker needs nothing else, and no file."""

    config: Config
    source: Source
    model: Model
    target: Target

    @property
    def time(self) -> TimeGrid:
        return self.model.time

    @cached_property
    def control(self) -> Control:
        """Made on first use, which is after the sizes have been checked."""
        return SpectrumControl(self.field_space(), self.max_field)

    @property
    def penalty(self) -> IonizationPenalty:
        return IonizationPenalty(**dict(self.config.penalty.ionization))

    @property
    def max_field(self) -> float:
        return self.config.optimizer.line_search.max_field

    @property
    def ensemble(self) -> list[Deviation]:
        def errors(largest: float | None, count: int) -> Vector:
            return np.linspace(-largest, largest, count) if largest else np.zeros(1)

        settings = self.config.robustness
        amplitudes = errors(settings.amplitude, settings.amplitude_samples)
        phases = errors(settings.phase, settings.phase_samples)
        return [Deviation(1 + error, phase) for error, phase in product(amplitudes, phases)]

    def field_space(self) -> FieldSpace:
        return FieldSpace(self.time, self.source.filter, self.config.penalty.alpha)

    def restored(self, stages: Mapping[str, Group]) -> Self:
        return replace(self, model=self.model.restored(stages["absorber"], stages["ground_state"]))

    def j_max(self, time: TimeGrid, expectation: Vector) -> float:
        return filtered_yield(time, emission_spectrum(time, expectation), self.target.filter)


def read_inputs(config: Config, unused: str = "") -> dict[str, InputFile]:
    settings = flatten(config.resolved())
    keys = [key for key in FILE_KEYS if key in settings and key != unused]
    return {key: read_input(settings[key], key) for key in keys}


def make_problem(config: Config, inputs: Mapping[str, InputFile]) -> Problem:
    source = make_source(config, inputs)
    bands = make_target(config, source.fundamental)
    model = LineModel.of(config, inputs, highest_frequency(bands))
    return Problem(config, source, model, FilteredYield(bands))
