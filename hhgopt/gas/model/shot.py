"""One shot through the gas: from the pulse at the focus in vacuum to the light that is detected."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple, TypeAlias

import numpy as np

from hhgopt.arrays import ComplexArray, Indices, Matrix, Vector
from hhgopt.errors import DivergedError
from hhgopt.gas.model.dipoles.sources import Incident, Sources
from hhgopt.gas.model.emitters import Emitters, Mean
from hhgopt.gas.model.harmonics import FarField, Growth, HarmonicPropagator
from hhgopt.gas.model.laser import Plane, Step
from hhgopt.gas.model.parts.profile import Slices
from hhgopt.gas.model.parts.slicing import layout
from hhgopt.signals.filters import Filter

# Like the built-in `map`, it takes the laser on each slice to that slice's dipoles, in order.
Mapper: TypeAlias = Callable[
    [Callable[[Incident], ComplexArray], Sequence[Incident]], Iterable[ComplexArray]
]

# An atom is like those that make the light if it ends up at most so many times as ionized as they
# are. In an even gas, the most ionized one has two to four times their share.
_ALIKE = 4.0
_HARDLY_IONIZED = 0.1


class Shot(NamedTuple):
    far_field: FarField  # This is all the light that leaves the gas.
    detected: FarField  # This lies within any aperture.
    delivered: FarField  # And this is what the beamline leaves of that.
    slices: Slices
    r: Vector  # These are the axis and the laser's rings.
    peak_field: Matrix  # by z and r
    ionized: Matrix  # after the pulse, by z and r
    core: Indices  # The limits hold on these planes. Thinner gas may be ionized more.
    # Of the atoms that are like those which make the light, the most ionized one sees this field
    # at an atom's samples, and is left with this ionized share.
    strongest: tuple[Vector, float]
    growth: Growth
    transmission: float  # This is the share of the laser's energy that gets through.
    emitters: Mean  # This is the ionized share where and when the target's light is made.

    @property
    def most_ionized(self) -> float:
        return float(self.ionized[self.core].max())

    @property
    def ionized_emitters(self) -> float:
        """Light that cancels has negative weights, so the mean may lie just outside the shares."""
        return float(np.clip(self.emitters.value, 0, self.ionized.max()))

    @property
    def highest_field(self) -> float:
        return float(self.peak_field[self.core].max())

    def brighter(self, factor: float) -> "Shot":
        """The same with so many times the harmonics' light."""
        leaving, detected, delivered = (
            replace(each, amplitudes=np.sqrt(factor) * each.amplitudes)
            for each in (self.far_field, self.detected, self.delivered)
        )
        growth = Growth(factor * self.growth.photons, factor * self.growth.in_phase)
        return self._replace(
            far_field=leaving, detected=detected, delivered=delivered, growth=growth
        )


class ForwardPass:
    """The adjoint extends `_advance` and `_dipoles`, to keep what it needs on the way back."""

    def __init__(self, sources: Sources, target: Filter, mapper: Mapper = map) -> None:
        setup = sources.setup
        grid = sources.grid
        self.sources = sources
        self.slices = grid.planes(setup.profile)
        self._spacings = layout(grid.slices, grid.panels, grid.path).spacings.tolist()
        self._scattered = 0.0
        self._mapper = mapper
        self._beamline = setup.beamline.transmission(sources.time.omega)
        self._harmonics = HarmonicPropagator(
            setup.optics,
            sources.rings,
            sources.time,
            sources.band,
            grid.length,
            target,
            sources.laser.real,
            sources.span,
        )
        self.emitting = self._harmonics.emitting(self.slices, grid.depth)
        self._emitters = Emitters(sources, target(sources.time.omega[sources.band]))
        self._weighted_harmonics = self._harmonics.at(self._emitters.columns)
        # These two are by slice: the laser's η, and the dipoles that are weighted by it.
        self._ionized: dict[int, Matrix] = {}
        self._weighted: dict[int, ComplexArray] = {}

    def simulate(self, phase: float = 0.0) -> Shot:
        """`phase` is added to the pulse's carrier-envelope phase."""
        sources = self.sources
        laser = sources.laser
        spectra = []
        peaks = []
        ionized = []
        self._scattered = 0.0
        with np.errstate(over="ignore", invalid="ignore"):
            for place, plane in enumerate(laser.planes(phase, self.slices, self._advance)):
                if place in self.emitting:
                    self._ionized[place] = plane.ionized
                spectra.append(plane.spectra)
                peaks.append(peak_fields(plane.field)[0])
                ionized.append(plane.finally_ionized)
        entering = laser.energy(spectra[0]).sum()
        leaving = laser.energy(spectra[-1]).sum() + self._scattered
        if not leaving < 1.05 * entering:
            raise DivergedError(
                "the laser's propagation diverged; raise grid.slices, or leave it out"
            )

        dipoles = self._weighing(self._dipoles(spectra))
        far_field, growth = self._harmonics.propagate(self.slices, self.emitting, dipoles)
        aperture = sources.setup.detector.transmission(far_field)
        detected = far_field.amplitudes * aperture
        delivered = detected if np.all(self._beamline == 1) else detected * self._beamline
        few = self._weighted_harmonics.band
        passed = np.broadcast_to(aperture, detected.shape)[:, few] * self._beamline[few]
        weighted = passed * self._weighted_light()

        core = sources.setup.profile.in_core(self.slices.z)
        emitters = self._emitters.mean(delivered[:, few], weighted, far_field.weights)
        shares = np.array(ionized, np.float64)
        is_alike = shares <= max(_ALIKE * emitters.value, _HARDLY_IONIZED)
        place, ring = greatest_in(shares * is_alike, core)
        on_that_ring = laser.rings.modes_at(laser.r[ring : ring + 1]) @ spectra[place]
        return Shot(
            far_field,
            replace(far_field, amplitudes=detected),
            replace(far_field, amplitudes=delivered),
            self.slices,
            laser.r,
            np.array(peaks),
            shares,
            core,
            (sources.fields(on_that_ring)[0].astype(np.float64), float(shares[place, ring])),
            growth,
            float(leaving / entering),
            emitters,
        )

    def _weighing(self, dipoles: Iterable[ComplexArray]) -> Iterator[ComplexArray]:
        for place, each in zip(self.emitting, dipoles, strict=True):
            self._weighted[place] = self._emitters.weighted(each, self._ionized[place])
            yield each

    def _weighted_light(self) -> ComplexArray:
        harmonics = self._weighted_harmonics
        far_field = harmonics.propagate(self.slices, self.emitting, self._weighted.values())[0]
        return far_field.amplitudes[:, harmonics.band]

    def _advance(self, plane: Plane, length: float, column: float) -> Step:
        step = self.sources.laser.advance(plane, length, column)
        self._scattered += step.scattered
        return step

    def _dipoles(self, spectra: list[ComplexArray]) -> Iterable[ComplexArray]:
        """The dipoles of the emitting slices, from the laser's spectra on all."""
        incident = [self._incident(spectra, place) for place in self.emitting]
        return self._mapper(self.sources.dipoles, incident)

    def _incident(self, spectra: list[ComplexArray], place: int) -> Incident:
        changes = (
            self._spacings[place] * (each[place + 1] - each[place - 1])
            for each in (spectra, self.slices.z, self.slices.column)
        )
        return Incident(spectra[place], *changes)


def greatest_in(values: Matrix, places: Indices) -> tuple[int, int]:
    """The place and the ring of the greatest of the values on these planes."""
    row, ring = np.unravel_index(np.argmax(values[places]), values[places].shape)
    return int(places[row]), int(ring)


def peak_fields(fields: Matrix) -> tuple[Vector, Indices, Matrix]:
    """max |ε| of each row, from a parabola through the three samples about it.

    With it come the places of those samples, and the derivatives by them.
    """
    places = (np.argmax(np.abs(fields), axis=1)[:, None] + np.arange(-1, 2)) % fields.shape[1]
    samples = np.take_along_axis(fields, places, 1).astype(np.float64)
    before, top, after = np.abs(samples).T
    x = (after - before) / np.maximum(2 * (2 * top - before - after), 1e-300)
    slopes = np.sign(samples) * np.column_stack([x * (x - 1) / 2, 1 - x**2, x * (x + 1) / 2])
    return np.sum(slopes * samples, axis=1), places, slopes
