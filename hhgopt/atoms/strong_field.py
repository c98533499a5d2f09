"""Classical and semiclassical estimates for an electron in a strong wave."""

from typing import NamedTuple

import numpy as np

from hhgopt.arrays import Vector


class Selection(NamedTuple):
    """The trajectories that are summed for the atoms of a gas, and the times at which they are."""

    frequencies: slice  # The field has these among the frequencies of the samples.
    first: int  # Births begin at this sample.
    gate: Vector  # This is the factor on each birth from there on.
    stride: int  # There are so many return times for each sample.
    fields: tuple[float, float]  # These are the weakest and the strongest peak that make light.
    band: tuple[float, float]  # Trajectories count in full if their photon lies in it.
    edge: float  # Beyond it they are weighted by exp(-x³), where x is the distance over this.
    least_return: float  # An electron must bring back this energy to reach the target.


def return_energy(field: float, frequency: float) -> float:
    """3.17 Up: the most that an electron brings back to its ion, before it falls into the well."""
    return 3.17 * (field / (2 * frequency)) ** 2


def longest_step(cutoff: float, photon: float, frequency: float) -> float:
    """The sampling must hold all the emission, which dies out some harmonics past the cutoff.
    Then a sum over flights has converged too, as nothing in it varies faster."""
    return float(np.pi / max(1.1 * cutoff + 4 * frequency, photon + frequency))


def ionizing_field(binding: float, wave: int, frequency: float, share: float) -> float:
    """About the peak field of which one cycle ionizes this share of the atoms in a state of ℓ.

    The rate is Ammosov, Delone and Krainov's, with Tong and Lin's factor for fields that come near
    to suppressing the barrier. It takes 2 for the state's asymptotic coefficient.
    """
    kappa = np.sqrt(2 * binding)
    reduced = np.geomspace(0.005, 0.15, 400)  # F/κ³
    power = 2 / kappa - 1
    rate = 2 * (2 * wave + 1) * (2 / (kappa * reduced)) ** power
    rate *= np.exp(-2 / (3 * reduced) - 6 * reduced / binding)
    in_a_cycle = rate * np.sqrt(3 * reduced / np.pi) * 2 * np.pi / frequency
    return float(kappa**3 * np.interp(share, np.maximum.accumulate(in_a_cycle), reduced))
