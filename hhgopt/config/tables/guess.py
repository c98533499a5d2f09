"""The table of the pulse that an optimization starts from."""

from typing import Annotated, Literal

from hhgopt.config import ceilings
from hhgopt.config.rules import Choice, File, Real
from hhgopt.config.section import Form, OneOf, Section
from hhgopt.config.units import Dimension

_ANY = -ceilings.LARGEST


class GuessSettings(Section):
    """The pulse that the optimization starts from. By default it is the paper's."""

    choices = (
        OneOf(
            Form(None),
            Form("envelope", "duration", "frequency", "carrier_envelope_phase", "chirp"),
            Form("file"),
        ),
        OneOf(Form("peak_field"), Form("intensity")),
    )

    file: Annotated[
        str | None,
        File(
            "A pulse, a mask or an earlier result to start from. In a gas, a mask stays as it is."
        ),
    ] = None
    envelope: Annotated[
        Literal["gaussian", "sin2"] | None,
        Choice("Start from a plain pulse whose field has this envelope.", ("gaussian", "sin2")),
    ] = None
    intensity: Annotated[
        float | None,
        Real(
            "The peak intensity, to which any guess is scaled. Default for an envelope: 1e14 "
            "W/cm^2.",
            Dimension.INTENSITY,
            high=1e4,
        ),
    ] = None
    peak_field: Annotated[
        float | None, Real("Instead of intensity: the peak field.", Dimension.FIELD, high=100)
    ] = None
    duration: Annotated[
        float | None,
        Real("The intensity's full width at half maximum. Default: T/4.", Dimension.TIME),
    ] = None
    frequency: Annotated[float | None, Real("The carrier ω. Default: ω₀.", Dimension.FREQUENCY)] = (
        None
    )
    carrier_envelope_phase: Annotated[
        float,
        Real("The phase φ in cos(ωτ + ½bτ² + φ), with τ = t - T/2.", Dimension.ANGLE, -1e3, 1e3),
    ] = 0.0
    chirp: Annotated[
        float, Real("The rate b. If it is positive, red comes first.", Dimension.CHIRP, _ANY)
    ] = 0.0

    @classmethod
    def displaced_by(cls, key: str) -> set[str]:
        """A new file is not scaled to a strength that was meant for another pulse."""
        return set(cls.model_fields) - {key} if key == "file" else super().displaced_by(key)
