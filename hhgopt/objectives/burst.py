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

from hhgopt.arrays import ComplexArray, Matrix, Vector
from hhgopt.objectives.light import EmittedLight, from_counted
from hhgopt.objectives.target import Reading
from hhgopt.signals.cosine import NORMALIZATION, frequency_weights
from hhgopt.signals.filters import Bands, Filter
from hhgopt.signals.spectra import filtered_yield

_NEWTON_STEPS = 6
_ROWS_AT_ONCE = 32  # A gas may have thousands, which would fill the memory.


class BandSignal:
    """b(t), for each row of an emission. The beam's intensity is Σ weight |b|²."""

    def __init__(self, emission: EmittedLight, band: Filter, transform: str) -> None:
        self.time = time = emission.time
        self.span = emission.span
        self.weights = emission.weights
        root = np.sqrt(band(time.omega))
        self.indices = np.flatnonzero(root)
        self.omega = time.omega[self.indices]
        self.root = root[self.indices]
        weights = frequency_weights(time)[self.indices]
        # The cosine transform's signal has a mirror image before t = 0, which is not counted.
        self.scale = NORMALIZATION / (2 if transform == "cosine" else 2 * np.sqrt(2))
        self.terms = self.scale * weights * self.root * emission.counted(transform)[:, self.indices]

    def waves(self, t: Vector | float) -> ComplexArray:
        """exp(iω_j t), with j along the last axis."""
        return np.asarray(np.exp(1j * np.multiply.outer(t, self.omega)))

    def intensity(self, finer: int = 1) -> tuple[Vector, Vector]:
        """t and |b|², at so many times in each step."""
        steps = finer * self.time.steps
        count = min(round(steps * self.span / self.time.duration) + 1, 2 * steps)
        values = np.zeros(count)
        for first in range(0, len(self.terms), _ROWS_AT_ONCE):
            terms = self.terms[first : first + _ROWS_AT_ONCE]
            full = np.zeros((len(terms), self.indices[-1] + 1), terms.dtype)
            full[:, self.indices] = terms
            signal = ifft(full, 2 * steps, norm="forward")[:, :count]
            values += self.weights[first : first + _ROWS_AT_ONCE] @ np.abs(signal) ** 2
        return self.time.duration / steps * np.arange(count, dtype=np.float64), values

    def brightest(self) -> tuple[float, ComplexArray]:
        """That moment, and D with δt = Σ weight Re(D δterm)."""
        t, values = self.intensity()
        moment = float(t[np.argmax(values)])
        for _ in range(_NEWTON_STEPS):
            waves = self.waves(moment)
            b, slope, bend = (waves * (1j * self.omega) ** n @ self.terms.T for n in range(3))
            curvature = self.weights @ np.array(list(map(_curvature, b, slope, bend)))
            if curvature >= 0:  # no emission at all
                return moment, np.zeros(self.terms.shape, np.complex128)
            step = -self.weights @ (b.real * slope.real + b.imag * slope.imag) / curvature
            moment += float(np.clip(step, -self.time.step, self.time.step))
        by_term = waves * (slope.conj()[:, None] + 1j * self.omega * b.conj()[:, None])
        return moment, -by_term * (1 / curvature)

    def width(self, reach: float) -> float:
        """The full width at half maximum, over all peaks within `reach` of the brightest."""
        t, values = self.intensity(finer=4)
        top = int(np.argmax(values))
        sides = []
        for outward in (values[top::-1], values[top:]):
            last = np.flatnonzero(outward[: int(reach / t[1]) + 1] >= values[top] / 2)[-1]
            if not (under := last + np.flatnonzero(outward[last:] < values[top] / 2)).size:
                return np.nan
            pair = [under[0], under[0] - 1]
            sides.append(np.interp(values[top] / 2, outward[pair], pair))
        return float(sum(sides) * t[1])


def _curvature(b: complex, slope: complex, bend: complex) -> float:
    """½ d²|b|²/dt²."""
    return abs(slope) ** 2 + (b.conjugate() * bend).real


@dataclass(frozen=True)
class Burst:
    filter: Bands
    transform: str
    period: float  # the laser's

    def read(self, emission: EmittedLight) -> Reading:
        time = emission.time
        signal = BandSignal(emission, self.filter, self.transform)
        whole = max(filtered_yield(time, emission.amplitude(self.transform), self.filter), 1e-300)
        moment, by_moment = signal.brightest()
        edges = moment + self.period / 4 * np.array([-1, 1])
        start, end = np.clip(edges, 0, emission.span)
        nodes, weights = roots_legendre(int(np.ptp(signal.omega) * (end - start) / 2) + 16)
        waves = signal.waves(start + (nodes + 1) / 2 * (end - start))
        weights = weights * (end - start) / 2
        b = waves @ signal.terms.T
        energy = float(weights @ np.abs(b) ** 2 @ emission.weights)

        def by_spectra(slopes: Mapping[str, float]) -> ComplexArray | Matrix:
            # The edges move with the brightest moment, unless the window cuts them.
            at_edges = np.abs(signal.waves(edges) @ signal.terms.T) ** 2 @ emission.weights
            by_edges = np.diff(at_edges * (edges == (start, end))) * by_moment
            by_term = (2 * (weights * b.conj().T @ waves) + by_edges).conj()
            by_energy = slopes["value"] + slopes["gross"] - slopes["satellites"] / whole
            by_whole = slopes["satellites"] * energy / whole / whole
            by_counted = by_whole * self.filter(time.omega) * emission.counted(self.transform)
            found = by_counted.astype(np.complex128)
            found[:, signal.indices] += by_energy * signal.scale * signal.root * by_term
            return from_counted(found, self.transform)

        return Reading(
            {"value": energy, "gross": energy, "satellites": 1 - energy / whole}, by_spectra
        )
