"""The paper's control: the cosine spectrum of the field itself, at a price for its energy."""

from dataclasses import dataclass

import numpy as np

from hhgopt.arrays import Matrix, Vector
from hhgopt.controls.field_space import FieldSpace
from hhgopt.controls.guesses import band_spectrum, share_outside
from hhgopt.controls.protocol import Term
from hhgopt.signals.cosine import CosineSeries, dct1
from hhgopt.signals.pulses import Pulse, spectrum_of
from hhgopt.signals.time_grid import TimeGrid

_START_PEAK = 0.6  # of the field cap


@dataclass(frozen=True)
class SpectrumControl:
    space: FieldSpace
    max_field: float
    stiffness: float = 5000.0  # of a cautious step; see `FieldSpace.inverse_hessian`

    @property
    def time(self) -> TimeGrid:
        return self.space.time

    def pulse(self, x: Vector) -> CosineSeries:
        return self.space.series(x)

    def pull_back(self, x: Vector, time: TimeGrid, by_field: Vector, phase: float) -> Vector:
        return self.space.pull_back(time, by_field, phase)

    def price(self, x: Vector) -> Term:
        return self.space.energy_penalty(x)

    def price_of(self, pulse: Pulse) -> tuple[float, str]:
        if (spectrum := band_spectrum(self.space, pulse)) is not None:
            return self.price(spectrum).value, ""
        share = 100 * share_outside(self.space, spectrum_of(pulse, self.time))
        return np.nan, (
            f"J_energy and J are undefined: {share:.3g} % of the pulse's amplitude lies outside "
            "the source's band, where f_ε = 0 and the penalty is infinite"
        )

    def spill(self, x: Vector) -> Term:
        return Term(0.0, np.zeros(x.size))

    def size(self, x: Vector) -> float:
        return float(np.linalg.norm(x))

    def inverse_hessian(self, x: Vector, magnitude: float, cautious: bool) -> Matrix:
        return self.space.inverse_hessian(self.stiffness if cautious else 0.0)

    def free_directions(self, x: Vector, magnitude: float) -> Matrix:
        return self.space.free_directions(self.stiffness)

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

    def signature(self, x: Vector) -> Vector:
        return x

    def fresh(self, random: np.random.Generator) -> Vector:
        noise = self.space.constrain(self._noise(random))
        return noise * (_START_PEAK * self.max_field / self.space.peak(noise))

    def hop(self, x: Vector, random: np.random.Generator) -> Vector:
        """Good pulses work in stages: a few strong cycles excite the atom, and later ones make it
        emit. So the hops that pay move a stage in time, or disturb it alone."""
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
