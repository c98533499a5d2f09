"""The grid in time."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from hhgopt.arrays import Vector

# Gregory's end weights, which remove the trapezoid rule's errors of order dt² and dt⁴.
_END_WEIGHTS = np.array([95 / 288, 317 / 240, 23 / 30, 793 / 720, 157 / 160])


@dataclass(frozen=True)
class TimeGrid:
    """The times t_k = k T / steps, k = 0…steps, and their frequencies ω_j = jπ/T."""

    duration: float
    steps: int
    tail_steps: int = 0  # further steps after T, without a field
    fade: float = 0.0  # the emission is faded out over this much of the tail's end

    @classmethod
    def of(cls, duration: float, step: float, tail: float = 0.0, fade: float = 0.0) -> "TimeGrid":
        """With the step rounded so that it divides T, and the tail rounded to whole steps."""
        steps = max(16, round(duration / step))
        return cls(duration, steps, round(tail * steps / duration), fade)

    @property
    def tail(self) -> float:
        return self.tail_steps * self.step

    @cached_property
    def whole(self) -> "TimeGrid":
        """The window and its tail as one grid, on which the emission is observed."""
        return TimeGrid(self.duration + self.tail, self.steps + self.tail_steps)

    def fading(self, t: Vector) -> Vector:
        """1, and over the fade cos² down to 0 where the tail ends."""
        if not self.fade:
            return np.ones_like(t)
        return np.sin(np.pi / 2 * np.clip((self.whole.duration - t) / self.fade, 0, 1)) ** 2

    @property
    def halved(self) -> "TimeGrid":
        """The same window and tail, with half the step."""
        return TimeGrid(self.duration, 2 * self.steps, 2 * self.tail_steps, self.fade)

    def lengthened(self, steps: int) -> "TimeGrid":
        return TimeGrid(
            self.duration + steps * self.step, self.steps + steps, self.tail_steps, self.fade
        )

    @property
    def step(self) -> float:
        return self.duration / self.steps

    @cached_property
    def t(self) -> Vector:
        return np.arange(self.steps + 1, dtype=np.float64) * self.duration / self.steps

    @cached_property
    def omega(self) -> Vector:
        return np.arange(self.steps + 1, dtype=np.float64) * (np.pi / self.duration)

    @cached_property
    def weights(self) -> Vector:
        """Quadrature weights: ∫ g dt = weights @ g(t). They need ten steps or more."""
        return gregory_weights(self.steps) * self.step


def gregory_weights(steps: int) -> Vector:
    """For steps of length 1."""
    weights = np.ones(steps + 1)
    weights[: _END_WEIGHTS.size] = _END_WEIGHTS
    weights[-_END_WEIGHTS.size :] = _END_WEIGHTS[::-1]
    return weights
