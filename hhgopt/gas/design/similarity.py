"""What a set-up is like, in the few numbers that decide its light.

They come from closed forms for a Gaussian pulse and beam. The search measures its steps by them,
and the rules of phase matching that give its starts are stated in them.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from hhgopt.config.tables.source import chirp
from hhgopt.config.units import LIGHT_SPEED
from hhgopt.gas.problem import GasProblem


class Similarity(NamedTuple):
    """All but the Gouy angle are logarithms."""

    intensity: float  # at the entrance, in vacuum
    later_intensity: float  # in the middle
    gouy: float  # the angle arctan(z/z_R) at the entrance
    length: float  # over z_R
    column: float
    energy: float


# A step of 1/weight costs about a quarter of an optimum's light.
WEIGHTS = np.array(Similarity(3.5, 1.5, 2.0, 0.7, 1.2, 0.5))


@dataclass(frozen=True)
class SimilarityEstimate:
    problem: GasProblem

    def __call__(self, free_values: Mapping[str, float]) -> Similarity:
        """The values come by their keys. Any other setting is as the problem has it."""
        values = self._fixed_values | dict(free_values)
        config = self.problem.config
        duration = self.problem.laser.compressed_duration
        waist = values["focus.waist"]
        length = values["gas.length"]
        rayleigh = self.problem.source.fundamental * waist**2 / (2 * LIGHT_SPEED)
        # A pulse of energy U has ∫ε² dt = 8U/cw² = 0.532 ε₀² times its duration.
        per_intensity = LIGHT_SPEED * waist**2 / 8 * 0.532 * duration
        energy = values["source.energy"] or per_intensity * (config.source.peak_intensity or 0)
        shares = [values[key] for key in self._share_keys]
        field = math.sqrt(max(1 - sum(shares), 0.01)) + sum(map(math.sqrt, shares)) * 0.7
        stretch = math.hypot(1, chirp(values["source.gdd"], duration))
        peak = energy / per_intensity * field**2 / stretch
        entrance = (values["gas.position"] - length / 2) / rayleigh
        middle = values["gas.position"] / rayleigh
        per_pressure = self.problem.setup.density.settings.atoms_per_pressure
        return Similarity(
            math.log(peak / (1 + entrance**2)),
            math.log(peak / (1 + middle**2)),
            math.atan(entrance),
            math.log(length / rayleigh),
            math.log(values["gas.pressure"] * length * per_pressure),
            math.log(energy),
        )

    @cached_property
    def _share_keys(self) -> list[str]:
        colours = self.problem.config.source.colours or ()
        return [f"source.colours.{place}.share" for place in range(len(colours))]

    @cached_property
    def _fixed_values(self) -> dict[str, float]:
        source = self.problem.config.source
        setup = self.problem.setup
        shares = [colour.share for colour in source.colours or ()]
        return {
            "source.energy": source.energy or 0.0,
            "source.gdd": source.gdd or 0.0,
            "focus.waist": setup.beam.waist,
            "gas.pressure": setup.density.peak_pressure,
            "gas.length": setup.profile.effective_length,
            "gas.position": setup.profile.middle,
            **dict(zip(self._share_keys, shares, strict=True)),
        }
