"""The laser's whole field on its way through the gas.

In the frame that moves at c, with fields ∝ exp(iωt), N atoms in a unit volume and a share η of them
ionized,

    ∂z E = -(ic/2ω) ∇⊥² E - (iω/2c) N [χ(ω) E - χ(ω₀) ηE + (8/3) n₂ E³]
           + (2πi/cω) N ηE - (2π/c) N Ip (∂t η)/E.

Those are diffraction, dispersion, the atoms that are lost to it, the Kerr effect, the plasma, and
the loss to ionization. The linear part is exact in Bessel modes, and the rest takes a Runge–Kutta
step of fourth order in the interaction picture.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.fft import irfft, rfft

from hhgopt.arrays import ComplexArray, Matrix, Vector
from hhgopt.config.tables.problem import IONIZATION_POTENTIALS
from hhgopt.config.units import LIGHT_SPEED
from hhgopt.kernels.cancellation import check_cancellation
from hhgopt.medium.gas.optics import kerr_index, susceptibility
from hhgopt.medium.gas.profile import Slices
from hhgopt.medium.gas.rings import Rings, product
from hhgopt.medium.gas.setup import GasGrid, SetUp
from hhgopt.signals.pulses import SampledPulse

LOWEST_ORDER = 0.2  # the paraxial equation fails towards zero frequency
_SOFTENING = 0.01  # of Ip²: the field under which 1/E levels off


class Plane(NamedTuple):
    """The laser at one z. Rows in time are the axis, and then the rings."""

    spectra: ComplexArray  # by mode and frequency
    field: Matrix
    ionized: Matrix  # η
    rate: Matrix  # ∂t η


class LaserPropagator:
    def __init__(self, setup: SetUp, grid: GasGrid) -> None:
        self.setup, self.grid, self.rings = setup, grid, Rings(grid.box, grid.modes)
        self.step, self.binding = (
            grid.duration / grid.laser_steps,
            IONIZATION_POTENTIALS[setup.element],
        )
        # The gas makes a third harmonic, which changes the light by a quarter, and mixes colours.
        orders = setup.highest_order
        top = np.clip(0.9 * self.binding / setup.frequency, orders + 1.5, 2 * orders + 3.5)
        per_order = grid.duration / setup.period
        self.band = slice(int(LOWEST_ORDER * per_order) + 1, int(top * per_order) + 1)
        places = np.arange(self.band.start, self.band.stop, dtype=np.float64)
        self.omega = omega = 2 * np.pi / grid.duration * places
        self.r = np.append(0, self.rings.r)
        self._to_rings = self.rings.modes_at(self.r)
        to_modes = self.rings.transform(self.rings.k) / self.rings.norms[:, None]
        self._to_modes = np.pad(to_modes, ((0, 0), (1, 0)))
        self._atoms = setup.atoms(self.step, grid.laser_steps)

        element, wave = setup.element, -0.5j * omega / LIGHT_SPEED
        self._diffraction = 0.5j * LIGHT_SPEED * self.rings.k[:, None] ** 2 / omega
        self._dispersion = wave * susceptibility(element, omega)
        plasma = 2j * np.pi / (LIGHT_SPEED * omega) - wave * susceptibility(
            element, setup.frequency
        )
        loss = np.full(omega.size, -2 * np.pi / LIGHT_SPEED * self.binding)
        self._responses = np.array([plasma, wave * 8 / 3 * kerr_index(element), loss])[:, None]

    @property
    def t(self) -> Vector:
        return self.grid.start + self.step * np.arange(self.grid.laser_steps, dtype=np.float64)

    def in_vacuum(self, pulse: SampledPulse, z: float) -> ComplexArray:
        """The beam whose field at the focus is ε(t) exp(-r²/w²)."""
        waist, rings = self.setup.waist, self.rings
        shape = waist**2 / 2 * np.exp(-((rings.k * waist / 2) ** 2)) / rings.norms
        spectrum = rfft(pulse.at(self.t), norm="forward")[self.band]
        return np.asarray(np.outer(shape, spectrum) * np.exp(self._diffraction * z))

    def planes(self, pulse: SampledPulse, slices: Slices) -> Iterator[Plane]:
        spectra, count = self.in_vacuum(pulse, slices.z[0]), self.grid.substeps
        for length, column in zip(
            np.diff(slices.z) / count, np.diff(slices.column) / count, strict=True
        ):
            check_cancellation()
            half = np.exp((self._diffraction * length + self._dispersion * column) / 2)
            for substep in range(count):
                plane = self.plane(spectra)
                if not substep:
                    yield plane
                middle, first = half * spectra, half * column * self._slope(plane)
                second = column * self._slope(self.plane(middle + first / 2))
                third = column * self._slope(self.plane(middle + second / 2))
                fourth = column * self._slope(self.plane(half * (middle + third)))
                spectra = half * (middle + (first + 2 * (second + third)) / 6) + fourth / 6
        yield self.plane(spectra)

    def plane(self, spectra: ComplexArray) -> Plane:
        field = self.in_time(product(self._to_rings, spectra), self.grid.laser_steps)
        rate = self._atoms.electrons * self._atoms.rate(field)[0]
        # The trapezoid rule, with the next term of Euler and Maclaurin.
        exposure = np.cumsum(rate, axis=1) - rate / 2
        exposure[:, 1:-1] -= (rate[:, 2:] - rate[:, :-2]) / 24
        ionized = -np.expm1(-self.step * exposure)
        return Plane(spectra, field, ionized, rate * (1 - ionized))

    def in_time(self, spectra: ComplexArray, count: int) -> Matrix:
        padded = np.zeros((len(spectra), count // 2 + 1), spectra.dtype)
        padded[:, self.band] = spectra
        field: Matrix = irfft(padded, count, norm="forward")
        return field

    def energy(self, spectra: ComplexArray) -> Vector:
        """Of each mode."""
        fluence = 2 * self.grid.duration * np.sum(np.abs(spectra) ** 2, axis=1)
        return np.asarray(LIGHT_SPEED / 2 * self.rings.norms * fluence)

    def _slope(self, plane: Plane) -> ComplexArray:
        """The nonlinear part of ∂E/∂ξ, where dξ = N dz."""
        field, square = plane.field, plane.field**2
        loss = plane.rate / (square + (_SOFTENING * self.binding**2) ** 2)
        terms = rfft(np.array([plane.ionized, square, loss]) * field, norm="forward")
        return product(self._to_modes, (self._responses * terms[..., self.band]).sum(axis=0))
