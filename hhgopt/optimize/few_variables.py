"""Climbs to a nearby maximum in a few variables, within limits, from noisy values alone.

Each step goes to the best point of an interpolant within a trust region (as in Wild, Regis and
Shoemaker, SIAM J. Sci. Comput. 30, 3197 (2008)). SLSQP stalls on the noise of single precision,
and SciPy's COBYQA runs on only one thread at a time.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, Self, TypeAlias

import numpy as np
from scipy.interpolate import RBFInterpolator
from scipy.spatial.distance import cdist

from hhgopt.arrays import Matrix, Vector

# The value, the size of its terms, and then the excess over each limit.
Figures: TypeAlias = Callable[[Vector], Vector]

_PRICE = 8.0  # of an excess, in ln of the value: more than any limit holds back
_MARGIN = 1e-3
_WIDEST, _NARROWEST = 1.0, 0.02  # the trust region, where a peak is about 1 wide
_GROWTH, _SHRINKAGE = 1.3, 0.7
_CANDIDATES = 600


class Probe(NamedTuple):
    z: Vector
    figures: Vector

    @property
    def value(self) -> float:
        return float(self.figures[0])

    @property
    def violation(self) -> float:
        return float(self.figures[2:].max(initial=0))

    def promise(self) -> float:
        """The value, less about what it would lose by meeting the limits."""
        return float(self.value + self.figures[1] * np.expm1(-self.violation))

    def rank(self) -> tuple[float, float]:
        return -self.violation, self.value


@dataclass(frozen=True)
class Climb:
    tried: tuple[Probe, ...]
    radius: float

    @property
    def best(self) -> Probe:
        """Within the limits, or else the nearest to them."""
        return max(self.tried, key=Probe.rank)

    @cached_property
    def centre(self) -> Probe:
        """The best, if a slight excess is charged for and not forbidden."""
        return self.tried[int(np.argmax(_merits(self._table())))]

    def further(self, figures: Figures, evaluations: int) -> Self:
        climb = self
        while len(climb.tried) < evaluations and climb.radius > _NARROWEST:
            climb = climb._stepped(figures)
        return climb

    def _stepped(self, figures: Figures) -> Self:
        centre, count = self.centre.z, len(self.tried)
        if count <= centre.size:  # too few for a slope: one along each axis, toward less
            z = centre - self.radius * np.eye(centre.size)[-count]
            return type(self)((*self.tried, Probe(z, figures(z))), self.radius)
        known = np.array([each.z for each in self.tried])
        model = RBFInterpolator(known, self._table(), kernel="cubic")
        random, z = np.random.default_rng(count), centre
        for zoom in (1.0, 0.2):
            steps = z - centre + zoom * self.radius * random.uniform(-1, 1, (_CANDIDATES, z.size))
            near = centre + steps[np.linalg.norm(steps, axis=1) <= self.radius]
            # A point beside a known one would teach the interpolant nothing but noise.
            near = np.vstack([near, z]) if zoom < 1 else near
            near = near[cdist(near, known).min(axis=1) > 0.2 * self.radius]
            z = near[np.argmax(_merits(model(near)))]
        moved = type(self)((*self.tried, Probe(z, figures(z))), self.radius)
        factor = _GROWTH if moved.centre.z is z else _SHRINKAGE
        return type(self)(moved.tried, min(_WIDEST, factor * self.radius))

    def _table(self) -> Matrix:
        """For each point about ln of the value, which may be negative, and the excesses."""
        figures = np.array([each.figures for each in self.tried])
        scale = max(0.1 * figures[0, 1], 1e-300)
        return np.column_stack([np.arcsinh(figures[:, 0] / scale), figures[:, 2:]])


def _merits(table: Matrix) -> Vector:
    return np.asarray(table[:, 0] - _PRICE * (table[:, 1:] + _MARGIN).max(axis=1, initial=0))
