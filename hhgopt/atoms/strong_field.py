"""Classical and semiclassical estimates for an electron in a strong wave."""

import numpy as np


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
