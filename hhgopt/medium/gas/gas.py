"""One shot through the gas: from the pulse at the focus in vacuum to the light that leaves."""

from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple, TypeAlias

import numpy as np

from hhgopt.arrays import ComplexArray, Indices, Matrix, Vector
from hhgopt.medium.gas.harmonics import FarField, HarmonicPropagator
from hhgopt.medium.gas.laser import DivergedError
from hhgopt.medium.gas.profile import Slices
from hhgopt.medium.gas.sources import Sources
from hhgopt.signals.filters import Filter
from hhgopt.signals.pulses import SampledPulse

# As the built-in `map`: it takes the laser on each slice to its dipoles, in order.
Mapper: TypeAlias = Callable[
    [Callable[[ComplexArray], ComplexArray], Sequence[ComplexArray]], Iterable[ComplexArray]
]


class Shot(NamedTuple):
    far_field: FarField
    slices: Slices
    r: Vector  # the axis, and the laser's rings
    peak_field: Matrix  # by z and r
    ionized: Matrix  # after the pulse, by z and r
    strongest: Vector  # the field of the atom that is ionized most, at an atom's samples
    growth: Vector  # the target's photons at each z
    phase_matching: float  # those that leave, over what they would be with every slice in phase
    transmission: float  # of the laser's energy


def fire(sources: Sources, pulse: SampledPulse, target: Filter, mapper: Mapper = map) -> Shot:
    setup, grid = sources.setup, sources.grid
    laser, slices = sources.laser, setup.profile.slices(grid.slices)
    spectra, peaks, ionized = [], [], []
    with np.errstate(over="ignore", invalid="ignore"):
        for plane in laser.planes(pulse, slices):
            spectra.append(plane.spectra)
            peaks.append(peak_fields(plane.field)[0])
            ionized.append(plane.finally_ionized)
    transmission = checked_transmission(sources, spectra[0], spectra[-1])

    harmonics = harmonic_propagator(sources, target)
    places, steps = harmonics.emitting(slices, grid.depth), np.diff([slices.z, slices.column]).T
    growth = [0.0] * places.start
    for place, dipoles in enumerate(
        mapper(sources.dipoles, spectra[places.start : -1]), places.start
    ):
        before = harmonics.photons()[0]
        harmonics.add(slices.atoms[place], dipoles)
        growth.append(((np.sqrt(before) + np.sqrt(harmonics.photons()[0])) / 2) ** 2)
        harmonics.advance(*steps[place])
    photons, in_phase = harmonics.photons()

    plane_number, ring = np.unravel_index(np.argmax(ionized), np.shape(ionized))
    (strongest,) = sources.fields(
        laser.rings.modes_at(laser.r[ring : ring + 1]) @ spectra[plane_number]
    )
    return Shot(
        harmonics.far_field(),
        slices,
        laser.r,
        np.array(peaks),
        np.array(ionized, np.float64),
        strongest.astype(np.float64),
        np.append(growth, photons),
        photons / in_phase if in_phase else np.nan,
        transmission,
    )


def harmonic_propagator(sources: Sources, target: Filter) -> HarmonicPropagator:
    parts = sources.rings, sources.time, sources.band, sources.grid.length
    return HarmonicPropagator(sources.setup.element, *parts, target, sources.laser.real)


def checked_transmission(sources: Sources, first: ComplexArray, last: ComplexArray) -> float:
    before, after = (sources.laser.energy(spectra).sum() for spectra in (first, last))
    if not after < 1.05 * before:
        raise DivergedError("the laser's propagation diverged; raise grid.slices, or leave it out")
    return float(after / before)


def peak_fields(fields: Matrix) -> tuple[Vector, Indices, Matrix]:
    """max |ε| of each row, from a parabola through the three samples about it. With it come the
    places of those, and the derivatives by them."""
    places = (np.argmax(np.abs(fields), axis=1)[:, None] + np.arange(-1, 2)) % fields.shape[1]
    samples = np.take_along_axis(fields, places, 1).astype(np.float64)
    before, top, after = np.abs(samples).T
    x = (after - before) / np.maximum(2 * (2 * top - before - after), 1e-300)
    slopes = np.sign(samples) * np.column_stack([x * (x - 1) / 2, 1 - x**2, x * (x + 1) / 2])
    return np.sum(slopes * samples, axis=1), places, slopes
