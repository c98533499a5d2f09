"""The pulse on the axis of the focus in vacuum, from a laser as a laboratory states it.

The complex field is u(t) = Σ A(ω) exp[iφ(ω) - iωt], with a mask's sign of φ.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, fields
from functools import cached_property, lru_cache
from typing import NamedTuple, Protocol, Self

import numpy as np
from scipy.fft import fft, ifft

from hhgopt.arrays import ComplexArray, Matrix, Vector
from hhgopt.config.schema import Config
from hhgopt.config.tables.source import SourceSettings
from hhgopt.config.units import LIGHT_SPEED, TIME_IN_FS
from hhgopt.errors import InputError
from hhgopt.files.inputs import InputFile
from hhgopt.files.pulse_files import read_pulse
from hhgopt.files.shapers.calibration import read_calibration
from hhgopt.files.shapers.masks import PixelMask, Pixels
from hhgopt.gas.model.parts.crystals import Crystals
from hhgopt.laser.measured.phase import ResidualPhase
from hhgopt.laser.source import Source, make_source
from hhgopt.laser.spectrum import Laser
from hhgopt.signals.pulses import SampledPulse
from hhgopt.signals.time_grid import TimeGrid

_PER_PERIOD = 8  # samples of the complex field
_FINER = 8  # times as many are taken of the real one
_FEWEST_PERIODS = 64
_MOST_PERIODS = 16384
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
    # Otherwise a mask of pixels is for the laser as it was measured.
    masks_follow_the_compressor: bool = False

    @classmethod
    def of(cls, config: Config, inputs: Mapping[str, InputFile]) -> Self:
        source = make_source(config, inputs)
        residual = None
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
        phase = self.source.phase if as_measured else self.residual
        return phase(omega) if phase else np.zeros(omega.size)

    def compressor_phase(self, omega: Vector) -> Vector:
        return self.phase(omega, as_measured=False) - self.phase(omega, as_measured=True)


class _Periodic(NamedTuple):
    """The pulse on a time axis after which it repeats."""

    crystals: Crystals
    unmasked: ComplexArray  # This is the spectrum before any mask.
    sizes: Matrix  # The crystals' fields times these are in atomic units. Each has a row.
    energy: float
    throughput: float


class _Window(NamedTuple):
    """The samples of a periodic axis that hold the pulse."""

    periodic: _Periodic
    samples: slice
    gate: Vector


@dataclass(frozen=True)
class FocalPulse:
    settings: SourceSettings
    # The beam's area turns an energy into a field. There is one for each order, from the first.
    areas: tuple[float, ...]
    passed: tuple[float, float]  # These are the frequencies that any shaper lets through.
    laser: FocalLaser
    mask: Mask | None = field(compare=False)

    def __getstate__(self) -> dict[str, object]:
        """A worker is sent none of the arrays, which are large for a measured spectrum."""
        return {each.name: getattr(self, each.name) for each in fields(self)}

    @property
    def orders(self) -> tuple[int, ...]:
        """The orders of the laser's colours."""
        return (1, *(colour.order for colour in self.settings.colours or () if colour.share))

    @property
    def energy(self) -> float:
        """The laser's energy before any mask."""
        return self._window.periodic.energy

    @property
    def throughput(self) -> float:
        """The share of the energy that passes the mask and the shaper's range."""
        return self._window.periodic.throughput

    @cached_property
    def t(self) -> Vector:
        """0 is the peak of the compressed pulse."""
        periodic, samples, gate = self._window
        first = samples.start - periodic.unmasked.size // 2
        return np.asarray(self._step * (first + np.arange(_FINER * gate.size) / _FINER))

    @cached_property
    def colours(self) -> dict[int, ComplexArray]:
        """Each colour's complex field at `t`, by its order."""
        finer = fft(ifft(self.samples(self)), self.t.size)
        return dict(zip(self.orders, finer, strict=True))

    def samples(self, like: "FocalPulse") -> ComplexArray:
        """Each colour's complex field at the coarse times of `like`, which is nearly this pulse.

        With the window held, these change smoothly with every setting.
        """
        periodic, samples, gate = like._window
        if like is not self:
            periodic = self._periodic(periodic.unmasked.size // _PER_PERIOD)
        inside = [periodic.crystals.fields[order][samples] for order in like.orders]
        return np.asarray(periodic.sizes * gate * np.array(inside))

    def shot(self, phase: float = 0.0) -> SampledPulse:
        """The real field, with this added to the carrier-envelope phase of the settings."""
        return SampledPulse(self.t, np.sum([each.field for each in self.shots(phase)], axis=0))

    def shots(self, phase: float) -> list[SampledPulse]:
        """The same for each colour."""
        return [
            SampledPulse(self.t, (u * np.exp(-1j * order * phase)).real)
            for order, u in self.colours.items()
        ]

    def pull_back(self, by_fields: Sequence[SampledPulse], phase: float) -> ComplexArray:
        """The derivative by the `samples`, from δF/δε(t) of the `shots`. One may stand for all."""
        by_fine = np.array([each.at(self.t) for each in by_fields]) * (self.t[1] - self.t[0])
        by_coarse = fft(_FINER * ifft(by_fine)[:, : self._window.gate.size])
        return np.asarray(np.exp(1j * phase * np.array(self.orders))[:, None] * by_coarse)

    def pull_mask(self, by_samples: ComplexArray) -> tuple[Vector, ComplexArray]:
        """ω, and the derivative by the mask at those frequencies."""
        periodic, samples, gate = self._window
        by_fields = np.zeros((len(by_samples), periodic.unmasked.size), np.complex128)
        by_fields[:, samples] = periodic.sizes * gate * by_samples
        by_spectrum = periodic.crystals.pull_back(dict(zip(self.orders, by_fields, strict=True)))
        return periodic.crystals.omega, by_spectrum * periodic.unmasked.conj()

    @property
    def _step(self) -> float:
        return 2 * np.pi / self.laser.source.fundamental / _PER_PERIOD

    @cached_property
    def _window(self) -> _Window:
        period = _PER_PERIOD * self._step
        periods = _FEWEST_PERIODS
        # Pixels and measured rows make faint copies of the pulse far from it, which must not wrap.
        if isinstance(self.mask, PixelMask) or self.laser.source.measured:
            periods = _MOST_PERIODS
        delay = max((abs(colour.delay) for colour in self.settings.colours or ()), default=0)
        while periods < 8 * delay / period:
            periods *= 2  # Nor may a colour's delay wrap.
        while True:
            periodic = self._periodic(periods)
            powers = [np.abs(u) ** 2 for u in periodic.crystals.fields.values()]
            energy = np.cumsum(np.sum(powers, axis=0))
            first, last = np.searchsorted(energy / energy[-1], [_OUTSIDE, 1 - _OUTSIDE])
            if last - first < energy.size / 3 and min(first, energy.size - last) > energy.size / 8:
                break
            periods *= 2
            if periods > _MOST_PERIODS:
                raise InputError(
                    "the pulse lasts longer than "
                    f"{_MOST_PERIODS // 3 * period * TIME_IN_FS / 1000:.2g} ps, which is too long; "
                    "check source.duration, source.gdd and any mask"
                )
        ramp = round(_RAMP * _PER_PERIOD)
        inside = np.arange(last - first + 2 * ramp + 1)
        gate = np.sin(np.pi / 2 * np.minimum(np.minimum(inside, inside[::-1]) / ramp, 1)) ** 2
        return _Window(periodic, slice(first - ramp, last + ramp + 1), gate)

    def _periodic(self, periods: int) -> _Periodic:
        settings = self.settings
        fundamental = self.laser.source.fundamental
        as_measured = (
            isinstance(self.mask, PixelMask) and not self.laser.masks_follow_the_compressor
        )
        omega, spectrum = _spectrum(self.laser, periods, as_measured)
        lit = np.flatnonzero(
            (spectrum != 0) & (self.passed[0] <= omega) & (omega <= self.passed[1])
        )
        phase = (settings.gdd or 0) * (omega[lit] - fundamental) ** 2 / 2
        if isinstance(settings.carrier_envelope_phase, float):
            phase -= settings.carrier_envelope_phase
        unmasked, shaped = np.zeros((2, omega.size), np.complex128)
        unmasked[lit] = spectrum[lit] * np.exp(1j * phase)
        shaped[lit] = unmasked[lit] * (self.mask.at(omega[lit]) if self.mask else 1)
        light = float(np.linalg.norm(spectrum)) ** 2
        throughput = float(np.linalg.norm(shaped)) ** 2 / light
        if throughput < 1e-3:
            raise InputError("the mask, or the shaper's range, passes next to none of the laser")
        # A pulse has the energy (c/4π) ∫ε² dt in a unit of area.
        fluence = LIGHT_SPEED / (4 * np.pi) * self._step / 2 * omega.size * light
        areas = np.array([[self.areas[order - 1]] for order in self.orders])
        if not (energy := settings.pulse_energy):
            assert settings.peak_intensity
            peak = float(np.abs(spectrum).sum()) ** 2
            energy = fluence * self.areas[0] * settings.peak_intensity / peak
        crystals = Crystals(settings.colours or (), omega, shaped, fundamental)
        return _Periodic(
            crystals, unmasked, np.sqrt(energy / (fluence * areas)), energy, throughput
        )


def given_mask(file: InputFile) -> PixelMask:
    if isinstance(mask := read_pulse(file, masks=True), PixelMask):
        return mask
    raise InputError(
        f"{file.name} is no mask. With [gas], the pulse comes from [source], and --pulse and "
        "guess.file take a mask or a spectral phase for that laser. A run also takes a gas's "
        "result as guess.file"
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
    spectrum = np.zeros(omega.size, np.complex128)
    lit = (light > 1e-30 * light.max()) & (omega > 0)
    spectrum[lit] = np.sqrt(light[lit]) * np.exp(1j * laser.phase(omega[lit], as_measured))
    return omega, spectrum
