"""The tables that tie the model to one laboratory's gauges and spectrometer."""

from collections.abc import Mapping
from typing import Annotated, Literal, Self

from pydantic import model_validator

from hhgopt.config.rules import Choice, File, Quantity, Real
from hhgopt.config.section import Conflict, Section
from hhgopt.config.setting import Scale, Setting
from hhgopt.config.units import Dimension

_SCALED = {
    "calibration.energy": ("source.energy", "source.power", "source.peak_intensity"),
    "calibration.pressure": ("gas.pressure", "gas.backing_pressure"),
}


class CalibrationSettings(Section):
    """For a gas: the truth, against what the laboratory reads. Every other setting is then a
    reading. `hhgopt fit` chooses the ranges here."""

    energy: Annotated[
        float | None,
        Setting(
            Real("The true pulse energy over its reading.", low=0.01, high=10),
            label="factor on the energy",
            json="energy_factor",
            unit="",
            scale=Scale.LOGARITHMIC,
            weight=None,
            start=1.0,
            phrase="{value:g} times the energy",
        ),
    ] = None
    pressure: Annotated[
        float | None,
        Setting(
            Real("The true pressure, or backing pressure, over its reading.", low=1e-3, high=100),
            label="factor on the pressure",
            json="pressure_factor",
            unit="",
            scale=Scale.LOGARITHMIC,
            weight=None,
            start=1.0,
            phrase="{value:g} times the pressure",
        ),
    ] = None
    position: Annotated[
        float | None,
        Setting(
            Quantity(
                "What is added to the reading of the gas's position.",
                Dimension.DISTANCE,
                "mm",
                1e-5,
                1e5,
                zero=True,
                negative=True,
            ),
            label="offset of the position",
            json="position_offset_mm",
            unit="mm",
            scale=Scale.LINEAR,
            weight=None,
            start=0.0,
            phrase="{value:+g} mm on the position",
        ),
    ] = None
    best_measured: Annotated[
        str | None,
        File(
            "The best set-up that was measured, as the export of a fit writes it. A run states its "
            "gain over that."
        ),
    ] = None


def true_values(readings: Mapping[str, float]) -> dict[str, float]:
    """The values that the calibration among these readings changes. All go by their keys."""
    true: dict[str, float] = {}
    for factor, keys in _SCALED.items():
        if factor in readings:
            true |= {key: readings[factor] * readings[key] for key in keys if key in readings}
    if "calibration.position" in readings:
        true["gas.position"] = readings["gas.position"] + readings["calibration.position"]
    return true


class SpectrometerSettings(Section):
    """For a fit: what measures the light behind the beamline."""

    response: Annotated[
        Literal["free", "flat", "absolute"],
        Choice(
            "Its counts for one photon: an unknown function of the energy, an unknown factor, or "
            "exactly 1.",
            ("free", "flat", "absolute"),
        ),
    ] = "free"
    background: Annotated[
        Literal["fitted", "none"],
        Choice("Whether each file's counts may hold a constant background.", ("fitted", "none")),
    ] = "fitted"
    resolution: Annotated[
        float | None,
        Quantity(
            "The FWHM with which it shows a narrow line.", Dimension.ENERGY, "meV", 0.1, 1e5, True
        ),
    ] = None
    aperture: Annotated[
        float | None,
        Quantity(
            "The half angle that it takes in. Default: target.divergence.",
            Dimension.ANGLE,
            "mrad",
            1e-3,
            300,
        ),
    ] = None
    min_energy: Annotated[
        float | None, Real("Its spectra are left out under this energy.", Dimension.FREQUENCY)
    ] = None
    max_energy: Annotated[
        float | None, Real("They are left out over this one.", Dimension.FREQUENCY)
    ] = None

    @model_validator(mode="after")
    def _has_extent(self) -> Self:
        if self.min_energy and self.max_energy and self.min_energy >= self.max_energy:
            raise Conflict("{} must be a lower photon energy than {}", "min_energy", "max_energy")
        return self
