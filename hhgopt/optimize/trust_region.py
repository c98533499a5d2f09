"""Sequential quadratic programming in a trust region, for a few variables with bounds and limits.

Steps are measured, and the Hessian is learnt, in coordinates q(x) in which the function is about
equally curved in every direction. There may be more of them than variables. A step that is straight
in q follows a ridge that is curved in x, which saves most of the evaluations.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np
from scipy.linalg import solve_triangular
from scipy.optimize import lsq_linear

from hhgopt.arrays import Matrix, Vector

_FIRST_RADIUS = 1.0
_LARGEST_RADIUS = 2.5
_SMALLEST_RADIUS = 0.02
_FIRST_PENALTY = 3.0
_HIGHEST_PENALTY = 40.0
_SOFTNESS = 1e-7  # keeps the dual problem regular
_DIFFERENCE = 1e-5


class Sample(NamedTuple):
    value: float
    gradient: Vector
    excess: Vector  # over each limit; ≤ 0 inside
    by_excess: Matrix  # a row for each limit


@dataclass(frozen=True)
class Domain:
    low: Vector
    high: Vector
    coordinates: Callable[[Vector], Vector]  # q(x)

    def distance(self, x: Vector, other: Vector) -> float:
        return float(np.linalg.norm(self.coordinates(x) - self.coordinates(other)))

    def jacobian(self, x: Vector) -> Matrix:
        q = self.coordinates
        steps = _DIFFERENCE * np.eye(x.size)
        return np.column_stack([q(x + step) - q(x - step) for step in steps]) / (2 * _DIFFERENCE)

    def moved(self, x: Vector, step: Vector) -> Vector:
        """The step goes straight on in q, for the variables that it does not take to a bound."""
        wanted = self.coordinates(x) + self.jacobian(x) @ step
        moved = x + step
        moved = np.where(moved < self.low + 1e-5, self.low, moved)
        moved = np.where(moved > self.high - 1e-5, self.high, moved)
        free = (self.low < moved) & (moved < self.high)
        miss = wanted - self.coordinates(moved)
        for _ in range(3 if free.any() else 0):
            better = moved.copy()
            better[free] += np.linalg.lstsq(self.jacobian(moved)[:, free], miss)[0]
            better = np.clip(better, self.low, self.high)
            if np.linalg.norm(less := wanted - self.coordinates(better)) >= np.linalg.norm(miss):
                break
            moved = better
            miss = less
        return moved


class Step(NamedTuple):
    x: Vector  # where it ends
    promise: float  # the merit that it should gain
    multipliers: Vector  # of the limits


@dataclass(frozen=True)
class Region:
    """All that the method remembers. The merit is the value, less a penalty on any excess."""

    x: Vector
    sample: Sample
    hessian: Matrix  # of minus the Lagrangian, in q
    radius: float = _FIRST_RADIUS
    penalty: float = _FIRST_PENALTY

    @classmethod
    def about(cls, domain: Domain, x: Vector, sample: Sample) -> Self:
        return cls(x, sample, 0.5 * np.eye(domain.coordinates(x).size))

    @property
    def collapsed(self) -> bool:
        return self.radius < _SMALLEST_RADIUS

    def merit(self, sample: Sample) -> float:
        return sample.value - self.penalty * float(np.maximum(sample.excess, 0).sum())

    def renewed(self, penalty_factor: float = 1.0) -> Self:
        """The same region, ready to go on from where it has settled."""
        return replace(self, radius=max(self.radius, 0.4), penalty=penalty_factor * self.penalty)

    @property
    def can_raise_penalty(self) -> bool:
        return self.penalty < _HIGHEST_PENALTY

    def proposal(self, domain: Domain) -> Step:
        """The best step by the model. It is damped until it lies within the radius."""
        sample = self.sample
        jacobian = domain.jacobian(self.x)
        curvature = jacobian.T @ self.hessian @ jacobian
        metric = jacobian.T @ jacobian
        damping = 1e-3
        while True:
            step, multipliers = self._solved(domain, curvature + damping * metric)
            length = float(np.linalg.norm(jacobian @ step))
            if length <= 1.1 * self.radius or damping > 1e6:
                break
            damping = max(1.5 * damping, (damping + 0.05) * length / self.radius - 0.05)
        value = sample.value + float(sample.gradient @ step - step @ curvature @ step / 2)
        model = sample._replace(value=value, excess=sample.excess + sample.by_excess @ step)
        return Step(domain.moved(self.x, step), self.merit(model) - self.merit(sample), multipliers)

    def after(self, domain: Domain, step: Step, reached: Sample | None) -> Self:
        """`reached` is the sample where the step ends, if there is one."""
        change = domain.coordinates(step.x) - domain.coordinates(self.x)
        length = min(float(np.linalg.norm(change)), self.radius)
        if reached is None or not length:
            return replace(self, radius=0.4 * length)
        kept = (self.merit(reached) - self.merit(self.sample)) / step.promise
        radius = self.radius
        if kept < 0.2:
            radius = (0.4 if kept < 0 else 0.7) * length
        elif kept > 0.6:
            radius = min(max(radius, 2 * length), _LARGEST_RADIUS)
        # The slopes of a limit that was far off at either end have not been computed.
        known = reached.by_excess.any(axis=1) & self.sample.by_excess.any(axis=1)
        before, after = (
            np.linalg.pinv(domain.jacobian(x)).T
            @ (sample.gradient - (known * step.multipliers) @ sample.by_excess)
            for x, sample in ((self.x, self.sample), (step.x, reached))
        )
        learnt = replace(
            self, hessian=_updated(self.hessian, change, before - after), radius=radius
        )
        return replace(learnt, x=step.x, sample=reached) if kept > 0 else learnt

    def _solved(self, domain: Domain, curvature: Matrix) -> tuple[Vector, Vector]:
        """max g·d - ½ dᵀHd with Ad ≤ b, by its dual: min ½|L⁻¹(g - Aᵀλ)|² + b·λ, where H = LLᵀ.

        No multiplier of a limit may pass the penalty, so a limit that cannot be met gives way.
        """
        sample = self.sample
        unit = np.eye(self.x.size)
        factor = np.linalg.cholesky(curvature)
        room = np.concatenate([-sample.excess, domain.high - self.x, self.x - domain.low])
        rows = solve_triangular(factor, np.vstack([sample.by_excess, unit, -unit]).T, lower=True)
        slope = solve_triangular(factor, sample.gradient, lower=True)
        sizes = np.linalg.norm(rows, axis=0)
        multipliers = np.zeros(room.size)
        most = np.where(np.arange(room.size) < sample.excess.size, self.penalty, np.inf)
        reach = np.linalg.norm(slope) + self.penalty * sizes[: sample.excess.size].sum()
        if (near := (sizes > 0) & (room < 2 * reach * sizes)).any():
            sizes = sizes[near]
            soft = np.sqrt(_SOFTNESS)
            matrix = np.vstack([rows[:, near] / sizes, soft * np.eye(sizes.size)])
            wanted = np.append(slope, -room[near] / sizes / soft)
            bounds = (0, most[near] * sizes)
            multipliers[near] = lsq_linear(matrix, wanted, bounds, "bvls", tol=1e-30).x / sizes
        step = solve_triangular(factor.T, slope - rows @ multipliers)
        step = np.clip(step, domain.low - self.x, domain.high - self.x)
        return step, multipliers[: sample.excess.size]


def _updated(hessian: Matrix, change: Vector, fall: Vector) -> Matrix:
    """BFGS with Powell's damping, which keeps it positive where the function is not concave."""
    image = hessian @ change
    expected = change @ image
    measured = change @ fall
    if measured < 0.2 * expected:
        fall = image + 0.8 * expected / (expected - measured) * (fall - image)
    return np.asarray(
        hessian - np.outer(image, image) / expected + np.outer(fall, fall) / (change @ fall)
    )
