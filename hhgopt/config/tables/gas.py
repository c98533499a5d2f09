"""The tables that describe a gas, and the focus in it."""

from typing import Annotated, Self

from pydantic import model_validator

from hhgopt.config.ranges import ends
from hhgopt.config.rules import OrRange, Quantity, WordOrFile
from hhgopt.config.section import Conflict, Section
from hhgopt.config.units import LABORATORY_UNITS, Dimension

PROFILES = ("cell", "jet")


class FocusSettings(Section):
    """The laser's focus, which lies at z = 0. It goes with [gas]."""

    waist: Annotated[
        float,
        OrRange.of(
            Quantity(
                "Required: the intensity's 1/e² radius in vacuum, the same at every frequency.",
                Dimension.DISTANCE,
                "µm",
                0.1,
                1e5,
            )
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
        OrRange.of(
            Quantity(
                "The greatest. A table is scaled to it.", Dimension.PRESSURE, "mbar", 1e-4, 1e5
            )
        ),
    ] = None
    length: Annotated[
        float | None,
        OrRange.of(
            Quantity(
                "Of a cell, or a jet's full width at half maximum.",
                Dimension.DISTANCE,
                "mm",
                1e-3,
                1e5,
            )
        ),
    ] = None
    position: Annotated[
        float | None,
        OrRange.of(
            Quantity(
                "Of its middle; negative is before the focus. Default: 0, or where a table has it.",
                Dimension.DISTANCE,
                "mm",
                1e-5,
                1e5,
                zero=True,
                negative=True,
            )
        ),
    ] = None
    edge: Annotated[
        float | None,
        Quantity(
            "A cell's ends fall as erfc(distance / edge) / 2. By default they are sharp.",
            Dimension.DISTANCE,
            "mm",
            1e-4,
            1e4,
            zero=True,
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
        if self.edge and self.length and self.edge > ends(self.length)[0]:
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
