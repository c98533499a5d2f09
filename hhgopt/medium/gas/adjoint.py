"""One shot through the gas, with the exact derivatives of what was computed.

The way back runs from the far field through the atoms of each slice, and then through the laser's
steps. It needs what the way out computed. That is kept for as long as it fits into the memory
allowed. Of the rest only the laser's spectra are kept, from which it is computed again.
"""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple, TypeVar

import numpy as np

from hhgopt.arrays import ComplexArray, Matrix
from hhgopt.medium.gas.gas import checked_transmission, harmonic_propagator, peak_fields
from hhgopt.medium.gas.laser import Plane, StepPullback
from hhgopt.medium.gas.profile import Slices
from hhgopt.medium.gas.sources import Sources
from hhgopt.signals.pulses import SampledPulse

Slope = TypeVar("Slope")

# What is kept of each sample on each ring.
_STEP_NUMBERS, _ATOM_NUMBERS = 40, 22


class GasSlopes(NamedTuple):
    """The derivatives of some F by all that a shot depends on."""

    field: SampledPulse  # δF/δε(t), at the focus in vacuum
    waist: float  # with that field held
    slices: Slices


class LinearizedShot:
    """Of the fast atoms. `ionized` and `peak_field` are the greatest anywhere in the gas."""

    def __init__(self, sources: Sources, pulse: SampledPulse, memory: float) -> None:
        self._laser, self._left = sources.laser, memory
        self._slices = sources.setup.profile.slices(sources.grid.slices)
        with np.errstate(over="ignore", invalid="ignore"):
            self._follow_laser(pulse)
        checked_transmission(sources, self._spectra[0], self._spectra[-1])
        self.ionized, self.peak_field = float(self._ionized.max()), float(self._peaks.max())

        self._harmonics = harmonics = harmonic_propagator(sources, np.ones_like)
        self._dipoles, self._pull_dipoles = {}, {}
        self._parts = np.cumsum([len(part) for part in sources.to_rings])[:-1]
        z, column, atoms = self._slices
        for place in harmonics.emitting(self._slices, sources.grid.depth):
            found = [
                self._kept(
                    *sources.linearize(self._spectra[place], part),
                    partial(sources.linearize, self._spectra[place], part),
                    _ATOM_NUMBERS * len(part) * sources.count * part.itemsize,
                )
                for part in sources.to_rings
            ]
            self._dipoles[place] = np.vstack([dipoles for dipoles, _ in found])
            self._pull_dipoles[place] = [pullback for _, pullback in found]
            harmonics.add(atoms[place], self._dipoles[place])
            harmonics.advance(z[place + 1] - z[place], column[place + 1] - column[place])
        self.far_field = harmonics.far_field()

    def pull_light(self, by_spectra: ComplexArray | Matrix) -> GasSlopes:
        """`by_spectra` is the G of a target, for the `far_field`."""
        by_dipoles, by_slices = self._harmonics.pull_back(by_spectra, self._slices, self._dipoles)
        by_planes = {}
        for place, by_own in by_dipoles.items():
            parts = zip(self._pull_dipoles[place], np.split(by_own, self._parts), strict=True)
            by_planes[place] = np.sum([pull(part) for pull, part in parts], axis=0)
        return self._pull_laser(by_planes, by_slices)

    def pull_ionized(self) -> GasSlopes:
        place, ring, plane, by_plane = self._at_greatest(self._ionized)
        by_plane[1][ring, -1] = 1
        return self._pull_laser({place: self._laser.pull_plane(plane, *by_plane)})

    def pull_peak_field(self) -> GasSlopes:
        place, ring, plane, by_plane = self._at_greatest(self._peaks)
        _, samples, slopes = peak_fields(plane.field)
        by_plane[0][ring, samples[ring]] = slopes[ring]
        return self._pull_laser({place: self._laser.pull_plane(plane, *by_plane)})

    def _follow_laser(self, pulse: SampledPulse) -> None:
        laser, self._pull_steps = self._laser, []
        self._spectra: list[ComplexArray] = []
        plane, ionized, peaks = laser.plane(laser.in_vacuum(pulse, self._slices.z[0])), [], []

        def again(spectra: ComplexArray, *step: float) -> tuple[ComplexArray, StepPullback]:
            return laser.advance(laser.plane(spectra), *step)

        def note(plane: Plane) -> None:
            self._spectra.append(plane.spectra)
            ionized.append(plane.finally_ionized)
            peaks.append(peak_fields(plane.field)[0])

        for number, step in enumerate(laser.steps(self._slices)):
            if number % laser.grid.substeps == 0:
                note(plane)
            spectra, pullback = self._kept(
                *laser.advance(plane, *step),
                partial(again, plane.spectra, *step),
                _STEP_NUMBERS * plane.field.nbytes,
            )
            self._pull_steps.append(pullback)
            plane = laser.plane(spectra)
        note(plane)
        self._ionized, self._peaks = np.array(ionized), np.array(peaks)

    def _kept(
        self,
        value: ComplexArray,
        pullback: Callable[[ComplexArray], Slope],
        again: Callable[[], tuple[ComplexArray, Callable[[ComplexArray], Slope]]],
        size: int,
    ) -> tuple[ComplexArray, Callable[[ComplexArray], Slope]]:
        if size > self._left:
            return value, lambda by_value: again()[1](by_value)
        self._left -= size
        return value, pullback

    def _at_greatest(self, values: Matrix) -> tuple[int, int, Plane, list[Matrix]]:
        """The place, the ring, the plane, and zeros for the derivatives by its three arrays."""
        place, ring = map(int, np.unravel_index(np.argmax(values), values.shape))
        plane = self._laser.plane(self._spectra[place])
        return place, ring, plane, list(map(np.zeros_like, plane[1:4]))

    def _pull_laser(
        self, by_planes: dict[int, ComplexArray], by_slices: Slices | None = None
    ) -> GasSlopes:
        count, last = self._laser.grid.substeps, max(by_planes)
        own = np.zeros((3, self._slices.z.size)) if by_slices is None else np.array(by_slices)
        by_spectra = by_planes[last]
        for place in reversed(range(last)):
            for pullback in reversed(self._pull_steps[place * count : (place + 1) * count]):
                by_spectra, *by_step = pullback(by_spectra)
                own[:2, place : place + 2] += np.outer(by_step, (-1 / count, 1 / count))
            by_spectra = by_spectra + by_planes.get(place, 0)
        entrance = self._spectra[0], self._slices.z[0]
        by_field, by_z, by_waist = self._laser.pull_from_vacuum(*entrance, by_spectra)
        own[0, 0] += by_z
        return GasSlopes(by_field, by_waist, Slices(*own))
