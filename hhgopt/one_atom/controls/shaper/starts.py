"""Random masks, and hops from a good one."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.random import Generator
from scipy.integrate import cumulative_trapezoid

from hhgopt.arrays import Vector
from hhgopt.laser.splines import weighted_fit
from hhgopt.one_atom.controls.shaper.control import ShaperControl
from hhgopt.optimize.search import Hop, Starts

_MOST_START_SPILL = 4e-3


@dataclass(frozen=True)
class MaskStarts:
    control: ShaperControl

    def starts(self) -> Starts:
        def hop(name: str, change: Callable[[Generator], Vector]) -> Hop:
            return Hop(name, 1, lambda x, _, random: self._within_window(x, change(random)))

        def field(x: Vector) -> Vector:
            return self.control.pulse(x).values(self.control.time)

        hops = [
            hop("noise", self._noise),
            hop("ripple", self._ripple),
            hop("dispersion", self._retuning),
        ]
        hops += [hop("amplitude", self._dimming)] * self.control.shapes_amplitude
        return Starts(self._fresh, hops, hop_share=0.55, signature=field, screened=64)

    def _fresh(self, random: Generator) -> Vector:
        x = self.control.from_ordinary(np.array([random.uniform(0, 2 * np.pi), 0.0, np.pi / 2]))
        x += self.control.flattening
        if random.random() < 0.5:
            return self._within_window(x, self._delayed_wings(random))
        change = self._dispersion(random) + self._ripple(random) + self._noise(random) / 2
        return self._within_window(x, change)

    def _retuning(self, random: Generator) -> Vector:
        """A little dispersion, and another carrier-envelope phase."""
        delays = self._dispersion(random) * random.uniform(0.1, 0.5)
        delays[1:] += random.uniform(-np.pi / 2, np.pi / 2)
        return delays

    def _dimming(self, random: Generator) -> Vector:
        angles = random.normal(0, random.uniform(0.3, 0.9), self.control.shares.shape[1])
        return np.pad(angles, (self.control.phases.shape[1], 0))

    def _noise(self, random: Generator) -> Vector:
        return np.append(
            0, random.normal(0, random.uniform(0.3, 1.2), self.control.phases.shape[1] - 1)
        )

    def _ripple(self, random: Generator) -> Vector:
        """A sine in the phase splits off copies of the pulse, before it and after."""
        delay = random.uniform(0.08, 0.35) * self.control.time.duration
        ripple = np.sin(delay * self.control.laser.omega + random.uniform(0, 2 * np.pi))
        return weighted_fit(
            self.control.phases, random.uniform(0.3, 1.3) * ripple, self.control.laser.amplitudes
        )

    def _dispersion(self, random: Generator) -> Vector:
        """Of the second and third order, up to about what fills the window."""
        detuning = (
            self.control.laser.omega - self.control.laser.fundamental
        ) / self.control.bandwidth
        detuning = np.clip(detuning, -5, 5)
        second, third = (
            random.uniform(-1, 1, 2) * self.control.time.duration * self.control.bandwidth / 7
        )
        phase = second * detuning**2 / 2 + third * (detuning**3 / 15 - detuning / 2)
        return weighted_fit(self.control.phases, phase, self.control.laser.amplitudes)

    def _delayed_wings(self, random: Generator) -> Vector:
        """A group delay that sends the spectrum's wings toward the window's ends, and no further.

        The centre stays together, so the pulse is strong, with one steep edge and one long one.
        """
        detuning = np.clip(
            (self.control.laser.omega - self.control.laser.fundamental) / self.control.bandwidth,
            -4,
            4,
        )
        linear, square = random.normal(0, 0.12), random.uniform(-0.4, 0.4)
        curve = [random.normal(0, 0.04), square, linear, -square * random.uniform(0, 1.5)]
        delay = 0.4 * self.control.time.duration * np.tanh(np.polyval(curve, detuning))
        phase = cumulative_trapezoid(delay, self.control.laser.omega, initial=0)
        return weighted_fit(self.control.phases, phase, self.control.laser.amplitudes)

    def _within_window(self, x: Vector, change: Vector) -> Vector:
        """As much of the change as the window holds, opened up for the search to dim again.

        A short change is of the phase alone.
        """
        change = np.pad(change, (0, x.size - change.size))
        for _ in range(12):
            if self.control.spill(x + change).value <= _MOST_START_SPILL:
                break
            change = 0.8 * change
        angles = self.control.split(x + change)[1]
        return self.control.scaled(x + change, 1.15 / max(np.abs(np.sin(angles)).max(), 1e-3))
