"""The shots of a laser that errs: in its field, its carrier-envelope phase and its GDD."""

import math
from itertools import product
from typing import NamedTuple

import numpy as np

from hhgopt.arrays import Vector
from hhgopt.config.tables.laboratory import RobustnessSettings
from hhgopt.signals.pulses import Series

PHASES_IN_PI = 8  # an average over all phases takes at least so many in each π


class Colours(NamedTuple):
    """A carrier-envelope phase φ moves a colour that is the laser's n-th harmonic by nφ."""

    fundamental: float = 0.0
    edges: tuple[float, ...] = ()  # the frequencies between one colour and the next
    orders: tuple[int, ...] = (1,)

    def order(self, omega: Vector) -> Vector:
        return np.asarray(np.take(self.orders, np.searchsorted(self.edges, omega)), np.float64)


class Deviation(NamedTuple):
    """One shot's error."""

    scale: float = 1.0
    phase: float = 0.0
    gdd: float = 0.0
    weight: float = 1.0  # in the mean. The limits hold for a shot of any weight.
    colours: Colours = Colours()
    sign: int = 1  # This is that of a beam's aberration, of which only the size is known.

    def phases(self, omega: Vector) -> Vector:
        """What is added to φ in each cos(ωt + φ). A positive GDD puts red before blue."""
        detuning = omega - self.colours.fundamental
        return self.phase * self.colours.order(omega) - self.gdd * detuning**2 / 2

    def of(self, pulse: Series) -> Series:
        return pulse.varied(self.scale, self.phases(pulse.omega))


def phase_shots(
    colours: Colours, symmetric: bool, samples: int = 0, largest: float = math.pi
) -> list[Deviation]:
    """For phases that are spread evenly within ±`largest`, from a grid over one whole period.

    The yield repeats after π if that only turns the field over, and the atom is `symmetric`.
    Each phase is weighted by how much of the range falls on it, so none is counted twice.
    """
    turns = 1 if symmetric and all(order % 2 for order in colours.orders) else 2
    count = turns * max(samples, PHASES_IN_PI)
    step = turns * math.pi / count
    images = step * (np.arange(count)[:, None] + count * np.arange(-2, 3))
    low, high = (np.clip(images + side * step / 2, -largest, largest) for side in (-1, 1))
    weights = (high - low).sum(axis=1)
    return [
        Deviation(phase=k * step, weight=weight / weights.max(), colours=colours)
        for k, weight in enumerate(weights)
        if weight > 0
    ]


def make_ensemble(
    errors: RobustnessSettings, random_phase: bool, colours: Colours, symmetric: bool
) -> list[Deviation]:
    """Every combination of the errors. The pulse itself is always one, if only of no weight."""

    def spread(largest: float | None, count: int) -> Vector:
        steps = np.linspace(-largest, largest, count) if largest else np.zeros(1)
        return np.where(2 * np.arange(steps.size) == steps.size - 1, 0.0, steps)

    largest = math.pi if random_phase else errors.phase or 0.0
    if largest >= math.pi / 2:  # the ends of such a range would repeat other samples
        phases = phase_shots(colours, symmetric, errors.phase_samples, largest)
    else:
        phases = [
            Deviation(phase=p, colours=colours) for p in spread(largest, errors.phase_samples)
        ]
    amplitudes = spread(errors.amplitude, errors.amplitude_samples)
    members = [
        shot._replace(scale=1 + error, gdd=gdd)
        for error, shot, gdd in product(amplitudes, phases, spread(errors.gdd, errors.gdd_samples))
    ]
    own = phases if random_phase else [Deviation(colours=colours)]
    taken = {member[:3] for member in members}
    return members + [shot._replace(weight=0.0) for shot in own if shot[:3] not in taken]
