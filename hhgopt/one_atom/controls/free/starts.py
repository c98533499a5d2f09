"""Random free pulses, and hops from a good one.

Good pulses work in stages: a few strong cycles excite the atom, and later ones make it emit. So
most hops move one stage in time, disturb it alone, or take it from another pulse.
"""

from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from hhgopt.arrays import Vector
from hhgopt.one_atom.controls.field_space import FieldSpace
from hhgopt.optimize.search import Hop, Starts
from hhgopt.signals.cosine import dct1

_START_PEAK = 0.6  # of the field cap


def band_noise(space: FieldSpace, random: Generator) -> Vector:
    """About √f_ε in size. A start with more in the wings climbs less high."""
    return random.standard_normal(space.filter.size) * np.sqrt(space.filter / (space.filter + 0.1))


@dataclass(frozen=True)
class FieldStarts:
    space: FieldSpace
    max_field: float

    def starts(self) -> Starts:
        hops = [
            Hop("nudge", 3, self._nudge),
            Hop("jitter", 2, self._jitter),
            Hop("splice", 2, self._splice),
            Hop("scale", 1.5, self._scale),
            Hop("shift", 1, self._shift),
            Hop("noise", 0.5, self._noise),
        ]
        return Starts(self._fresh, hops, hop_share=0.85, signature=lambda x: x)

    def _fresh(self, random: Generator) -> Vector:
        noise = self.space.constrain(band_noise(self.space, random))
        return noise * (_START_PEAK * self.max_field / self.space.peak(noise))

    def _nudge(self, x: Vector, _other: Vector, random: Generator) -> Vector:
        """Move what comes before some moment, or after it, by a small part of a period."""
        return self._delayed(x, random.uniform(0.02, 0.15) * self._side(random), random)

    def _jitter(self, x: Vector, _other: Vector, random: Generator) -> Vector:
        noise = self.space.constrain(band_noise(self.space, random))
        return _added(x, noise, random.uniform(0.03, 0.15))

    def _splice(self, x: Vector, other: Vector, random: Generator) -> Vector:
        """The other pulse takes over at some moment, with either sign."""
        own, sign = self._side(random), random.choice([-1, 1])
        return self._in_band(own * self.space.field(x) + sign * (1 - own) * self.space.field(other))

    def _scale(self, x: Vector, _other: Vector, random: Generator) -> Vector:
        """Weaken or strengthen the field about some moment."""
        factor = 1 + random.uniform(-1, 0.5) * self._bump(random)
        return self._in_band(factor * self.space.field(x))

    def _shift(self, x: Vector, _other: Vector, random: Generator) -> Vector:
        return self._delayed(x, random.uniform(0.1, 1.1), random)

    def _noise(self, x: Vector, _other: Vector, random: Generator) -> Vector:
        """Strong noise about some moment."""
        field = self.space.field(band_noise(self.space, random)) * self._bump(random)
        return _added(x, self._in_band(field, 1e-2), random.uniform(0.15, 0.55))

    @property
    def _period(self) -> float:
        mean = np.average(self.space.omega, weights=self.space.filter)
        return float(min(2 * np.pi / mean, self.space.time.duration / 4))

    def _side(self, random: Generator) -> Vector:
        """1 on one side of a random moment, and 0 on the other."""
        time = self.space.time
        beyond = (time.t - random.uniform(0, time.duration)) / self._period
        side: Vector = (1 + np.tanh(random.choice([-2, 2]) * beyond)) / 2
        return side

    def _bump(self, random: Generator) -> Vector:
        share = self.space.time.t / self.space.time.duration
        return np.exp(-(((share - random.random()) / random.uniform(0.03, 0.14)) ** 2) / 2)

    def _delayed(self, x: Vector, periods: Vector | float, random: Generator) -> Vector:
        t, delay = self.space.time.t, random.choice([-1, 1]) * periods * self._period
        return self._in_band(np.interp(t - delay, t, self.space.field(x), left=0, right=0))

    def _in_band(self, field: Vector, cut: float = 1e-5) -> Vector:
        spectrum = dct1(self.space.time, field)[self.space.indices]
        return self.space.constrain(self.space.without_wings(spectrum, cut))


def _added(x: Vector, noise: Vector, share: float) -> Vector:
    return x + noise * float(share * np.linalg.norm(x) / np.linalg.norm(noise))
