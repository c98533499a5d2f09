"""A system's operators in the form that compiled code takes."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import DTypeLike

from hhgopt.arrays import ComplexArray, Vector
from hhgopt.atoms.bound_states import projected
from hhgopt.atoms.one_d.propagators.fourier import (
    Plan,
    make_plan,
    multiplier,
    multiply_in_momentum,
)
from hhgopt.atoms.one_d.system import System
from hhgopt.kernels.compilation import compiled
from hhgopt.kernels.vectors import (
    Packed,
    allocate,
    copy,
    moments,
    overlap,
    pack,
    padded,
    unpack,
    weigh,
)


@dataclass(frozen=True)
class GridBasis:
    system: System
    precision: DTypeLike = np.float64

    @property
    def initial_state(self) -> Vector:
        return self.system.initial_state

    def pack(self, state: ComplexArray | Vector) -> Packed:
        return pack(state, self.precision)

    def unpack(self, packed: Packed) -> ComplexArray:
        return unpack(packed, self.system.grid.points)

    def dipole_times(self, state: Vector) -> Vector:
        return self.system.dipole * state

    def bound_part(self, state: ComplexArray) -> ComplexArray:
        return projected(self.system.bound_states, state)


class Operators(NamedTuple):
    plan: Plan
    dipole: Vector
    in_momentum: bool  # which of the next two is the observable
    of_position: Vector
    of_momentum: Packed
    observed: Packed  # room for O ψ


def make_operators(system: System, precision: DTypeLike = np.float64) -> Operators:
    plan = make_plan(system.grid.points, precision)
    values = system.observable.values
    of_momentum = multiplier(plan, values)
    return Operators(
        plan,
        padded(system.dipole, precision),
        system.observable.in_momentum,
        padded(values, precision),
        of_momentum,
        allocate(len(of_momentum), precision=precision),
    )


@compiled
def apply_observable(operators: Operators, state: Packed) -> None:
    """Put O ψ into `operators.observed`."""
    out = operators.observed
    if operators.in_momentum:
        copy(out, state)
        multiply_in_momentum(out, operators.of_momentum, operators.plan)
    else:
        weigh(out, 1.0, operators.of_position, state)


@compiled
def observe(operators: Operators, state: Packed) -> tuple[float, float]:
    """⟨ψ|ψ⟩ and ⟨ψ|O|ψ⟩."""
    norm, expectation = moments(operators.of_position, state)
    if operators.in_momentum:
        apply_observable(operators, state)
        expectation = overlap(state, operators.observed).real
    return norm, expectation
