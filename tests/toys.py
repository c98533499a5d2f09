"""An atom and a medium that the package does not know, whose light has a closed form."""

from dataclasses import dataclass, replace

import numpy as np

from hhgopt.atoms.atom import Atom
from hhgopt.kernels.propagator import Evolution
from hhgopt.one_atom.media.medium import Medium
from hhgopt.one_atom.media.single_atom import SingleAtom

FIELD = 0.1


def at_time_points(signal, time):
    ends = signal.sample(time, np.arange(2.0))
    return np.append(ends[:, 0], ends[-1, 1])


@dataclass(frozen=True)
class PowerLawAtom(Atom):
    """It has no grid: with u = ε/FIELD it emits u⁷/10, and ionizes at the rate u⁸/100."""

    ionization_potential = 0.5

    def propagator(self):
        return self

    def evolve(self, field, snapshot_every=0):
        return self.linearize(field)[0]

    def linearize(self, field):
        time, u = self.time, at_time_points(field, self.time) / FIELD
        survival = np.exp(-np.cumsum(time.weights * u**8) / 100)

        def pullback(source, by_survival, by_ionization):
            by_rate = (by_ionization - by_survival) * survival[-1]
            return (
                at_time_points(source, time.whole)[: u.size] * 0.7 * u**6 + by_rate * 0.08 * u**7
            ) / FIELD

        return Evolution(
            np.pad(u**7 / 10, (0, time.tail_steps)), survival, 1 - survival[-1], np.zeros(0), {}
        ), pullback


@dataclass(frozen=True)
class TwoBeams(Medium):
    """One atom's light, and a second beam of three times the area with twice its field."""

    GAIN = 1 + 3 * 2**2

    def emit(self, pulse):
        return self.linearize(pulse)[0]

    def linearize(self, pulse):
        one, backward = SingleAtom(self.atom).linearize(pulse)
        both = replace(one, signals=np.outer([1, 2], one.signals), weights=np.array([1.0, 3.0]))
        return both, lambda by_spectra, *losses: backward([[1, 6]] @ by_spectra, *losses)
