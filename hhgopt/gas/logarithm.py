"""The logarithm of the target's light, which is what a search climbs."""

import numpy as np

from hhgopt.arrays import Vector

_SUPPRESSED = 0.9


def logarithm(value: float, gross: float) -> tuple[float, Vector]:
    """ln(P - N), where N is the light with negative weights, and its slopes by both arguments.

    Where N is nearly as large as P, or larger, it goes on as a falling logarithm of N/P. So a
    search can begin there, and does not escape to a set-up without light.
    """
    wanted = max((gross + value) / 2, 1e-100)
    if (share := (gross - value) / 2 / wanted) < _SUPPRESSED:
        loss = np.log1p(-share)
        slope = -1 / (1 - share)
    else:
        power = -_SUPPRESSED / (1 - _SUPPRESSED)
        loss = np.log1p(-_SUPPRESSED) + power * np.log(share / _SUPPRESSED)
        slope = power / share
    slopes = (1 + slope * np.array([-1 - share, 1 - share])) / (2 * wanted)
    return float(np.log(wanted) + loss), slopes
