"""A config and its input files, turned into a control, a model and a target.

Each is chosen here, once. Nothing downstream asks which one it has.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from itertools import product
from typing import Self

import numpy as np

from hhgopt.arrays import Vector
from hhgopt.atoms.atom import Atom, GridRequirements, Wave
from hhgopt.atoms.one_d.atom import Atom1D
from hhgopt.atoms.three_d.atom import Atom3D
from hhgopt.config.loader import FILE_KEYS, flatten
from hhgopt.config.schema import Config
from hhgopt.files.inputs import InputFile
from hhgopt.files.mask_files import read_calibration
from hhgopt.laser.free.shaping import FreeShaping
from hhgopt.laser.pulse_input import read_input
from hhgopt.laser.shaper.shaping import MaskShaping
from hhgopt.laser.shaping import Shaping
from hhgopt.laser.source import Source, highest_frequency, make_source, make_target
from hhgopt.objectives.burst import Burst
from hhgopt.objectives.control import SearchableControl
from hhgopt.objectives.filtered_yield import FilteredYield, emission_spectrum
from hhgopt.objectives.response import Deviation
from hhgopt.objectives.target import Target
from hhgopt.records import Group
from hhgopt.signals.spectra import filtered_yield
from hhgopt.signals.time_grid import TimeGrid

_SHAPERS_IONIZATION = 0.05


@dataclass(frozen=True)
class Problem:
    """Small and picklable: a worker needs nothing else, and no file."""

    config: Config
    source: Source
    atom: Atom
    target: Target
    shaping: Shaping

    @property
    def time(self) -> TimeGrid:
        return self.atom.time

    @property
    def control(self) -> SearchableControl:
        return self.shaping.control

    @property
    def ensemble(self) -> list[Deviation]:
        def errors(largest: float | None, count: int) -> Vector:
            return np.linspace(-largest, largest, count) if largest else np.zeros(1)

        settings = self.config.robustness
        amplitudes = errors(settings.amplitude, settings.amplitude_samples)
        phases = errors(settings.phase, settings.phase_samples)
        return [Deviation(1 + error, phase) for error, phase in product(amplitudes, phases)]

    def restored(self, stages: Mapping[str, Group]) -> Self:
        return replace(self, atom=self.atom.restored(stages["absorber"], stages["ground_state"]))

    def value(self, expectation: Vector) -> float:
        """What the target maximizes."""
        return self.target.read(self.time.whole, expectation).measures["value"]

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
    kind = MaskShaping if config.shaper else FreeShaping
    if config.shaper:
        config = config.with_defaults({"limits.ionization": _SHAPERS_IONIZATION})
    atom: Atom
    if config.atom.dimensions == 3:
        ionization = config.limits.ionization or 1 - config.min_survival
        requirements = GridRequirements(
            Wave(kind.strongest_field(config), source.lowest), ionization, given_field
        )
        atom = Atom3D.of(config, inputs, highest_frequency(bands), requirements)
    else:
        atom = Atom1D.of(config, inputs, highest_frequency(bands))
    shaping = kind(atom.config, source, atom.time)
    if isinstance(shaping, MaskShaping) and "shaper.file" in inputs:
        shaping = replace(shaping, calibration=read_calibration(inputs["shaper.file"]))
    is_burst = config.target.quantity == "burst"
    target = Burst(bands, 2 * np.pi / source.fundamental) if is_burst else FilteredYield(bands)
    return Problem(atom.config, source, atom, target, shaping)
