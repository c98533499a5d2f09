"""The tables that describe bands of light: the laser's, and the emission that is wanted."""

from typing import Annotated, ClassVar, Literal, Self

from pydantic import Field, model_validator

from hhgopt.config import ceilings
from hhgopt.config.ranges import FREE, ends
from hhgopt.config.rules import Choice, File, OrRange, Phase, Quantity, Real
from hhgopt.config.section import Conflict, Form, OneOf, Section
from hhgopt.config.units import Dimension

Shape = Literal["gaussian", "rectangular"]

MOST_SHARE = 0.9  # of the energy, in all further colours together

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


class Colour(Section):
    """With [gas]: a harmonic of the laser from a thin crystal, as its complex field to a power."""

    order: Annotated[int, Choice("n. Required.", (2, 3))]
    share: Annotated[
        float,
        OrRange.of(
            Real("Of the energy, taken from the fundamental. Required.", low=0, high=MOST_SHARE)
        ),
    ]
    phase: Annotated[float, Phase("θ in cos[n (ωt + φ) + θ].")] = 0.0
    delay: Annotated[
        float, OrRange.of(Real("Of its envelope. It leaves θ as it is.", Dimension.TIME, -1e5, 1e5))
    ] = 0.0


class SourceSettings(Profile):
    """The laser's band, f_ε(ω), which is scaled to a maximum of 1."""

    choices = (
        _SIZE,
        OneOf(
            Form(None, *_PROFILE),
            Form("duration"),
            Form("file", "noise_floor", "compressor"),
            Form("bands"),
        ),
        OneOf(Form("peak_intensity"), Form("energy")),
    )

    frequency: Annotated[
        float,
        Real(
            "ω₀: the band's centre, and the unit of harmonic order. With bands it defaults to "
            "the first one's, and with a file to the mean of its strongest colour.",
            Dimension.FREQUENCY,
        ),
    ] = 0.06
    duration: Annotated[
        float | None,
        Quantity(
            "Instead of width: the compressed pulse's intensity, as a Gaussian's full width at "
            "half maximum.",
            Dimension.TIME,
            "fs",
            0.3,
            1e4,
        ),
    ] = None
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
        Phase(
            "If random, every yield is the mean over all phases. With a shaper or a gas it may be "
            "a number: φ in the compressed pulse's cos(ωt + φ). Default: 0, or random with a gas.",
            words=("random", FREE),
        ),
    ] = None
    peak_intensity: Annotated[
        float | None,
        Real(
            "With a shaper or a gas: that of the transform-limited pulse, with the mask open, at "
            "the focus in vacuum, before any crystal.",
            Dimension.INTENSITY,
            1e-10,
            100,
        ),
    ] = None
    energy: Annotated[
        float | None,
        OrRange.of(
            Quantity(
                "With a gas, instead of peak_intensity: of a pulse with all its colours, before "
                "any mask.",
                Dimension.PULSE_ENERGY,
                "µJ",
                1e-3,
                1e8,
            )
        ),
    ] = None
    gdd: Annotated[
        float | None,
        OrRange.of(Real("With a gas. If positive, red comes first.", Dimension.GDD, -1e10, 1e10)),
    ] = None
    repetition_rate: Annotated[
        float | None,
        Quantity("With a gas, for the photons in a second.", Dimension.RATE, "kHz", 1e-6, 1e7),
    ] = None
    bands: Annotated[list[SourceBand] | None, Field(min_length=1, max_length=ceilings.BANDS)] = None
    colours: Annotated[list[Colour] | None, Field(max_length=ceilings.BANDS)] = None

    @classmethod
    def displaced_by(cls, key: str) -> set[str]:
        return super().displaced_by(key) | ({"duration"} if key in _PROFILE else set())

    @model_validator(mode="after")
    def _has_a_fundamental(self) -> Self:
        colours = self.colours or []
        if len({colour.order for colour in colours}) < len(colours):
            raise Conflict("{} has the same order twice", "colours")
        if sum(ends(colour.share)[1] for colour in colours) > MOST_SHARE:
            raise Conflict("the shares of {} must leave a tenth for the fundamental", "colours")
        return self

    @property
    def random_phase(self) -> bool:
        return self.carrier_envelope_phase == "random"

    def derived(self) -> set[str]:
        return {"frequency"} if self.file or self.bands else set()


class Line(Profile):
    """Where a band of the target lies."""

    choices = (_SIZE, OneOf(*_PLACES))

    harmonic: Annotated[
        float,
        Real(
            "n: the centre is at n ω₀. In a gas, and with no width, the band is flat from n - 1 "
            "to n + 1."
        ),
    ] = 13.0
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
    divergence: Annotated[
        float | None,
        Quantity(
            "With a gas: count only the light within this half angle. Default: all of it.",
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
