"""The tables that hold a pulse to what a laboratory can make and bear."""

import math
from typing import Annotated, Literal, Self

from pydantic import model_validator

from hhgopt.config import ceilings
from hhgopt.config.rules import Choice, File, Real, Whole
from hhgopt.config.section import Conflict, Form, OneOf, Section
from hhgopt.config.units import Dimension


class LimitSettings(Section):
    """Hard limits: an optimized pulse never exceeds one, even with the errors in [robustness]."""

    ionization: Annotated[
        float | None,
        Real(
            "The most of one electron that is not bound when the window ends. With a shaper it "
            "is 5 %, unless ionized_atoms is given.",
            low=1e-6,
            high=0.999,
        ),
    ] = None
    ionized_atoms: Annotated[
        float | None,
        Real("The most for the share of the atoms that lose an electron.", low=1e-6, high=0.999),
    ] = None
    peak_field: Annotated[
        float | None, Real("The most for the field's size.", Dimension.FIELD, 1e-6, 100)
    ] = None
    satellites: Annotated[
        float | None,
        Real(
            "For a burst: the most of the band's energy outside the main one.", low=1e-6, high=0.999
        ),
    ] = None


class RobustnessSettings(Section):
    """Maximize the mean of J over every combination of these errors of the laser."""

    choices = (
        OneOf(Form(None), Form("amplitude", "amplitude_samples")),
        OneOf(Form(None), Form("gdd", "gdd_samples")),
    )

    amplitude: Annotated[
        float | None, Real("The field's amplitude errs by up to ± this share.", low=0, high=0.5)
    ] = None
    amplitude_samples: Annotated[
        int, Whole("Evenly spaced amplitudes, both ends included.", 2, ceilings.ENSEMBLE_SAMPLES)
    ] = 5
    phase: Annotated[
        float | None,
        Real("The carrier-envelope phase errs by up to ± this.", Dimension.ANGLE, 0, 3.1416),
    ] = None
    phase_samples: Annotated[
        int,
        Whole(
            "Evenly spaced phases, both ends included. From ±90°, and for a random phase, it is "
            "their number in each 180°, and at least 8 are taken. A gas takes just so many.",
            2,
            ceilings.ENSEMBLE_SAMPLES,
        ),
    ] = 3
    gdd: Annotated[
        float | None, Real("With a shaper: the GDD errs by up to ± this.", Dimension.GDD, 0, 1e9)
    ] = None
    gdd_samples: Annotated[
        int, Whole("Evenly spaced GDDs, both ends included.", 2, ceilings.ENSEMBLE_SAMPLES)
    ] = 3


class ShaperSettings(Section):
    """With this table, even empty, what is optimized is a mask on the laser's own spectrum."""

    choices = (OneOf(Form("pixels"), Form("file")),)

    kind: Annotated[
        Literal["amplitude-phase", "phase"],
        Choice(
            "What it sets. A phase shaper has one attenuation for all colours.",
            ("amplitude-phase", "phase"),
        ),
    ] = "amplitude-phase"
    knots: Annotated[
        int | None,
        Whole(
            "Spline coefficients for the phase, and as many for the amplitude. Default: what the "
            "window can hold, or 10 with a gas.",
            4,
            ceilings.KNOTS,
        ),
    ] = None
    pixels: Annotated[
        int, Whole("Rows of the exported mask, evenly spaced in wavelength.", 8, ceilings.PIXELS)
    ] = 640
    file: Annotated[
        str | None, File("Instead of pixels: a calibration, with the wavelength of each pixel.")
    ] = None
    min_wavelength: Annotated[
        float | None, Real("Shorter wavelengths are blocked.", Dimension.LENGTH, 1500, 1e7)
    ] = None
    max_wavelength: Annotated[
        float | None, Real("Longer wavelengths are blocked.", Dimension.LENGTH, 1500, 1e7)
    ] = None

    @model_validator(mode="after")
    def _has_a_range(self) -> Self:
        if (self.min_wavelength or 0) >= (self.max_wavelength or math.inf):
            raise Conflict("{} must be shorter than {}", "min_wavelength", "max_wavelength")
        return self
