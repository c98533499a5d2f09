"""The shape of a band of light, which the tables of the laser and the target share."""

from typing import Annotated, ClassVar, Literal

from hhgopt.config.rules import Choice, Real
from hhgopt.config.section import Form, OneOf, Section
from hhgopt.config.units import Dimension

Shape = Literal["gaussian", "rectangular"]

_SHAPES = ("gaussian", "rectangular")

SHAPE_KEYS = ("width", "fwhm", "shape")

SIZE = OneOf(Form("width"), Form("fwhm"))


class BandShape(Section):
    """The shape of one band of a filter."""

    choices: ClassVar[tuple[OneOf, ...]] = (SIZE,)

    width: Annotated[
        float,
        Real(
            "The standard deviation of the band's spectral intensity. A rectangle is √12 "
            "times as wide.",
            Dimension.BANDWIDTH,
            1e-12,
        ),
    ] = 0.01
    fwhm: Annotated[
        float | None,
        Real(
            "Instead of width: its full width at half maximum.",
            Dimension.BANDWIDTH,
            1e-12,
        ),
    ] = None
    shape: Annotated[Shape, Choice("The band's shape.", _SHAPES)] = "gaussian"
