"""The tables of the grids in space and in time, and of the absorber."""

from typing import Annotated

from hhgopt.config import ceilings
from hhgopt.config.rules import File, Flag, Quantity, Real, Whole
from hhgopt.config.section import Form, OneOf, Section
from hhgopt.config.units import Dimension
from hhgopt.signals.time_grid import TimeGrid


class GridSettings(Section):
    """The grid in space. In 3D and for a gas, it is chosen for you unless you give it."""

    half_width: Annotated[
        float, Real("1D: half the width of the box, with its absorbers.", Dimension.LENGTH, 1, 1e6)
    ] = 240.0
    points: Annotated[
        int,
        Whole("1D: the number of points. A number 64·2ᵃ3ᵇ5ᶜ is fastest.", 32, ceilings.GRID_POINTS),
    ] = 768
    radius: Annotated[
        float | None,
        Real("3D: the radius of the box, with its absorber.", Dimension.LENGTH, 15, 1e5),
    ] = None
    spacing: Annotated[
        float | None,
        Real(
            "3D: the radial step far from the nucleus.",
            Dimension.LENGTH,
            0.01,
            1.5,
        ),
    ] = None
    max_angular_momentum: Annotated[
        int | None,
        Whole(
            "3D: the highest ℓ, best one less than a multiple of 16.",
            3,
            ceilings.ANGULAR_MOMENTUM,
        ),
    ] = None
    box: Annotated[
        float | None,
        Quantity(
            "For a gas: the radius within which the laser is followed.",
            Dimension.DISTANCE,
            "µm",
            1,
            1e6,
        ),
    ] = None
    rings: Annotated[
        int | None, Whole("For a gas: the number of radii at which atoms are computed.", 2, 100_000)
    ] = None
    slices: Annotated[
        int | None, Whole("For a gas: the number of planes of atoms along the axis.", 2, 10_000)
    ] = None
    whole_spectrum: Annotated[
        bool | None,
        Flag(
            "For a gas: true computes every harmonic, and false only those near the target. "
            "Default: true, unless that takes much longer."
        ),
    ] = None


class AbsorberSettings(Section):
    """The complex absorbing potential at each end of the box."""

    choices = (OneOf(Form(None, "min_momentum", "max_momentum", "terms"), Form("file")),)

    width: Annotated[
        float,
        Real(
            "Its width. In 3D it is chosen for you unless you give it.",
            Dimension.LENGTH,
        ),
    ] = 40.0
    min_momentum: Annotated[
        float, Real("1D: the lowest momentum that it is designed for.", Dimension.MOMENTUM, 1e-3)
    ] = 0.2
    max_momentum: Annotated[
        float | None,
        Real(
            "1D: the highest such momentum. Default: the lower of 4.9 and 0.975 π/dx.",
            Dimension.MOMENTUM,
        ),
    ] = None
    terms: Annotated[
        int, Whole("1D: the number of terms in each of its two cosine series.", 2, 64)
    ] = 24
    file: Annotated[
        str | None,
        File("1D: a table to use in place of the designed absorber."),
    ] = None

    def derived(self) -> set[str]:
        return {"width"} if self.file else set()


class TimeSettings(Section):
    """The time grid."""

    duration: Annotated[
        float,
        Real(
            "The window T in which the pulse lies. For a gas it is chosen for you.",
            Dimension.TIME,
            1e-2,
            1e9,
        ),
    ] = 1000.0
    step: Annotated[
        float,
        Real(
            "The step dt. Except in 1D, it is chosen for you.",
            Dimension.TIME,
        ),
    ] = 0.2
    tail: Annotated[
        float,
        Real("Time without a field after T, whose emission counts too.", Dimension.TIME, 0, 1e9),
    ] = 0.0

    @property
    def steps(self) -> int:
        return round(self.duration / self.step)

    def grid(self, fade: float = 0.0, step: float | None = None) -> TimeGrid:
        """The fade comes after the tail, so that nothing which is to count is faded."""
        return TimeGrid.of(self.duration, step or self.step, self.tail + fade, fade)
