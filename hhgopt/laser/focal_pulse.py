"""The pulse on the axis of the focus in vacuum, from a laser as a laboratory states it.

The complex field is u(t) = Σ A(ω) exp[iφ(ω) - iωt], with a mask's sign of φ. A colour of order n is
uⁿ, scaled to its share of the energy.
"""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from scipy.fft import fft, fftshift, ifft

from hhgopt.arrays import ComplexArray, Vector
from hhgopt.config.schema import Config
from hhgopt.config.units import LIGHT_SPEED, TIME_IN_FS
from hhgopt.errors import InputError
from hhgopt.files.inputs import InputFile
from hhgopt.files.mask_files import PixelMask, read_calibration
from hhgopt.laser.measured.phase import ResidualPhase
from hhgopt.laser.shaper.shaping import passed_range, read_mask_or_pulse
from hhgopt.laser.source import Source
from hhgopt.laser.spectrum import Laser
from hhgopt.signals.pulses import SampledPulse
from hhgopt.signals.time_grid import TimeGrid

_PER_PERIOD = 8  # samples of the complex field
_FINER = 8  # times as many are taken of the real one
_FEWEST_PERIODS, _MOST_PERIODS = 64, 16384
_OUTSIDE = 3e-4  # the share of the energy that may lie before the window, and after it
_RAMP = 1.5  # periods
_LOWEST = 0.3  # of ω₀; at most a hundredth of the energy may lie under it


@dataclass(frozen=True)
class FocalPulse:
    """Each colour's complex field, for the carrier-envelope phase of the config or else for 0."""

    t: Vector  # from 0
    colours: dict[int, ComplexArray]  # by order
    energy: float  # of the laser, before any mask
    throughput: float  # of the mask and the shaper's range
    compressed_duration: float  # the full width at half maximum of a Gaussian of this bandwidth

    @property
    def has_even_colour(self) -> bool:
        """If so, even harmonics are made, and the phase repeats after 2π instead of π."""
        return any(order % 2 == 0 for order in self.colours)

    def shot(self, phase: float = 0.0) -> SampledPulse:
        """With this added to the carrier-envelope phase."""
        fields = [(u * np.exp(-1j * order * phase)).real for order, u in self.colours.items()]
        return SampledPulse(self.t, np.sum(fields, axis=0))


def focal_pulse(config: Config, source: Source, inputs: Mapping[str, InputFile]) -> FocalPulse:
    assert config.focus is not None
    if max(source.centres) > 1.4 * min(source.centres):
        raise InputError(
            "source.file holds more than one colour, but a gas needs to know their phases and "
            "delays. Cut the file to the fundamental, and give the rest as [[source.colours]]"
        )
    mask, period = _mask(inputs.get("pulse")), 2 * np.pi / source.fundamental
    pixels = read_calibration(inputs["shaper.file"]) if "shaper.file" in inputs else None
    passed, step = passed_range(config, pixels), period / _PER_PERIOD
    # Pixels and measured rows make faint copies of the pulse, far from it, which must not wrap.
    periods = _MOST_PERIODS if mask or source.measured else _FEWEST_PERIODS
    while (
        periods < 8 * max((abs(c.delay) for c in config.source.colours or ()), default=0) / period
    ):
        periods *= 2  # nor may a colour's delay
    while True:
        omega = source.fundamental / periods * np.arange(periods * _PER_PERIOD, dtype=np.float64)
        light = np.maximum(source.on_grid(omega[1])(omega), 0)
        if light[omega < _LOWEST * source.fundamental].sum() > 0.01 * light.sum():
            raise InputError(
                f"the laser is shorter than its period of {period * TIME_IN_FS:.3g} fs, so its "
                "spectrum reaches down to where no beam can be focused; check source.duration, "
                "whose bare number is in atomic units"
            )
        shaped = np.sqrt(light) * np.exp(1j * _phase(config, source, omega, mask is not None))
        shaped[1:] *= mask.at(omega[1:]) if mask else 1
        shaped *= (passed[0] <= omega) & (omega <= passed[1])
        if (throughput := float(np.sum(np.abs(shaped) ** 2) / light.sum())) < 1e-3:
            raise InputError("the mask, or the shaper's range, passes next to none of the laser")
        colours = _colours(config, fftshift(fft(shaped)), omega, source.fundamental)
        power = np.cumsum(np.sum([np.abs(u) ** 2 for u in colours.values()], axis=0))
        first, last = np.searchsorted(power / power[-1], [_OUTSIDE, 1 - _OUTSIDE])
        if last - first < omega.size / 3 and min(first, omega.size - last) > omega.size / 8:
            break
        if (periods := 2 * periods) > _MOST_PERIODS:
            raise InputError(
                "the pulse lasts longer than "
                f"{_MOST_PERIODS // 3 * period * TIME_IN_FS / 1000:.2g} ps, which is too long; "
                "check source.duration, source.gdd and any mask"
            )

    # A pulse of energy U has ∫ε² dt = 8U/cw².
    per_fluence = LIGHT_SPEED * config.focus.waist**2 / 8
    fluence = step / 2 * omega.size * light.sum()
    energy = config.source.energy or per_fluence * fluence * float(
        (config.source.peak_intensity or 0) / np.sqrt(light).sum() ** 2
    )
    ramp = round(_RAMP * _PER_PERIOD)
    inside = np.arange(last - first + 2 * ramp + 1)
    gate = np.sin(np.pi / 2 * np.minimum(np.minimum(inside, inside[::-1]) / ramp, 1)) ** 2
    gate *= np.sqrt(energy / per_fluence / fluence)
    finer = {
        order: fft(ifft(gate * u[first - ramp + inside]), _FINER * inside.size)
        for order, u in colours.items()
    }
    t = step / _FINER * np.arange(_FINER * inside.size, dtype=np.float64)
    return FocalPulse(
        t, finer, energy, throughput, float(np.sqrt(2 * np.log(2)) / source.main.width)
    )


def _colours(
    config: Config, u: ComplexArray, omega: Vector, fundamental: float
) -> dict[int, ComplexArray]:
    further = [colour for colour in config.source.colours or () if colour.share]
    colours = {1: u * np.sqrt(1 - sum(colour.share for colour in further))}
    for colour in further:
        own = (u / np.abs(u).max()) ** colour.order
        own *= np.sqrt(colour.share) * np.linalg.norm(u) / np.linalg.norm(own)
        turn = colour.delay * (omega - colour.order * fundamental) - colour.phase
        colours[colour.order] = fft(ifft(own) * np.exp(1j * turn))
    return colours


def _phase(config: Config, source: Source, omega: Vector, masked: bool) -> Vector:
    settings = config.source
    phase = (settings.gdd or 0) * (omega - source.fundamental) ** 2 / 2
    if isinstance(settings.carrier_envelope_phase, float):
        phase -= settings.carrier_envelope_phase
    if source.phase and masked:  # a mask is for the laser as it was measured
        return phase + source.phase(omega)
    if source.phase and settings.compressor != "ideal":
        window = 12 / source.main.width
        time = TimeGrid.of(window, 0.2 / source.fundamental)
        laser = Laser.of(time, source.on_grid(np.pi / 2 / window), source.fundamental, 1.0)
        return phase + ResidualPhase.of(source.phase, laser, source.main)(omega)
    return phase


def _mask(file: InputFile | None) -> PixelMask | None:
    if file is None:
        return None
    if isinstance(mask := read_mask_or_pulse(file), PixelMask):
        return mask
    raise InputError(
        f"{file.name} is no mask. With [gas], the pulse comes from [source], and --pulse takes "
        "only a mask or a spectral phase for that laser"
    )
