"""The pulse that [guess] describes."""

import logging
from collections.abc import Mapping

import numpy as np

from hhgopt.arrays import Vector
from hhgopt.config.units import INTENSITY_IN_W_PER_CM2
from hhgopt.errors import InputError
from hhgopt.files.inputs import InputFile
from hhgopt.one_atom.controls.band import bring_into_band, paper_guess
from hhgopt.one_atom.controls.pulse_input import pulse_from_file
from hhgopt.one_atom.controls.shaping import Shaping
from hhgopt.signals.pulses import OrdinaryPulse, Pulse
from hhgopt.warning import warn

_log = logging.getLogger(__name__)

_DEFAULT_PEAK = np.sqrt(1e14 / INTENSITY_IN_W_PER_CM2)


def described_pulse(shaping: Shaping, inputs: Mapping[str, InputFile]) -> Pulse:
    """As it is written, whether or not the laser can make it."""
    settings, space, time = shaping.config.guess, shaping.space, shaping.time
    peak = settings.peak_field or (settings.intensity and np.sqrt(settings.intensity))
    if settings.envelope:
        ordinary = OrdinaryPulse(
            settings.envelope == "gaussian",
            peak or _DEFAULT_PEAK,
            settings.duration or time.duration / 4,
            settings.frequency or shaping.source.fundamental,
            settings.carrier_envelope_phase,
            settings.chirp,
        )
        _check_fit(ordinary, shaping)
        return ordinary.sampled(time)
    if settings.file:
        return pulse_from_file(inputs["guess.file"], shaping, peak=peak)
    main = shaping.source.main
    pulse = space.series(paper_guess(space, main.centre, main.width))
    return pulse.scaled(peak / np.abs(pulse.values(time)).max()) if peak else pulse


def starting_spectrum(
    shaping: Shaping, inputs: Mapping[str, InputFile], max_field: float
) -> Vector:
    """The guess, brought into the band and onto the boundary conditions."""
    space, pulse = shaping.space, described_pulse(shaping, inputs)
    spectrum = bring_into_band(space, pulse)
    before, after = pulse.values(shaping.time), space.field(spectrum)
    if np.linalg.norm(after) <= 0.02 * np.linalg.norm(before):
        raise InputError(
            "the guess has next to nothing within the source's band; check guess.file or "
            "guess.frequency against source.frequency"
        )
    if (change := np.linalg.norm(after - before) / np.linalg.norm(before)) > 0.05:
        warn("bringing the guess into the source's band changed it by %.0f%%", 100 * change)
    highest = shaping.config.limits.peak_field or np.inf
    if (peak := np.abs(after).max()) > highest:
        _log.info("the guess is scaled down to limits.peak_field")
        spectrum, peak = spectrum * (highest / peak), highest
    if peak > max_field * (1 + 1e-9):
        raise InputError(
            f"the guess peaks at {peak:.4g}, above optimizer.line_search.max_field = "
            f"{max_field:.4g}; raise that, or set a lower guess.peak_field"
        )
    return spectrum


def _check_fit(pulse: OrdinaryPulse, shaping: Shaping) -> None:
    time = shaping.time
    highest = pulse.frequency + abs(pulse.chirp) * min(time.duration / 2, 2 * pulse.duration)
    if highest * time.step > 1 or pulse.duration < 4 * time.step:
        raise InputError(
            f"time.step = {time.step:g} cannot follow a pulse with this guess.frequency, "
            "guess.chirp and guess.duration"
        )
    at_ends = float(pulse.envelope(np.array(time.duration / 2)))
    enough = 4.5 * pulse.duration if pulse.gaussian else pulse.base
    message = (
        f"with guess.duration = {pulse.duration:.5g}, the field is still {at_ends:.1%} of its peak "
        f"at the ends of time.duration = {time.duration:g}, and the jump emits false harmonics; "
        f"set time.duration = {np.ceil(enough):g} or more"
    )
    if at_ends > 0.1:
        raise InputError(message)
    if at_ends > 5e-3:
        warn("%s", message)
