"""The emission of a thin gas jet at a Gaussian focus of waist w.

The ring at the radius ρ sees the field s ε(t), with s = exp(-ρ²/w²). Its area is πw² ds/s, and the
sums here are in units of πw².
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
from scipy.special import j0

from hhgopt.arrays import ComplexArray, Matrix, Vector
from hhgopt.signals.time_grid import gregory_weights

_FIRST_STEP = 0.04  # in s
_FIRST_RINGS = 11
_DARK = 2e-5  # rings are added outward until one has this share of the brightest's yield
_SETTLED = 0.02
_MOST_HALVINGS = 4

# Takes values of s, and gives ⟨O⟩(t) for each as a row.
Emit: TypeAlias = Callable[[Vector], Matrix]
Yield: TypeAlias = Callable[[Vector], float]


@dataclass(frozen=True)
class Rings:
    """Evenly spaced in s, from 1 down."""

    step: float
    signals: Matrix
    yields: Vector

    @property
    def scales(self) -> Vector:
        return 1 - self.step * np.arange(len(self.yields), dtype=np.float64)

    @property
    def radii(self) -> Vector:
        return np.asarray(np.sqrt(np.abs(np.log(self.scales))))

    @property
    def areas(self) -> Vector:
        return gregory_weights(len(self.yields) - 1) * self.step / self.scales

    def sums(self, measure: Yield) -> Vector:
        """All the light, ∫ J(s) ds/s; and that on the axis, J of ∫ ⟨O⟩ ds/s."""
        return np.array([self.areas @ self.yields, measure(self.areas @ self.signals)])

    def far_field(self, spectra: ComplexArray, orders: Vector, angles: Vector) -> Matrix:
        """|∫ O(ω; s) J₀(kρθ) ds/s|² by angle and order, from each ring's spectrum as a row.

        θ is in units of the laser's divergence λ₀/πw, so kρθ = 2 (ω/ω₀)(ρ/w) θ.
        """
        weighted, reach = self.areas[:, None] * spectra, 2 * np.outer(self.radii, orders)
        return np.array([np.abs(np.sum(weighted * j0(reach * angle), 0)) ** 2 for angle in angles])


def settled_rings(emit: Emit, measure: Yield) -> tuple[Rings, float]:
    """Rings are halved until both sums settle. Also returns their last relative change."""

    def more(scales: Vector) -> tuple[Matrix, Vector]:
        signals = emit(scales)
        return signals, np.array([measure(signal) for signal in signals])

    scales = np.arange(1, _FIRST_STEP / 2, -_FIRST_STEP, dtype=np.float64)
    signals, yields = more(scales[:_FIRST_RINGS])
    while len(yields) < scales.size and np.abs(yields[-2:]).max() > _DARK * np.abs(yields).max():
        outer = more(scales[len(yields) : len(yields) + 2])
        signals, yields = np.vstack([signals, outer[0]]), np.append(yields, outer[1])
    rings, changes = Rings(_FIRST_STEP, signals, yields), [np.inf]

    # One small change can be luck, so the one before it must be fairly small too.
    while len(changes) <= _MOST_HALVINGS and not (
        changes[-1] < _SETTLED and changes[-2] < 10 * _SETTLED
    ):
        between, places = more(rings.scales[1:] + rings.step / 2), np.arange(1, len(rings.yields))
        finer = Rings(
            rings.step / 2,
            np.insert(rings.signals, places, between[0], axis=0),
            np.insert(rings.yields, places, between[1]),
        )
        before, after = rings.sums(measure), finer.sums(measure)
        changes.append(float(np.max(np.abs(before - after) / np.maximum(np.abs(after), 1e-300))))
        rings = finer
    return rings, changes[-1]
