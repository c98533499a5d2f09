"""Reading the files that a run takes in, and the pulses that they hold."""

import logging
from pathlib import Path

import numpy as np

from hhgopt.config.units import TIME_IN_FS
from hhgopt.controls.field_space import FieldSpace
from hhgopt.controls.guesses import pulse_from_samples
from hhgopt.errors import InputError
from hhgopt.files.inputs import InputFile
from hhgopt.files.pulse_files import (
    CosineSpectrum,
    Samples,
    ShaperSpectrum,
    read_pulse,
    samples_text,
)
from hhgopt.results.result import load_result
from hhgopt.signals.cosine import CosineSeries
from hhgopt.signals.laser import PixelMask
from hhgopt.signals.pulses import SampledPulse
from hhgopt.signals.shaper import from_shaper
from hhgopt.signals.time_grid import TimeGrid
from hhgopt.storage.hdf5 import SIGNATURE

_log = logging.getLogger(__name__)

_FAINT = 1e-3  # of the peak field
_ABSURD_FIELD = 100.0


def read_input(name: str, key: str) -> InputFile:
    """Of an earlier result, only the pulse is taken."""
    try:
        file = InputFile.read(name)
        if file.content.startswith(SIGNATURE) and key in ("guess.file", "pulse"):
            result = load_result(Path(name))
            return InputFile(name, samples_text(Samples(result.time, result.field)).encode())
    except InputError as error:
        raise InputError(f"{key}: {error}") from None
    return file


def pulse_from_file(file: InputFile, space: FieldSpace) -> CosineSeries | SampledPulse:
    time, content = space.time, read_pulse(file)
    pulse: CosineSeries | SampledPulse
    if isinstance(content, PixelMask):
        raise InputError(
            f"{file.name} is a mask, which needs a laser: give the config a [shaper] table and "
            "source.peak_intensity"
        )
    if isinstance(content, ShaperSpectrum):
        pulse = from_shaper(time, content.omega, content.values, file.name)
    elif isinstance(content, CosineSpectrum):
        own = TimeGrid(time.duration, content.values.size - 1)
        pulse = CosineSeries.from_spectrum(own, np.trim_zeros(content.values, "b"))
    else:
        pulse = pulse_from_samples(*_within(time.duration, content, file.name), space)
    peak = np.abs(pulse.values(time)).max()
    if peak > _ABSURD_FIELD:
        raise InputError(
            f"{file.name}: the field reaches {peak:.3g} atomic units; "
            "if it is in another unit, say so in the header, as in 'field (V/m)'"
        )
    return pulse


def _within(duration: float, samples: Samples, name: str) -> Samples:
    t, field = samples
    if t[0] < -1e-9 * duration:
        _log.warning("%s starts at t = %.6g; it is moved to start at 0", name, t[0])
        t = t - t[0]
    strong = np.abs(field) > _FAINT * np.abs(field).max()
    if (strong & (t > duration * (1 + 1e-4))).any():
        end = t[strong][-1]
        raise InputError(
            f"{name}: the pulse lasts until t = {end:.6g} ({end * TIME_IN_FS:.4g} fs), "
            f"past time.duration = {duration:g}; lengthen that"
        )
    if (strong[0] and t[0] > 1e-4 * duration) or (strong[-1] and t[-1] < duration * (1 - 1e-4)):
        _log.warning(
            "%s covers only t = %.6g to %.6g of time.duration = %g, and jumps to zero there, which "
            "emits false harmonics. Times are in atomic units unless the header says 't (fs)'",
            *(name, t[0], t[-1], duration),
        )
    return Samples(t, field)
