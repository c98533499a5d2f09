"""The constants of the fast atom: those from the literature, and those that were fitted."""

import json
from functools import cache
from pathlib import Path
from typing import NamedTuple

from hhgopt.config.tables.atom import IONIZATION_POTENTIALS

CALIBRATION_FILE = Path(__file__).with_name("calibration.json")


class Gas(NamedTuple):
    element: str
    coefficient: float  # C, of the bound state's tail
    angular_momentum: int
    suppression: float  # α, for fields that come near to suppressing the barrier

    @property
    def binding(self) -> float:
        return IONIZATION_POTENTIALS[self.element]

    @property
    def kappa(self) -> float:
        return float((2 * self.binding) ** 0.5)

    @property
    def field(self) -> float:
        """F₀, a typical one for making harmonics: 3/4 of what suppresses the barrier."""
        return 0.75 * self.binding**2 / 4

    @property
    def tunnelling_time(self) -> float:
        """τ₀, in that field. ωτ₀ is Keldysh's parameter."""
        return self.kappa / self.field


# Tong and Lin, J. Phys. B 38, 2593 (2005), as HHGmax lists them.
GASES = {
    gas.element: gas
    for gas in (
        Gas("He", 3.13, 0, 6),
        Gas("Ne", 2.10, 1, 9),
        Gas("Ar", 2.44, 1, 9),
        Gas("Kr", 2.49, 1, 9),
        Gas("Xe", 2.57, 1, 9),
    )
}


class Constants(NamedTuple):
    """Fitted to the 3D atoms by benchmarks/fast_atom/fit.py."""

    # For each gas, on the rate and on the wave packet.
    rate_factor: float
    amplitude: float
    # In `rate.py`.
    curvature: float
    weakest_field: float
    # In `corrected.py`.
    saturation: float
    coulomb_delay: float
    quickness: float
    bandwidth: float
    lead: float
    spreading: float
    focusing: float


class Compared(NamedTuple):
    """The least and the most among the pulses with which a gas was compared."""

    wavelength_nm: tuple[float, float]
    peak_field: tuple[float, float]
    cutoff: tuple[float, float]


@cache
def calibration(element: str) -> tuple[Constants, Compared]:
    found = json.loads(CALIBRATION_FILE.read_text(encoding="utf-8"))
    own = found[element]
    compared = Compared(*(tuple(own[name]) for name in Compared._fields))
    return Constants(own["rate_factor"], own["amplitude"], **found["shared"]), compared
