"""The pulse that a file holds, for one atom."""

import logging

import numpy as np
from scipy.interpolate import make_interp_spline

from hhgopt.arrays import Vector
from hhgopt.config.units import TIME_IN_FS
from hhgopt.errors import InputError
from hhgopt.files.inputs import InputFile
from hhgopt.files.pulse_files import Envelope, LoneVector, PulseContent, Samples, read_pulse
from hhgopt.files.shapers.masks import PixelMask
from hhgopt.files.spectrum_files import SpectralTable
from hhgopt.laser.measured.spectrum import cleaned_spectrum
from hhgopt.laser.plausibility import check_colour, check_strength
from hhgopt.one_atom.controls.band import pulse_from_samples
from hhgopt.one_atom.controls.shaping import Shaping
from hhgopt.signals.cosine import CosineSeries
from hhgopt.signals.pulse_spectrum import from_shaper
from hhgopt.signals.pulses import SampledPulse
from hhgopt.signals.time_grid import TimeGrid
from hhgopt.warning import warn

_log = logging.getLogger(__name__)

_FAINT = 1e-3  # of the peak field


def pulse_from_file(
    file: InputFile,
    shaping: Shaping,
    content: PulseContent | None = None,
    peak: float | None = None,
    quietly: bool = False,
) -> CosineSeries | SampledPulse:
    """Scaled to `peak`, if that is given. `content` is the file's, if it has been read."""
    content, time = read_pulse(file) if content is None else content, shaping.time
    pulse: CosineSeries | SampledPulse
    if isinstance(content, PixelMask):
        raise InputError(
            f"{file.name} is a mask, which needs a laser: give the config a [shaper] table and "
            "source.peak_intensity"
        )
    if isinstance(content, SpectralTable):
        content = _with_amplitude(content, file.path, shaping)
        pulse = _from_spectrum(content, file.path, time)
    elif isinstance(content, LoneVector) and not content.in_time:
        own = TimeGrid(time.duration, content.values.size - 1)
        pulse = CosineSeries.from_spectrum(own, np.trim_zeros(content.values, "b"))
    else:
        t, field = _as_samples(content, shaping)
        check_colour(file, t, field, shaping.source, content)
        pulse = pulse_from_samples(*_within(time.duration, t, field, file.path), shaping.space)
    field = pulse.values(time)
    if isinstance(content, SpectralTable) or (
        isinstance(content, LoneVector) and not content.in_time
    ):
        check_colour(file, time.t, field, shaping.source, content)
    own_peak = float(np.abs(field).max())
    if not (peak and own_peak):
        check_strength(file, own_peak, content)
        return pulse
    if not quietly:
        _log.info("%s is scaled from a peak field of %.4g to %.4g", file.path, own_peak, peak)
    return pulse.scaled(peak / own_peak)


def _with_amplitude(table: SpectralTable, name: str, shaping: Shaping) -> SpectralTable:
    if table.amplitude is not None:
        return table
    if table.intensity is not None:
        intensity = cleaned_spectrum(name, table.intensity, 0.0).values * table.density
    else:
        _log.info("%s holds only a phase, which is put on the source's own spectrum", name)
        intensity = shaping.source.filter(table.omega)
    return table._replace(amplitude=np.sqrt(intensity))


def _from_spectrum(table: SpectralTable, name: str, time: TimeGrid) -> CosineSeries | SampledPulse:
    """As it is if it fits the window, and otherwise without its mean delay."""
    omega, amplitude = table.omega, table.amplitude
    assert amplitude is not None
    phase = np.zeros(omega.size) if table.phase is None else table.phase

    def with_phase(phase: Vector) -> CosineSeries | SampledPulse:
        return from_shaper(time, omega, (amplitude * np.exp(1j * phase)).astype(complex), name)

    try:
        return with_phase(phase)
    except InputError:
        energy = amplitude**2 * np.gradient(omega)
        delay, centre = (
            np.average(each, weights=energy) for each in (np.gradient(phase, omega), omega)
        )
        pulse = with_phase(phase - delay * (omega - centre))
    _log.info("%s: a pure delay of %.4g fs is taken out", name, delay * TIME_IN_FS)
    return pulse


def _as_samples(
    content: Samples | Envelope | LoneVector, shaping: Shaping
) -> tuple[Vector, Vector]:
    time = shaping.time
    if isinstance(content, Samples):
        return content.t, content.field
    if isinstance(content, LoneVector):
        return TimeGrid(time.duration, content.values.size - 1).t, content.values
    weights = np.abs(content.values) ** 2 * np.gradient(content.t) + 1e-300
    tau = content.t - np.average(content.t, weights=weights)
    # The rows need follow only the envelope, so the carrier gets times of its own.
    reach = min(max(-tau[0], tau[-1]), 10 * time.duration)
    fine = time.step * np.arange(-int(reach / time.step) - 3, int(reach / time.step) + 4)
    envelope = make_interp_spline(tau, content.values, k=3)(np.clip(fine, tau[0], tau[-1]))
    field = (envelope * np.exp(-1j * shaping.source.fundamental * fine)).real
    t, field = fine + time.duration / 2, field * ((tau[0] <= fine) & (fine <= tau[-1]))
    outside = (t < -1e-9 * time.duration) | (t > time.duration)
    fits = field[outside] @ field[outside] <= _FAINT * (field @ field)
    return (t[~outside], field[~outside]) if fits else (t, field)


def _within(duration: float, t: Vector, field: Vector, name: str) -> tuple[Vector, Vector]:
    strong = np.abs(field) > _FAINT * np.abs(field).max()
    shift = -t[0] if t[0] < -1e-9 * duration else 0.0
    if (strong & (t + shift > duration * (1 + 1e-4))).any():
        start, end = t[strong][[0, -1]]
        if end - start > duration * (1 + 1e-4):
            raise InputError(
                f"{name}: the pulse lasts from t = {start:.6g} to {end:.6g} "
                f"({(end - start) * TIME_IN_FS:.4g} fs), past time.duration = "
                f"{duration:g}; lengthen that"
            )
        shift = (duration - start - end) / 2
        warn("%s is moved by %.6g, so that its pulse lies in the window", name, shift)
    elif shift:
        warn("%s starts at t = %.6g; it is moved to start at 0", name, t[0])
    t = t + shift
    if (strong[0] and t[0] > 1e-4 * duration) or (strong[-1] and t[-1] < duration * (1 - 1e-4)):
        warn(
            "%s covers only t = %.6g to %.6g of time.duration = %g, and jumps to zero there, which "
            "emits false harmonics. Times are in atomic units unless the header says 't (fs)'",
            *(name, t[0], t[-1], duration),
        )
    return t, field
