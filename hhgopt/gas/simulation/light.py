"""The photons that leave a gas, as a mean over the shots."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

from hhgopt.arrays import Indices, Matrix, Vector
from hhgopt.gas.model.harmonics import FarField, divergence
from hhgopt.gas.model.shot import Shot
from hhgopt.gas.problem import GasProblem, on_grid
from hhgopt.signals.filters import Band, Bands


class Count(NamedTuple):
    photons: float
    efficiency: float
    divergence: float  # of the band's light at all angles
    delivered: float


@dataclass(frozen=True)
class MeanLight:
    problem: GasProblem
    far_field: FarField  # This is the first shot's.
    photons: Matrix  # These leave the gas, by k and ω.
    spectrum: Vector  # These are detected, by ω.
    shots: int = 1

    @classmethod
    def of(cls, problem: GasProblem, shot: Shot) -> Self:
        return cls(problem, shot.far_field, shot.far_field.photons(), detected_spectrum(shot))

    def adding(self, shot: Shot) -> Self:
        count = self.shots + 1
        return replace(
            self,
            photons=(self.shots * self.photons + shot.far_field.photons()) / count,
            spectrum=(self.shots * self.spectrum + detected_spectrum(shot)) / count,
            shots=count,
        )

    def count(self, bands: Bands) -> Count:
        time = self.far_field.time
        counted = np.minimum(on_grid(bands, time)(time.omega), 1)
        photons = counted * self.spectrum
        efficiency = float(photons @ time.omega) / self.problem.pulse.energy
        angle = divergence(self.far_field, self.photons, counted)
        return Count(photons.sum(), efficiency, angle, float(photons @ self.passed))

    @cached_property
    def passed(self) -> Vector:
        """The share of the photons that the beamline passes, by ω."""
        return np.abs(self.problem.setup.beamline.transmission(self.far_field.time.omega)) ** 2

    def losses(self) -> Iterator[tuple[str, float]]:
        """The share of the target's photons that passes each part, of those that reach it."""
        time = self.far_field.time
        photons = np.minimum(on_grid(self.problem.wanted, time)(time.omega), 1) * self.spectrum
        for name, factor in self.problem.setup.beamline.factors(time.omega):
            before = photons.sum()
            photons = photons * np.abs(factor) ** 2
            yield name, float(photons.sum() / (before or 1))


def detected_spectrum(shot: Shot) -> Vector:
    """The photons that are detected at each frequency."""
    return np.asarray(shot.detected.photons().sum(axis=0))


def harmonic_bands(
    problem: GasProblem, lowest: float, highest: float
) -> tuple[Indices, list[Bands]]:
    """Flat bands that tile the spectrum: about the odd orders, or with an even colour about all."""
    frequency = problem.setup.frequency
    spacing = 1 if problem.has_even_colour else 2
    orders = np.arange(1, highest / frequency - spacing / 2, spacing, dtype=np.int64)
    orders = orders[orders * frequency > problem.fast_atom.ionization_potential]
    orders = orders[(orders - spacing / 2) * frequency >= lowest]
    width = spacing * frequency / np.sqrt(12)
    return orders, [Bands((Band(order * frequency, width, True),)) for order in orders]
