"""The three steps of the strong-field approximation, and Lewenstein's form of them.

An electron is born at t - τ with the amplitude g, flies freely, and recombines at t:

    x(t) = a(t) 2 Re ∫ dτ weight(τ) g(t - τ) a(t - τ) D exp(-iS),  with a² = exp(-∫w dt).

Every array has a row for each atom. All but the integral has the precision of the fields given.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, ClassVar, NamedTuple

import numpy as np

from hhgopt.arrays import ComplexArray, Matrix, Vector
from hhgopt.atoms.sfa.gases import Gas
from hhgopt.atoms.sfa.integral import ReturnIntegral
from hhgopt.atoms.strong_field import Selection
from hhgopt.atoms.tunnelling import Linearized, static_rate

if TYPE_CHECKING:
    from hhgopt.atoms.sfa.contour.sum import ContourSum


class Response(NamedTuple):
    dipole: Matrix  # x(t), before the model's `recombination` is applied to its spectrum
    survival: Matrix  # of one electron
    # Takes the derivatives by each of those samples, and gives the derivatives by the field's.
    pullback: Callable[[Matrix, Matrix], Matrix]


@dataclass(frozen=True)
class Model(ABC):
    """For `count` samples that are `step` apart. The field must be off at both ends."""

    gas: Gas
    period: float  # of the laser
    step: float
    count: int
    precision: type[np.floating]  # of the integral over τ
    electrons: int

    # Flights count in full up to so many periods, and are faded out as cos² up to so many.
    flights: ClassVar[tuple[float, float]]
    lead_in: ClassVar[float]  # the tunnelling times before a field at which births may begin
    dipoles: ClassVar[bool]

    @abstractmethod
    def rate(self, fields: Matrix) -> Linearized: ...

    @abstractmethod
    def births(self, fields: Matrix) -> Linearized: ...

    @abstractmethod
    def weights(self, tau: Vector) -> ComplexArray: ...

    @abstractmethod
    def recombination(self, omega: Vector) -> Vector:
        """The factor on the dipole's spectrum."""

    def birth_step(self, fields: tuple[float, float]) -> float:
        """The samples of `selected` may be so far apart, for a selection's `fields`.

        It is 0 if there is no such sum."""
        return 0.0

    def selected(self, selection: Selection) -> "ContourSum":
        """Some of the trajectories, for less work. It needs an integrand without `dipoles`."""
        raise NotImplementedError("the dipoles have poles at the saddle points")

    @property
    def margins(self) -> tuple[float, float]:
        """The times before and after a field in which there is a dipole."""
        before = self.lead_in * self.gas.tunnelling_time
        return before, before / 2 + self.flights[1] * self.period

    @property
    def harmless_field(self) -> float:
        """It ionizes under 1e-10 of the atoms in a picosecond."""
        return 0.017 * self.gas.kappa**3

    def respond(self, fields: Matrix) -> Response:
        rate, pull_rate = self.rate(fields)
        births, pull_births = self.births(fields)
        exposure = self.step * (np.cumsum(rate, axis=1) - rate / 2)
        # Each electron emits, but only while the others are still bound.
        power, at_birth = 2 * self.electrons - 1, np.exp(-exposure / 2)
        at_return, born = self.electrons * at_birth**power, births * at_birth
        dipole, survival = self.integral.returned(fields, born) * at_return, at_birth**2

        def pullback(by_dipole: Matrix, by_survival: Matrix) -> Matrix:
            by_fields, by_born = self.integral.pull_back(fields, born, by_dipole * at_return)
            loss = (power * by_dipole * dipole + by_born * born) / 2 + by_survival * survival
            by_rate = self.step * (loss / 2 - np.cumsum(loss[:, ::-1], axis=1)[:, ::-1])
            return by_fields + pull_births(by_born * at_birth) + pull_rate(by_rate)

        return Response(dipole, survival, pullback)

    @cached_property
    def integral(self) -> ReturnIntegral:
        full, none = self.flights
        tau = np.arange(0, none * self.period, self.step, dtype=np.float64)
        window = np.cos(np.pi / 2 * np.clip((tau / self.period - full) / (none - full), 0, 1)) ** 2
        weights = window * self.weights(tau)
        return ReturnIntegral(weights, self.step, self.gas.binding, self.dipoles, self.precision)


@dataclass(frozen=True)
class TextbookModel(Model):
    """Lewenstein's, with the dipole d(v) = i 2^(7/2) (2Ip)^(5/4) v / [π (v² + 2Ip)³]."""

    flights = (1.0, 1.5)
    lead_in = 0.0
    dipoles = True

    def rate(self, fields: Matrix) -> Linearized:
        return static_rate(self.gas, fields)

    def births(self, fields: Matrix) -> Linearized:
        return fields, lambda by_births: by_births

    def weights(self, tau: Vector) -> ComplexArray:
        dipoles = 2**7 * self.gas.kappa**5 / np.pi**2
        return np.asarray(1j * dipoles * (np.pi / (1e-4 + 0.5j * tau)) ** 1.5)

    def recombination(self, omega: Vector) -> Vector:
        return np.ones_like(omega)
