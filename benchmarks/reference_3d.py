"""Hydrogen and argon under six cycles of 800 nm at 1e14 W/cm², as QPC-TDSE gives them.

Its yields are converged to about 0.1 %. QPC-TDSE is zzh535897/QPC-TDSE-CPC on GitHub.
"""

import numpy as np

OMEGA = 0.057
DURATION = 12 * np.pi / OMEGA
ORDERS = np.arange(11, 22, 2)
YIELDS = {
    "H": np.array([2.0067e-4, 1.2416e-4, 1.7521e-4, 8.730e-5, 5.906e-5, 7.550e-5]),
    "Ar": np.array([4.7451e-4, 2.5522e-4, 7.717e-5, 4.067e-5, 1.576e-5, 1.409e-5]),
}
IONIZATION = {"H": 0.0105, "Ar": 0.00166}


def field(t):
    """dA/dt for A = (ε₀/ω) sin²(πt/T) sin ω(t - T/2)."""
    envelope, carrier = np.pi * t / DURATION, OMEGA * (t - DURATION / 2)
    slow = np.sin(2 * envelope) * np.sin(carrier) / 12
    return 0.0534 * (slow + np.sin(envelope) ** 2 * np.cos(carrier))


def settings(element):
    return {
        "atom.dimensions": 3,
        "target.transform": "cosine",  # which propagates no further than the window
        "atom.element": element,
        "time.duration": DURATION,
        "source.frequency": OMEGA,
        "target.harmonic": 21,
    }


def band_yields(t, acceleration, orders=ORDERS, omega=OMEGA):
    """∫ |∫ a sin²(πt/T) exp(iΩt) dt|² dΩ, within ω of each order."""
    count, step = 64 * t.size, t[1]
    windowed = acceleration * np.sin(np.pi * t / t[-1]) ** 2
    power = np.abs(np.fft.rfft(windowed, count) * step) ** 2
    frequencies = 2 * np.pi * np.fft.rfftfreq(count, step)
    # Summed from the top, so that the weakest orders keep their digits.
    above = np.cumsum(power[::-1])[::-1] - power / 2
    low, high = (np.interp((orders + side) * omega, frequencies, above) for side in (-1, 1))
    return (low - high) * frequencies[1]
