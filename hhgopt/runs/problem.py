"""A config and its input files, turned into a control, an atom, a medium and a target.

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
from hhgopt.errors import InputError
from hhgopt.files.inputs import InputFile
from hhgopt.laser.free.shaping import FreeShaping
from hhgopt.laser.pulse_input import read_input
from hhgopt.laser.shaper.shaping import MaskShaping
from hhgopt.laser.shaping import Shaping
from hhgopt.laser.source import Source, highest_frequency, make_source, make_target
from hhgopt.medium.medium import Emission, Medium
from hhgopt.medium.single_atom import SingleAtom
from hhgopt.objectives.burst import Burst
from hhgopt.objectives.control import Control
from hhgopt.objectives.filtered_yield import FilteredYield
from hhgopt.objectives.functional import Functional
from hhgopt.objectives.response import Deviation
from hhgopt.objectives.target import Target
from hhgopt.records import Group
from hhgopt.signals.pulses import Pulse
from hhgopt.signals.spectra import filtered_yield
from hhgopt.signals.time_grid import TimeGrid

_ATOMS: dict[int, type[Atom]] = {1: Atom1D, 3: Atom3D}


@dataclass(frozen=True)
class Problem:
    """Small and picklable: a worker needs nothing else, and no file."""

    config: Config
    shaping: Shaping
    medium: Medium
    target: Target

    @property
    def source(self) -> Source:
        return self.shaping.source

    @property
    def control(self) -> Control:
        return self.shaping.control

    @property
    def atom(self) -> Atom:
        return self.medium.atom

    @property
    def time(self) -> TimeGrid:
        return self.atom.time

    @property
    def ensemble(self) -> list[Deviation]:
        def errors(largest: float | None, count: int) -> Vector:
            return np.linspace(-largest, largest, count) if largest else np.zeros(1)

        settings = self.config.robustness
        amplitudes = errors(settings.amplitude, settings.amplitude_samples)
        phases = errors(settings.phase, settings.phase_samples)
        return [Deviation(1 + error, phase) for error, phase in product(amplitudes, phases)]

    def functional(self, coarse: bool = False) -> Functional:
        medium, shaping = self.medium.coarse if coarse else self.medium, self.shaping
        return Functional(
            self.control, medium, self.target, shaping.penalty, self.ensemble, shaping.limits
        )

    def with_atom(self, atom: Atom) -> Self:
        return replace(self, medium=replace(self.medium, atom=atom))

    def prepared(self, stages: Mapping[str, Group]) -> Self:
        """Ready to propagate, with what the atom's stages found."""
        if missing := [name for name in self.atom.stages if name not in stages]:
            raise InputError(f"the result is damaged: its stage {missing[0]} is missing")
        return self.with_atom(self.atom.prepared(stages))

    def value(self, emission: Emission) -> float:
        """What the target maximizes."""
        return self.target.read(emission).measures["value"]

    def figures(self, emission: Emission) -> dict[str, float]:
        return {
            "J_max": filtered_yield(emission.time, emission.amplitude, self.target.filter),
            "value": self.value(emission),
            "survival": float(emission.evolution.survival[-1]),
            "ionization": emission.evolution.ionization,
        }

    def measure(self, pulse: Pulse) -> dict[str, float]:
        return self.figures(self.medium.emit(pulse))


def read_inputs(config: Config, unused: str = "") -> dict[str, InputFile]:
    settings = flatten(config.resolved())
    keys = [key for key in FILE_KEYS if key in settings and key != unused]
    return {key: read_input(settings[key], key) for key in keys}


def make_problem(
    config: Config,
    inputs: Mapping[str, InputFile],
    given_field: float = 0.0,
    atom: type[Atom] | None = None,
    medium: type[Medium] = SingleAtom,
) -> Problem:
    """`given_field` is the peak of a pulse that is to be simulated. `atom` and `medium` take
    the place of the config's own."""
    source = make_source(config, inputs)
    bands = make_target(config, source.fundamental)
    shaping = MaskShaping if config.shaper else FreeShaping
    config = config.with_defaults(shaping.defaults)
    requirements = GridRequirements(
        highest_frequency(bands),
        Wave(shaping.strongest_field(config), source.lowest),
        config.limits.ionization or 1 - config.min_survival,
        given_field,
    )
    emitter = (atom or _ATOMS[config.atom.dimensions]).of(config, inputs, requirements)
    is_burst = config.target.quantity == "burst"
    return Problem(
        emitter.config,
        shaping.of(emitter.config, source, emitter.time, inputs),
        medium(emitter),
        Burst(bands, 2 * np.pi / source.fundamental) if is_burst else FilteredYield(bands),
    )
