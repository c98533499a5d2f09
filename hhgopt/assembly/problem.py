"""A config and its input files, turned into a control, a model and a target.

Each is chosen here, once. Nothing downstream asks which one it has.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import product
from typing import NamedTuple, Self

import numpy as np

from hhgopt.arrays import Vector
from hhgopt.assembly.bands import Source, highest_frequency, make_source, make_target
from hhgopt.assembly.input_files import read_input
from hhgopt.config.loader import FILE_KEYS, flatten
from hhgopt.config.schema import Config, LineSearchSettings
from hhgopt.controls.field_space import FieldSpace
from hhgopt.controls.mask import MaskControl, ordinary_control
from hhgopt.controls.protocol import SearchableControl
from hhgopt.controls.spectrum import SpectrumControl
from hhgopt.files.inputs import InputFile
from hhgopt.functional.limits import FieldLimit, Limit, ShareLimit
from hhgopt.functional.penalty import IonizationPenalty
from hhgopt.functional.response import Deviation
from hhgopt.models.line.model import LineModel
from hhgopt.models.protocol import Demand, Model, Wave
from hhgopt.models.sphere.model import SphereModel
from hhgopt.records import Group
from hhgopt.signals.laser import Laser
from hhgopt.signals.time_grid import TimeGrid
from hhgopt.targets.filtered_yield import FilteredYield, emission_spectrum, filtered_yield
from hhgopt.targets.protocol import Target

MOST_SPILL = 1e-3  # the share of a shaped pulse's energy that may lie outside the window


class Ordinary(NamedTuple):
    """The pulses that a laboratory makes without a shaper, and what they are held to."""

    control: MaskControl
    limits: tuple[Limit, ...]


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
    def control(self) -> SearchableControl:
        """Made on first use, which is after the sizes have been checked."""
        return SpectrumControl(self.field_space(), self.max_field)

    @property
    def penalty(self) -> IonizationPenalty:
        return IonizationPenalty(**dict(self.config.penalty.ionization))

    @property
    def max_field(self) -> float:
        return _max_field(self.config)

    @property
    def strongest_field(self) -> float:
        return _strongest_field(self.config)

    @property
    def limits(self) -> tuple[Limit, ...]:
        settings = self.config.limits
        found: list[Limit] = []
        if settings.ionization:
            found.append(ShareLimit("ionization", settings.ionization))
        if settings.peak_field:
            found.append(self.field_limit(settings.peak_field))
        return tuple(found)

    @cached_property
    def ordinary(self) -> Ordinary:
        """The laser's own pulse, with as much energy as the paper's limits can use."""
        source = self.source
        laser = Laser.of(self.time, source.filter, source.fundamental, 30 * self.strongest_field)
        # A spectrum with edges rings on in time, past any window.
        unavoidable = laser.spill(np.ones(laser.indices.size, np.complex128))[0]
        limits = [limit for limit in self.limits if limit.name != "peak_field"]
        limits.append(self.field_limit(self.strongest_field))
        limits.append(ShareLimit("spill", min(0.999, max(MOST_SPILL, 1.2 * unavoidable)), False))
        if self.penalty.min_survival:
            limits.append(ShareLimit("absorbed", 1 - self.penalty.min_survival))
        return Ordinary(ordinary_control(laser, source.main.width), tuple(limits))

    def field_limit(self, bound: float) -> Limit:
        return FieldLimit(bound, self.source.fundamental * self.time.step)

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

    def j_max(self, expectation: Vector) -> float:
        time = self.time.whole
        return filtered_yield(time, emission_spectrum(time, expectation), self.target.filter)


def read_inputs(config: Config, unused: str = "") -> dict[str, InputFile]:
    settings = flatten(config.resolved())
    keys = [key for key in FILE_KEYS if key in settings and key != unused]
    return {key: read_input(settings[key], key) for key in keys}


def make_problem(
    config: Config, inputs: Mapping[str, InputFile], given_field: float = 0.0
) -> Problem:
    """`given_field` is the peak of a pulse that is to be simulated."""
    source = make_source(config, inputs)
    bands = make_target(config, source.fundamental)
    model: Model
    if config.atom.dimensions == 3:
        ionization = config.limits.ionization or 1 - config.penalty.ionization.min_survival
        demand = Demand(Wave(_strongest_field(config), source.lowest), ionization, given_field)
        model = SphereModel.of(config, inputs, highest_frequency(bands), demand)
    else:
        model = LineModel.of(config, inputs, highest_frequency(bands))
    return Problem(model.config, source, model, FilteredYield(bands))


def _max_field(config: Config) -> float:
    """The paper's safeguard. Left at its default, it makes way for a hard limit."""
    cap, limit = config.optimizer.line_search.max_field, config.limits.peak_field
    return max(cap, 1.5 * limit) if limit and cap == LineSearchSettings().max_field else cap


def _strongest_field(config: Config) -> float:
    return min(_max_field(config), config.limits.peak_field or np.inf)
