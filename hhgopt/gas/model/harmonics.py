"""The harmonics on their way through the gas, and far behind it.

With F(k, ω) = ∫ E J₀(kr) r dr, the atoms' dipole x, and their scattering factors f₁ and f₂,

    ∂z F = (ick²/2ω) F + (2πN/cω) (i f₁ - f₂) F - (2πiω/c) N x(k, ω).

The gas is even across the beam, so each k goes its own way, and leaves at the angle ck/ω.
"""

import copy
import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from hhgopt.arrays import ComplexArray, Indices, Matrix, Vector
from hhgopt.config.units import LIGHT_SPEED
from hhgopt.gas.model.optics import GasOptics
from hhgopt.gas.model.parts.profile import Slices
from hhgopt.gas.model.rings import Rings, phase_factor, product
from hhgopt.objectives.light import EmittedLight
from hhgopt.signals.cosine import frequency_weights
from hhgopt.signals.filters import Filter
from hhgopt.signals.time_grid import TimeGrid

_FINE_CELLS = 8  # about so many cells of k near the axis are a quarter as wide as the rest
_PROBED = 16  # One frequency in so many shows whether a ring has any light.
ENCLOSED = 1 - np.exp(-2)  # within a Gaussian beam's half angle


@dataclass(frozen=True)
class FarField(EmittedLight):
    """A row for each cell of k. Its spectra are scaled so that a yield is a number of photons."""

    time: TimeGrid
    amplitudes: ComplexArray
    weights: Vector  # the area of each cell
    lasting: float

    @property
    def span(self) -> float:
        return self.lasting

    @property
    def spectra(self) -> ComplexArray:
        return self.amplitudes

    @property
    def edges(self) -> Vector:
        return np.asarray(np.sqrt(np.append(0, np.cumsum(self.weights)) / np.pi))

    def photons(self) -> Matrix:
        """The number of photons in each cell of k and of ω."""
        return np.asarray(
            np.outer(self.weights, frequency_weights(self.time)) / 4 * np.abs(self.amplitudes) ** 2
        )

    def pull_target(self, by_spectra: ComplexArray | Matrix) -> ComplexArray:
        """The derivative by the amplitudes, from a target's G, which is one per unit of k and ω."""
        return np.asarray(np.outer(self.weights, frequency_weights(self.time)) * by_spectra)

    def share_within(self, angle: float, omega: Vector | None = None) -> Matrix:
        """The share of each cell that lies within this half angle."""
        reach = angle / LIGHT_SPEED * (self.time.omega if omega is None else omega)
        squares = self.edges[:, None] ** 2
        return np.asarray(np.clip((reach**2 - squares[:-1]) / np.diff(squares, axis=0), 0, 1))


class Growth(NamedTuple):
    """How the target's light builds up along the gas."""

    photons: Vector  # There is one count for each plane of the slices.
    in_phase: float  # Their last would be so many with every slice in phase.

    @property
    def phase_matching(self) -> float:
        return float(self.photons[-1] / self.in_phase) if self.in_phase else np.nan


class HarmonicPropagator:
    """Gathers the slices' light, one after the other. Without a `target`, no growth is traced."""

    def __init__(
        self,
        optics: GasOptics,
        rings: Rings,
        time: TimeGrid,
        band: slice,
        length: float,
        target: Filter | None = None,
        real: type[np.floating] = np.float32,
        span: float = 0.0,
    ) -> None:
        """The dipoles are over after `span`, or else within `time`."""
        self._span = span or time.duration
        self.time = time
        self.band: slice | Indices = band
        omega = time.omega[band]
        edges, k = far_field_cells(rings, length, omega[0])
        self._areas = np.pi * np.diff(edges**2)
        self._complex = np.result_type(real, 1j)
        self._transform = rings.transform(k).astype(real)
        self._diffraction = (LIGHT_SPEED / 2 * k[:, None] ** 2 / omega).astype(real)
        self._exponent = optics.harmonic_exponent(omega)
        # This is the source term, in units whose square is the photons in a unit of area and ω.
        self._source = (
            -2j * np.pi * omega / LIGHT_SPEED * np.sqrt(LIGHT_SPEED / omega) / (2 * np.pi)
        )
        counted = target(omega) * np.pi / time.duration if target else np.zeros(omega.size)
        counted[counted <= 1e-3 * counted.max()] = 0
        wanted = np.flatnonzero(counted)
        self._wanted = slice(wanted[0], wanted[-1] + 1) if wanted.size else slice(0)
        self._counted = counted[self._wanted]

    def at(self, columns: Indices) -> Self:
        """The same for some of the band's frequencies, and without a target."""
        few = copy.copy(self)
        few.band = np.arange(self.time.steps + 1)[self.band][columns]
        few._diffraction = np.ascontiguousarray(self._diffraction[:, columns])
        few._exponent = self._exponent[columns]
        few._source = self._source[columns]
        few._wanted = slice(0)
        few._counted = np.zeros(0)
        return few

    def emitting(self, slices: Slices, depth: float) -> list[int]:
        """The slices with atoms that lie within so many absorption lengths of the end of those.

        The length is the longest among the target's frequencies, or else among all.
        """
        exponents = self._exponent[self._wanted] if self._counted.size else self._exponent
        places = np.flatnonzero(slices.atoms)
        depths = -2 * exponents.real.max() * (slices.behind[places] - slices.behind[places[-1] + 1])
        return [*places[:-1][depths[:-1] <= depth].tolist(), int(places[-1])]

    def propagate(
        self, slices: Slices, places: Sequence[int], dipoles: Iterable[ComplexArray]
    ) -> tuple[FarField, Growth]:
        """`dipoles` are ∫ x exp(-iωt) dt on each ring, for the slice at each of the `places`."""
        wanted = self._wanted
        # The field has the phase that diffraction will have given it at the last plane.
        field = np.zeros(self._diffraction.shape, self._complex)
        in_phase = np.zeros_like(field[:, wanted].real)
        growth = np.zeros(slices.z.size)
        power = np.zeros(self._counted.size)
        behind = slices.behind[places[0]]
        waiting = iter(dipoles)
        for place in range(places[0], slices.z.size):
            passage = np.exp(self._exponent * (behind - slices.behind[place]))
            before = after = self._counted @ (power * np.abs(passage[wanted]) ** 2)
            if place in places or place == slices.z.size - 1:
                behind = slices.behind[place]
                field *= passage.astype(self._complex)
                in_phase *= np.abs(passage[wanted]).astype(in_phase.dtype)
            if place in places:
                source = self._emitted(float(slices.atoms[place]), next(waiting))
                in_phase += math.copysign(1, slices.atoms[place]) * np.abs(source[:, wanted])
                source *= self._diffracted(slices.z[-1] - slices.z[place])
                field += source
                power = self._power(field[:, wanted])
                after = self._counted @ power
            growth[place] = ((np.sqrt(before) + np.sqrt(after)) / 2) ** 2
        ideal = self._counted @ self._power(in_phase)
        spectra = np.zeros((len(field), self.time.steps + 1), np.complex128)
        spectra[:, self.band] = 2 * np.exp(self._exponent * slices.behind[-1]) * field
        far_field = FarField(self.time, spectra, self._areas, self._span)
        return far_field, Growth(growth, float(ideal))

    def pull_back(
        self, by_amplitudes: ComplexArray, slices: Slices, dipoles: Mapping[int, ComplexArray]
    ) -> tuple[dict[int, ComplexArray], Slices]:
        """The derivatives by the `dipoles` of the slices at those places, and by the slices."""
        # The gas behind the last plane may absorb more than single precision can hold.
        last_passage = np.exp(self._exponent * slices.behind[-1])
        by_last_plane = 2 * by_amplitudes[:, self.band] * last_passage.conj()
        scale = float(np.abs(by_last_plane).max()) or 1.0
        by_field = (by_last_plane / scale).astype(self._complex)
        by_dipoles = {}
        by_slices = np.zeros(np.shape(slices))
        by_z, _, by_behind, by_atoms = by_slices
        for place, slices_dipoles in dipoles.items():
            z, _, behind, atoms = (each[place] for each in slices)
            passage = np.exp(self._exponent * (behind - slices.behind[-1])).astype(self._complex)
            by_source = by_field * self._diffracted(z - slices.z[-1]) * passage.conj()
            by_polarization = product(self._transform.T, by_source) * self._source.conj()
            by_dipoles[place] = scale * atoms * by_polarization
            by_exponent = by_source.conj() * self._emitted(float(atoms), slices_dipoles)
            by_z[place] = np.sum(by_exponent.imag * self._diffraction)
            by_behind[place] = (by_exponent.sum(axis=0) @ self._exponent).real
            by_atoms[place] = np.vdot(by_polarization, slices_dipoles).real
        by_z[-1] = -by_z.sum()
        return by_dipoles, Slices(*(scale * by_slices))

    def _power(self, field: ComplexArray | Matrix) -> Vector:
        """It is the sum over k, for each frequency."""
        size = np.abs(field)
        return np.asarray(self._areas.astype(size.dtype) @ (size * size), np.float64)

    def _emitted(self, atoms: float, dipoles: ComplexArray) -> ComplexArray:
        """Rings without light cost nothing, if they are the first or the last."""
        lit = np.flatnonzero(dipoles[:, ::_PROBED].any(axis=1))
        rings = slice(lit[0], lit[-1] + 1) if lit.size else slice(0)
        sources = (atoms * self._source).astype(self._complex) * dipoles[rings]
        return product(self._transform[:, rings], sources)

    def _diffracted(self, length: float) -> ComplexArray:
        return phase_factor(self._diffraction * float(length))


def far_field_cells(rings: Rings, length: float, omega: float) -> tuple[Vector, Vector]:
    """The edges and the middles of the cells of k.

    Light of wave number k moves aside by ck/ω times the length of the gas, and the cells must be
    fine enough to tell that distance too.
    """
    spread = length * LIGHT_SPEED / omega
    spacing = np.pi / (1.5 * rings.radius + min(spread * rings.highest / 4, 2.5 * rings.radius))
    u = np.arange(2 * int(rings.highest / spacing + 0.75 * _FINE_CELLS) + 1) / 2
    k = spacing * (u - 0.75 * _FINE_CELLS * np.tanh(u / _FINE_CELLS))
    return k[::2], k[1::2]


def divergence(far_field: FarField, photons: Matrix, counted: Vector) -> float:
    """The half angle that holds 86.5 % of the `photons`, with this weight on each frequency."""
    wanted = np.flatnonzero(counted > 1e-4 * counted.max())
    light = photons[:, wanted] * counted[wanted]
    omega = far_field.time.omega[wanted]
    if not light.any():
        return np.nan
    # Frequencies that differ by under 0.5 % are taken together.
    firsts = np.unique(np.rint(200 * np.log(omega + 1e-300)), return_index=True)[1]
    light = np.add.reduceat(light, firsts, axis=1)
    omega = np.add.reduceat(omega, firsts) / np.diff(firsts, append=omega.size)
    low = 0.0
    high = LIGHT_SPEED * far_field.edges[-1] / max(omega[0], far_field.time.omega[1])
    for _ in range(16):
        middle = (low + high) / 2
        short = np.sum(far_field.share_within(middle, omega) * light) < ENCLOSED * light.sum()
        low, high = (middle, high) if short else (low, middle)
    return float(high)
