"""A file's measurements in the form that is compared: the light of each point in some channels.

A spectrum's channels are its harmonics. Their windows add up to 1, so a blue shift or a rough axis
moves no light out of the envelope.
"""

import logging
import math
import re
from collections import defaultdict
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.special import erf

from hhgopt.arrays import Matrix, Vector
from hhgopt.config.tables.calibration import SpectrometerSettings
from hhgopt.config.units import HARTREE_IN_EV, TIME_IN_S
from hhgopt.errors import InputError
from hhgopt.gas.fit.data.reading import YIELD, Measured, Point
from hhgopt.gas.fit.data.spectra import Spectrum
from hhgopt.gas.problem import GasProblem
from hhgopt.signals.filters import Band, Bands

_log = logging.getLogger(__name__)

_MOST_CHANNELS = 30  # Beyond so many harmonics, neighbours are taken together.
# These are the standard deviations of a window's edge, in units of ω₀.
_SOFT_EDGE = 0.3
_SHARP_EDGE = 0.05
# Under its floor, a value counts by its difference and not by its ratio. The floor is the greatest
# of these shares of its channel's peak and of the file's peak, and so many times the noise.
_OF_THE_CHANNEL = 0.02
_OF_THE_FILE = 0.005
_NOISES = 7.0
_OF_PHOTONS = r"(?i)(photons?|ph|counts?|cts|cps|1|per|shot|pulse|s|sec|second|ev|nm|pixel|[ /])*"


class Channels(NamedTuple):
    """Windows about these centres, which end where the measured spectra do."""

    centres: Vector
    reach: float
    edge: float
    ends: tuple[float, float] = (0.0, math.inf)

    def windows(self, omega: Vector, blur: float = 0.0) -> Matrix:
        """There is a row for each. `blur` is the standard deviation of a spectrometer's line."""
        offsets = omega - self.centres[:, None]
        width = math.sqrt(2) * math.hypot(self.edge, blur)
        windows = (erf((offsets + self.reach) / width) - erf((offsets - self.reach) / width)) / 2
        return np.asarray(windows * ((self.ends[0] <= omega) & (omega <= self.ends[1])))

    def band(self, blur: float) -> Bands:
        """The model must give the light in this band."""
        half = np.ptp(self.centres) / 2 + self.reach + 2 * blur
        centre = (self.centres[0] + self.centres[-1]) / 2
        return Bands((Band(float(centre), float(half / math.sqrt(3)), True),))


@dataclass(frozen=True, eq=False)
class Scan:
    """Its arrays are by point and channel. A channel that a point lacks has NaN."""

    name: str
    points: list[Point]
    channels: Channels | None  # There are none for a yield in the target's band.
    values: Matrix
    noise: Matrix
    background: Matrix  # These are the values of a file whose every number is 1.
    darkest: float  # No constant background in the file's numbers can be higher than this.
    spectra: list[Spectrum]  # There is one for each point, if the file has any.

    @cached_property
    def floors(self) -> Matrix:
        peaks = np.nanmax(self.values, axis=0)
        least = np.maximum(_OF_THE_CHANNEL * peaks, _OF_THE_FILE * peaks.max())
        return np.asarray(np.fmax(least, _NOISES * self.noise))

    @cached_property
    def readings(self) -> dict[str, Vector]:
        """Each setting that the file gives, at every point."""
        return {
            key: np.array([dict(each)[key] for each in self.points]) for key, _ in self.points[0]
        }

    @property
    def scanned(self) -> list[str]:
        """The settings that vary, with the most values first."""
        counts = {key: np.unique(values).size for key, values in self.readings.items()}
        return sorted((key for key in counts if counts[key] > 1), key=lambda key: -counts[key])

    @cached_property
    def lines(self) -> list[list[int]]:
        """The points that differ only in the first of the scanned settings, in its order."""
        lines = defaultdict(list)
        for place, point in enumerate(self.points):  # The points are sorted.
            lines[tuple(each for each in point if each[0] not in self.scanned[:1])].append(place)
        return list(lines.values())


def scan_of(measured: Measured, problem: GasProblem) -> Scan:
    scan = _of_spectra(measured, problem) if measured.spectra else _of_counts(measured, problem)
    if len({tuple(dict(point)) for point in scan.points}) > 1:
        raise InputError(f"{scan.name}: its files do not all give the same settings")
    if not np.nanmax(scan.values) > 0:
        raise InputError(
            f"{scan.name} has no positive light. If its signal is negative, put a minus before "
            "that column's name"
        )
    rate = problem.config.source.repetition_rate
    is_absolute = spectrometer_of(problem).response == "absolute"
    if is_absolute and not re.fullmatch(_OF_PHOTONS, measured.unit):
        raise InputError(
            f"{scan.name} is in {measured.unit}, but an absolute response needs photons in a shot, "
            "or photons/s"
        )
    if is_absolute and measured.is_per_second:
        if not rate:
            raise InputError(f"{scan.name} counts in a second, and so needs source.repetition_rate")
        each = TIME_IN_S / rate
        spectra = [spectrum._replace(density=each * spectrum.density) for spectrum in scan.spectra]
        changes = {name: each * getattr(scan, name) for name in ("values", "noise", "darkest")}
        scan = replace(scan, spectra=spectra, **changes)
    _log.info("%s: %s", scan.name, _described(scan))
    return scan


def spectrometer_of(problem: GasProblem) -> SpectrometerSettings:
    return problem.config.spectrometer or SpectrometerSettings()


def _of_counts(measured: Measured, problem: GasProblem) -> Scan:
    orders = np.unique([order for _, order, _ in measured.counts])
    channels = None
    if orders.tolist() != [YIELD]:
        frequency = problem.setup.frequency
        if (orders % 2 == 0).any() and not problem.has_even_colour:
            raise InputError(f"{measured.name} has even harmonics, which this laser does not make")
        low, high = _usable(problem)
        orders = orders[(low <= orders * frequency) & (orders * frequency <= high)]
        _check_some_are_usable(measured.name, orders.size, low, high)
        reach = frequency / 2 if problem.has_even_colour else frequency
        channels = Channels(frequency * orders, reach, _SHARP_EDGE * frequency)
    repeats = defaultdict(list)
    for point, order, count in measured.counts:
        repeats[point, order].append(count)
    points = sorted({point for point, _ in repeats})
    values = np.array([[np.mean(repeats[p, q] or np.nan) for q in orders] for p in points])
    # Only a negative count shows the noise for certain.
    noise = np.full(values.shape, max(0.0, -np.nanmin(values)) / 2)
    darkest = float(np.nanmin(values) + 4 * noise.max())
    return Scan(measured.name, points, channels, values, noise, np.ones(values.shape), darkest, [])


def _of_spectra(measured: Measured, problem: GasProblem) -> Scan:
    frequency = problem.setup.frequency
    spectra = [spectrum for _, spectrum in measured.spectra]
    ends = min(each.omega[0] for each in spectra), max(each.omega[-1] for each in spectra)
    low, high = _usable(problem)
    orders = np.arange(1, ends[1] / frequency + 1, 2)
    is_whole = (ends[0] <= (orders - 0.9) * frequency) & ((orders + 0.9) * frequency <= ends[1])
    orders = orders[is_whole & (low <= orders * frequency) & (orders * frequency <= high)]
    _check_some_are_usable(measured.name, orders.size, low, high)
    together = math.ceil(orders.size / _MOST_CHANNELS)
    centres = orders[: orders.size // together * together].reshape(-1, together).mean(axis=1)
    channels = Channels(frequency * centres, together * frequency, _SOFT_EDGE * frequency, ends)

    repeats = defaultdict(list)
    for point, spectrum in measured.spectra:
        repeats[point].append(spectrum)
    points = sorted(repeats)
    summed = [np.mean([_summed(each, channels) for each in repeats[p]], axis=0) for p in points]
    values, noise, background = np.transpose(summed, (1, 0, 2))
    darkest = min(np.quantile(each.numbers, 0.05) + 2 * each.noise for each in spectra)
    shown = [repeats[point][0] for point in points]
    return Scan(measured.name, points, channels, values, noise, background, float(darkest), shown)


def _summed(spectrum: Spectrum, channels: Channels) -> Matrix:
    """The rows are the light in each channel, its noise, and a background of 1."""
    weights = channels.windows(spectrum.omega) * spectrum.widths
    noise = spectrum.noise * np.linalg.norm(weights * spectrum.background, axis=1)
    sums = np.array([weights @ spectrum.density, noise, weights @ spectrum.background])
    first, last = spectrum.omega[[0, -1]]
    is_covered = (
        np.abs(channels.centres - (first + last) / 2) + 0.89 * channels.reach <= (last - first) / 2
    )
    return np.where(is_covered, sums, np.nan)


def _usable(problem: GasProblem) -> tuple[float, float]:
    """The centres of channels lie between these."""
    spectrometer = spectrometer_of(problem)
    lowest = problem.fast_atom.ionization_potential + problem.setup.frequency / 2
    return max(lowest, spectrometer.min_energy or 0), spectrometer.max_energy or math.inf


def _check_some_are_usable(name: str, count: int, low: float, high: float) -> None:
    if not count:
        limit = f" and under {high * HARTREE_IN_EV:.3g} eV" if high < math.inf else ""
        raise InputError(
            f"{name} holds no whole harmonic over {low * HARTREE_IN_EV:.3g} eV{limit}; check the "
            "unit of its axis, and source.wavelength"
        )


def _described(scan: Scan) -> str:
    what = "the yield in the target's band"
    if scan.channels:
        first, last = scan.channels.centres[[0, -1]] * HARTREE_IN_EV
        what = f"the harmonics from {first:.3g} to {last:.3g} eV"
    if not scan.scanned:
        return f"{what}, at one point"
    return f"{what}, at {len(scan.points)} points of {' and '.join(scan.scanned)}"
