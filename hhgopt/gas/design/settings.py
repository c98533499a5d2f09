"""The free settings as a vector x, and the derivatives by it."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

from hhgopt.arrays import Matrix, Vector
from hhgopt.config.ranges import SHOWN, Range
from hhgopt.config.schema import Config
from hhgopt.config.tables.problem import GridSettings, TimeSettings
from hhgopt.config.units import LIGHT_SPEED
from hhgopt.gas.model.parts.smooth_mask import SmoothMask, pixels_of
from hhgopt.gas.problem import GasProblem
from hhgopt.optimize.trust_region import Domain

_LOGARITHMIC = ("energy", "waist", "pressure", "length")
_LEAST_SHARE = 1e-6  # a colour with none would drop out of the pulse, and its slope with it


class Setting(NamedTuple):
    """Its variable is the logarithm of a size, the root of a share, a phase itself, and
    otherwise the value in quarters of its range."""

    key: str
    low: float
    high: float
    unit: float

    @classmethod
    def of(cls, key: str, given: Range) -> Self:
        low = max(given.low, min(_LEAST_SHARE, given)) if key.endswith("share") else given.low
        return cls(key, low, given.high, (given.high - low) / 4 if math.isfinite(low) else 1.0)

    @property
    def name(self) -> str:
        return self.key.rpartition(".")[2]

    @property
    def is_phase(self) -> bool:
        return self.name.endswith("phase")

    @property
    def is_size(self) -> bool:
        return self.name in _LOGARITHMIC

    def variable(self, value: float) -> float:
        if self.is_size:
            return math.log(value)
        return math.sqrt(value) if self.name == "share" else value / self.unit

    def value(self, x: float) -> float:
        if self.is_size:
            return math.exp(x)
        return x * x if self.name == "share" else x * self.unit


class Similarity(NamedTuple):
    """What a set-up is like, in the numbers that decide its light. All but one are logarithms."""

    intensity: float  # at the entrance, in vacuum
    later_intensity: float  # in the middle
    gouy: float  # the angle arctan(z/z_R) at the entrance
    length: float  # over z_R
    column: float
    energy: float


_WEIGHTS = np.array(Similarity(3.5, 1.5, 2.0, 0.7, 1.2, 0.5))


@dataclass(frozen=True)
class FreeSettings:
    """x holds a variable for each range of the config, and then those of any mask."""

    problem: GasProblem  # without any grid that was given, since a search's follow the settings
    given: Config
    settings: tuple[Setting, ...]
    mask: SmoothMask | None = None
    title: str = "the design"  # tells the searches of one run apart

    @classmethod
    def of(cls, problem: GasProblem) -> Self:
        config = problem.config
        bare = config.with_values({"grid": GridSettings(), "time": TimeSettings()})
        settings = tuple(Setting.of(key, given) for key, given in config.ranges().items())
        return cls(replace(problem, config=bare), config, settings)

    @cached_property
    def domain(self) -> Domain:
        ends = [[each.variable(each.low), each.variable(each.high)] for each in self.settings]
        bounds = np.reshape(ends, (-1, 2)).T
        low, high = np.hstack([bounds, self.mask.bounds]) if self.mask else bounds
        return Domain(low, high, self._coordinates)

    def values(self, x: Vector) -> dict[str, float]:
        """By key, in atomic units."""
        return {
            each.key: each.value(float(own)) for each, own in zip(self.settings, x, strict=False)
        }

    def at(self, x: Vector) -> GasProblem:
        problem = replace(self.problem, config=self.problem.config.with_values(self.values(x)))
        if self.mask:
            problem = replace(problem, mask=self.mask.set(x[len(self.settings) :]))
        return problem

    def as_built(self, x: Vector) -> GasProblem:
        """As a laboratory would set it up: any mask has pixels, and the grid is the config's."""
        own, config = self.at(x), self.given.with_values(self.rounded(x))
        if isinstance(own.mask, SmoothMask):
            return replace(own, config=config, mask=pixels_of(own.mask, config, own.laser))
        return replace(own, config=config)

    def rounded(self, x: Vector) -> dict[str, float]:
        """The values with four digits in a laboratory's units, so that a config can state them."""
        found = {}
        for each, value in zip(self.settings, self.values(x).values(), strict=True):
            own, unit = value % self.repeat(each) if each.is_phase else value, SHOWN[each.name].size
            found[each.key] = min(max(unit * float(f"{own / unit:.4g}"), each.low), each.high)
        return found

    def variables(self, values: Mapping[str, float]) -> Vector:
        """For these values by key. Any other setting is at its lowest, or else at 0."""
        own = [
            values.get(
                each.key, each.low if each.name == "share" else min(max(0, each.low), each.high)
            )
            for each in self.settings
        ]
        x = [each.variable(value) for each, value in zip(self.settings, own, strict=True)]
        return np.append(x, self.mask.x if self.mask else [])

    def are_distinct(self, x: Vector, other: Vector) -> bool:
        """Far apart, with each phase taken to its nearest repeat; or a factor 2 in some size."""
        other = other.copy()
        for place, each in enumerate(self.settings):
            if each.is_phase:
                repeat = self.repeat(each)
                other[place] += repeat * round((x[place] - other[place]) / repeat)
            elif each.is_size and abs(x[place] - other[place]) > math.log(2):
                return True
        return self.domain.distance(x, other) > 1.5

    def repeat(self, phase: Setting) -> float:
        """After this change of a phase, the light is as before."""
        problem = self.problem
        if phase.name == "carrier_envelope_phase":
            return np.pi * (1 + problem.has_even_colour)
        order = (problem.config.source.colours or [])[int(phase.key.split(".")[2])].order
        # With a random φ, θ + π is the same field turned over, in another shot.
        return np.pi * (2 - (order == 2 and problem.config.source.random_phase))

    def neighbours(
        self, problem: GasProblem, x: Vector, step: float
    ) -> Iterator[tuple[GasProblem, GasProblem]]:
        """The `problem` at x, with each setting's variable in turn a step higher and lower."""
        for each, own in zip(self.settings, x.tolist(), strict=False):
            more = problem.with_values({each.key: each.value(own + step)})
            less = problem.with_values({each.key: each.value(own - step)})
            yield more, less

    def similarity(self, x: Vector) -> Similarity:
        """From closed forms for a Gaussian pulse and beam."""
        own, source = self._fixed | self.values(x), self.problem.config.source
        waist, length, duration = own["focus.waist"], own["gas.length"], self._duration
        rayleigh = self.problem.source.fundamental * waist**2 / (2 * LIGHT_SPEED)
        # A pulse of energy U has ∫ε² dt = 8U/cw² = 0.532 ε₀² times its duration.
        per_intensity = LIGHT_SPEED * waist**2 / 8 * 0.532 * duration
        energy = own["source.energy"] or per_intensity * (source.peak_intensity or 0)
        shares = [value for key, value in own.items() if key.endswith("share")]
        field = math.sqrt(max(1 - sum(shares), 0.01)) + sum(map(math.sqrt, shares)) * 0.7
        peak = energy / per_intensity * field**2 / math.hypot(1, self._chirp(own["source.gdd"]))
        entrance, middle = ((own["gas.position"] - part) / rayleigh for part in (length / 2, 0))
        return Similarity(
            math.log(peak / (1 + entrance**2)),
            math.log(peak / (1 + middle**2)),
            math.atan(entrance),
            math.log(length / rayleigh),
            math.log(own["gas.pressure"] * length * self._per_pressure),
            math.log(energy),
        )

    def _coordinates(self, x: Vector) -> Vector:
        """A step of 1 in any of them costs about a quarter of the light of an optimum."""
        others = []
        for each, variable in zip(self.settings, x.tolist(), strict=False):
            if each.name == "gdd":
                others.append(1.5 * math.asinh(self._chirp(each.value(variable))))
            elif each.name == "delay":
                others.append(3 * each.value(variable) / self._duration)
            elif each.name == "share":
                others.append(5 * variable)
            elif each.is_phase:
                others.append(1.2 * variable)
        mask = self._mask_metric @ x[len(self.settings) :]
        return np.concatenate([_WEIGHTS * self.similarity(x), others, mask])

    def _chirp(self, gdd: float) -> float:
        return 4 * math.log(2) * gdd / self._duration**2

    @cached_property
    def _duration(self) -> float:
        return self.problem.laser.compressed_duration

    @cached_property
    def _mask_metric(self) -> Matrix:
        return 3 * self.mask.metric(self.problem.source) if self.mask else np.zeros((0, 0))

    @cached_property
    def _per_pressure(self) -> float:
        assert self.problem.config.gas is not None
        return self.problem.config.gas.atoms_per_pressure

    @cached_property
    def _fixed(self) -> dict[str, float]:
        """Every setting that `similarity` needs. The free ones are at the middle of their range."""
        source, setup = self.problem.config.source, self.problem.setup
        densest = float(setup.profile.density.max())
        return {
            "source.energy": source.energy or 0.0,
            "source.gdd": source.gdd or 0.0,
            "focus.waist": setup.beam.waist,
            "gas.pressure": densest / self._per_pressure,
            "gas.length": setup.profile.column / densest,
            "gas.position": setup.profile.middle,
            **{f"source.colours.{n}.share": c.share for n, c in enumerate(source.colours or ())},
        }
