"""The tables that describe bands of light: the laser's, and the emission that is wanted."""

from typing import Annotated, ClassVar, Literal, Self

from pydantic import Field, model_validator

from hhgopt.config import ceilings
from hhgopt.config.rules import Choice, File, Real, RealOrWord
from hhgopt.config.section import Conflict, Form, OneOf, Section
from hhgopt.config.units import Dimension

Shape = Literal["gaussian", "rectangular"]

_SHAPES = ("gaussian", "rectangular")

_PROFILE = ("width", "fwhm", "shape")

_SIZE = OneOf(Form("width"), Form("fwhm"))

_PLACES = (Form("harmonic", *_PROFILE), Form("energy", *_PROFILE), Form("min_energy", "max_energy"))


class Profile(Section):
    """The shape of one band of a filter."""

    choices: ClassVar[tuple[OneOf, ...]] = (_SIZE,)

    width: Annotated[
        float,
        Real(
            "The filter's standard deviation. A rectangle is √12 times as wide. "
            "In nm it is an interval about the centre.",
            Dimension.BANDWIDTH,
            1e-12,
        ),
    ] = 0.01
    fwhm: Annotated[
        float | None,
        Real(
            "Instead of width: the filter's full width at half maximum. "
            "For the source, that is the spectral intensity's, as on a data sheet.",
            Dimension.BANDWIDTH,
            1e-12,
        ),
    ] = None
    shape: Annotated[Shape, Choice("The filter's shape.", _SHAPES)] = "gaussian"


class SourceBand(Profile):
    """One colour of the laser."""

    frequency: Annotated[float, Real("Its centre. Required.", Dimension.FREQUENCY)]
    strength: Annotated[
        float, Real("Its spectral intensity, relative to the other bands'.", low=1e-12, high=1e12)
    ] = 1.0


class SourceSettings(Profile):
    """The laser's band, f_ε(ω), which is scaled to a maximum of 1."""

    choices = (
        _SIZE,
        OneOf(Form(None, *_PROFILE), Form("file", "noise_floor", "compressor"), Form("bands")),
    )

    frequency: Annotated[
        float,
        Real(
            "ω₀: the band's centre, and the unit of harmonic order. With bands it defaults to "
            "the first one's, and with a file to the mean of its strongest colour.",
            Dimension.FREQUENCY,
        ),
    ] = 0.06
    file: Annotated[
        str | None, File("A measured spectrum: a table of wavelength and spectral intensity.")
    ] = None
    noise_floor: Annotated[
        float, Real("Measured values under this share of the peak count as 0.", low=0, high=0.9)
    ] = 0.005
    compressor: Annotated[
        Literal["gdd", "ideal"] | None,
        Choice(
            "What is taken out of the file's phase without a mask: by default its GDD, or all.",
            ("gdd", "ideal"),
        ),
    ] = None
    carrier_envelope_phase: Annotated[
        float | Literal["random"] | None,
        RealOrWord(
            "If random, every yield is the mean over all phases. With a shaper it may be a number: "
            "φ in the compressed pulse's cos(ωt + φ), which is 0 by default.",
            Dimension.ANGLE,
            -1e3,
            1e3,
            "random",
        ),
    ] = None
    peak_intensity: Annotated[
        float | None,
        Real(
            "With a shaper, required: that of the transform-limited pulse, with the mask open.",
            Dimension.INTENSITY,
            1e-10,
            100,
        ),
    ] = None
    bands: Annotated[list[SourceBand] | None, Field(min_length=1, max_length=ceilings.BANDS)] = None

    @property
    def random_phase(self) -> bool:
        return self.carrier_envelope_phase == "random"

    def derived(self) -> set[str]:
        return {"frequency"} if self.file or self.bands else set()


class Line(Profile):
    """Where a band of the target lies."""

    choices = (_SIZE, OneOf(*_PLACES))

    harmonic: Annotated[float, Real("n: the centre is at n ω₀.")] = 13.0
    energy: Annotated[
        float | None, Real("Instead of harmonic: the centre's photon energy.", Dimension.FREQUENCY)
    ] = None
    min_energy: Annotated[
        float | None,
        Real("Instead of a centre and a width: where a flat band starts.", Dimension.FREQUENCY),
    ] = None
    max_energy: Annotated[float | None, Real("Where it ends.", Dimension.FREQUENCY)] = None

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
        float, Real("Its height in f_C. A negative weight suppresses it.", low=-1e6, high=1e6)
    ] = 1.0

    @model_validator(mode="after")
    def _has_place(self) -> Self:
        if not self.model_fields_set & {"harmonic", "energy", "min_energy"}:
            raise Conflict("one of {}, {} and {} is required", "harmonic", "energy", "min_energy")
        return self

    def derived(self) -> set[str]:
        return {"width", "shape"}


class TargetSettings(Line):
    """The emission to maximize, f_C(ω)."""

    choices = (_SIZE, OneOf(*_PLACES, Form("bands", *_PROFILE)))

    quantity: Annotated[
        Literal["yield", "burst"],
        Choice(
            "All the emission in the filter, or a flat band's main attosecond burst.",
            ("yield", "burst"),
        ),
    ] = "yield"
    transform: Annotated[
        Literal["fourier", "cosine"] | None,
        Choice(
            "What is squared for the yield. Default: the paper's cosine transform for a free pulse "
            "on the 1D atom, and otherwise Fourier's, which a spectrometer sees.",
            ("fourier", "cosine"),
        ),
    ] = None
    observable: Annotated[
        Literal["acceleration", "dipole", "velocity"],
        Choice(
            "Whose spectrum counts: the stationary acceleration C = -V₀′, x or p.",
            ("acceleration", "dipole", "velocity"),
        ),
    ] = "acceleration"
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
