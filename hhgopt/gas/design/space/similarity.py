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

from hhgopt.config.tables.calibration import true_values
from hhgopt.config.tables.source import chirp
from hhgopt.config.units import LIGHT_SPEED
from hhgopt.gas.model.parts import free_jet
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


class _Focus(NamedTuple):
    """The Gaussian beam that is most like the true one."""

    waist: float
    rayleigh_length: float
    position: float
    passed: float  # This share of the energy passes the iris and the obscuration.


@dataclass(frozen=True)
class SimilarityEstimate:
    """The values come by their keys. Any other setting is as the problem has it."""

    problem: GasProblem

    def __call__(self, free_values: Mapping[str, float]) -> Similarity:
        values = self._true(free_values)
        source = self.problem.config.source
        duration = self.problem.laser.compressed_duration
        focus = self._focus(values)
        pressure, length = _gas(values)
        # A pulse of energy U has ∫ε² dt = 8U/cw² = 0.532 ε₀² times its duration.
        per_intensity = LIGHT_SPEED * focus.waist**2 / 8 * 0.532 * duration / focus.passed
        if source.power and source.repetition_rate:
            energy = values["source.power"] / source.repetition_rate
        else:
            energy = values.get("source.energy") or per_intensity * values["source.peak_intensity"]
        shares = [values[key] for key in self._share_keys]
        field = math.sqrt(max(1 - sum(shares), 0.01)) + sum(map(math.sqrt, shares)) * 0.7
        stretch = math.hypot(1, chirp(values["source.gdd"], duration))
        peak = energy / per_intensity * field**2 / stretch
        middle = (values["gas.position"] - focus.position) / focus.rayleigh_length
        entrance = middle - length / 2 / focus.rayleigh_length
        per_pressure = self.problem.setup.density.settings.atoms_per_pressure
        return Similarity(
            math.log(peak / (1 + entrance**2)),
            math.log(peak / (1 + middle**2)),
            math.atan(entrance),
            math.log(length / focus.rayleigh_length),
            math.log(pressure * length * per_pressure),
            math.log(energy),
        )

    def overshoots(self, free_values: Mapping[str, float]) -> list[float]:
        """The logarithms by which the beam is too wide and the flow too high, or else 0."""
        values = self._true(free_values)
        config = self.problem.config
        if not (flow := self.problem.setup.density.flow):
            return []
        focus = self._focus(values)
        is_cell = "gas.hole" in values
        room = values["gas.hole"] / 2 if is_cell else values["gas.height"]
        reach = values["gas.length"] / 2 if is_cell else values["gas.nozzle"]
        distance = abs(values["gas.position"] - focus.position) + reach
        radius = focus.waist * math.hypot(1, distance / focus.rayleigh_length)
        # A nozzle stops the light on one side alone, which is about a tenth of that all round.
        allowed = (config.limits.clipped or 1) / 2 * (1 if is_cell else 7)
        needed = radius * math.sqrt(max(-math.log(allowed) / 2, 0.1))

        flow *= _flow(values) / _flow(self._true({}))
        most = config.limits.gas_flow or math.inf
        if config.chamber and config.chamber.pumping_speed and config.limits.chamber_pressure:
            most = min(most, config.limits.chamber_pressure * config.chamber.pumping_speed)
        return [math.log(max(needed / room, 1)), math.log(max(flow / (0.9 * most), 1))]

    def _true(self, free_values: Mapping[str, float]) -> dict[str, float]:
        readings = self._fixed_values | dict(free_values)
        return readings | true_values(readings)

    def _focus(self, values: Mapping[str, float]) -> _Focus:
        wave = self.problem.source.fundamental / (2 * LIGHT_SPEED)
        if "focus.focal_length" not in values:
            return _Focus(values["focus.waist"], wave * values["focus.waist"] ** 2, 0.0, 1.0)
        diameter = values["focus.beam_diameter"]
        fresnel = wave * (diameter / 2) ** 2 / values["focus.focal_length"]
        # These are the fields at the two edges of the light, over that on the axis.
        inner = math.exp(-((values.get("focus.obscuration", 0) / diameter) ** 2))
        outer = math.exp(-((values.get("focus.iris", math.inf) / diameter) ** 2))
        passed = inner**2 - outer**2
        waist = diameter / 2 / math.hypot(1, fresnel) * math.sqrt(passed) / (inner - outer)
        position = -values["focus.focal_length"] / (1 + fresnel**2)
        return _Focus(waist, wave * waist**2, position, passed)

    @cached_property
    def _share_keys(self) -> list[str]:
        colours = self.problem.config.source.colours or ()
        return [f"source.colours.{place}.share" for place in range(len(colours))]

    @cached_property
    def _fixed_values(self) -> dict[str, float]:
        return {"gas.length": self.problem.setup.profile.effective_length} | self.problem.readings


def _gas(values: Mapping[str, float]) -> tuple[float, float]:
    """The highest pressure on the axis, and the length of a flat cell with the same column."""
    if "gas.nozzle" not in values:
        return values["gas.pressure"], values["gas.length"]
    height = values["gas.height"]
    share = float(free_jet.on_the_axis(np.array(height / values["gas.nozzle"])))
    return values["gas.backing_pressure"] * share, free_jet.WIDEST_ANGLE * height


def _flow(values: Mapping[str, float]) -> float:
    """The flow is in proportion to this."""
    if "gas.nozzle" in values:
        return values["gas.backing_pressure"] * values["gas.nozzle"] ** 2
    return values["gas.pressure"] * values["gas.hole"] ** 2
