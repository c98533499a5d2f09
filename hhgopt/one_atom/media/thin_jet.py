"""A thin gas jet at a Gaussian focus of waist w.

The ring at the radius ρ sees the field s ε(t), with s = exp(-ρ²/w²). Its area is πw² ds/s, and the
sums here are in units of πw².
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Self, TypeAlias

import numpy as np
from scipy.special import j0

from hhgopt.arrays import ComplexArray, Matrix, Vector
from hhgopt.one_atom.media.medium import Emission, Medium, Pullback
from hhgopt.one_atom.media.single_atom import SingleAtom
from hhgopt.signals.pulses import Pulse
from hhgopt.signals.time_grid import gregory_weights

_DARK = 2e-5  # rings are added outward until one has this share of the brightest's yield
_SETTLED = 0.02
_MOST_HALVINGS = 4

Yield: TypeAlias = Callable[[Emission], float]


@dataclass(frozen=True)
class ThinJet(Medium):
    """Its rings are evenly spaced in s, from 1 down, and each is a row of its emission."""

    step: float = 0.04
    rings: int = 11

    @property
    def scales(self) -> Vector:
        return 1 - self.step * np.arange(self.rings, dtype=np.float64)

    @property
    def radii(self) -> Vector:
        return np.asarray(np.sqrt(np.abs(np.log(self.scales))))

    @property
    def areas(self) -> Vector:
        return gregory_weights(self.rings - 1) * self.step / self.scales

    def emit(self, pulse: Pulse) -> Emission:
        return self._gathered([SingleAtom(self.atom).emit(pulse.scaled(s)) for s in self.scales])

    def linearize(self, pulse: Pulse) -> tuple[Emission, Pullback]:
        def pullback(by_spectra: ComplexArray | Matrix, *by_losses: float) -> Vector:
            total = np.zeros(self.atom.time.steps + 1)
            for scale, area, by_ring in zip(self.scales, self.areas, by_spectra, strict=True):
                # A thread keeps the states of one ring, so each is propagated again.
                _, backward = SingleAtom(self.atom).linearize(pulse.scaled(scale))
                total += scale * backward(area * by_ring[None], *np.multiply(by_losses, scale == 1))
            return total

        return self.emit(pulse), pullback

    def far_field(self, spectra: ComplexArray, orders: Vector, angles: Vector) -> Matrix:
        """|∫ O(ω; s) J₀(kρθ) ds/s|² by angle and order, from each ring's spectrum as a row.

        θ is in units of the laser's divergence λ₀/πw, so kρθ = 2 (ω/ω₀)(ρ/w) θ.
        """
        weighted, reach = self.areas[:, None] * spectra, 2 * np.outer(self.radii, orders)
        return np.array([np.abs(np.sum(weighted * j0(reach * angle), 0)) ** 2 for angle in angles])

    def settled(
        self, emit_rings: Callable[[Vector], Sequence[Emission]], measure: Yield
    ) -> tuple[Self, Emission, float]:
        """With enough rings for both `sums`; its emission; and the sums' last relative change.

        `emit_rings` takes values of s, and gives one atom's emission for each.
        """
        known: dict[float, Emission] = {}

        def emitted(jet: ThinJet) -> Emission:
            keys = np.round(jet.scales, 9)
            new = np.array([key not in known for key in keys])
            known.update(zip(keys[new], emit_rings(jet.scales[new]), strict=True))
            return jet._gathered([known[key] for key in keys])

        jet, emission, most = self, emitted(self), round(1 / self.step)
        while jet.rings < most and _ends_bright(ring_yields(emission, measure)):
            emission = emitted(jet := replace(jet, rings=min(most, jet.rings + 2)))

        # One small change can be luck, so the one before it must be fairly small too.
        changes, after = [np.inf], sums(emission, measure)
        while len(changes) <= _MOST_HALVINGS and not (
            changes[-1] < _SETTLED and changes[-2] < 10 * _SETTLED
        ):
            emission = emitted(jet := replace(jet, step=jet.step / 2, rings=2 * jet.rings - 1))
            before, after = after, sums(emission, measure)
            changes.append(
                float(np.max(np.abs(before - after) / np.maximum(np.abs(after), 1e-300)))
            )
        return jet, emission, changes[-1]

    def _gathered(self, rings: Sequence[Emission]) -> Emission:
        signals = np.vstack([ring.signals for ring in rings])
        return replace(rings[0], signals=signals, weights=self.areas)


def ring_yields(emission: Emission, measure: Yield) -> Vector:
    return np.array([measure(emission.part(signal)) for signal in emission.signals])


def sums(emission: Emission, measure: Yield) -> Vector:
    """All the light, ∫ J(s) ds/s; and that on the axis, J of ∫ ⟨O⟩ ds/s."""
    on_axis = measure(emission.part(emission.weights @ emission.signals))
    return np.array([emission.weights @ ring_yields(emission, measure), on_axis])


def _ends_bright(yields: Vector) -> bool:
    return bool(np.abs(yields[-2:]).max() > _DARK * np.abs(yields).max())
