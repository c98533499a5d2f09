"""A config and its input files, turned into a control, an atom, a medium and a target.

Each is chosen here, once. Nothing downstream asks which one it has.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from hhgopt.atoms.atom import Atom, GridRequirements, Wave
from hhgopt.atoms.models import ATOMS
from hhgopt.config.schema import Config
from hhgopt.errors import InputError
from hhgopt.files.inputs import InputFile
from hhgopt.laser.source import Source, highest_frequency, make_source, make_target
from hhgopt.objectives.burst import Burst
from hhgopt.objectives.ensemble import Deviation, make_ensemble, phase_shots
from hhgopt.objectives.filtered_yield import FilteredYield
from hhgopt.objectives.target import Target
from hhgopt.one_atom.controls.control import Control
from hhgopt.one_atom.controls.free.shaping import FreeShaping
from hhgopt.one_atom.controls.shaper.shaping import MaskShaping
from hhgopt.one_atom.controls.shaping import Shaping
from hhgopt.one_atom.functional.functional import Functional
from hhgopt.one_atom.functional.penalty import NO_PENALTY
from hhgopt.one_atom.media.medium import Emission, Medium
from hhgopt.one_atom.media.single_atom import SingleAtom
from hhgopt.records import Group
from hhgopt.signals.pulses import Pulse, Series, as_series
from hhgopt.signals.time_grid import TimeGrid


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
        errors = self.config.robustness
        random = self.config.source.random_phase
        return make_ensemble(errors, random, self.shaping.colours, self.atom.symmetric)

    @property
    def shots(self) -> list[Deviation]:
        """Those that every reported figure is a mean over. Only a random phase makes several."""
        if not self.config.source.random_phase:
            return [Deviation()]
        samples = self.config.robustness.phase_samples
        return phase_shots(self.shaping.colours, self.atom.symmetric, samples)

    def functional(self, coarse: bool = False) -> Functional:
        medium = self.medium.coarse if coarse else self.medium
        shaping = self.shaping
        return Functional(
            self.control, medium, self.target, shaping.penalty, self.ensemble, shaping.limits
        )

    def ordinary(self, coarse: bool = False) -> Functional:
        """The same objective for the laser's own pulse. It pays none of the paper's penalties."""
        problem = self
        control, limits = self.shaping.ordinary
        if coarse and self.config.search.step:  # how a search explores is no part of the physics
            problem = self.with_atom(
                replace(self.atom, config=self.config.changed("search", step=None))
            )
        return replace(
            problem.functional(coarse), control=control, limits=limits, penalty=NO_PENALTY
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

    def series(self, pulse: Pulse) -> Series:
        return as_series(pulse, self.time, self.source.fundamental)

    def shot_pulses(self, pulse: Pulse) -> list[Pulse]:
        """The pulse in each of the `shots`."""
        series = self.series(pulse) if len(self.shots) > 1 else None
        return [pulse, *(shot.of(series) for shot in self.shots[1:] if series)]

    def peak_field(self, pulse: Pulse) -> float:
        """Of the worst shot."""
        return max(float(np.abs(each.values(self.time)).max()) for each in self.shot_pulses(pulse))

    def figures(self, shots: Sequence[Emission]) -> dict[str, float]:
        """The mean yields, and the worst of what a limit can bound."""
        target = self.target
        yields = [FilteredYield(target.filter, target.transform).read(each) for each in shots]
        readings = [target.read(each).measures for each in shots]
        found = {
            "J_max": float(np.mean([each.measures["value"] for each in yields])),
            "value": float(np.mean([each["value"] for each in readings])),
            "survival": min(float(each.evolution.survival[-1]) for each in shots),
            "ionization": max(each.evolution.ionization for each in shots),
        }
        others = readings[0].keys() - {"value", "gross"}
        return found | {name: max(each[name] for each in readings) for name in others}

    def measure(self, pulse: Pulse) -> dict[str, float]:
        return self.figures([self.medium.emit(each) for each in self.shot_pulses(pulse)])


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
    transform = config.target.transform or ("cosine" if config.is_papers_problem else "fourier")
    defaults = {"target.transform": transform, **shaping.defaults(config)}
    config = config.with_defaults(defaults | ({"source.compressor": "gdd"} if source.phase else {}))
    requirements = GridRequirements(
        highest_frequency(bands),
        Wave(shaping.strongest_field(config), source.lowest),
        config.max_ionization or 1 - config.min_survival,
        given_field,
        # An atom rings on. Cut off sharply, that would spread over the whole Fourier transform.
        2 * np.pi / source.fundamental if transform == "fourier" else 0.0,
    )
    emitter = (atom or ATOMS[config.atom.model]).of(config, inputs, requirements)
    is_burst = config.target.quantity == "burst"
    return Problem(
        emitter.config,
        shaping.of(emitter.config, source, emitter.time, inputs),
        medium(emitter),
        Burst(bands, transform, 2 * np.pi / source.fundamental)
        if is_burst
        else FilteredYield(bands, transform),
    )
