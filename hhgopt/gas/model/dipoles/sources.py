"""The dipoles of the atoms on one slice of the gas."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.fft import irfft, rfft

from hhgopt.arrays import ComplexArray, Matrix, Vector
from hhgopt.atoms.atom import Atom, thread_propagator
from hhgopt.config.tables.atom import IONIZATION_POTENTIALS
from hhgopt.gas.model.laser import LaserPropagator
from hhgopt.gas.model.rings import Rings, product
from hhgopt.gas.model.setup import LANES, Atoms, GasGrid, SetUp, samples
from hhgopt.kernels.cancellation import check_cancellation
from hhgopt.signals.pulses import SampledPulse
from hhgopt.signals.time_grid import TimeGrid

RAMP = 1.5  # periods, in which the atoms' field rises before the bright times and falls after them
_SAMPLES_AT_ONCE = 50_000  # what the processor's cache holds


class Incident(NamedTuple):
    """The laser on one slice, and how much it and the gas advance from there to the next."""

    spectra: ComplexArray  # by mode and frequency
    change: ComplexArray
    length: float
    column: float


class Group(NamedTuple):
    """Neighbouring rings, as many as are quickest at a time."""

    size: int
    from_modes: Matrix  # It takes the laser's modes to the places at which its field is needed.
    between: Matrix | None = None  # It interpolates to the rings, if those are other places.


@dataclass(frozen=True)
class Sources:
    """The dipoles come from the set-up's fast atoms, or else from `atom` on every ring."""

    setup: SetUp
    grid: GasGrid
    atom: Atom | None = None

    @cached_property
    def rings(self) -> Rings:
        return Rings(self.grid.radius, self.grid.rings)

    @cached_property
    def lit(self) -> slice:
        """The samples of the window at which the atoms see the field."""
        grid = self.grid
        ramp = RAMP * self.setup.period
        first, last = (np.add(grid.bright, (-ramp, ramp)) - grid.start) / grid.step
        return slice(max(0, int(first)), min(grid.steps, int(last) + 1))

    @cached_property
    def count(self) -> int:
        """The number of an atom's samples. Its emission begins before the field and outlasts it."""
        after = self.setup.atoms(self.grid.step, 0).margins[1] / self.grid.step
        return samples(self._before + self.lit.stop - self.lit.start + after)

    @cached_property
    def time(self) -> TimeGrid:
        """Those samples, and as many zeros after them as a narrow target needs."""
        count = samples(max(self.count, np.pi / self.grid.resolution / self.grid.step))
        return TimeGrid(count * self.grid.step, count)

    @property
    def span(self) -> float:
        """The dipoles are over after so long."""
        return self.time.duration

    @property
    def start(self) -> float:
        """The start of `time`, on the pulse's axis."""
        return self.grid.start + int(self.lit.start - self._before) * self.grid.step

    @cached_property
    def band(self) -> slice:
        """The frequencies of `time` that are followed: from the ionization threshold up."""
        edges = np.maximum(IONIZATION_POTENTIALS[self.setup.element], self.grid.band)
        first, last = np.searchsorted(self.time.omega, edges)
        return slice(int(first), int(last))

    def fields(self, spectra: ComplexArray) -> Matrix:
        """The fields at an atom's samples, from the laser's spectra on some rings."""
        fields = np.zeros((len(spectra), self.count), self.laser.real)
        during = self.laser.in_time(spectra, self.grid.steps)[:, self.lit]
        fields[:, self._before : self._before + during.shape[1]] = during * self._gate
        return fields

    def dipoles(self, incident: Incident) -> ComplexArray:
        """∫ x exp(-iωt) dt by ring and frequency."""
        modes = incident.spectra
        return np.vstack(
            [self.respond(self.fields(product(each.from_modes, modes))) for each in self.groups]
        )

    @property
    def kept_numbers(self) -> int:
        """A pullback of `linearize` holds on to about so many numbers for each ring."""
        return 22 * self.count

    def linearize(
        self, incident: Incident, group: Group
    ) -> tuple[ComplexArray, Callable[[ComplexArray], Incident]]:
        """The fast atoms' `dipoles` on one group of rings, with their adjoint."""
        check_cancellation()
        to_rings = group.from_modes
        response = self._atoms.respond(self.fields(product(to_rings, incident.spectra)))

        def pullback(by_dipoles: ComplexArray) -> Incident:
            padded = np.zeros((len(to_rings), self.time.steps + 1), self.laser.complex)
            padded[:, self.band] = by_dipoles * self._recombination / 2
            by_dipole = irfft(padded, norm="forward")[:, : self.count]
            by_fields = response.pullback(by_dipole, np.zeros((1, 1), self.laser.real))[
                :, self._before :
            ]
            by_window = np.zeros((len(to_rings), self.grid.steps), self.laser.real)
            by_window[:, self.lit] = by_fields[:, : self._gate.size] * self._gate
            by_spectra = product(to_rings.T, self.laser.pull_in_time(by_window))
            return Incident(by_spectra, np.zeros_like(by_spectra), 0.0, 0.0)

        return self._spectra(response.dipole), pullback

    def respond(self, fields: Matrix) -> ComplexArray:
        check_cancellation()
        if self.atom:
            return self._propagated(fields)
        return self._spectra(self._atoms.respond(fields).dipole)

    def _spectra(self, dipoles: Matrix) -> ComplexArray:
        spectra = rfft(dipoles, 2 * self.time.steps)
        return np.asarray(spectra[:, self.band] * self._recombination)

    def _propagated(self, fields: Matrix) -> ComplexArray:
        """The atom has one electron. The others multiply its light, as long as they are bound."""
        from scipy.signal import zoom_fft  # slow to load, and every run imports this file

        assert self.atom is not None
        atoms_time = self.atom.time
        t = self.time.t[: self.count]
        omega = self.time.omega[self.band]
        exposures = self.grid.step * np.cumsum(self._atoms.rate(fields)[0], axis=1)
        delay = t[self._before]
        electrons = self._atoms.electrons
        signals = []
        for field, exposure in zip(fields, exposures, strict=True):
            signal = (
                thread_propagator(self.atom)
                .evolve(SampledPulse(t - delay, field.astype(np.float64)))
                .expectation
            )
            others = np.exp(-(electrons - 1) * np.interp(atoms_time.whole.t, t - delay, exposure))
            signals.append(electrons * signal * others * atoms_time.fading(atoms_time.whole.t))
        spectra = zoom_fft(
            signals, omega[[0, -1]], omega.size, fs=2 * np.pi / atoms_time.step, endpoint=True
        )
        factor = self.atom.cross_section_factor(omega) if electrons > 1 else 1.0
        return np.asarray(
            -atoms_time.step * factor * np.exp(-1j * omega * delay) / omega**2 * spectra
        )

    @cached_property
    def _before(self) -> int:
        return round(self.setup.atoms(self.grid.step, 0).margins[0] / self.grid.step)

    @cached_property
    def _gate(self) -> Vector:
        ramp = RAMP * self.setup.period / self.grid.step
        return ramped(self.lit.stop - self.lit.start, ramp).astype(self.laser.real)

    @cached_property
    def laser(self) -> LaserPropagator:
        return LaserPropagator(self.setup, self.grid)

    @cached_property
    def groups(self) -> list[Group]:
        rows = LANES * max(1, _SAMPLES_AT_ONCE // (LANES * self.time.steps))
        whole = self.laser.rings.modes_at(self.rings.r).astype(self.laser.real)
        return [Group(len(each), each) for each in np.split(whole, range(rows, len(whole), rows))]

    @cached_property
    def _atoms(self) -> Atoms:
        return self.setup.atoms(self.grid.step, self.count)

    @cached_property
    def _recombination(self) -> Vector:
        return self.grid.step * self._atoms.recombination(self.time.omega[self.band])


def ramped(count: int, ramp: float) -> Vector:
    """So many ones, which rise smoothly from 0 in the first `ramp` and fall in the last."""
    inside = np.arange(count)
    x = np.minimum(np.minimum(inside, inside[::-1]) / ramp, 1)
    return np.asarray(x - np.sin(2 * np.pi * x) / (2 * np.pi))
