"""The tables that describe bands of light: the laser's, and the emission that is wanted."""

import math
from typing import Annotated, Any, ClassVar, Literal, Self

from pydantic import Field, model_validator

from hhgopt.config import ceilings
from hhgopt.config.ranges import ends
from hhgopt.config.rules import Choice, File, Quantity, Real
from hhgopt.config.section import Conflict, Form, OneOf, Section
from hhgopt.config.setting import Scale, Setting
from hhgopt.config.units import Dimension

Shape = Literal["gaussian", "rectangular"]

MOST_SHARE = 0.9  # of the energy, in all further colours together

_SHAPES = ("gaussian", "rectangular")

_BAND_SHAPE = ("width", "fwhm", "shape")

_SIZE = OneOf(Form("width"), Form("fwhm"))

_PLACES = (
    Form("harmonic", *_BAND_SHAPE),
    Form("energy", *_BAND_SHAPE),
    Form("min_energy", "max_energy"),
)


def chirp(gdd: float, duration: float) -> float:
    """This GDD makes a Gaussian pulse of this duration √(1 + chirp²) times as long."""
    return 4 * math.log(2) * gdd / duration**2


def _stretch(gdd: float, duration: float) -> float:
    return math.asinh(chirp(gdd, duration))


def _in_durations(delay: float, duration: float) -> float:
    return delay / duration


class BandShape(Section):
    """The shape of one band of a filter."""

    choices: ClassVar[tuple[OneOf, ...]] = (_SIZE,)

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


class SourceBand(BandShape):
    """For one atom: one colour of a laser that has several."""

    frequency: Annotated[float, Real("Its centre. Required.", Dimension.FREQUENCY)]
    strength: Annotated[
        float, Real("Its spectral intensity, relative to the other bands'.", low=1e-12, high=1e12)
    ] = 1.0


class Colour(Section):
    """For a gas: a second or third harmonic of the laser, made in a thin crystal."""

    order: Annotated[int, Choice("Its order n. Required.", (2, 3))]
    share: Annotated[
        float,
        Setting(
            Real(
                "Its share of the energy, which the fundamental loses. Required.",
                low=0,
                high=MOST_SHARE,
            ),
            label="share",
            json="share",
            unit="",
            scale=Scale.ROOT,
            weight=5.0,
            phrase="{percent:g} % of the energy",
        ),
    ]
    phase: Annotated[
        float,
        Setting(
            Real("The phase θ in its carrier cos[n (ωt + φ) + θ].", Dimension.ANGLE, -1e3, 1e3),
            label="phase",
            json="phase",
            unit="rad",
            scale=Scale.PERIODIC,
            weight=1.2,
        ),
    ] = 0.0
    delay: Annotated[
        float,
        Setting(
            Real("The delay of its envelope, which leaves θ as it is.", Dimension.TIME, -1e5, 1e5),
            label="delay",
            json="delay_fs",
            unit="fs",
            scale=Scale.LINEAR,
            weight=3.0,
            coordinate=_in_durations,
            start=0.0,
            narrowest=0.5,
        ),
    ] = 0.0

    @property
    def identity(self) -> dict[str, Any]:
        return {"order": self.order}

    @property
    def title(self) -> str:
        return f"{self.order}ω"


class SourceSettings(BandShape):
    """The laser. Its spectrum is the paper's filter f_ε(ω)."""

    choices = (
        _SIZE,
        OneOf(
            Form(None, *_BAND_SHAPE),
            Form("duration"),
            Form("file", "noise_floor", "compressor"),
            Form("bands"),
        ),
        OneOf(Form("peak_intensity"), Form("energy")),
    )

    frequency: Annotated[
        float,
        Real(
            "The centre ω₀, from which harmonics are counted. It defaults to that of the "
            "first band, or of a file's strongest colour.",
            Dimension.FREQUENCY,
        ),
    ] = 0.06
    duration: Annotated[
        float | None,
        Quantity(
            "Instead of width: the full width at half maximum of the compressed pulse's intensity.",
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
            "What the compressor takes out of the file's phase: the GDD (the default), or all "
            "of it.",
            ("gdd", "ideal"),
        ),
    ] = None
    carrier_envelope_phase: Annotated[
        float | Literal["random"] | None,
        Setting(
            Real(
                "The phase φ in the compressed pulse's cos(ωt + φ). A fixed value needs a shaper "
                "or a gas. Default: 0, or random for a gas.",
                Dimension.ANGLE,
                -1e3,
                1e3,
            ),
            label="CEP",
            json="carrier_envelope_phase",
            unit="rad",
            scale=Scale.PERIODIC,
            weight=1.2,
            words=("random",),
        ),
    ] = None
    peak_intensity: Annotated[
        float | None,
        Real(
            "For a shaper or a gas: the intensity of the transform-limited pulse at the focus "
            "in vacuum, before any mask or crystal.",
            Dimension.INTENSITY,
            1e-10,
            100,
        ),
    ] = None
    energy: Annotated[
        float | None,
        Setting(
            Quantity(
                "For a gas, instead of peak_intensity: the pulse energy in all colours, before "
                "any mask.",
                Dimension.PULSE_ENERGY,
                "µJ",
                1e-3,
                1e8,
            ),
            label="energy",
            json="energy_uj",
            unit="µJ",
            scale=Scale.LOGARITHMIC,
            weight=None,
            start=math.inf,
            phrase="{value:g} µJ",
        ),
    ] = None
    gdd: Annotated[
        float | None,
        Setting(
            Real(
                "For a gas: the group-delay dispersion. If it is positive, red comes first.",
                Dimension.GDD,
                -1e10,
                1e10,
            ),
            label="GDD",
            json="gdd_fs2",
            unit="fs^2",
            scale=Scale.LINEAR,
            weight=1.5,
            coordinate=_stretch,
            start=0.0,
            narrowest=1.0,
        ),
    ] = None
    repetition_rate: Annotated[
        float | None,
        Quantity("For a gas: the number of shots in a second.", Dimension.RATE, "kHz", 1e-6, 1e7),
    ] = None
    bands: Annotated[list[SourceBand] | None, Field(min_length=1, max_length=ceilings.BANDS)] = None
    colours: Annotated[list[Colour] | None, Field(max_length=ceilings.BANDS)] = None

    @classmethod
    def displaced_by(cls, key: str) -> set[str]:
        return super().displaced_by(key) | ({"duration"} if key in _BAND_SHAPE else set())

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


class Line(BandShape):
    """Where a band of the target lies."""

    choices = (_SIZE, OneOf(*_PLACES))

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

    choices = (_SIZE, OneOf(*_PLACES, Form("bands", *_BAND_SHAPE)))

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
