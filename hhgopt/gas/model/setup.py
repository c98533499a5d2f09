"""What is on the table, and the grid on which it is computed."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple, Protocol

import numpy as np
from scipy.fft import next_fast_len

from hhgopt.arrays import ComplexArray, Matrix, Vector
from hhgopt.atoms.strong_field import Selection
from hhgopt.gas.model.optics import GasOptics
from hhgopt.gas.model.parts.beam import Beam
from hhgopt.gas.model.parts.beamline import Beamline
from hhgopt.gas.model.parts.density import Density
from hhgopt.gas.model.parts.detector import Detector
from hhgopt.gas.model.parts.profile import DensityProfile, Slices
from hhgopt.gas.model.parts.pulse import FocalPulse
from hhgopt.gas.model.parts.slicing import WHOLE, Panel, layout

LANES = 4  # rows that SciPy transforms together


class AtomResponse(Protocol):
    @property
    def dipole(self) -> Matrix: ...

    @property
    def pullback(self) -> Callable[[Matrix, Matrix], Matrix]:
        """It takes the derivatives by the dipole and the survival to that by the field."""


class SelectedAtoms(Protocol):
    """They sum only some trajectories. The spans are counted in samples of the field."""

    @property
    def lead(self) -> int:
        """The dipole begins so long before the first birth."""

    @property
    def span(self) -> int:
        """It lasts for so long."""

    def respond(
        self, spectra: ComplexArray, free: tuple[float, float], between: Matrix | None = None
    ) -> tuple[ComplexArray, int, Callable[[ComplexArray], tuple[ComplexArray, Vector]]]:
        """A stretch of the dipole, the return time at which that starts, and the adjoint."""


class Atoms(Protocol):
    """Many atoms at once. Each row is one atom's field or response, at even times."""

    @property
    def electrons(self) -> int: ...

    @property
    def precision(self) -> type[np.floating]: ...

    @property
    def margins(self) -> tuple[float, float]:
        """The times before and after a field in which there is a dipole."""

    @property
    def harmless_field(self) -> float:
        """The ionization by a weaker one may be left out."""

    def rate(self, fields: Matrix) -> tuple[Matrix, Callable[[Matrix], Matrix]]:
        """The rate at which one electron is freed, with its adjoint."""

    def respond(self, fields: Matrix) -> AtomResponse: ...

    def birth_step(self, fields: tuple[float, float]) -> float:
        """The samples of `selected` may be so far apart, for a selection's `fields`.

        It is 0 if there is no such sum."""

    def selected(self, selection: Selection) -> SelectedAtoms: ...

    def recombination(self, omega: Vector) -> Vector:
        """The factor on the dipole's spectrum."""


class SetUp(NamedTuple):
    """Each of the five parts holds its table of the config, and turns that into cheap arrays.

    Two parts are equal if their settings are. The propagators read only the arrays, and the adjoint
    gives the derivatives by them, so that no setting needs a derivative of its own.
    """

    optics: GasOptics
    pulse: FocalPulse
    beam: Beam
    density: Density
    detector: Detector
    beamline: Beamline
    atoms: Callable[[float, int], Atoms]  # It takes a step and a number of samples.
    # If the light comes from a table, it depends on nothing but the fundamental's envelope.
    is_tabulated: bool = False

    @property
    def element(self) -> str:
        return self.optics.element

    @property
    def profile(self) -> DensityProfile:
        return self.density.profile

    @property
    def frequency(self) -> float:
        """ω₀ is the laser's fundamental."""
        return self.beam.frequency

    @property
    def period(self) -> float:
        return 2 * math.pi / self.frequency

    @property
    def highest_order(self) -> int:
        return max(self.pulse.orders)

    def radii(self, start: float, end: float) -> tuple[float, float]:
        """The beam's least and greatest radius in vacuum, between these shares of the profile."""
        beam = self.beam
        ends = self.profile.z_at([start, end])
        strongest = beam.strength(
            np.append(np.linspace(ends[0], ends[1], 9), np.clip(0, *ends))
        ).max()
        return float(beam.waist / strongest), float(beam.radius(ends).max())


class GasGrid(NamedTuple):
    """Times are on the pulse's own axis, in a frame that moves at c."""

    start: float  # of the window, which repeats
    duration: float
    laser_steps: int  # in the window
    box: float  # the radius in which the laser is followed
    modes: int
    slices: int
    path: tuple[float, ...] = ()  # The laser can step from each of these shares to the next.
    steps: int = 0  # in the window, for the atoms
    bright: tuple[float, float] = (0.0, 0.0)  # the times between which atoms emit
    radius: float = 0.0  # and the radius in which they do
    rings: int = 0
    band: tuple[float, float] = (0.0, 0.0)  # the frequencies of the harmonics that are followed
    length: float = 0.0  # of the gas, over which their light moves aside
    resolution: float = math.inf  # the most by which the harmonics' frequencies are apart
    depth: float = math.inf  # in absorption lengths from the exit; atoms beyond it are left out
    panels: tuple[Panel, ...] = WHOLE  # They share the slices, and the laser is followed in them.
    # With births in the window, atoms leave out the trajectories that the grid cannot follow.
    births: int = 0
    fields: tuple[float, float] = (0.0, 0.0)  # the weakest and the strongest peak that make light
    target: tuple[float, float] = (0.0, 0.0)  # The refraction of these frequencies is followed.
    absorber: float = 0.0  # So wide a rim of the box takes up the laser.

    @classmethod
    def from_plain(cls, *values: Any, **named: Any) -> "GasGrid":
        """The grid from its fields as JSON gives them back.

        In the place of its path, format 3 has `substeps`: the laser's steps for each slice.
        """
        if "substeps" in named:
            named["path"] = named.pop("substeps")
        grid = cls(*values, **named)
        panels = (Panel(*each) for each in grid.panels)
        grid = grid._replace(
            panels=tuple(each._replace(stops=tuple(each.stops)) for each in panels)
        )
        stored: Any = grid.path
        if isinstance(stored, int):
            shares = layout(grid.slices, grid.panels).shares
            stored = _subdivided(tuple(shares), stored) if stored > 1 else ()
        return grid._replace(path=tuple(stored))

    def planes(self, profile: DensityProfile) -> Slices:
        return profile.slices(self.slices, self.panels, self.path)

    @property
    def step(self) -> float:
        return float(self.duration / self.steps)

    def doubled(self) -> "GasGrid":
        """Twice the extent in time and across the beam, at the same spacings."""
        first, last = self.bright
        return self._replace(
            start=self.start - self.duration / 2,
            bright=(1.5 * first - last / 2, 1.5 * last - first / 2),
            births=2 * self.births,
            absorber=2 * self.absorber,
            **{
                name: 2 * getattr(self, name)
                for name in ("duration", "laser_steps", "steps", "box", "modes", "radius", "rings")
            },
        )

    def finer(self, factor: float = 2) -> "GasGrid":
        """The same grid with so many times the rings and the slices."""
        return self._replace(
            modes=math.ceil(max(1, factor) * self.modes),
            rings=math.ceil(factor * self.rings),
            slices=math.ceil(factor * self.slices),
            path=_subdivided(self.path, factor) if factor > 1 else self.path,
        )

    def finer_step(self, factor: float = 2) -> "GasGrid":
        """On a windowed grid, smaller pairs then count too."""
        return self._replace(
            laser_steps=samples(factor * self.laser_steps),
            steps=math.ceil(factor * self.steps),
            births=self.births and samples(factor * self.births),
            fields=(self.fields[0] / factor ** (1 / 3), self.fields[1]),
        )


def _subdivided(path: tuple[float, ...], factor: float) -> tuple[float, ...]:
    if not path:
        return path
    steps = len(path) - 1
    places = np.linspace(0, steps, math.ceil(factor * steps) + 1)
    return tuple(np.interp(places, np.arange(steps + 1), path).tolist())


def samples(count: float) -> int:
    """A number of samples that is at least `count`, and is quick to transform."""
    return int(next_fast_len(math.ceil(count), real=True))
