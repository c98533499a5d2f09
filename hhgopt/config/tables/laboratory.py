"""The tables that hold a pulse to what a laboratory can make and bear."""

import math
from typing import Annotated, Literal, Self

from pydantic import model_validator

from hhgopt.config import ceilings
from hhgopt.config.rules import Choice, File, Quantity, Real, Whole
from hhgopt.config.section import Conflict, Form, OneOf, Section
from hhgopt.config.units import Dimension


class LimitSettings(Section):
    """Bounds that an optimized result never exceeds, even with the errors in [robustness]."""

    ionization: Annotated[
        float | None,
        Real(
            "The probability that one electron is freed. Default with a shaper: 5 %, unless "
            "ionized_atoms is given.",
            low=1e-6,
            high=0.999,
        ),
    ] = None
    ionized_atoms: Annotated[
        float | None,
        Real(
            "The share of the atoms that lose an electron. In a gas it holds at the worst point.",
            low=1e-6,
            high=0.999,
        ),
    ] = None
    ionized_emitters: Annotated[
        float | None,
        Real(
            "For a gas: the ionized share where and when the counted light is made. Default: "
            "30 %, unless ionization or ionized_atoms is given.",
            low=1e-6,
            high=0.999,
        ),
    ] = None
    peak_field: Annotated[float | None, Real("The field's peak.", Dimension.FIELD, 1e-6, 100)] = (
        None
    )
    satellites: Annotated[
        float | None,
        Real(
            "For a burst: the share of the band's light outside the main burst.",
            low=1e-6,
            high=0.999,
        ),
    ] = None
    clipped: Annotated[
        float | None,
        Real(
            "For a gas: the share of the laser's energy that hits the rim of a cell's hole, or the "
            "nozzle. Default: 1 %.",
            low=1e-4,
            high=0.5,
        ),
    ] = None
    gas_flow: Annotated[
        float | None,
        Quantity(
            "For a gas: its flow into the chamber.", Dimension.GAS_FLOW, "mbar l/s", 1e-6, 1e5
        ),
    ] = None
    chamber_pressure: Annotated[
        float | None,
        Quantity(
            "For a gas: the pressure that the pump keeps. Default: 5e-3 mbar.",
            Dimension.PRESSURE,
            "mbar",
            1e-9,
            100,
        ),
    ] = None
    linewidth: Annotated[
        float | None,
        Quantity(
            "For a gas: the width that holds the middle 76 % of the target's delivered photons, "
            "which is a Gaussian line's FWHM.",
            Dimension.ENERGY,
            "meV",
            0.1,
            1e6,
        ),
    ] = None


class RobustnessSettings(Section):
    """Maximize the mean over every combination of these errors of the laser."""

    choices = (
        OneOf(Form(None), Form("amplitude", "amplitude_samples")),
        OneOf(Form(None), Form("gdd", "gdd_samples")),
    )

    amplitude: Annotated[
        float | None, Real("The largest relative error of the field.", low=0, high=0.5)
    ] = None
    amplitude_samples: Annotated[
        int, Whole("The number of amplitudes that are tried.", 2, ceilings.ENSEMBLE_SAMPLES)
    ] = 5
    phase: Annotated[
        float | None,
        Real("The largest error of the carrier-envelope phase.", Dimension.ANGLE, 0, 3.1416),
    ] = None
    phase_samples: Annotated[
        int,
        Whole(
            "The number of phases that are tried. For a random phase, or an error of 90° or "
            "more, it is their number in each 180°, and one atom takes at least 8.",
            2,
            ceilings.ENSEMBLE_SAMPLES,
        ),
    ] = 3
    gdd: Annotated[
        float | None,
        Real("For a shaper or a gas: the largest error of the GDD.", Dimension.GDD, 0, 1e9),
    ] = None
    gdd_samples: Annotated[
        int, Whole("The number of GDDs that are tried.", 2, ceilings.ENSEMBLE_SAMPLES)
    ] = 3


class ShaperSettings(Section):
    """With this table, even an empty one, the run optimizes a pulse shaper's mask."""

    choices = (OneOf(Form("pixels"), Form("file")),)

    kind: Annotated[
        Literal["amplitude-phase", "phase"],
        Choice(
            "What the shaper can set. A phase shaper attenuates all colours alike.",
            ("amplitude-phase", "phase"),
        ),
    ] = "amplitude-phase"
    knots: Annotated[
        int | None,
        Whole(
            "The number of spline coefficients for the phase, and for the amplitude. Default: "
            "about one for each 2π/T of the spectrum, or 10 for a gas.",
            4,
            ceilings.KNOTS,
        ),
    ] = None
    pixels: Annotated[
        int, Whole("The number of pixels, evenly spaced in wavelength.", 8, ceilings.PIXELS)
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
