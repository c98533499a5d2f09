"""The table that describes the emission that is wanted."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from hhgopt.config import ceilings
from hhgopt.config.rules import Choice, Quantity, Real
from hhgopt.config.section import Conflict, Form, OneOf
from hhgopt.config.tables.bands import SHAPE_KEYS, SIZE, BandShape
from hhgopt.config.units import Dimension

_PLACES = (
    Form("harmonic", *SHAPE_KEYS),
    Form("energy", *SHAPE_KEYS),
    Form("min_energy", "max_energy"),
)


class Line(BandShape):
    """Where a band of the target lies."""

    choices = (SIZE, OneOf(*_PLACES))

    harmonic: Annotated[
        float,
        Real(
            "The order at the centre. For a gas, the default band is flat, and reaches one "
            "order to either side."
        ),
    ] = 13.0
    energy: Annotated[
        float | None, Real("Instead of harmonic: the centre's photon energy.", Dimension.FREQUENCY)
    ] = None
    min_energy: Annotated[
        float | None,
        Real("Instead of a centre and a width: where a flat band starts.", Dimension.FREQUENCY),
    ] = None
    max_energy: Annotated[float | None, Real("Where that band ends.", Dimension.FREQUENCY)] = None

    @model_validator(mode="after")
    def _has_extent(self) -> Self:
        if self.min_energy and not self.max_energy:
            raise Conflict("{} has no effect without {}", "min_energy", "max_energy")
        if self.min_energy and self.max_energy and self.min_energy >= self.max_energy:
            raise Conflict("{} must be a lower photon energy than {}", "min_energy", "max_energy")
        return self


class TargetBand(Line):
    """One line of the target. Its width and shape default to those of [target]."""

    weight: Annotated[
        float, Real("Its weight in the yield. A negative weight suppresses it.", low=-1e6, high=1e6)
    ] = 1.0

    @model_validator(mode="after")
    def _has_place(self) -> Self:
        if not self.model_fields_set & {"harmonic", "energy", "min_energy"}:
            raise Conflict("one of {}, {} and {} is required", "harmonic", "energy", "min_energy")
        return self

    def derived(self) -> set[str]:
        return {"width", "shape"}


class TargetSettings(Line):
    """The light to maximize. Its band is the paper's filter f_C(ω)."""

    choices = (SIZE, OneOf(*_PLACES, Form("bands", *SHAPE_KEYS)))

    quantity: Annotated[
        Literal["yield", "burst"],
        Choice(
            "Count all the light in the band, or only its main attosecond burst.",
            ("yield", "burst"),
        ),
    ] = "yield"
    transform: Annotated[
        Literal["fourier", "cosine"] | None,
        Choice(
            "The transform that is squared for the yield. Default: cosine for a free pulse on "
            "the 1D atom, and otherwise fourier.",
            ("fourier", "cosine"),
        ),
    ] = None
    observable: Annotated[
        Literal["acceleration", "dipole", "velocity"],
        Choice(
            "The quantity whose spectrum is taken for the emission.",
            ("acceleration", "dipole", "velocity"),
        ),
    ] = "acceleration"
    divergence: Annotated[
        float | None,
        Quantity(
            "For a gas: count only the light within this half angle.",
            Dimension.ANGLE,
            "mrad",
            1e-3,
            300,
        ),
    ] = None
    bands: Annotated[list[TargetBand] | None, Field(min_length=1, max_length=ceilings.BANDS)] = None

    @model_validator(mode="after")
    def _wants_something(self) -> Self:
        if self.bands and all(band.weight <= 0 for band in self.bands):
            raise Conflict("{} needs at least one positive weight", "bands")
        flat = not self.bands and (self.min_energy or self.shape == "rectangular")
        if self.quantity == "burst" and not flat:
            raise Conflict(
                '{} = "burst" needs one flat band: give {} and {}',
                "quantity",
                "min_energy",
                "max_energy",
            )
        return self
