"""The table that describes how the laser is focused into a gas."""

import math
from typing import Annotated, Self

from pydantic import model_validator

from hhgopt.config.ranges import ends
from hhgopt.config.rules import Quantity, Real
from hhgopt.config.section import Conflict, Form, OneOf, Section
from hhgopt.config.setting import Scale, Setting
from hhgopt.config.units import Dimension

# An obscuration may be at most so many times as wide as the iris, and as the beam.
MOST_OF_THE_IRIS = 0.95
MOST_OF_THE_BEAM = 1.6
_OF_A_LENS = ("beam_diameter", "iris", "obscuration", "aberration", "m_squared")


def _as_it_is(aberration: float, duration: float) -> float:
    return aberration


class FocusSettings(Section):
    """For a gas: a lens or mirror with the beam on it, or else an ideal waist. z = 0 is the focal
    plane."""

    choices = (
        OneOf(
            Form(
                "waist",
                refusal="{} is an ideal focus, which has no use for {}; give the lens instead, as "
                "focus.focal_length and focus.beam_diameter",
            ),
            Form(
                "focal_length",
                *_OF_A_LENS,
                refusal="{} and {} both set the size of the focus; give the lens or the waist",
            ),
        ),
        OneOf(Form("aberration"), Form("m_squared")),
    )

    focal_length: Annotated[
        float | None,
        Setting(
            Quantity("That of the lens or mirror.", Dimension.DISTANCE, "mm", 1, 1e5),
            label="focal length",
            json="focal_length_mm",
            unit="mm",
            scale=Scale.LOGARITHMIC,
            weight=None,
        ),
    ] = None
    beam_diameter: Annotated[
        float | None,
        Setting(
            Quantity(
                "That of the collimated beam, at 1/e² of its intensity. Required with a lens.",
                Dimension.DISTANCE,
                "mm",
                0.05,
                1e3,
            ),
            label="beam diameter",
            json="beam_diameter_mm",
            unit="mm",
            scale=Scale.LOGARITHMIC,
            weight=0.5,
            placed=True,
        ),
    ] = None
    iris: Annotated[
        float | None,
        Setting(
            Quantity(
                "Its diameter, at the lens. The laser's energy is measured before it.",
                Dimension.DISTANCE,
                "mm",
                0.05,
                1e3,
            ),
            label="iris",
            json="iris_mm",
            unit="mm",
            scale=Scale.LOGARITHMIC,
            weight=2.0,
            start=math.inf,
            phrase="an iris of {value:g} mm",
        ),
    ] = None
    obscuration: Annotated[
        float | None,
        Setting(
            Quantity(
                "The diameter that a holed mirror takes out of the beam's middle.",
                Dimension.DISTANCE,
                "mm",
                0.01,
                1e3,
                zero=True,
            ),
            label="obscuration",
            json="obscuration_mm",
            unit="mm",
            scale=Scale.LOGARITHMIC,
            weight=2.0,
            start=0.0,
            phrase="an obscuration of {value:g} mm",
        ),
    ] = None
    aberration: Annotated[
        float | None,
        Setting(
            Real(
                "Spherical aberration: the c of a phase of c (u⁴ − 2u²) radians, where u is r over "
                "the beam's 1/e² radius. A simple lens has a positive one.",
                low=-3,
                high=3,
            ),
            label="aberration",
            json="aberration",
            unit="",
            scale=Scale.LINEAR,
            weight=3.0,
            coordinate=_as_it_is,
            start=0.0,
            phrase="an aberration of {value:+g}",
        ),
    ] = None
    m_squared: Annotated[
        float | None,
        Setting(
            Real(
                "Instead of aberration: the beam's M². The light is then a mean over both signs of "
                "c, with M⁴ = 1 + 2c².",
                low=1,
                high=4,
            ),
            label="M²",
            json="m_squared",
            unit="",
            scale=Scale.LOGARITHMIC,
            weight=6.0,
            start=1.0,
            phrase="an M² of {value:g}",
        ),
    ] = None
    waist: Annotated[
        float | None,
        Setting(
            Quantity(
                "Instead of a lens: the intensity's 1/e² radius in an ideal Gaussian focus, for "
                "every colour.",
                Dimension.DISTANCE,
                "µm",
                0.1,
                1e5,
            ),
            label="waist",
            json="waist_um",
            unit="µm",
            scale=Scale.LOGARITHMIC,
            weight=None,
        ),
    ] = None

    @classmethod
    def displaced_by(cls, key: str) -> set[str]:
        """An iris that is set beside a waist is refused, and does not take its place."""
        return super().displaced_by(key) - ({"waist"} if key in _OF_A_LENS else set())

    @model_validator(mode="after")
    def _lets_light_through(self) -> Self:
        if self.focal_length and not self.beam_diameter:
            raise Conflict('{} needs {}, as in "8 mm"', "focal_length", "beam_diameter")
        if not (self.obscuration and self.beam_diameter):
            return self
        widest = ends(self.obscuration)[1]
        if self.iris and widest > MOST_OF_THE_IRIS * ends(self.iris)[0]:
            raise Conflict("{} leaves next to no light within {}", "obscuration", "iris")
        if widest > MOST_OF_THE_BEAM * ends(self.beam_diameter)[0]:
            raise Conflict("{} leaves next to no light of {}", "obscuration", "beam_diameter")
        return self
