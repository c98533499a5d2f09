"""A setting that a run chooses."""

import math
from typing import NamedTuple, Self

from hhgopt.config.units import LABORATORY_UNITS

FREE = "free"


class Shown(NamedTuple):
    field: str  # in JSON
    unit: str
    size: float  # of that, in atomic units


# Each setting that can be free, by the last part of its key.
SHOWN = {
    "energy": Shown("energy_uj", "µJ", LABORATORY_UNITS["µJ"]),
    "gdd": Shown("gdd_fs2", "fs^2", LABORATORY_UNITS["fs"] ** 2),
    "carrier_envelope_phase": Shown("carrier_envelope_phase", "rad", 1.0),
    "waist": Shown("waist_um", "µm", LABORATORY_UNITS["µm"]),
    "pressure": Shown("pressure_mbar", "mbar", LABORATORY_UNITS["mbar"]),
    "length": Shown("length_mm", "mm", LABORATORY_UNITS["mm"]),
    "position": Shown("position_mm", "mm", LABORATORY_UNITS["mm"]),
    "share": Shown("share", "", 1.0),
    "phase": Shown("phase", "rad", 1.0),
    "delay": Shown("delay_fs", "fs", LABORATORY_UNITS["fs"]),
}


def shown(key: str) -> Shown:
    return SHOWN[key.rpartition(".")[2]]


class Range(float):
    """As a number it is its own middle, so that it can stand wherever a value does.

    A free phase has no ends.
    """

    low: float
    high: float

    @classmethod
    def between(cls, low: float, high: float) -> Self:
        made = cls((low + high) / 2 if math.isfinite(low) else 0)
        made.low, made.high = low, high
        return made

    @property
    def plain(self) -> list[float] | str:
        return [self.low, self.high] if math.isfinite(self.low) else FREE


def ends(value: float) -> tuple[float, float]:
    return (value.low, value.high) if isinstance(value, Range) else (value, value)
