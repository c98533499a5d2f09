"""The model's light at all points of the scans, from shots at some of them."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from scipy.interpolate import PchipInterpolator

from hhgopt.arrays import Matrix, Vector
from hhgopt.config.setting import Scale
from hhgopt.errors import InputError
from hhgopt.gas.design.journal import Journal, named
from hhgopt.gas.design.space.settings import FreeSettings
from hhgopt.gas.fit.misfit import Comparison, compare
from hhgopt.gas.fit.scans import Scan, spectrometer_of
from hhgopt.gas.fit.shots import Observation, is_empty
from hhgopt.gas.simulation.grids import COARSE, Fineness

_DARK = 1e-5  # This share of a scan's peak is added to its light, before the logarithm is taken.
_DIFFERENCE = 0.04  # This is the step of a finite difference, in the domain's coordinates.

Entries = list[list[dict[str, Any]]]  # They go by scan and node.


class Evaluation(NamedTuple):
    x: Vector
    anchor: Vector  # The grids were chosen for these unknowns.
    entries: Entries
    comparison: Comparison


@dataclass(frozen=True)
class Model:
    """`nodes` are the points of each scan that are computed, in order."""

    free: FreeSettings
    scans: Sequence[Scan]
    journal: Journal
    nodes: Sequence[Sequence[int]]
    interpolates: bool = True  # Otherwise the other points are left out.
    fineness: Fineness = COARSE
    # These are added to the logarithms at the nodes, and take them to those of checked grids.
    corrections: Sequence[Matrix] | None = None

    def evaluate(self, x: Vector, anchor: Vector | None = None) -> Evaluation:
        """It raises InputError if any of the set-ups cannot be computed."""
        anchor = x if anchor is None else anchor
        entries = self._at_each_node(lambda scan, node: self._light(scan, node, x, anchor))
        logarithms = list(map(logarithms_of, entries))
        if self.corrections:
            logarithms = list(map(np.add, logarithms, self.corrections))
        return Evaluation(x, anchor, entries, self._compared(logarithms))

    def check(self, x: Vector) -> Evaluation:
        def checked(scan: Scan, node: int) -> Any:
            return self._once("check", scan, node, Observation.checked, x)

        entries = self._at_each_node(checked)
        return Evaluation(x, x, entries, self._compared(list(map(logarithms_of, entries))))

    def slopes(self, evaluation: Evaluation) -> list[Matrix]:
        """The derivatives of each scan's logarithms, by point, channel and unknown."""
        x, anchor, entries, _ = evaluation
        domain = self.free.domain
        sizes = np.minimum(_DIFFERENCE / self.metric(x), (domain.high - domain.low) / 4)
        steps = np.where(x + sizes > domain.high, -sizes, sizes)

        def slopes(scan: Scan, node: int) -> dict[str, Any]:
            entry = self._light(scan, node, x, anchor)
            light = entry["light"]
            if not any(light):
                return {"slopes": np.zeros((len(light), x.size))}
            grids = entry["grids"] or self._light(scan, node, anchor, anchor)["grids"]
            task = Observation.slopes
            return {"slopes": self._once("slopes", scan, node, task, x, steps, light, grids)}

        by_scan = []
        for place, found in enumerate(self._at_each_node(slopes)):
            light = np.exp(logarithms_of(entries[place]))
            at_the_nodes = np.array([each["slopes"] for each in found]) / light[..., None]
            by_scan.append(self.spread(place, at_the_nodes, 0.0))
        return by_scan

    def metric(self, x: Vector) -> Vector:
        """A step of 1/metric in an unknown changes the light by about a quarter."""
        return np.asarray(np.linalg.norm(self.free.domain.jacobian(x), axis=0) + 1e-3)

    def spread(self, place: int, at_the_nodes: Matrix, at_empty: float | Vector) -> Matrix:
        """Values at all points of the scan at this place. Those that are left out get NaN."""
        scan = self.scans[place]
        nodes = list(self.nodes[place])
        values = np.full((len(scan.points), *at_the_nodes.shape[1:]), np.nan)
        values[nodes] = at_the_nodes
        if not self.interpolates:
            return values
        values[[is_empty(self.free.problem, point) for point in scan.points]] = at_empty
        for line in lit_lines(self.free, scan):
            if len(known := [point for point in line if point in nodes]) < len(line):
                axis = self._axis(scan)
                values[line] = PchipInterpolator(axis[known], values[known])(axis[line])
        return values

    def _axis(self, scan: Scan) -> Vector:
        key = scan.scanned[0]
        readings = scan.readings[key]
        if self.free.given.settings()[key].setting.scale is Scale.LOGARITHMIC:
            return np.log(np.maximum(readings, 1e-300))
        return readings

    def _compared(self, logarithms: Sequence[Matrix]) -> Comparison:
        spread = [
            self.spread(place, own, own.max() + np.log(_DARK))
            for place, own in enumerate(logarithms)
        ]
        return compare(self.scans, spread, spectrometer_of(self.free.problem))

    def _light(self, scan: Scan, node: int, x: Vector, anchor: Vector) -> Any:
        grids = None
        if not np.array_equal(x, anchor):
            grids = self._light(scan, node, anchor, anchor).get("grids")
        return self._once("light", scan, node, Observation.light, x, self.fineness, grids)

    def _once(self, kind: str, scan: Scan, node: int, task: Any, x: Vector, *more: Any) -> Any:
        point = scan.points[node]
        name = named(f"{kind} of a fit", scan.channels, point, self.free.values(x), *more)
        if name in self.journal.entries:
            return self.journal.entries[name]
        observation = Observation.of(self.free, scan.channels, point)
        return self.journal.once(name, task, observation, x, *more)

    def _at_each_node(self, drive: Callable[[Scan, int], dict[str, Any]]) -> Entries:
        pairs = [(s, node) for s, own in zip(self.scans, self.nodes, strict=True) for node in own]
        entries = self.journal.each(lambda pair: drive(*pair), pairs)
        for (scan, _), entry in zip(pairs, entries, strict=True):
            if "refusal" in entry:
                raise InputError(f"at a point of {scan.name}, {entry['refusal']}")
        waiting = iter(entries)
        return [[next(waiting) for _ in own] for own in self.nodes]


def logarithms_of(entries: Sequence[dict[str, Any]]) -> Matrix:
    light = np.array([entry["light"] for entry in entries])
    return np.asarray(np.log(light + _DARK * light.max() + 1e-30))


def lit_lines(free: FreeSettings, scan: Scan) -> list[list[int]]:
    """The scan's lines, without the points that have no gas or no laser."""
    lines = ([p for p in line if not is_empty(free.problem, scan.points[p])] for line in scan.lines)
    return [line for line in lines if line]


def evenly(points: Sequence[int], most: int) -> list[int]:
    """At most so many of the points, with the first and the last."""
    places = np.linspace(0, len(points) - 1, min(most, len(points)))
    return [points[round(place)] for place in places]
