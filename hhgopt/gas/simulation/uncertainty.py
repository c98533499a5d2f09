"""The factor within which a count agrees with that of a gas of 3D atoms.

It is the worst of the nearest comparisons that benchmarks/gas/atoms.py has stored. If those and
this gas were all alike, it would hold for twelve gases in thirteen.
"""

import json
import math
from functools import cache
from pathlib import Path
from typing import NamedTuple, Self

from hhgopt.atoms.strong_field import return_energy
from hhgopt.config.tables.atom import IONIZATION_POTENTIALS
from hhgopt.config.units import NM_TIMES_OMEGA
from hhgopt.gas.problem import GasProblem

COMPARISONS_FILE = Path(__file__).with_name("comparisons.json")

_NEAREST = 12
_LEAST = 1.2  # The 3D atoms of the comparisons are themselves no more accurate than this.
_WAVELENGTH_SLACK = 1.06
_SLACK = 0.1  # on the target's place and on the ionized share
_FEWEST_CYCLES = 0.7  # This is a share of the fewest that were compared.
_OTHER_ELEMENT = 0.3  # Another gas counts as so much further off.


class Regime(NamedTuple):
    """What the error of a quick atom depends on."""

    model: str
    element: str
    wavelength_nm: float
    cycles: float  # in the compressed pulse's FWHM
    highest_colour: int
    place: float  # This is the target's, from 0 at Ip to 1 at two photons past Ip + 3.17 Up.
    ionized_emitters: float

    @classmethod
    def of(cls, problem: GasProblem, energy: float, field: float, ionized_emitters: float) -> Self:
        """The target's light has this energy, and the laser reaches this field in the gas."""
        setup = problem.setup
        plateau = return_energy(field, setup.frequency) + 2 * setup.frequency
        return cls(
            problem.config.atom.model,
            setup.element,
            NM_TIMES_OMEGA / setup.frequency,
            problem.laser.compressed_duration / setup.period,
            setup.highest_order,
            (energy - IONIZATION_POTENTIALS[setup.element]) / plateau,
            ionized_emitters,
        )

    def distance(self, other: "Regime") -> float:
        photons = [
            math.log(IONIZATION_POTENTIALS[each.element] * each.wavelength_nm)
            for each in (self, other)
        ]
        gases = _OTHER_ELEMENT * (self.element != other.element)
        return math.hypot(photons[0] - photons[1], self.place - other.place, gases)


def uncertainty_factor(regime: Regime) -> float | None:
    """It is None if no comparisons cover this regime."""
    ratios = {known: ratio for known, ratio in _comparisons() if known.model == regime.model}
    if not _is_covered(regime, list(ratios)):
        return None
    nearest = sorted(ratios, key=regime.distance)[:_NEAREST]
    worst = max(max(ratios[each], 1 / ratios[each]) for each in nearest)
    return math.ceil(10 * max(_LEAST, worst)) / 10


def _is_covered(regime: Regime, compared: list[Regime]) -> bool:
    wavelengths = [each.wavelength_nm for each in compared if each.element == regime.element]
    if not wavelengths:
        return False
    places = [each.place for each in compared]
    shortest = min(wavelengths) / _WAVELENGTH_SLACK
    longest = max(wavelengths) * _WAVELENGTH_SLACK
    return (
        shortest <= regime.wavelength_nm <= longest
        and min(places) - _SLACK / 2 <= regime.place <= max(places) + _SLACK
        and regime.cycles >= _FEWEST_CYCLES * min(each.cycles for each in compared)
        and regime.highest_colour in {each.highest_colour for each in compared}
        and regime.ionized_emitters <= max(each.ionized_emitters for each in compared) + _SLACK
    )


@cache
def _comparisons() -> list[tuple[Regime, float]]:
    """Each row of the file ends with the quick atom's light over the 3D atom's."""
    rows = json.loads(COMPARISONS_FILE.read_text(encoding="utf-8"))
    return [(Regime(*row[:-1]), row[-1]) for row in rows]
