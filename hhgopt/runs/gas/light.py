"""The photons that leave a gas, as a mean over the shots."""

from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np

from hhgopt.arrays import Indices, Matrix, Vector
from hhgopt.medium.gas.gas import Shot
from hhgopt.medium.gas.harmonics import FarField, divergence
from hhgopt.runs.gas.problem import GasProblem, on_grid
from hhgopt.signals.filters import Band, Bands


class Count(NamedTuple):
    photons: float
    efficiency: float
    divergence: float  # of the band's light at all angles


@dataclass(frozen=True)
class Light:
    problem: GasProblem
    far_field: FarField  # of the first shot
    photons: Matrix  # by k and ω, at all angles
    shots: int = 1

    @classmethod
    def of(cls, problem: GasProblem, shot: Shot) -> Self:
        return cls(problem, shot.far_field, shot.far_field.photons())

    def adding(self, shot: Shot) -> Self:
        mean = (self.shots * self.photons + shot.far_field.photons()) / (self.shots + 1)
        return replace(self, photons=mean, shots=self.shots + 1)

    @property
    def spectrum(self) -> Vector:
        """The photons at each frequency, within the target's angle."""
        angle = self.problem.config.target.divergence
        passed = self.far_field.passed(angle) if angle else 1.0
        return np.asarray((passed * self.photons).sum(axis=0))

    def counts(self, filters: list[Bands]) -> list[Count]:
        time, spectrum, found = self.far_field.time, self.spectrum, []
        for bands in filters:
            counted = np.minimum(on_grid(bands, time)(time.omega), 1)
            photons, angle = counted * spectrum, divergence(self.far_field, self.photons, counted)
            found.append(
                Count(photons.sum(), float(photons @ time.omega) / self.problem.pulse.energy, angle)
            )
        return found


def harmonic_bands(problem: GasProblem, highest: float) -> tuple[Indices, list[Bands]]:
    """Flat bands that tile the spectrum: about the odd orders, or with an even colour about all."""
    frequency, binding = problem.setup.frequency, problem.fast_atom.ionization_potential
    spacing = 1 if problem.has_even_colour else 2
    orders = np.arange(1, highest / frequency - spacing / 2, spacing, dtype=np.int64)
    orders = orders[orders * frequency > binding]
    width = spacing * frequency / np.sqrt(12)
    return orders, [Bands((Band(order * frequency, width, True),)) for order in orders]
