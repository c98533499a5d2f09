"""A config and its input files, turned into the objects that the physics works with."""

from collections.abc import Mapping
from dataclasses import dataclass
from itertools import product

import numpy as np

from hhgopt.arrays import Vector
from hhgopt.assembly.bands import Source, highest_frequency, make_source, make_target
from hhgopt.assembly.input_files import read_input
from hhgopt.config.loader import FILE_KEYS, flatten
from hhgopt.config.problem_schema import IONIZATION_POTENTIALS
from hhgopt.config.schema import Config
from hhgopt.controls.field_space import FieldSpace
from hhgopt.files.inputs import InputFile
from hhgopt.files.model_files import read_potential
from hhgopt.functional.response import Deviation, IonizationPenalty
from hhgopt.physics.atom import Atom, SoftCoulomb, TabulatedAtom
from hhgopt.physics.grid import Grid
from hhgopt.physics.ground_state import softening_for
from hhgopt.signals.filters import Bands
from hhgopt.signals.time_grid import TimeGrid


@dataclass(frozen=True)
class Problem:
    """Small and picklable: a worker needs nothing else, and no file."""

    config: Config
    atom: Atom
    source: Source
    target: Bands

    @property
    def grid(self) -> Grid:
        return Grid(self.config.grid.half_width, self.config.grid.points)

    @property
    def time(self) -> TimeGrid:
        return TimeGrid(self.config.time.duration, self.config.time.steps)

    @property
    def draft_time(self) -> TimeGrid:
        """The coarser grid on which a search explores."""
        time = self.time
        # Half of such a step must not turn the fastest wave on the grid by a whole cycle.
        resonance_free = 3.6 * np.pi / (1 + (np.pi / self.grid.spacing) ** 2 / 2)
        longest = min(4 * time.step, resonance_free, 1 / highest_frequency(self.target))
        step = self.config.search.step or max(time.step, longest)
        return TimeGrid(time.duration, max(16, round(time.duration / step)))

    @property
    def ionization(self) -> IonizationPenalty:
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


def read_inputs(config: Config, unused: str = "") -> dict[str, InputFile]:
    settings = flatten(config.resolved())
    keys = [key for key in FILE_KEYS if key in settings and key != unused]
    return {key: read_input(settings[key], key) for key in keys}


def make_problem(config: Config, inputs: Mapping[str, InputFile]) -> Problem:
    source = make_source(config, inputs)
    return Problem(config, _atom(config, inputs), source, make_target(config, source.fundamental))


def _atom(config: Config, inputs: Mapping[str, InputFile]) -> Atom:
    settings = config.atom
    if settings.file:
        return TabulatedAtom(*read_potential(inputs["atom.file"]))
    wanted = settings.ionization_potential or IONIZATION_POTENTIALS.get(settings.element or "")
    if wanted is None:
        return SoftCoulomb(settings.softening)
    # Solved on the grid in use, so that its Ip is right; below 0.1, dx no longer matters.
    spacing = Grid(config.grid.half_width, config.grid.points).spacing
    return SoftCoulomb(softening_for(wanted, max(spacing, min(0.1, 0.05 / wanted))))
