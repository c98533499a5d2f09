"""The table that describes a gas."""

import re
from typing import Annotated, Any, Self

from pydantic import model_validator

from hhgopt.config.ranges import ends
from hhgopt.config.rules import Quantity, Real, WordOrFile
from hhgopt.config.section import Conflict, Form, OneOf, Section
from hhgopt.config.setting import Scale, Setting
from hhgopt.config.units import LABORATORY_UNITS, Dimension

PROFILES = ("cell", "nozzle", "jet")
ROOM_TEMPERATURE = 293.15 * LABORATORY_UNITS["K"]
CAPILLARY = re.compile(r"(?i)[\w -]*(capillar|wave.?guide|hollow|fib(re|er)|hcf)[\w -]*")
NO_CAPILLARY = (
    "a capillary or any other waveguide is not supported yet. hhgopt models a free focus, in a "
    "cell or a jet"
)
_NOZZLE = 'profile = "nozzle"'
_OF_A_NOZZLE = {"backing_pressure": "3 bar", "nozzle": "150 um", "height": "200 um"}


class GasSettings(Section):
    """With this table, the laser and its harmonics go through a gas, and photons are counted."""

    choices = (
        OneOf(
            Form(None, "pressure", "length", "edge", "hole"),
            Form(
                _NOZZLE,
                *_OF_A_NOZZLE,
                refusal="{} has no use for {}, as its jet follows from the backing pressure, the "
                "nozzle and the height; leave it out",
            ),
        ),
        OneOf(Form("edge"), Form("hole")),
    )

    profile: Annotated[
        str,
        WordOrFile(
            "A cell, the jet from a nozzle, a Gaussian jet, or a table of z and the density.",
            PROFILES,
        ),
    ] = "cell"
    pressure: Annotated[
        float | None,
        Setting(
            Quantity(
                "That inside a cell, or else the highest that the laser meets. A table is scaled "
                "to it.",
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
                "That between a cell's walls, or a Gaussian jet's full width at half maximum.",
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
    hole: Annotated[
        float | None,
        Setting(
            Quantity(
                "The diameter of a cell's two holes, through which its gas leaks.",
                Dimension.DISTANCE,
                "µm",
                5,
                2e4,
            ),
            label="hole",
            json="hole_um",
            unit="µm",
            scale=Scale.LOGARITHMIC,
            weight=1.5,
            placed=True,
            start=0.0,
            phrase="with holes of {value:g} µm",
        ),
    ] = None
    backing_pressure: Annotated[
        float | None,
        Setting(
            Quantity(
                "That behind a nozzle. It is absolute, unless its unit is barg or psig.",
                Dimension.PRESSURE,
                "mbar",
                0.1,
                1e6,
            ),
            label="backing pressure",
            json="backing_pressure_mbar",
            unit="mbar",
            scale=Scale.LOGARITHMIC,
            weight=None,
        ),
    ] = None
    nozzle: Annotated[
        float | None,
        Setting(
            Quantity("The diameter of its round, sonic bore.", Dimension.DISTANCE, "µm", 1, 1e4),
            label="nozzle",
            json="nozzle_um",
            unit="µm",
            scale=Scale.LOGARITHMIC,
            weight=0.7,
            placed=True,
            phrase="a diameter of {value:g} µm",
        ),
    ] = None
    height: Annotated[
        float | None,
        Setting(
            Quantity("That of the laser's axis above it.", Dimension.DISTANCE, "µm", 1, 1e5),
            label="height",
            json="height_um",
            unit="µm",
            scale=Scale.LOGARITHMIC,
            weight=1.0,
            placed=True,
            phrase="the laser {value:g} µm above it",
        ),
    ] = None
    duty_cycle: Annotated[
        float | None,
        Real("The share of the time that a pulsed valve is open. Default: 1.", low=1e-6, high=1),
    ] = None
    edge: Annotated[
        float | None,
        Setting(
            Quantity(
                "Instead of hole: the length over which a cell's ends fall off, as "
                "erfc(z / edge) / 2.",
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
        return 1 / (self.temperature or ROOM_TEMPERATURE)

    @property
    def flows(self) -> bool:
        """Whether it is known how much gas goes into the chamber."""
        return bool(self.hole or self.nozzle)

    def given(self) -> set[str]:
        return super().given() | ({_NOZZLE} if self.profile == "nozzle" else set())

    @model_validator(mode="before")
    @classmethod
    def _is_no_capillary(cls, table: Any) -> Any:
        if isinstance(table, dict) and CAPILLARY.fullmatch(str(table.get("profile"))):
            raise Conflict("{}: " + NO_CAPILLARY, "profile")
        return table

    @model_validator(mode="after")
    def _has_a_size(self) -> Self:
        if self.file and self.length:
            raise Conflict(
                '{} is not "cell", "nozzle" or "jet", and a table has no use for {}',
                "profile",
                "length",
            )
        for key in ("edge", "hole"):
            if getattr(self, key) and self.profile != "cell":
                raise Conflict('{} has no effect unless {} = "cell"', key, "profile")
        if self.duty_cycle and not self.flows:
            raise Conflict("{} has no effect without {} or {}", "duty_cycle", "hole", "nozzle")
        if self.edge and self.length and ends(self.edge)[1] > ends(self.length)[0]:
            raise Conflict(
                '{} is longer than {}, which is no cell; try {} = "jet"',
                "edge",
                "length",
                "profile",
            )
        needed = (
            _OF_A_NOZZLE if _NOZZLE in self.given() else {"pressure": "30 mbar", "length": "5 mm"}
        )
        for key, example in needed.items():
            if not (self.file or getattr(self, key)):
                raise Conflict(f'a {self.profile} needs {{}}, as in "{example}"', key)
        return self
