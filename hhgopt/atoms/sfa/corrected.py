"""Quantitative rescattering: a returning wave packet, times the measured recombination dipole.

The wave packet is that of a zero-range atom, so D = 1, and tunnelling comes from the integral
itself, for any field. The births g carry what the ion's charge adds. Their size is the Coulomb
factor of the static rate at F₀, and they depend on the field as

    g = L exp[-b (u² - 1) - c u u′ - q (u′² - u u″)],

with ′ for τ₀ d/dt. The integral takes g at a complex time, τ₀ off the real axis. So u is ε/F₀
filtered by 1/cosh ωτ₀, whose real part is ε/F₀ again there.

- b, `saturation`: the Coulomb factor falls with the field, as does the barrier.
- c, `coulomb_delay`: the ion holds the electron back, so it must leave earlier, in the stronger
  field of a wave that is falling. This is what strengthens the short trajectories.
- q, `quickness`: u′² - u u″ is (ωτ₀)² times the squared amplitude. Faster waves gain less.
- L gives the sign. It is ε/F₀ within `bandwidth`/τ₀, and `lead` τ₀ ahead of its time.

The ion also focuses the electron. So the packet falls off only as τ to the power -`spreading`, and
it gains the speed of the return to the power -`focusing`.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import erfc

from hhgopt.arrays import ComplexArray, Matrix, Vector
from hhgopt.atoms.cross_sections import forward_cross_section, kinetic_energy, recombination_dipole
from hhgopt.atoms.sfa.contour.shifts import birth_step
from hhgopt.atoms.sfa.contour.sum import ContourSum
from hhgopt.atoms.sfa.filters import Filters, frequencies
from hhgopt.atoms.sfa.gases import Constants
from hhgopt.atoms.sfa.model import Model
from hhgopt.atoms.sfa.rate import WaveRate
from hhgopt.atoms.strong_field import Selection
from hhgopt.atoms.tunnelling import Linearized

_SHORTEST_FLIGHT = 0.3  # of τ₀. Shorter ones only polarize the atom, and would cost digits.


@dataclass(frozen=True)
class CorrectedModel(Model):
    constants: Constants
    has_revised_data: bool = True

    flights = (1.5, 2.5)
    lead_in = 8.0
    dipoles = False

    def rate(self, fields: Matrix) -> Linearized:
        return self._rate(fields)

    def births(self, fields: Matrix) -> Linearized:
        b, q = self.constants.saturation, self.constants.quickness
        # The exponent is b - u v - q u′², where v = b u + c u′ - q u″ is one filter's work.
        sign, u, v, slope = self._filters.applied(fields)
        factor = np.exp(b - u * v - q * slope**2)
        births = sign * factor

        def pullback(by_births: Matrix) -> Matrix:
            falling = -by_births * births
            slopes = [by_births * factor, falling * v, falling * u, 2 * q * falling * slope]
            return self._filters.pull_back(np.array(slopes))

        return births, pullback

    def weights(self, tau: Vector) -> ComplexArray:
        onset = -np.expm1(-((tau / self.gas.tunnelling_time / _SHORTEST_FLIGHT) ** 2))
        return self.spreading(tau) * onset

    def birth_step(self, fields: tuple[float, float]) -> float:
        return birth_step(self.gas, fields)

    def selected(self, selection: Selection) -> ContourSum:
        return ContourSum(self, selection)

    def spreading(self, tau: Vector | ComplexArray) -> ComplexArray:
        """This is the weight of all but the shortest flights."""
        gas, constants, kappa = self.gas, self.constants, self.gas.kappa
        tail = gas.coefficient * np.sqrt((2 * gas.angular_momentum + 1) / 8)
        coulomb = (2 * kappa**2 / gas.field) ** (1 / kappa)
        coulomb *= np.exp(-gas.suppression * gas.field / kappa**5)
        flight = tau / gas.tunnelling_time
        spread = (2 * np.pi / 3 / gas.tunnelling_time) ** 1.5
        spread *= (3 / (0.1 + 1j * flight)) ** constants.spreading
        return np.asarray(constants.amplitude * tail / np.pi * coulomb * spread)

    def recombination(self, omega: Vector) -> Vector:
        element = self.gas.element
        forward = forward_cross_section(element, omega, self.has_revised_data)
        dipole = recombination_dipole(element, omega, forward)
        # Well under Ip no returning electron emits, and the integral means nothing there.
        allowed = erfc((0.7 - omega / self.gas.binding) / 0.15) / 2
        return np.asarray(dipole * self.focusing(omega) * allowed)

    def focusing(self, omega: Vector) -> Vector:
        return np.sqrt(2 * kinetic_energy(self.gas.element, omega)) ** -self.constants.focusing

    @cached_property
    def _rate(self) -> WaveRate:
        return WaveRate(self.gas, self.constants, self.step, self.count)

    @cached_property
    def _filters(self) -> Filters:
        return Filters(self.birth_filters(frequencies(self.count, self.step)))

    def birth_filters(self, omega: Vector) -> ComplexArray:
        """They take ε to L, u, v and u′."""
        z, constants = omega * self.gas.tunnelling_time, self.constants
        sign, u = _sech((z / constants.bandwidth) ** 2) * np.exp(1j * constants.lead * z), _sech(z)
        v = u * (
            constants.saturation + 1j * constants.coulomb_delay * z + constants.quickness * z**2
        )
        return np.asarray(np.array([sign, u, v, 1j * z * u]) / self.gas.field)


def _sech(x: Vector) -> Vector:
    return np.asarray(1 / np.cosh(np.minimum(x, 50)))
