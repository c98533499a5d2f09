"""Where the ascents of a global search start.

Good pulses work in stages: a few strong cycles excite the atom, and later ones make it emit. So
the hops that pay keep most of a pulse, and move a stage in time or disturb it alone.
"""

from dataclasses import dataclass

import numpy as np

from hhgopt.arrays import Vector
from hhgopt.controls.field_space import FieldSpace
from hhgopt.signals.cosine import dct1

_START_PEAK = 0.6  # of the field cap


@dataclass(frozen=True)
class Proposals:
    space: FieldSpace
    max_field: float

    def fresh(self, random: np.random.Generator) -> Vector:
        noise = self.space.constrain(self._noise(random))
        return noise * (_START_PEAK * self.max_field / self.space.peak(noise))

    def hop(self, x: Vector, random: np.random.Generator) -> Vector:
        time, kind = self.space.time, random.random()
        moment = random.uniform(0, time.duration)
        if kind < 0.35:  # noise about one moment
            width = random.uniform(0.04, 0.16) * time.duration
            window = np.exp(-(((time.t - moment) / width) ** 2) / 2)
            noise = self._in_band(self.space.field(self._noise(random)) * window, 1e-2)
            share = random.uniform(0.15, 0.55)
            return x + noise * float(share * np.linalg.norm(x) / np.linalg.norm(noise))
        period = 2 * np.pi / np.average(self.space.omega, weights=self.space.filter)
        delay = random.choice([-1, 1]) * random.uniform(0.1, 1.1) * min(period, time.duration / 4)
        if kind < 0.65:  # move only what comes before that moment, or after it
            delay *= (1 + np.tanh(random.choice([-2, 2]) * (time.t - moment) / period)) / 2
        moved = np.interp(time.t - delay, time.t, self.space.field(x), left=0, right=0)
        return self._in_band(moved, 1e-5)

    def _noise(self, random: np.random.Generator) -> Vector:
        """About √f_ε in size. A start with more in the wings climbs less high."""
        shape = self.space.filter
        return random.standard_normal(shape.size) * np.sqrt(shape / (shape + 0.1))

    def _in_band(self, field: Vector, cut: float) -> Vector:
        spectrum = dct1(self.space.time, field)[self.space.indices]
        return self.space.constrain(self.space.without_wings(spectrum, cut))
