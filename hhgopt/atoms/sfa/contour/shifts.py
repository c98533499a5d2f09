"""How far the contour lies from the real axis, and how far apart its births may be.

In a field whose tunnelling time is far from the shift y, the pairs are far larger than their sum,
and the windows of a gas keep them from cancelling. Each group of atoms therefore takes the longest
of a few shifts that its own field allows.
"""

import math

import numpy as np

from hhgopt.atoms.sfa.gases import Gas

_OF_THE_WEAKEST = 0.7  # y need be only this share of the tunnelling time in the weakest field.
_LEAST = 0.75  # It is at least this share of that in the strongest,
MOST = 1.4  # and at most this share of that in any field that it serves.
# y grows for the weakest field only up to the first of these shares of τ₀, and never beyond the
# second. The filters of the births have their poles at π/2.
_LONGEST = (0.9, 1.3)
_RATIO = 1.25  # One shift is at least so many times the last.
# Births Δ apart make a false line at 2π/Δ, which stays in phase through a gas. It is negligible if
_BIRTH_STEP = 0.26  # Δ is at most this share of τ₀,
_BUMP = 7.0  # and a bump in the strongest field has lost so many e-folds at that frequency.


def shifts(gas: Gas, fields: tuple[float, float]) -> list[float]:
    """It takes the weakest and the strongest peak field that make light. The first serves both."""
    weakest, strongest = fields
    longest = min(_OF_THE_WEAKEST * gas.kappa / weakest, _LONGEST[0] * gas.tunnelling_time)
    first = float(np.clip(longest, *np.multiply((_LEAST, MOST), gas.kappa / strongest)))
    first = min(first, _LONGEST[1] * gas.tunnelling_time)
    more = max(0, int(math.log(longest / first, _RATIO)))
    return [float(shift) for shift in np.geomspace(first, longest, 1 + more)]


def birth_step(gas: Gas, fields: tuple[float, float]) -> float:
    bump = 2 * np.pi / (fields[1] * math.sqrt(2 * _BUMP * shifts(gas, fields)[0]))
    return min(_BIRTH_STEP * gas.tunnelling_time, bump)
