"""The tables that describe a gas, and the focus in it."""

from typing import Annotated, Self

from pydantic import model_validator

from hhgopt.config.ranges import ends
from hhgopt.config.rules import Quantity, WordOrFile
from hhgopt.config.section import Conflict, Section
from hhgopt.config.setting import Scale, Setting
from hhgopt.config.units import LABORATORY_UNITS, Dimension

PROFILES = ("cell", "jet")


class FocusSettings(Section):
    """For a gas: the laser's focus, which lies at z = 0."""

    waist: Annotated[
        float,
        Setting(
            Quantity(
                "The intensity's 1/e² radius in vacuum, for every colour. Required.",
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
    ]


class GasSettings(Section):
    """With this table, the laser and its harmonics go through a gas, and photons are counted."""

    profile: Annotated[
        str,
        WordOrFile("A flat cell, a Gaussian jet, or a table of z and the pressure.", PROFILES),
    ] = "cell"
    pressure: Annotated[
        float | None,
        Setting(
            Quantity(
                "The highest pressure that the laser meets, which is not a jet's backing "
                "pressure. A table is scaled to it.",
                Dimension.PRESSURE,
                "mbar",
                1e-4,
                1e5,
            ),
            label="pressure",
            json="pressure_mbar",
            unit="mbar",
            scale=Scale.LOGARITHMIC,
            weight=None,
            phrase="{value:g} mbar",
        ),
    ] = None
    length: Annotated[
        float | None,
        Setting(
            Quantity(
                "A cell's length, or a jet's full width at half maximum.",
                Dimension.DISTANCE,
                "mm",
                1e-3,
                1e5,
            ),
            label="length",
            json="length_mm",
            unit="mm",
            scale=Scale.LOGARITHMIC,
            weight=None,
            phrase="{value:g} mm long",
        ),
    ] = None
    position: Annotated[
        float | None,
        Setting(
            Quantity(
                "Where its middle lies; negative is before the focus. Default: 0, or as in the "
                "table.",
                Dimension.DISTANCE,
                "mm",
                1e-5,
                1e5,
                zero=True,
                negative=True,
            ),
            label="position",
            json="position_mm",
            unit="mm",
            scale=Scale.LINEAR,
            weight=None,
            phrase="at {value:+g} mm",
        ),
    ] = None
    edge: Annotated[
        float | None,
        Setting(
            Quantity(
                "The length over which a cell's ends fall off, as erfc(z / edge) / 2. Default: 0.",
                Dimension.DISTANCE,
                "mm",
                1e-4,
                1e4,
                zero=True,
            ),
            label="edge",
            json="edge_mm",
            unit="mm",
            scale=Scale.LOGARITHMIC,
            weight=0.7,
            phrase="with edges of {value:g} mm",
        ),
    ] = None
    temperature: Annotated[
        float | None, Quantity("Default: 293.15 K.", Dimension.TEMPERATURE, "K", 2, 5000)
    ] = None

    @property
    def file(self) -> str | None:
        return None if self.profile in PROFILES else self.profile

    @property
    def atoms_per_pressure(self) -> float:
        """1/kT."""
        return 1 / (self.temperature or 293.15 * LABORATORY_UNITS["K"])

    @model_validator(mode="after")
    def _has_a_size(self) -> Self:
        if self.file and self.length:
            raise Conflict(
                '{} is neither "cell" nor "jet", and a table has no use for {}', "profile", "length"
            )
        if self.edge and self.profile != "cell":
            raise Conflict('{} has no effect unless {} = "cell"', "edge", "profile")
        if self.edge and self.length and ends(self.edge)[1] > ends(self.length)[0]:
            raise Conflict(
                '{} is longer than {}, which is no cell; try {} = "jet"',
                "edge",
                "length",
                "profile",
            )
        for key, example in (("pressure", "30 mbar"), ("length", "5 mm")):
            if not (self.file or getattr(self, key)):
                raise Conflict(f'a {self.profile} needs {{}}, as in "{example}"', key)
        return self
