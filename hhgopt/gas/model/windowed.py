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
from scipy.fft import fft, ifft

from hhgopt.arrays import ComplexArray, Indices, Matrix, Vector
from hhgopt.atoms.atom import Atom
from hhgopt.atoms.strong_field import Selection
from hhgopt.config.tables.problem import IONIZATION_POTENTIALS
from hhgopt.config.units import LIGHT_SPEED
from hhgopt.gas.model.optics import harmonic_exponent
from hhgopt.gas.model.rings import product
from hhgopt.gas.model.setup import LANES, GasGrid, SelectedAtoms, SetUp, samples
from hhgopt.gas.model.sources import RAMP, Incident, Sources, ramped
from hhgopt.kernels.cancellation import check_cancellation
from hhgopt.signals.time_grid import TimeGrid

# A trajectory is weighted by exp(-x⁸), where x is its change of phase over one of these two.
ALONG = 4.7  # rad from slice to slice. It keeps 97 % at 3 rad, and 4e-5 at 2π, which would alias.
ACROSS = 0.95  # of the highest k of the rings
# The photon's energy sweeps as a trajectory returns, which blurs it by about the root of that
# rate. The next three are in that unit.
_MARGIN = 1.5  # Trajectories count in full up to so far outside the band.
_EDGE = 2.0
_GONE = 5.0
_SAMPLES_AT_ONCE = 12_000


def sources_on(setup: SetUp, grid: GasGrid, atom: Atom | None = None) -> Sources:
    """Without `atom`, they are the set-up's fast atoms."""
    if grid.births and not atom:
        return WindowedSources(setup, grid)
    return Sources(setup, grid, atom)


@dataclass(frozen=True)
class WindowedSources(Sources):
    @cached_property
    def time(self) -> TimeGrid:
        """It is a whole number of births long, and holds the band."""
        grid = self.grid
        births = samples(max(self._selected.span, np.pi / grid.resolution / self._birth_step))
        duration = births * self._birth_step
        return TimeGrid(duration, samples(duration / grid.step))

    @property
    def start(self) -> float:
        return self.grid.start + (self._selection.first - self._selected.lead) * self._birth_step

    @cached_property
    def to_rings(self) -> list[Matrix]:
        """Each part has the matrices to the field and to its change across the beam."""
        rings = self.rings
        modes = self.laser.rings
        rows = LANES * max(1, _SAMPLES_AT_ONCE // (LANES * self.grid.births))
        slopes = modes.slopes_at(rings.r) / (ACROSS * rings.highest)
        both = np.stack([modes.modes_at(rings.r), slopes], axis=1).astype(self.laser.real)
        return np.split(both, range(rows, len(both), rows))

    @property
    def kept_numbers(self) -> int:
        return 45 * self.grid.births

    @property
    def pairs(self) -> float:
        """The number of pairs of a birth and a return that are looked at for one atom."""
        flight = 2.5 * self.setup.period / self._birth_step
        return self._selection.gate.size * flight * self._selection.stride

    def dipoles(self, incident: Incident) -> ComplexArray:
        return np.vstack([self.linearize(incident, part)[0] for part in self.to_rings])

    def linearize(
        self, incident: Incident, to_rings: Matrix
    ) -> tuple[ComplexArray, Callable[[ComplexArray], Incident]]:
        check_cancellation()
        to_field, to_slope = to_rings[:, 0], to_rings[:, 1]
        spectra = [
            product(to_field, incident.spectra),
            product(to_field, incident.change / ALONG),
            product(to_slope, incident.spectra),
        ]
        obliquity = LIGHT_SPEED / 2 * (ACROSS * self.rings.highest) ** 2 / ALONG
        refraction = self._refraction / ALONG
        free = refraction * incident.column, obliquity * incident.length
        dipole, pull_dipole = self._selected.respond(np.array(spectra), free)
        count = dipole.shape[1]

        def pullback(by_dipoles: ComplexArray) -> Incident:
            padded = np.zeros((len(to_rings), self._transformed), self.laser.complex)
            padded[:, self._places] = by_dipoles * self._recombination
            by_spectra, by_free = pull_dipole(ifft(padded, norm="forward")[:, :count])
            return Incident(
                product(to_field.T, by_spectra[0]) + product(to_slope.T, by_spectra[2]),
                product(to_field.T, by_spectra[1]) / ALONG,
                obliquity * by_free[1],
                refraction * by_free[0],
            )

        return fft(dipole, self._transformed)[:, self._places] * self._recombination, pullback

    @property
    def _birth_step(self) -> float:
        return self.grid.duration / self.grid.births

    @cached_property
    def _selection(self) -> Selection:
        grid = self.grid
        step = self._birth_step
        ramp = RAMP * self.setup.period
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
        # Where the grid has more steps than the band needs, so do the return times.
        rate *= max(1, np.pi / grid.step / high / 1.2)
        band = low - _MARGIN * blur, high + _MARGIN * blur
        stride = samples(rate * step / (2 * np.pi))
        return Selection(self.laser.band, first, gate, stride, grid.fields, band, _EDGE * blur)

    @cached_property
    def _selected(self) -> SelectedAtoms:
        return self.setup.atoms(self._birth_step, self.grid.births).selected(self._selection)

    @cached_property
    def _transformed(self) -> int:
        """So many return times give the frequencies of `time`."""
        return 2 * round(self.time.duration / self._birth_step) * self._selection.stride

    @cached_property
    def _places(self) -> Indices:
        return np.arange(self.band.start, self.band.stop) % self._transformed

    @cached_property
    def _recombination(self) -> Vector:
        factor = self._atoms.recombination(self.time.omega[self.band])
        return np.asarray(self._birth_step / self._selection.stride * factor, self.laser.real)

    @cached_property
    def _refraction(self) -> float:
        """A column ξ turns a harmonic's phase by ξ/ω times this, in the mean over the target."""
        omega = np.linspace(*self.grid.target, 20)
        return float(np.mean(omega * harmonic_exponent(self.setup.element, omega).imag))
