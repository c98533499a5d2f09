"""The paper's control: the cosine spectrum of the field itself, at a price for its energy."""

from dataclasses import dataclass

import numpy as np

from hhgopt.arrays import Matrix, Vector
from hhgopt.laser.band import band_spectrum, share_outside
from hhgopt.laser.field_space import FieldSpace
from hhgopt.laser.free.starts import FieldHops, band_noise
from hhgopt.objectives.control import Term
from hhgopt.optimize.search import Hop
from hhgopt.signals.cosine import CosineSeries
from hhgopt.signals.pulses import Pulse, spectrum_of
from hhgopt.signals.time_grid import TimeGrid

_START_PEAK = 0.6  # of the field cap


@dataclass(frozen=True)
class SpectrumControl:
    space: FieldSpace
    max_field: float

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

    def signature(self, x: Vector) -> Vector:
        return x

    def fresh(self, random: np.random.Generator) -> Vector:
        noise = self.space.constrain(band_noise(self.space, random))
        return noise * (_START_PEAK * self.max_field / self.space.peak(noise))

    @property
    def screened_starts(self) -> int:
        return 1

    @property
    def hop_share(self) -> float:
        return 0.85

    @property
    def hops(self) -> list[Hop]:
        return FieldHops(self.space).kinds()
