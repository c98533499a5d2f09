"""One shot through the gas, with the exact derivatives of what was computed.

The way back runs from the detector through the atoms of each slice, and then through the laser's
steps. It needs what the way out computed. That is kept for as long as it fits into the memory
allowed. Of the rest only the laser's spectra are kept, from which it is computed again.

It ends at the arrays that the parts of the set-up gave to the propagators. Their finite differences
then give the derivative by any setting.
"""

from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping
from functools import partial
from typing import Any, TypeAlias, TypeVar

import numpy as np
from numpy.typing import NDArray

from hhgopt.arrays import ComplexArray, Matrix
from hhgopt.gas.model.dipoles.sources import Incident, Sources
from hhgopt.gas.model.laser import Plane, Step, StepPullback
from hhgopt.gas.model.parts.profile import Slices
from hhgopt.gas.model.setup import SetUp
from hhgopt.gas.model.shot import ForwardPass, greatest_in, peak_fields
from hhgopt.signals.filters import Filter

Slope = TypeVar("Slope")
Linearized: TypeAlias = tuple[ComplexArray, Callable[[ComplexArray], Slope]]
# This holds an array for each of some parts, by the part's name in the set-up.
ByPart: TypeAlias = dict[str, NDArray[Any]]

_STEP_NUMBERS = 40  # So many numbers are kept of each of the laser's samples on each ring.


class LinearizedShot(ForwardPass):
    """It takes the fast atoms. Each `pull_` gives the derivatives by the parts' arrays."""

    def __init__(self, sources: Sources, target: Filter, phase: float, memory: float) -> None:
        super().__init__(sources, target)
        self._phase = phase
        self._memory_left = memory
        self._spectra: list[ComplexArray] = []
        self._pull_steps: list[StepPullback] = []
        self._slices_dipoles: dict[int, ComplexArray] = {}
        self._pull_dipoles: dict[int, list[Callable[[ComplexArray], Incident]]] = {}
        self.shot = self.simulate(phase)

    def differences(self, more: SetUp, less: SetUp) -> ByPart:
        """How the arrays differ between two set-ups near this one, in the parts that differ."""
        sources = self.sources
        grid = sources.grid
        arrays: dict[str, Callable[[Any], NDArray[Any]]] = {
            "pulse": lambda pulse: pulse.samples(like=sources.setup.pulse),
            "beam": sources.laser.focal_modes,
            "density": lambda density: np.array(grid.planes(density.profile)),
            "detector": lambda detector: detector.transmission(self.shot.far_field),
            "beamline": lambda beamline: beamline.transmission(sources.time.omega),
        }
        return {
            name: array(getattr(more, name)) - array(getattr(less, name))
            for name, array in arrays.items()
            if getattr(more, name) != getattr(less, name)
        }

    def pull_light(self, by_delivered: ComplexArray) -> ByPart:
        """It takes a derivative by the amplitudes of the delivered light."""
        by_dipoles, by_slices = self._pull_delivered(by_delivered)
        by_parts = self._pull_atoms(by_dipoles, defaultdict(float), by_slices)
        return by_parts | self._pull_passed(by_delivered * self.shot.far_field.amplitudes.conj())

    def pull_emitters(self) -> ByPart:
        """The derivatives of the ionized share where and when the target's light is made."""
        laser = self.sources.laser
        far_field = self.shot.far_field
        few = self._weighted_harmonics.band
        by_delivered, by_weighted = np.zeros((2, *far_field.amplitudes.shape), np.complex128)
        by_delivered[:, few] = self.shot.emitters.by_light
        by_weighted[:, few] = self.shot.emitters.by_weighted
        by_dipoles, by_slices = self._pull_delivered(by_delivered)
        by_products, more = self._weighted_harmonics.pull_back(
            by_weighted * self._passed.conj(),
            self.slices,
            self._weighted,
        )
        by_planes: dict[int, Any] = defaultdict(float)
        for place, by_product in by_products.items():
            by_slices_dipoles, by_ionized = self._emitters.pull_weighted(
                self._slices_dipoles[place], self._ionized[place], by_product
            )
            by_dipoles[place] += by_slices_dipoles
            plane = laser.plane(self._spectra[place])
            by_field = plane.electrons[0].pull_back(by_ionized, np.zeros_like(by_ionized))
            by_planes[place] = laser.pull_field(plane.on_every_ring(by_field))
        by_passed = by_delivered * far_field.amplitudes.conj()
        by_passed[:, few] += by_weighted[:, few] * self._weighted_light().conj()
        by_parts = self._pull_atoms(by_dipoles, by_planes, Slices(*np.add(by_slices, more)))
        return by_parts | self._pull_passed(by_passed)

    def pull_ionized(self) -> ByPart:
        """The derivatives of the greatest ionized share in the core of the gas."""
        place, ring, plane = self._at_greatest(self.shot.ionized)
        by_ionized = np.zeros_like(plane.ionized)
        by_ionized[ring, -1] = 1
        by_field = plane.electrons[0].pull_back(by_ionized, np.zeros_like(by_ionized))
        return self._pull_field(place, plane.on_every_ring(by_field))

    def pull_peak_field(self) -> ByPart:
        """The derivatives of the greatest field in the core of the gas."""
        place, ring, plane = self._at_greatest(self.shot.peak_field)
        _, samples, slopes = peak_fields(plane.field)
        by_field = np.zeros_like(plane.field)
        by_field[ring, samples[ring]] = slopes[ring]
        return self._pull_field(place, by_field)

    def _advance(self, plane: Plane, length: float, column: float) -> Step:
        laser = self.sources.laser
        before = plane.spectra
        spectra, pullback = self._kept(
            super()._advance(plane, length, column)[:2],
            lambda: laser.advance(laser.plane(before), length, column)[:2],
            _STEP_NUMBERS * plane.field.nbytes,
        )
        self._pull_steps.append(pullback)
        return Step(spectra, pullback)

    def _dipoles(self, spectra: list[ComplexArray]) -> Iterator[ComplexArray]:
        sources = self.sources
        self._spectra = spectra
        for place in self.emitting:
            incident = self._incident(spectra, place)
            groups = []
            for group in sources.groups:
                linearize = partial(sources.linearize, incident, group)
                size = sources.kept_numbers * group.size * group.from_modes.itemsize
                groups.append(self._kept(linearize(), linearize, size))
            self._slices_dipoles[place] = np.vstack([dipoles for dipoles, _ in groups])
            self._pull_dipoles[place] = [pullback for _, pullback in groups]
            yield self._slices_dipoles[place]

    def _kept(
        self, linearized: Linearized[Slope], again: Callable[[], Linearized[Slope]], size: int
    ) -> Linearized[Slope]:
        """If its bytes do not fit, the pullback gives way to one that computes it `again`."""
        if size > self._memory_left:
            return linearized[0], lambda by_value: again()[1](by_value)
        self._memory_left -= size
        return linearized

    def _at_greatest(self, values: Matrix) -> tuple[int, int, Plane]:
        """The place along the gas, the ring, and the laser on that plane."""
        place, ring = greatest_in(values, self.shot.core)
        return place, ring, self.sources.laser.plane(self._spectra[place])

    @property
    def _passed(self) -> ComplexArray:
        """The factor from the light that leaves to the light that is delivered."""
        aperture = self.sources.setup.detector.transmission(self.shot.far_field)
        return np.asarray(aperture * self._beamline)

    def _pull_passed(self, by_passed: ComplexArray) -> ByPart:
        aperture = self.sources.setup.detector.transmission(self.shot.far_field)
        return {
            "detector": by_passed * self._beamline.conj(),
            "beamline": np.sum(by_passed * aperture.conj(), axis=0),
        }

    def _pull_delivered(self, by_delivered: ComplexArray) -> tuple[dict[int, ComplexArray], Slices]:
        by_leaving = by_delivered * self._passed.conj()
        return self._harmonics.pull_back(by_leaving, self.slices, self._slices_dipoles)

    def _pull_atoms(
        self, by_dipoles: Mapping[int, ComplexArray], by_planes: dict[int, Any], by_slices: Slices
    ) -> ByPart:
        """What the atoms owe to the planes and the slices is added to the last two."""
        starts = np.cumsum([group.size for group in self.sources.groups])[:-1]
        for place, by_slices_dipoles in by_dipoles.items():
            pairs = zip(self._pull_dipoles[place], np.split(by_slices_dipoles, starts), strict=True)
            parts = zip(*(pull(by_rings) for pull, by_rings in pairs), strict=True)
            by_spectra, by_change, by_length, by_column = map(sum, parts)
            by_planes[place] += by_spectra
            for side in (1, -1):
                factor = side * self._spacings[place]
                by_planes[place + side] += factor * by_change
                by_slices.z[place + side] += factor * by_length
                by_slices.column[place + side] += factor * by_column
        return self._pull_laser(by_planes, by_slices)

    def _pull_field(self, place: int, by_field: Matrix) -> ByPart:
        by_spectra = self.sources.laser.pull_field(by_field)
        return self._pull_laser({place: by_spectra}, Slices(*np.zeros(np.shape(self.slices))))

    def _pull_laser(self, by_planes: Mapping[int, ComplexArray], by_slices: Slices) -> ByPart:
        """`by_slices` has what the harmonics owe to them, and the laser's part is added to it."""
        laser = self.sources.laser
        last = max(by_planes)
        by_spectra = by_planes[last]
        for place in reversed(range(last)):
            by_spectra, by_length, by_column = self._pull_steps[place](by_spectra)
            by_slices.z[place : place + 2] += -by_length, by_length
            by_slices.column[place : place + 2] += -by_column, by_column
            by_spectra = by_spectra + by_planes.get(place, 0)
        entrance = self._phase, self.slices.z[0], self.slices.column[0]
        by_fields, by_modes, by_z, by_column = laser.pull_from_entrance(*entrance, by_spectra)
        by_slices.z[0] += by_z
        by_slices.column[0] += by_column
        return {
            "pulse": self.sources.setup.pulse.pull_back(by_fields, self._phase),
            "beam": by_modes,
            "density": np.array(by_slices),
        }


def first_order_change(slopes: ByPart, differences: ByPart) -> float:
    """δF = Re Σ by_x* δx. A part that has no slope does not change F."""
    shared = (name for name in differences if name in slopes)
    return sum(
        (float(np.sum(slopes[name].conj() * differences[name]).real) for name in shared), 0.0
    )
