"""One shot through the gas: from the pulse at the focus in vacuum to the light that leaves."""

from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple, TypeAlias

import numpy as np

from hhgopt.arrays import ComplexArray, Matrix, Vector
from hhgopt.errors import RunError
from hhgopt.medium.gas.harmonics import FarField, HarmonicPropagator
from hhgopt.medium.gas.laser import LaserPropagator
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
    laser, slices = LaserPropagator(setup, grid), setup.profile.slices(grid.slices)
    spectra, peaks, ionized = [], [], []
    with np.errstate(over="ignore", invalid="ignore"):
        for plane in laser.planes(pulse, slices):
            spectra.append(plane.spectra)
            peaks.append(_peaks(plane.field))
            ionized.append(plane.ionized[:, -1].copy())
    energies = [laser.energy(spectra[end]).sum() for end in (0, -1)]
    if not energies[1] < 1.05 * energies[0]:
        raise RunError("the laser's propagation diverged; raise grid.slices, or leave it out")

    harmonics = HarmonicPropagator(
        setup.element, sources.rings, sources.time, sources.band, setup.profile.extent, target
    )
    growth, steps = [0.0], np.column_stack([np.diff(slices.z), np.diff(slices.column)])
    for number, dipoles in enumerate(mapper(sources.dipoles, spectra[1:-1])):
        harmonics.advance(*steps[number])
        before = harmonics.photons()[0]
        harmonics.add(slices.atoms[number + 1], dipoles)
        growth.append(((np.sqrt(before) + np.sqrt(harmonics.photons()[0])) / 2) ** 2)
    harmonics.advance(*steps[-1])
    photons, in_phase = harmonics.photons()

    place, ring = np.unravel_index(np.argmax(ionized), np.shape(ionized))
    (strongest,) = sources.fields(laser.rings.modes_at(laser.r[ring : ring + 1]) @ spectra[place])
    return Shot(
        harmonics.far_field(),
        slices,
        laser.r,
        np.array(peaks),
        np.array(ionized),
        strongest,
        np.append(growth, photons),
        photons / in_phase if in_phase else np.nan,
        float(energies[1] / energies[0]),
    )


def _peaks(fields: Matrix) -> Vector:
    """max |ε| of each row, from a parabola through the three samples about it."""
    places = np.argmax(np.abs(fields), axis=1)[:, None] + np.arange(-1, 2)
    before, top, after = np.abs(np.take_along_axis(fields, places % fields.shape[1], 1)).T
    return np.asarray(
        top + (after - before) ** 2 / np.maximum(8 * (2 * top - before - after), 1e-300)
    )
