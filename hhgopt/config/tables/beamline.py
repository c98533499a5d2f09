"""The tables that describe what the harmonics pass behind the gas."""

from typing import Annotated, Any, Literal, Self

from pydantic import model_validator

from hhgopt.config.rules import Choice, File, Quantity, Text
from hhgopt.config.section import Conflict, Form, OneOf, Section
from hhgopt.config.setting import Scale, Setting
from hhgopt.config.units import Dimension

_TWO_OPTICS = "{} and {} belong to two kinds of optic; give each optic its own [[beamline]]"


class ChamberSettings(Section):
    """For a gas: the vacuum chamber, whose residual gas absorbs the harmonics."""

    choices = (OneOf(Form("pumping_speed"), Form("pressure")),)

    pumping_speed: Annotated[
        float | None,
        Quantity(
            "The pump's speed at the chamber. The pressure is the gas's flow over this.",
            Dimension.VOLUME_FLOW,
            "l/s",
            0.01,
            1e6,
        ),
    ] = None
    pressure: Annotated[
        float | None,
        Quantity(
            "Instead of pumping_speed: the pressure as measured, and corrected for the gas.",
            Dimension.PRESSURE,
            "mbar",
            1e-12,
            100,
        ),
    ] = None
    path: Annotated[
        float | None,
        Quantity("How far the harmonics travel through it.", Dimension.DISTANCE, "mm", 0.1, 1e5),
    ] = None

    @model_validator(mode="after")
    def _has_a_pressure(self) -> Self:
        if not (self.pumping_speed or self.pressure):
            raise Conflict(
                'a chamber needs {}, as in "500 l/s", or {}', "pumping_speed", "pressure"
            )
        if self.pressure and not self.path:
            raise Conflict('{} needs {}, as in "50 cm"', "pressure", "path")
        return self


class OpticSettings(Section):
    """For a gas: a filter, a mirror, or any efficiency from a file, in the light's order."""

    choices = (
        OneOf(
            Form(None),
            Form("filter", "thickness", "oxide", refusal=_TWO_OPTICS),
            Form("mirror", "grazing_angle", "polarization", refusal=_TWO_OPTICS),
            Form("file", refusal=_TWO_OPTICS),
        ),
    )

    filter: Annotated[
        str | None,
        Text(
            'A foil\'s element or formula. A density in g/cm³ may follow, as in "TiO2@4.2".',
            "Al",
        ),
    ] = None
    thickness: Annotated[
        float | None,
        Setting(
            Quantity("That of the foil, without its oxide.", Dimension.DISTANCE, "nm", 0.3, 1e6),
            label="thickness",
            json="thickness_nm",
            unit="nm",
            scale=Scale.LOGARITHMIC,
            weight=0.5,
        ),
    ] = None
    oxide: Annotated[
        float | None,
        Quantity(
            "Its thickness on each side. Default: an estimate for that metal, such as 4 nm for Al.",
            Dimension.DISTANCE,
            "nm",
            0.1,
            1e3,
            zero=True,
        ),
    ] = None
    mirror: Annotated[
        str | None, Text("The element or formula of a smooth, thick coating.", "Au")
    ] = None
    grazing_angle: Annotated[
        float | None,
        Setting(
            Quantity("The angle to the mirror's surface.", Dimension.ANGLE, "deg", 0.01, 90),
            label="grazing angle",
            json="grazing_angle_deg",
            unit="deg",
            scale=Scale.LOGARITHMIC,
            weight=0.7,
        ),
    ] = None
    polarization: Annotated[
        Literal["s", "p"], Choice("That of the light on the mirror.", ("s", "p"))
    ] = "s"
    file: Annotated[
        str | None, File("A table of an efficiency against the photon energy or the wavelength.")
    ] = None

    @property
    def identity(self) -> dict[str, Any]:
        if self.file:
            return {}
        return {"filter": self.filter} if self.filter else {"mirror": self.mirror}

    @property
    def title(self) -> str:
        return f"the {self.filter} filter" if self.filter else f"the {self.mirror} mirror"

    @model_validator(mode="after")
    def _is_an_optic(self) -> Self:
        if not (self.filter or self.mirror or self.file):
            raise Conflict("one of {}, {} and {} is required", "filter", "mirror", "file")
        if self.filter and not self.thickness:
            raise Conflict('{} needs {}, as in "200 nm"', "filter", "thickness")
        if self.mirror and not self.grazing_angle:
            raise Conflict('{} needs {}, as in "5 deg"', "mirror", "grazing_angle")
        return self
