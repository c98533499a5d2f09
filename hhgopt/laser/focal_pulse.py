"""The pulse on the axis of the focus in vacuum, from a laser as a laboratory states it.

The complex field is u(t) = Σ A(ω) exp[iφ(ω) - iωt], with a mask's sign of φ.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple, Protocol, Self

import numpy as np
from scipy.fft import fft, ifft

from hhgopt.arrays import ComplexArray, Vector
from hhgopt.config.schema import Config
from hhgopt.config.units import LIGHT_SPEED, TIME_IN_FS
from hhgopt.errors import InputError
from hhgopt.files.inputs import InputFile
from hhgopt.files.pulse_files import read_pulse
from hhgopt.files.shapers.calibration import read_calibration
from hhgopt.files.shapers.masks import PixelMask, Pixels
from hhgopt.laser.crystals import Crystals
from hhgopt.laser.measured.phase import ResidualPhase
from hhgopt.laser.shaper.shaping import passed_range
from hhgopt.laser.source import Source, make_source
from hhgopt.laser.spectrum import Laser
from hhgopt.signals.pulses import SampledPulse
from hhgopt.signals.time_grid import TimeGrid

_PER_PERIOD = 8  # samples of the complex field
_FINER = 8  # times as many are taken of the real one
_FEWEST_PERIODS, _MOST_PERIODS = 64, 16384
_OUTSIDE = 3e-4  # the share of the energy that may lie before the window, and after it
_RAMP = 1.5  # periods
_LOWEST = 0.3  # of ω₀; at most a hundredth of the energy may lie under it


class Mask(Protocol):
    def at(self, omega: Vector) -> ComplexArray: ...


@dataclass(frozen=True, eq=False)
class FocalLaser:
    """What the files say of the laser, which no setting changes."""

    source: Source
    pixels: Pixels | None  # of the shaper's calibration
    residual: ResidualPhase | None  # what the compressor leaves of a measured phase

    @classmethod
    def of(cls, config: Config, inputs: Mapping[str, InputFile]) -> Self:
        source, residual = make_source(config, inputs), None
        if max(source.centres) > 1.4 * min(source.centres):
            raise InputError(
                "source.file holds more than one colour, but a gas needs to know their phases and "
                "delays. Cut the file to the fundamental, and give the rest as [[source.colours]]"
            )
        if source.phase and config.source.compressor != "ideal":
            window = 12 / source.main.width
            time = TimeGrid.of(window, 0.2 / source.fundamental)
            laser = Laser.of(time, source.on_grid(np.pi / 2 / window), source.fundamental, 1.0)
            residual = ResidualPhase.of(source.phase, laser, source.main)
        pixels = read_calibration(inputs["shaper.file"]) if "shaper.file" in inputs else None
        return cls(source, pixels, residual)

    @property
    def compressed_duration(self) -> float:
        """The full width at half maximum of a Gaussian of this bandwidth."""
        return float(np.sqrt(2 * np.log(2)) / self.source.main.width)

    def phase(self, omega: Vector, as_measured: bool) -> Vector:
        own = self.source.phase if as_measured else self.residual
        return own(omega) if own else np.zeros(omega.size)


class PulseSlopes(NamedTuple):
    """The derivatives of some F by what makes a pulse."""

    size: float  # by the logarithm of its field
    gdd: float
    carrier_envelope_phase: float
    colours: dict[int, dict[str, float]]  # by order, and by "share", "phase" and "delay"
    omega: Vector
    mask: ComplexArray  # at those frequencies: δF = Re Σ this* δmask


@dataclass(frozen=True)
class FocalPulse:
    """Each colour's complex field, for the carrier-envelope phase of the config or else for 0."""

    t: Vector  # 0 is the peak of the compressed pulse
    colours: dict[int, ComplexArray]  # by order
    energy: float  # of the laser, before any mask
    throughput: float  # of the mask and the shaper's range
    # The rest is for the adjoint.
    crystals: Crystals
    unmasked: ComplexArray  # the spectrum
    window: slice  # of the crystals' samples
    gate: Vector

    def shot(self, phase: float = 0.0) -> SampledPulse:
        """With this added to the carrier-envelope phase."""
        fields = [(u * np.exp(-1j * order * phase)).real for order, u in self.colours.items()]
        return SampledPulse(self.t, np.sum(fields, axis=0))

    def pull_back(self, by_field: SampledPulse, phase: float) -> PulseSlopes:
        """From δF/δε(t) of the `shot` with this phase."""
        crystals, by_samples = self.crystals, by_field.at(self.t) * (self.t[1] - self.t[0])
        by_real = np.zeros(crystals.omega.size, np.complex128)
        by_real[self.window] = self.gate * fft(_FINER * ifft(by_samples)[: self.gate.size])
        by_spectrum, by_colours = crystals.pull_back(
            {order: by_real * np.exp(1j * order * phase) for order in self.colours}
        )
        by_phase = (by_spectrum * crystals.spectrum.conj()).imag
        return PulseSlopes(
            float(by_samples @ self.shot(phase).field),
            float(by_phase @ (crystals.omega - crystals.fundamental) ** 2 / 2),
            float(-by_phase.sum()),
            by_colours,
            crystals.omega,
            by_spectrum * self.unmasked.conj(),
        )


def focal_pulse(config: Config, laser: FocalLaser, mask: Mask | None) -> FocalPulse:
    """A mask of pixels is for the laser as measured, and any other for the compressed one."""
    assert config.focus is not None
    source, settings, pixelated = laser.source, config.source, isinstance(mask, PixelMask)
    period = 2 * np.pi / source.fundamental
    passed, step = passed_range(config, laser.pixels), period / _PER_PERIOD
    # Pixels and measured rows make faint copies of the pulse, far from it, which must not wrap.
    periods = _MOST_PERIODS if pixelated or source.measured else _FEWEST_PERIODS
    while periods < 8 * max((abs(c.delay) for c in settings.colours or ()), default=0) / period:
        periods *= 2  # nor may a colour's delay
    while True:
        omega, own = _spectrum(laser, periods, pixelated)
        lit = np.flatnonzero(own * (passed[0] <= omega) * (omega <= passed[1]))
        phase = (settings.gdd or 0) * (omega[lit] - source.fundamental) ** 2 / 2
        if isinstance(settings.carrier_envelope_phase, float):
            phase -= settings.carrier_envelope_phase
        unmasked, shaped = np.zeros((2, omega.size), np.complex128)
        unmasked[lit] = own[lit] * np.exp(1j * phase)
        shaped[lit] = unmasked[lit] * (mask.at(omega[lit]) if mask else 1)
        light = float(np.linalg.norm(own)) ** 2
        if (throughput := float(np.linalg.norm(shaped)) ** 2 / light) < 1e-3:
            raise InputError("the mask, or the shaper's range, passes next to none of the laser")
        crystals = Crystals(settings.colours or (), omega, shaped, source.fundamental)
        power = np.cumsum(np.sum([np.abs(u) ** 2 for u in crystals.fields.values()], axis=0))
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
    fluence = step / 2 * omega.size * light
    energy = settings.energy or per_fluence * fluence * float(
        (settings.peak_intensity or 0) / np.abs(own).sum() ** 2
    )
    ramp = round(_RAMP * _PER_PERIOD)
    window, inside = slice(first - ramp, last + ramp + 1), np.arange(last - first + 2 * ramp + 1)
    gate = np.sin(np.pi / 2 * np.minimum(np.minimum(inside, inside[::-1]) / ramp, 1)) ** 2
    gate *= np.sqrt(energy / per_fluence / fluence)
    finer = {
        order: fft(ifft(gate * u[window]), _FINER * inside.size)
        for order, u in crystals.fields.items()
    }
    t = step * (window.start - omega.size // 2 + np.arange(_FINER * inside.size) / _FINER)
    return FocalPulse(t, finer, energy, throughput, crystals, unmasked, window, gate)


def given_mask(file: InputFile | None) -> PixelMask | None:
    if file is None:
        return None
    if isinstance(mask := read_pulse(file, masks=True), PixelMask):
        return mask
    raise InputError(
        f"{file.name} is no mask. With [gas], the pulse comes from [source], and --pulse and "
        "guess.file take only a mask or a spectral phase for that laser"
    )


@lru_cache(8)
def _spectrum(laser: FocalLaser, periods: int, as_measured: bool) -> tuple[Vector, ComplexArray]:
    """ω and A exp(iφ), for a pulse that repeats after so many periods."""
    source = laser.source
    omega = source.fundamental / periods * np.arange(periods * _PER_PERIOD, dtype=np.float64)
    light = np.maximum(source.on_grid(omega[1])(omega), 0)
    if light[omega < _LOWEST * source.fundamental].sum() > 0.01 * light.sum():
        raise InputError(
            "the laser is shorter than its period of "
            f"{2 * np.pi / source.fundamental * TIME_IN_FS:.3g} fs, so its spectrum reaches down "
            "to where no beam can be focused; check source.duration, whose bare number is in "
            "atomic units"
        )
    spectrum, lit = np.zeros(omega.size, np.complex128), (light > 1e-30 * light.max()) & (omega > 0)
    spectrum[lit] = np.sqrt(light[lit]) * np.exp(1j * laser.phase(omega[lit], as_measured))
    return omega, spectrum
