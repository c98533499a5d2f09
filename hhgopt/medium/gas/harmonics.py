"""The harmonics on their way through the gas, and far behind it.

With F(k, ω) = ∫ E J₀(kr) r dr, the atoms' dipole x, and Henke's f₁ and f₂,

    ∂z F = (ick²/2ω) F + (2πN/cω) (i f₁ - f₂) F - (2πiω/c) N x(k, ω).

The gas is even across the beam, so each k goes its own way, and leaves at the angle ck/ω.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from hhgopt.arrays import ComplexArray, Matrix, Vector
from hhgopt.config.units import LIGHT_SPEED
from hhgopt.medium.gas.optics import harmonic_exponent
from hhgopt.medium.gas.profile import Slices
from hhgopt.medium.gas.rings import Rings, product
from hhgopt.medium.medium import Beam
from hhgopt.signals.cosine import frequency_weights
from hhgopt.signals.filters import Filter
from hhgopt.signals.time_grid import TimeGrid

_FINE_CELLS = 8  # about so many cells of k near the axis are a quarter as wide as the rest
ENCLOSED = 1 - np.exp(-2)  # within a Gaussian beam's half angle


@dataclass(frozen=True)
class FarField(Beam):
    """A row for each cell of k. Its spectra are scaled so that a yield is a number of photons."""

    time: TimeGrid
    amplitudes: ComplexArray
    weights: Vector  # the area of each cell

    @property
    def spectra(self) -> ComplexArray:
        return self.amplitudes

    @property
    def edges(self) -> Vector:
        return np.asarray(np.sqrt(np.append(0, np.cumsum(self.weights)) / np.pi))

    def photons(self) -> Matrix:
        """In each cell of k and of ω."""
        return np.asarray(
            np.outer(self.weights, frequency_weights(self.time)) / 4 * np.abs(self.amplitudes) ** 2
        )

    def within(self, angle: float | None) -> Self:
        if angle is None:
            return self
        return replace(self, amplitudes=self.amplitudes * np.sqrt(self.passed(angle)))

    def passed(self, angle: float, omega: Vector | None = None) -> Matrix:
        """The share of each cell that lies within this half angle."""
        reach = angle / LIGHT_SPEED * (self.time.omega if omega is None else omega)
        squares = self.edges[:, None] ** 2
        return np.asarray(np.clip((reach**2 - squares[:-1]) / np.diff(squares, axis=0), 0, 1))


class HarmonicPropagator:
    """Gathers the slices' light, one after the other."""

    def __init__(
        self,
        element: str,
        rings: Rings,
        time: TimeGrid,
        band: slice,
        length: float,
        target: Filter,
        real: type[np.floating] = np.float32,
    ) -> None:
        self.time, self.band, self.omega = time, band, time.omega[band]
        omega, self._counted = self.omega, target(self.omega) * np.pi / time.duration
        edges, k = far_field_cells(rings, length * LIGHT_SPEED / omega[0])
        self._areas = np.pi * np.diff(edges**2)
        self._transform = rings.transform(k).astype(real)
        self._diffraction = (LIGHT_SPEED / 2 * k[:, None] ** 2 / omega).astype(real)
        self._exponent = harmonic_exponent(element, omega)
        # The source term, in units whose square is the photons in a unit of area and frequency.
        self._source = (
            -2j * np.pi * omega / LIGHT_SPEED * np.sqrt(LIGHT_SPEED / omega) / (2 * np.pi)
        )
        self._field = np.zeros(self._diffraction.shape, np.result_type(real, 1j))
        self._wanted = np.flatnonzero(self._counted > 1e-3 * self._counted.max())
        self._in_phase = np.zeros((k.size, self._wanted.size))

    def emitting(self, slices: Slices, depth: float) -> range:
        """The inner slices within so many of the target's absorption lengths of the exit."""
        behind = -2 * self._exponent.real[self._wanted].max() * (slices.column[-1] - slices.column)
        return range(int(np.clip(np.sum(behind > depth), 1, behind.size - 2)), behind.size - 1)

    def advance(self, length: float, column: float) -> None:
        self._field *= self._passage(length, column)
        self._in_phase *= np.exp(self._exponent.real[self._wanted] * column)

    def add(self, atoms: float, dipoles: ComplexArray) -> None:
        """`dipoles` are ∫ x exp(-iωt) dt on each ring, and `atoms` is their number in an area."""
        source = self._emitted(atoms * dipoles)
        self._field += source
        self._in_phase += np.sign(atoms) * np.abs(source[:, self._wanted])

    def photons(self) -> tuple[float, float]:
        """Of the target so far: as they are, and if every slice had emitted in phase."""
        counted = self._counted[self._wanted]
        sizes = np.abs(self._field[:, self._wanted]).astype(np.float64), self._in_phase
        own, ideal = (float(self._areas @ size**2 @ counted) for size in sizes)
        return own, ideal

    def far_field(self) -> FarField:
        spectra = np.zeros((len(self._field), self.time.steps + 1), np.complex128)
        spectra[:, self.band] = 2 * self._field
        return FarField(self.time, spectra, self._areas)

    def pull_back(
        self, by_spectra: ComplexArray | Matrix, slices: Slices, dipoles: Mapping[int, ComplexArray]
    ) -> tuple[dict[int, ComplexArray], Slices]:
        """The derivatives by the `dipoles` of the slices at those places, and by the slices.

        `by_spectra` is the G of a target, for the `far_field`.
        """
        widths = frequency_weights(self.time)[self.band]
        by_leaving = 2 * np.outer(self._areas, widths) * by_spectra[:, self.band]
        scale = float(np.abs(by_leaving).max()) or 1.0  # to stay within single precision
        by_field = (by_leaving / scale).astype(self._field.dtype)
        by_dipoles, (by_z, by_column, by_atoms) = {}, np.zeros((3, slices.z.size))
        for place, own in dipoles.items():
            z, column, atoms = (each[place] for each in slices)
            by_source = (
                by_field * self._passage(slices.z[-1] - z, slices.column[-1] - column).conj()
            )
            by_own = product(self._transform.T, by_source) * self._source.conj()
            by_dipoles[place] = scale * atoms * by_own
            by_exponent = by_source.conj() * self._emitted(atoms * own).astype(np.complex128)
            by_z[place] = np.sum(by_exponent.imag * self._diffraction)
            by_column[place] = -np.sum(by_exponent @ self._exponent).real
            by_atoms[place] = np.vdot(by_own, own).real
        by_z[-1], by_column[-1] = -by_z.sum(), -by_column.sum()
        return by_dipoles, Slices(scale * by_z, scale * by_column, scale * by_atoms)

    def _emitted(self, dipoles: ComplexArray) -> ComplexArray:
        return product(self._transform, (self._source * dipoles).astype(self._field.dtype))

    def _passage(self, length: float, column: float) -> ComplexArray:
        phase, turn = self._diffraction * float(length), np.empty_like(self._field)
        turn.real, turn.imag = np.cos(phase), np.sin(phase)
        turn *= np.exp(self._exponent * column).astype(self._field.dtype)
        return turn


def far_field_cells(rings: Rings, spread: float) -> tuple[Vector, Vector]:
    """Their edges and middles. Light of wave number k moves aside by `spread` times k within the
    gas, and the cells must be fine enough to tell that distance too."""
    spacing = np.pi / (1.5 * rings.radius + min(spread * rings.highest / 4, 2.5 * rings.radius))
    u = np.arange(2 * int(rings.highest / spacing + 0.75 * _FINE_CELLS) + 1) / 2
    k = spacing * (u - 0.75 * _FINE_CELLS * np.tanh(u / _FINE_CELLS))
    return k[::2], k[1::2]


def divergence(far_field: FarField, photons: Matrix, counted: Vector) -> float:
    """The half angle that holds 86.5 % of the `photons`, with this weight on each frequency."""
    wanted = np.flatnonzero(counted > 1e-4 * counted.max())
    light, omega = photons[:, wanted] * counted[wanted], far_field.time.omega[wanted]
    if not light.any():
        return np.nan
    low, high = 0.0, LIGHT_SPEED * far_field.edges[-1] / max(omega[0], far_field.time.omega[1])
    for _ in range(16):
        middle = (low + high) / 2
        short = np.sum(far_field.passed(middle, omega) * light) < ENCLOSED * light.sum()
        low, high = (middle, high) if short else (low, middle)
    return float(high)
