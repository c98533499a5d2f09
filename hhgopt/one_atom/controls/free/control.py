"""The paper's control: the cosine spectrum of the field itself, with a penalty on its energy."""

from dataclasses import dataclass

import numpy as np

from hhgopt.arrays import Matrix, Vector
from hhgopt.one_atom.controls.control import Control, Phases, Term
from hhgopt.one_atom.controls.field_space import FieldSpace
from hhgopt.signals.cosine import CosineSeries
from hhgopt.signals.time_grid import TimeGrid


@dataclass(frozen=True)
class SpectrumControl(Control):
    space: FieldSpace
    max_field: float

    @property
    def time(self) -> TimeGrid:
        return self.space.time

    def pulse(self, x: Vector) -> CosineSeries:
        return self.space.series(x)

    def pull_back(self, x: Vector, time: TimeGrid, by_field: Vector, phases: Phases) -> Vector:
        return self.space.pull_back(time, by_field, phases(self.space.omega))

    def energy_penalty(self, x: Vector) -> Term:
        return self.space.energy_penalty(x)

    def size(self, x: Vector) -> float:
        return float(np.linalg.norm(x))

    def inverse_hessian(self, x: Vector, magnitude: float) -> Matrix:
        return self.space.inverse_hessian()

    def free_directions(self, x: Vector, magnitude: float) -> Matrix:
        return self.space.free_directions()

    def project(self, direction: Vector) -> Vector:
        return self.space.constrain(direction)

    def longest_step(self, x: Vector, direction: Vector) -> float:
        """The largest κ with |ε + κq| ≤ ε_max at every t_k."""
        field, change = self.space.field(x), self.space.field(direction)
        room = np.maximum(self.max_field - np.sign(change) * field, 0)
        moving = change != 0
        return float(np.min(room[moving] / np.abs(change[moving]), initial=np.inf))

    def scaled(self, x: Vector, factor: float) -> Vector:
        return x * factor

    def admitted(self, x: Vector) -> Vector:
        return x * min(1.0, 0.95 * self.max_field / max(self.space.peak(x), 1e-300))
