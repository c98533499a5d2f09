"""The dipoles of one slice, from only those trajectories that the grid can follow.

A trajectory's phase is its action, so its change from slice to slice and from ring to ring is
known. If that is too large, the sum over the grid would alias, and make light where the true
integral cancels or sends it off at a wide angle. Such a trajectory is faded out.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.polynomial.polynomial import polyvander
from scipy.fft import fft, ifft

from hhgopt.arrays import ComplexArray, Indices, Matrix, Vector
from hhgopt.atoms.strong_field import Selection
from hhgopt.config.tables.atom import IONIZATION_POTENTIALS
from hhgopt.config.units import LIGHT_SPEED
from hhgopt.gas.model.dipoles.sources import Group, Incident, Sources, ramped
from hhgopt.gas.model.rings import product
from hhgopt.gas.model.setup import LANES, GasGrid, SelectedAtoms, SetUp, samples
from hhgopt.kernels.cancellation import check_cancellation
from hhgopt.signals.time_grid import TimeGrid

# A trajectory is weighted by exp(-y⁴ - x⁸), where y and x are its changes of phase over these two.
# A steeper edge along the beam would itself make light, where few slices lie near an end.
ALONG = 3.9  # rad from slice to slice. It keeps 93 % at 2 rad, and 0.1 % at 2π, which would alias.
ACROSS = 0.95  # of the highest k of the rings
# The photon's energy sweeps as a trajectory returns, which blurs it by about the root of that
# rate. The next three are in that unit.
_MARGIN = 1.5  # Trajectories count in full up to so far outside the band.
_EDGE = 2.0
_GONE = 5.0
_RAMP = 0.5  # periods, in which the births set in before the bright times and end after them
_SAMPLES_AT_ONCE = 12_000
# Across a group of rings, a quartic through Chebyshev's nodes follows all that the field gives.
_NODES = (1 - np.cos(np.pi * np.arange(5) / 4)) / 2
_GROUP_PHASE = 3.9  # The laser's highest mode turns by at most so many radians across a group.
_MOST_RINGS = 64


def sources_on(setup: SetUp, grid: GasGrid) -> Sources:
    """They are the set-up's fast atoms."""
    return WindowedSources(setup, grid) if grid.births else Sources(setup, grid)


@dataclass(frozen=True)
class WindowedSources(Sources):
    fades: bool = True  # Otherwise no trajectory is left out, and the pullback does not hold.

    @cached_property
    def time(self) -> TimeGrid:
        """Its frequencies are just close enough for the span, so it is half as long as that."""
        return TimeGrid(self.span / 2, samples(self.span / 2 * self.grid.band[1] / np.pi + 1))

    @cached_property
    def span(self) -> float:
        """It is a whole number of births long."""
        step = self._birth_step
        return step * samples(max(self._selected.span, 2 * np.pi / self.grid.resolution / step))

    @property
    def start(self) -> float:
        return self.grid.start + (self.selection.first - self._selected.lead) * self._birth_step

    @cached_property
    def groups(self) -> list[Group]:
        """The laser changes far more slowly across the beam than the phase of the light."""
        r = self.rings.r
        width = _GROUP_PHASE / self.laser.rings.highest
        size = min(_MOST_RINGS, int(r.size * width / self.grid.radius))
        if size < 1.5 * _NODES.size:
            size = LANES * max(1, _SAMPLES_AT_ONCE // (LANES * self.grid.births))
            parts = np.split(r, range(size, r.size, size))
            return [Group(part.size, self._from_modes(part)) for part in parts]
        groups = []
        for part in np.array_split(r, math.ceil(r.size / size)):
            nodes = part[0] + np.ptp(part) * _NODES
            x = 2 * (part - part[0]) / np.ptp(part) - 1
            degree = _NODES.size - 1
            between = polyvander(x, degree) @ np.linalg.inv(polyvander(2 * _NODES - 1, degree))
            groups.append(Group(part.size, self._from_modes(nodes), between))
        return groups

    def _from_modes(self, r: Vector) -> Matrix:
        """The matrices to the field, and to its change across the beam."""
        modes = self.laser.rings
        slopes = modes.slopes_at(r) / (ACROSS * self.rings.highest)
        return np.array([modes.modes_at(r), slopes], self.laser.real)

    @property
    def kept_numbers(self) -> int:
        return 45 * self.grid.births

    def dipoles(self, incident: Incident) -> ComplexArray:
        return np.vstack([self.linearize(incident, group)[0] for group in self.groups])

    def linearize(
        self, incident: Incident, group: Group
    ) -> tuple[ComplexArray, Callable[[ComplexArray], Incident]]:
        check_cancellation()
        to_field, to_slope = group.from_modes
        spectra = [
            product(to_field, incident.spectra),
            product(to_field, incident.change / ALONG),
            product(to_slope, incident.spectra),
        ]
        obliquity = LIGHT_SPEED / 2 * (ACROSS * self.rings.highest) ** 2 / ALONG
        refraction = self._refraction / ALONG
        free = refraction * incident.column, obliquity * incident.length
        if not self.fades:
            spectra[1:], free = [np.zeros_like(spectra[0])] * 2, (0.0, 0.0)
        dipole, start, pull_dipole = self._selected.respond(np.array(spectra), free, group.between)
        during = slice(start, start + dipole.shape[1])
        dipoles = np.zeros((group.size, self._places.size), dipole.dtype)
        if dipole.size:
            padded = np.zeros((group.size, self._transformed), dipole.dtype)
            padded[:, during] = dipole
            dipoles = fft(padded, overwrite_x=True).take(self._places, 1) * self._recombination

        def pullback(by_dipoles: ComplexArray) -> Incident:
            padded = np.zeros((group.size, self._transformed), self.laser.complex)
            padded[:, self._places] = by_dipoles * self._recombination
            by_spectra, by_free = pull_dipole(ifft(padded, norm="forward")[:, during])
            return Incident(
                product(to_field.T, by_spectra[0]) + product(to_slope.T, by_spectra[2]),
                product(to_field.T, by_spectra[1]) / ALONG,
                obliquity * by_free[1],
                refraction * by_free[0],
            )

        return dipoles, pullback

    @property
    def _birth_step(self) -> float:
        return self.grid.duration / self.grid.births

    @cached_property
    def selection(self) -> Selection:
        grid = self.grid
        step = self._birth_step
        ramp = _RAMP * self.setup.period
        first, last = (np.add(grid.bright, (-ramp, ramp)) - grid.start) / step
        first = max(0, int(first))
        gate = ramped(min(grid.births, int(last) + 1) - first, ramp / step)

        binding = IONIZATION_POTENTIALS[self.setup.element]
        blur = grid.fields[1] / math.sqrt(self.setup.frequency)
        low, high = max(binding, grid.band[0]), grid.band[1]
        # The dipole has only positive frequencies, so its samples need hold only the band's width.
        # They must also keep apart from it what is left on either side. Under Ip that is the
        # atom's polarization, at the laser's own frequencies.
        lowest = low - _GONE * blur if low - _GONE * blur > binding else -binding / 2
        rate = max(high - lowest, high + _GONE * blur - low)
        # Where the births are closer than they need be, so are the return times.
        rate *= max(1, 0.9 * self.setup.atoms(step, 0).birth_step(grid.fields) / step)
        band = low - _MARGIN * blur, high + _MARGIN * blur
        stride = samples(rate * step / (2 * np.pi))
        least_return = max(grid.target[0] - binding, self.setup.frequency)
        return Selection(
            self.laser.band, first, gate, stride, grid.fields, band, _EDGE * blur, least_return
        )

    @cached_property
    def _selected(self) -> SelectedAtoms:
        return self.setup.atoms(self._birth_step, self.grid.births).selected(self.selection)

    @cached_property
    def _transformed(self) -> int:
        """So many return times give the frequencies of `time`."""
        return round(self.span / self._birth_step) * self.selection.stride

    @cached_property
    def _places(self) -> Indices:
        return np.arange(self.band.start, self.band.stop) % self._transformed

    @cached_property
    def _recombination(self) -> Vector:
        factor = self._atoms.recombination(self.time.omega[self.band])
        return np.asarray(self._birth_step / self.selection.stride * factor, self.laser.real)

    @cached_property
    def _refraction(self) -> float:
        """A column ξ turns a harmonic's phase by ξ/ω times this, in the mean over the target."""
        omega = np.linspace(*self.grid.target, 20)
        return float(np.mean(omega * self.setup.optics.harmonic_exponent(omega).imag))
