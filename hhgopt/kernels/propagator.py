"""What the control problem asks of a propagator."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal, Protocol, TypeAlias

from hhgopt.arrays import ComplexArray, Matrix, Vector
from hhgopt.signals.time_grid import TimeGrid

ObservableName = Literal["acceleration", "dipole", "velocity"]


class Signal(Protocol):
    """A smooth function of time on [0, T]."""

    def sample(self, time: TimeGrid, offsets: Vector) -> Matrix:
        """The values at t_k + offset·dt, with shape (steps, offsets)."""


@dataclass(frozen=True)
class Evolution:
    expectation: Vector  # ⟨ψ|O|ψ⟩ at each t_k, the tail's included
    survival: Vector  # ⟨ψ|ψ⟩ at each t_k up to T
    ionization: float  # 1 - ⟨ψ|P|ψ⟩ at T, where P projects on the field-free bound states
    final_state: ComplexArray  # ψ(T)
    snapshots: dict[int, ComplexArray]  # ψ(t_k) by k, where asked for


# Takes s(t), λ and ν, and gives δF/δε(t_k) up to T for
# F = ∫ s(t) ⟨O⟩(t) dt + λ survival(T) + ν ionization, where the integral includes the tail.
Pullback: TypeAlias = Callable[[Signal, float, float], Vector]


class Propagator(Protocol):
    """Solves i ψ′ = H(t) ψ for one system on one time grid. Each thread needs its own."""

    @property
    def time(self) -> TimeGrid: ...

    def evolve(self, field: Signal, snapshot_every: int = 0) -> Evolution:
        """Propagate ψ₀ under ε(t)."""

    def linearize(self, field: Signal) -> tuple[Evolution, Pullback]:
        """The same, ready for one backward propagation before the next call."""
