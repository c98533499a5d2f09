"""The filters f_ε and f_C that a config describes."""

from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from hhgopt.config.schema import Config
from hhgopt.config.tables.bands import BandShape
from hhgopt.config.tables.target import Line
from hhgopt.config.units import bandwidth
from hhgopt.files.inputs import InputFile
from hhgopt.laser.measured.spectrum import MeasuredSource, read_source, without_delay
from hhgopt.objectives.ensemble import Colours
from hhgopt.signals.filters import Band, Bands, Filter, Measured


class Source(NamedTuple):
    filter: Filter
    fundamental: float  # ω₀
    main: Band  # the strongest band, or one as wide as the measured spectrum
    lowest: float  # the lowest centre, which drives the electron furthest
    fwhm: float  # of the strongest band
    centres: tuple[float, ...]  # of each colour
    measured: MeasuredSource | None = None

    @property
    def colours(self) -> Colours:
        """One that lies within 5 % of a multiple of the lowest is taken for its harmonic."""
        ratios = np.sort(self.centres) / self.lowest
        orders = [round(n) if abs(n - round(n)) < 0.05 * n else 1 for n in ratios.tolist()]
        edges = (ratios[1:] + ratios[:-1]) / 2 * self.lowest
        return Colours(self.fundamental, tuple(edges.tolist()), tuple(orders))

    @property
    def phase(self) -> Measured | None:
        """A measured spectral phase, with a shaper file's sign."""
        return self.measured.phase if self.measured else None

    def on_grid(self, step: float) -> Filter:
        """The filter, for frequencies that are `step` apart."""
        return self.measured.cleaned.averaged(step) if self.measured else self.filter


def make_source(config: Config, inputs: Mapping[str, InputFile]) -> Source:
    settings = config.source
    given = settings.frequency if "frequency" in settings.model_fields_set else None
    if settings.file:
        found = read_source(inputs["source.file"], settings.noise_floor)
        if found.phase:
            found = found._replace(phase=without_delay(found, given or found.main.centre))
        return Source(
            found.cleaned,
            given or found.main.centre,
            found.main,
            found.lowest,
            found.fwhm,
            found.centres,
            found,
        )
    shape: Filter
    if settings.bands:
        bands = [_band(band, band.frequency, band.strength) for band in settings.bands]
        around = [band.centre + band.width * np.linspace(-2, 2, 401) for band in bands]
        peak = Bands(tuple(bands))(np.concatenate(around)).max()
        shape = Bands(tuple(replace(band, weight=band.weight / peak) for band in bands))
    elif settings.duration:
        shape = Band(settings.frequency, float(np.sqrt(2 * np.log(2)) / settings.duration))
        bands = [shape]
    else:
        shape = _band(settings, settings.frequency)
        bands = [shape]
    main, lowest = max(bands, key=lambda band: band.weight), min(band.centre for band in bands)
    fwhm = main.width * _widths_in_fwhm(main.rectangular)
    return Source(
        shape, given or bands[0].centre, main, lowest, fwhm, tuple(band.centre for band in bands)
    )


def make_target(config: Config, fundamental: float) -> Bands:
    target = config.target

    def line(settings: Line, weight: float) -> Band:
        if settings.min_energy and settings.max_energy:
            low, high = settings.min_energy, settings.max_energy
            return Band((low + high) / 2, (high - low) / np.sqrt(12), True, weight)
        given = settings.model_fields_set
        sized = settings if given & {"width", "fwhm"} else target
        shaped = sized.model_copy(
            update={"shape": (settings if "shape" in given else target).shape}
        )
        return _band(shaped, settings.energy or settings.harmonic * fundamental, weight)

    lines = [line(band, band.weight) for band in target.bands or ()]
    return Bands(tuple(lines) or (line(target, 1.0),))


def make_line(target: Bands, fundamental: float) -> Band:
    """The filter, placed at ω₀, by which single harmonics are measured.

    It is the target's own, unless that is too wide to tell neighbouring orders apart.
    """
    main = replace(main_band(target), centre=fundamental, weight=1.0)
    narrow = main.width <= fundamental / (3 if main.rectangular else 4)
    return main if narrow else Band(fundamental, fundamental / 6)


def main_band(target: Bands) -> Band:
    return max(target.bands, key=lambda band: band.weight)


def highest_frequency(target: Bands) -> float:
    return max(band.centre + 2 * band.width for band in target.bands)


def _widths_in_fwhm(rectangular: bool) -> float:
    return float(np.sqrt(12 if rectangular else 8 * np.log(2)))


def _band(profile: BandShape, centre: float, weight: float = 1.0) -> Band:
    rectangular = profile.shape == "rectangular"
    if profile.fwhm is None:
        return Band(centre, bandwidth(profile.width, centre), rectangular, weight)
    deviations = _widths_in_fwhm(rectangular)
    return Band(centre, bandwidth(profile.fwhm, centre) / deviations, rectangular, weight)
