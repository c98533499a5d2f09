"""The table that describes the laser."""

import math
from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from hhgopt.config import ceilings
from hhgopt.config.ranges import ends
from hhgopt.config.rules import Choice, File, Quantity, Real
from hhgopt.config.section import Conflict, Form, OneOf, Section
from hhgopt.config.setting import Scale, Setting
from hhgopt.config.tables.bands import SHAPE_KEYS, SIZE, BandShape
from hhgopt.config.units import Dimension

MOST_SHARE = 0.9  # All further colours together may have this share of the energy.


def chirp(gdd: float, duration: float) -> float:
    """This GDD makes a Gaussian pulse of this duration √(1 + chirp²) times as long."""
    return 4 * math.log(2) * gdd / duration**2


def _stretch(gdd: float, duration: float) -> float:
    return math.asinh(chirp(gdd, duration))


def _in_durations(delay: float, duration: float) -> float:
    return delay / duration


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
        SIZE,
        OneOf(
            Form(None, *SHAPE_KEYS),
            Form("duration"),
            Form("file", "noise_floor", "compressor"),
            Form("bands"),
        ),
        OneOf(Form("peak_intensity"), Form("energy"), Form("power")),
    )

    frequency: Annotated[
        float,
        Real(
            "The centre ω₀, from which harmonics are counted. `wavelength` is another name for "
            "this key. It defaults to that of the first band, or of a file's strongest colour.",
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
                "any mask or iris.",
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
    power: Annotated[
        float | None,
        Setting(
            Quantity(
                "For a gas, instead of energy: the mean power. It needs repetition_rate.",
                Dimension.POWER,
                "W",
                1e-6,
                1e6,
            ),
            label="power",
            json="power_w",
            unit="W",
            scale=Scale.LOGARITHMIC,
            weight=None,
            start=math.inf,
            phrase="{value:g} W",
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
        return super().displaced_by(key) | ({"duration"} if key in SHAPE_KEYS else set())

    @model_validator(mode="after")
    def _has_a_fundamental(self) -> Self:
        colours = self.colours or []
        if len({colour.order for colour in colours}) < len(colours):
            raise Conflict("{} has the same order twice", "colours")
        if sum(ends(colour.share)[1] for colour in colours) > MOST_SHARE:
            raise Conflict("the shares of {} must leave a tenth for the fundamental", "colours")
        return self

    @model_validator(mode="after")
    def _has_a_rate_for_its_power(self) -> Self:
        if self.power and not self.repetition_rate:
            raise Conflict('{} needs {}, as in "100 kHz"', "power", "repetition_rate")
        return self

    @property
    def pulse_energy(self) -> float | None:
        """It is None if the peak intensity was given instead."""
        if self.power and self.repetition_rate:
            return self.power / self.repetition_rate
        return self.energy

    @property
    def random_phase(self) -> bool:
        return self.carrier_envelope_phase == "random"

    def derived(self) -> set[str]:
        return {"frequency"} if self.file or self.bands else set()
