"""An attosecond burst as the target.

b(t) = ½ Σ a_j exp(iω_j t) is the analytic signal of the emission within a flat band, scaled so
that ∫|b|² dt over the window is that band's J_max. The main burst is what lies within a quarter of
the laser's period of the brightest moment, on either side. The rest is satellites.
"""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from scipy.fft import ifft
from scipy.special import roots_legendre

from hhgopt.arrays import ComplexArray, Vector
from hhgopt.kernels.propagator import Signal
from hhgopt.objectives.filtered_yield import emission_spectrum
from hhgopt.objectives.target import Reading
from hhgopt.signals.cosine import NORMALIZATION, CosineSeries, frequency_weights
from hhgopt.signals.filters import Bands, Filter
from hhgopt.signals.spectra import filtered_yield
from hhgopt.signals.time_grid import TimeGrid

_NEWTON_STEPS = 6


class BandSignal:
    """b(t), for one ⟨O⟩(t)."""

    def __init__(self, time: TimeGrid, expectation: Vector, band: Filter) -> None:
        self.time, root = time, np.sqrt(band(time.omega))
        self.emission = emission_spectrum(time, expectation)
        self.indices = np.flatnonzero(root)
        self.omega, self.root = time.omega[self.indices], root[self.indices]
        weights = frequency_weights(time)[self.indices]
        self.terms = NORMALIZATION / 2 * weights * self.root * self.emission[self.indices]

    def waves(self, t: Vector | float) -> ComplexArray:
        """exp(iω_j t), with j along the last axis."""
        return np.asarray(np.exp(1j * np.multiply.outer(t, self.omega)))

    def intensity(self, finer: int = 1) -> tuple[Vector, Vector]:
        """t and |b|², at so many times in each step."""
        full, steps = np.zeros(self.indices[-1] + 1), finer * self.time.steps
        full[self.indices] = self.terms
        values = np.abs(ifft(full, 2 * steps, norm="forward")[: steps + 1]) ** 2
        return TimeGrid(self.time.duration, steps).t, values

    def brightest(self) -> tuple[float, Vector]:
        """That moment, and its derivative by each term."""
        t, values = self.intensity()
        moment = float(t[np.argmax(values)])
        for _ in range(_NEWTON_STEPS):
            waves = self.waves(moment)
            b, slope, bend = (waves * (1j * self.omega) ** n @ self.terms for n in range(3))
            curvature = abs(slope) ** 2 + (b.conjugate() * bend).real
            if curvature >= 0:  # no emission at all
                return moment, np.zeros(self.terms.size)
            step = -(b.conjugate() * slope).real / curvature
            moment += float(np.clip(step, -self.time.step, self.time.step))
        return moment, -(
            waves * (slope.conjugate() + 1j * self.omega * b.conjugate())
        ).real / curvature

    def width(self, reach: float) -> float:
        """The full width at half maximum, over all peaks within `reach` of the brightest."""
        t, values = self.intensity(finer=4)
        top, sides = int(np.argmax(values)), []
        for outward in (values[top::-1], values[top:]):
            last = np.flatnonzero(outward[: int(reach / t[1]) + 1] >= values[top] / 2)[-1]
            if not (under := last + np.flatnonzero(outward[last:] < values[top] / 2)).size:
                return np.nan
            pair = [under[0], under[0] - 1]
            sides.append(np.interp(values[top] / 2, outward[pair], pair))
        return float(sum(sides) * t[1])


@dataclass(frozen=True)
class Burst:
    filter: Bands
    period: float  # the laser's

    def read(self, time: TimeGrid, expectation: Vector) -> Reading:
        signal = BandSignal(time, expectation, self.filter)
        whole = max(filtered_yield(time, signal.emission, self.filter), 1e-300)
        moment, by_moment = signal.brightest()
        edges = moment + self.period / 4 * np.array([-1, 1])
        start, end = np.clip(edges, 0, time.duration)
        nodes, weights = roots_legendre(int(np.ptp(signal.omega) * (end - start) / 2) + 16)
        waves = signal.waves(start + (nodes + 1) / 2 * (end - start))
        weights, b = weights * (end - start) / 2, waves @ signal.terms
        energy = float(weights @ np.abs(b) ** 2)

        def source(slopes: Mapping[str, float]) -> Signal:
            # The edges move with the brightest moment, unless the window cuts them.
            at_edges = np.abs(signal.waves(edges) @ signal.terms) ** 2 * (edges == (start, end))
            by_term = 2 * (weights * b.conj() @ waves).real + np.diff(at_edges) * by_moment
            by_energy = slopes["value"] + slopes["gross"] - slopes["satellites"] / whole
            by_whole = slopes["satellites"] * energy / whole / whole
            spectrum = by_whole * self.filter(time.omega) * signal.emission
            spectrum[signal.indices] += by_energy * NORMALIZATION / 2 * signal.root * by_term
            return CosineSeries.from_spectrum(time, spectrum)

        return Reading({"value": energy, "gross": energy, "satellites": 1 - energy / whole}, source)
