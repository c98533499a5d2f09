"""The results of Schaefer and Kosloff.

Survival and the doubled-grid difference are from the paper's tables. The paper prints J_max for
n = 13 alone and no J; those come from simulating the authors' pulses.
"""

from typing import NamedTuple


class Published(NamedTuple):
    j: float
    j_max: float
    survival: float
    doubled_grid: float


PUBLISHED = {
    13: Published(6.00009e-3, 6.968273e-3, 0.926, 2.42e-3),
    14: Published(7.61478e-3, 9.060772e-3, 0.923, 9.02e-4),
    15: Published(2.44041e-3, 2.981333e-3, 0.932, 1.44e-3),
    17: Published(1.86073e-3, 2.178598e-3, 0.937, 2.41e-5),
}

# For n = 13: survival, fluence and J_max.
PULSES = {
    "optimized": (0.926, 0.992, 6.97e-3),
    "same_fluence": (0.999, 0.992, 3.87e-5),
    "same_peak": (0.783, 2.65, 8.73e-4),
}
