"""A laboratory's shaping: a mask on the laser's own spectrum."""

import logging
import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

import numpy as np

from hhgopt.arrays import ComplexArray, Vector
from hhgopt.config.schema import Config
from hhgopt.config.tables.laboratory import ShaperSettings
from hhgopt.config.units import NM_TIMES_OMEGA, TIME_IN_FS
from hhgopt.errors import InputError
from hhgopt.files.inputs import InputFile
from hhgopt.files.pulse_files import Envelope, LoneVector, Samples, read_pulse
from hhgopt.files.shapers.calibration import read_calibration
from hhgopt.files.shapers.masks import PixelMask, Pixels
from hhgopt.files.spectrum_files import SpectralTable
from hhgopt.laser.pixels import EXPORTED, even_pixels, passed_range
from hhgopt.laser.source import Source
from hhgopt.laser.spectrum import Laser
from hhgopt.objectives.limits import Limit, ShareLimit
from hhgopt.one_atom.controls.ordinary import OrdinaryControl
from hhgopt.one_atom.controls.pulse_input import pulse_from_file
from hhgopt.one_atom.controls.shaper.control import ShaperControl
from hhgopt.one_atom.controls.shaper.starts import MaskStarts
from hhgopt.one_atom.controls.shaping import MOST_SPILL, Ordinary, Shaping, Simulate, least_spill
from hhgopt.optimize.ascent import Ascent
from hhgopt.optimize.search import Starts
from hhgopt.records import Group
from hhgopt.signals.pulses import Pulse, SampledPulse
from hhgopt.signals.spectra import fluence
from hhgopt.signals.time_grid import TimeGrid
from hhgopt.warning import warn

_log = logging.getLogger(__name__)

_PIXEL_REPEAT = 256  # a pixelated mask has faint copies of its pulse, far outside the window
_NOTABLE = 0.02
_MOST_MISSING = 0.03  # the window's ends blur a spectrum by about half of this
_UNUSABLE_SPILL = 0.1
_MOST_GIVEN_SPILL = 1e-2
_WINDOW_PRICE = 0.015  # the spill's multiplier at which twice the spill would gain 2 %


@dataclass(frozen=True)
class MaskShaping(Shaping):
    calibration: Pixels | None = None

    advice_for_no_gain = "Raise search.starts or time.duration, or widen the shaper's range"
    makes_ordinary = True

    @staticmethod
    def defaults(config: Config) -> dict[str, Any]:
        return {} if config.limits.ionized_atoms else {"limits.ionization": 0.05}

    @classmethod
    def of(
        cls, config: Config, source: Source, time: TimeGrid, inputs: Mapping[str, InputFile]
    ) -> Self:
        file = inputs.get("shaper.file")
        return cls(config, source, time, read_calibration(file) if file else None)

    @staticmethod
    def strongest_field(config: Config) -> float:
        return min(math.sqrt(config.source.peak_intensity or 0), config.limits.peak_field or np.inf)

    @property
    def settings(self) -> ShaperSettings:
        assert self.config.shaper
        return self.config.shaper

    @cached_property
    def laser(self) -> Laser:
        """What the shaper passes when it is open."""
        return self._laser(self.time, 4, self._range)

    @cached_property
    def control(self) -> ShaperControl:
        settings, bandwidth = self.settings, self.source.main.width
        return ShaperControl.of(self.laser, bandwidth, settings.knots, settings.kind != "phase")

    @property
    def starts(self) -> Starts:
        return MaskStarts(self.control).starts()

    @property
    def limits(self) -> tuple[Limit, ...]:
        return (ShareLimit("spill", MOST_SPILL, False), *super().limits)

    @cached_property
    def ordinary(self) -> Ordinary:
        return Ordinary(
            OrdinaryControl.of(self.laser, self.source.main.width, MOST_SPILL), self.limits
        )

    def check_settings(self) -> None:
        if self.laser.indices.size < 4 or self._throughput(self.laser, 1) < 1e-3:
            raise InputError(
                "the shaper's range (shaper.min_wavelength, shaper.max_wavelength or shaper.file) "
                f"passes next to none of the laser, at "
                f"{NM_TIMES_OMEGA / self.source.fundamental:.4g} nm"
            )
        if (spill := least_spill(self.laser)) <= MOST_SPILL:
            return
        cause = (
            f"even the compressed pulse has {spill:.2%} of its energy outside time.duration = "
            f"{self.time.duration * TIME_IN_FS:.4g} fs, where 0.1% is allowed; lengthen that. "
            "Sharp edges, of the spectrum or of the shaper's range, make a pulse ring on"
        )
        if spill > _UNUSABLE_SPILL or not self.control.shapes_amplitude:
            raise InputError(cause)
        warn("%s. The mask must round them off, which no ordinary pulse can", cause)

    def guess(self, inputs: Mapping[str, InputFile]) -> Vector | None:
        if not (file := inputs.get("guess.file")):
            return None
        content, laser, control = read_pulse(file, masks=True), self.laser, self.control
        if isinstance(content, PixelMask):
            wanted = self._with_own_phase(content, laser.omega)
        else:
            wanted = laser.mask_for(self._pulse(file, content).values(self.time))
        x = control.nearest(wanted)
        own, made = (laser.amplitudes * mask for mask in (wanted, control.mask(x)))
        if (change := np.linalg.norm(made - own) / max(float(np.linalg.norm(own)), 1e-300)) > 0.05:
            warn("the nearest mask to guess.file differs from it by %.0f%%", 100 * change)
        return x

    def from_ordinary(self, variables: Vector) -> Vector:
        return self.control.from_ordinary(variables)

    def given(self, inputs: Mapping[str, InputFile]) -> tuple[Pulse, Group]:
        pulse: Pulse
        if not (file := inputs.get("pulse") or inputs.get("guess.file")):
            compressed = self.from_ordinary(np.array([0, 0, np.pi / 2]))
            pulse, record = self.control.pulse(compressed), self._smooth_record(compressed)
        elif isinstance(mask := read_pulse(file, masks=True), PixelMask):
            pulse, record = self._through(mask.on(self.calibration), self.time)
        else:
            return self._pulse(file, mask), Group()
        message = (
            f"{file.name if file else 'the laser'}: {record.attrs['spill']:.2%} of the "
            "pulse's energy lies outside time.duration, unseen; lengthen that"
            + ", or give more closely spaced rows"
            * bool(file)
        )
        if record.attrs["spill"] > (_MOST_GIVEN_SPILL if file else _UNUSABLE_SPILL):
            raise InputError(message)
        if record.attrs["spill"] > 2 * MOST_SPILL:
            warn("%s", message)
        return pulse, record

    def record(self, winner: Ascent) -> Group:
        record = self._smooth_record(winner.here.x)
        # Before its last steps back inside, the ascent shows how hard it pressed on each limit.
        multipliers = winner.lagrangian.next_multipliers((winner.point or winner.here).excess)
        record.attrs["spill_price"] = multipliers[:, 0].mean()  # the first of the limits
        return record

    def _smooth_record(self, x: Vector) -> Group:
        record = self._record(self.laser, self.control.mask(x))
        # For drawing, at more frequencies than the pulse needs.
        omega = np.linspace(self.laser.omega[0], self.laser.omega[-1], 16 * self.laser.omega.size)
        record.groups["mask"] = self._mask_record(self.control.pixels(x, omega))
        record.groups["mask"].add("variables", x, "1", "variable")
        return record

    def pixels(self, x: Vector) -> PixelMask:
        """The mask to load, for the laser as it was measured."""
        omega, numbers = self.calibration or (None, None)
        if omega is None:
            lit = self._laser(self.time, 4).omega
            lit = np.linspace(lit[0], lit[-1], 32 * lit.size)
            lit = lit[self.source.filter(lit) >= EXPORTED]
            omega = even_pixels(lit, self._range, self.settings.pixels)
        mask = self.control.pixels(x, omega)
        passed = (self._range[0] <= omega) & (omega <= self._range[1])
        return PixelMask(
            omega, mask.transmission * passed, mask.phase - self.compressed_phase(omega), numbers
        )

    def on_pixels(self, x: Vector, time: TimeGrid) -> Pulse:
        return self._through(self.pixels(x), time)[0]

    def as_loaded(self, stage: Group, simulate: Simulate) -> dict[str, Any]:
        """The yield of an optimized mask on its pixels, and of that in a window a third longer."""
        if stage.attrs["stop"] == "simulated":
            return {}
        x, own = stage.groups["mask"]["variables"], stage.attrs["value"]
        windows = (self.time, self.time.lengthened(self.time.steps // 3))
        found = simulate([(time, self.on_pixels(x, time)) for time in windows])
        (pixelated, longer), warnings = (each["value"] for each in found), []
        if pixelated < own - _NOTABLE * abs(own):
            warnings.append(
                f"the pixelated mask yields {1 - pixelated / own:.1%} less than the smooth "
                "one; use more shaper.pixels, or a narrower range, or fewer shaper.knots"
            )
        if longer < pixelated - 2 * _NOTABLE * abs(own):
            warnings.append(
                f"in a window a third longer the mask yields {1 - longer / pixelated:.1%} less, so "
                "part of its yield comes from where the window ends; lengthen time.duration"
            )
        for limit in self.limits:
            if (loaded := found[0].get(limit.name, 0)) > (1 + _NOTABLE) * limit.bound:
                warnings.append(
                    f"the pixelated mask has {limit.name} = {loaded:.4g}, past its limit of "
                    f"{limit.bound:.4g}; use more shaper.pixels, or a narrower range"
                )
        return {
            "J_max_pixelated": found[0]["J_max"],
            "J_max_longer_window": found[1]["J_max"],
            "warnings": warnings,
        }

    def warnings(self, pulse: Mapping[str, Any]) -> Iterator[str]:
        if pulse["spill_price"] > _WINDOW_PRICE:
            yield (
                "the window holds the gain back: the mask would spread the pulse further if it "
                f'could. Try time.duration = "{1.5 * self.time.duration * TIME_IN_FS:.0f} fs"'
            )

    @property
    def _range(self) -> tuple[float, float]:
        return passed_range(self.config, self.calibration)

    def _laser(
        self, time: TimeGrid, repeat: int, passed: tuple[float, float] = (0, np.inf)
    ) -> Laser:
        peak = math.sqrt(self.config.source.peak_intensity or 0)
        return self.make_laser(peak, time, repeat, passed)

    def _pulse(
        self, file: InputFile, content: Samples | Envelope | LoneVector | SpectralTable
    ) -> Pulse:
        """One in relative units gets the laser's energy, within the limit on the peak field."""
        if not content.relative:
            return pulse_from_file(file, self, content)
        pulse = pulse_from_file(file, self, content, peak=1.0, quietly=True)
        # ∫ ε² dt over one repeat of the laser's sum
        energy = self.laser.repeat * self.time.duration / 2 * np.sum(self.laser.amplitudes**2)
        peak = math.sqrt(energy / fluence(self.time, pulse.values(self.time)))
        if peak > (most := self.config.limits.peak_field or np.inf):
            _log.info("%s is scaled to limits.peak_field", file.path)
            return pulse.scaled(most)
        _log.info("%s is given the laser's energy, and so a peak field of %.4g", file.path, peak)
        return pulse.scaled(peak)

    def out_of_reach(self, field: Vector) -> str:
        """A mask can only remove light, at each frequency."""
        if not (energy := fluence(self.time, field)):
            return ""
        laser, per_term = self.laser, self.laser.repeat * self.time.duration / 2
        passed = np.minimum(np.abs(laser.mask_for(field)), 1) * laser.amplitudes
        if (missing := 1 - per_term * np.sum(passed**2) / energy) > _MOST_MISSING:
            return f"{missing:.0%} of its energy is light that the laser does not have"
        return ""

    def _with_own_phase(self, mask: PixelMask, omega: Vector) -> ComplexArray:
        return np.asarray(mask.at(omega) * np.exp(1j * self.compressed_phase(omega)))

    def _through(self, mask: PixelMask, time: TimeGrid) -> tuple[Pulse, Group]:
        repeat = int(np.clip(2**23 // time.steps, 4, _PIXEL_REPEAT))
        laser = self._laser(time, repeat, self._range)
        values = self._with_own_phase(mask, laser.omega)
        record = self._record(laser, values)
        record.groups["mask"] = self._mask_record(mask)
        return SampledPulse(time.t, laser.pulse(values).values(time)), record

    def _throughput(self, laser: Laser, mask: ComplexArray | float) -> float:
        whole = self._laser(laser.time, laser.repeat).amplitudes
        return float(np.sum(np.abs(laser.amplitudes * mask) ** 2) / np.sum(whole**2))

    def _record(self, laser: Laser, mask: ComplexArray) -> Group:
        return Group({"throughput": self._throughput(laser, mask), "spill": laser.spill(mask)[0]})

    def _mask_record(self, mask: PixelMask) -> Group:
        group = Group({"in_order": 1})
        if mask.numbers is not None:
            group.add("pixel", mask.numbers, "1", "omega")
        group.add("omega", mask.omega, "hartree")
        group.add("transmission", mask.transmission, "1", "omega")
        group.add("phase", mask.phase, "rad", "omega")
        group.add("laser", self.source.filter(mask.omega), "1", "omega")
        return group
