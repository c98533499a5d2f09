"""What a result holds of a fit, and what it warns of."""

import json
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from hhgopt.arrays import Matrix
from hhgopt.config.units import HARTREE_IN_EV
from hhgopt.gas.design.space.variables import Variable
from hhgopt.gas.fit import intervals
from hhgopt.gas.fit.data.reading import Point
from hhgopt.gas.fit.misfit import compare, log_ratios, rms_factor
from hhgopt.gas.fit.scans import Scan, spectrometer_of
from hhgopt.gas.fit.search import Solution
from hhgopt.gas.fit.shots import is_empty, shown_frequencies
from hhgopt.records import Group

_POOR = 1.5  # A fit with a higher r.m.s. factor is poor.
# So is one that leaves over this share of the misfit of a constant light, and over this factor.
_UNEXPLAINED = 0.7
_WITHIN_NOISE = 1.2
_WIDE = 0.25  # An interval that covers this share of its range calls for a further scan.
_AT_AN_END = 0.01  # of the range
_STEEP_RESPONSE = 100.0
_UNSETTLED = 0.1


@dataclass(frozen=True)
class Fit:
    found: Sequence[Solution]  # The best comes first.

    @property
    def best(self) -> Solution:
        return self.found[0]

    @property
    def settings(self) -> dict[str, Any]:
        """The fitted values and the readings of the best point, as `with_values` takes them."""
        free = self.best.model.free
        return free.rounded(self.best.x) | dict(self.best_point)

    @cached_property
    def best_point(self) -> Point:
        """Of each file's brightest point in the target, it is the brightest by the model."""
        model = self.best.model
        comparison = self.best.checked.comparison
        candidates = []
        for scan, counts, response in zip(
            model.scans, comparison.counts, comparison.responses, strict=True
        ):
            weights = np.ones(1)
            if scan.channels:
                weights = self._shares_of_the_target(scan)
            is_lit = [not is_empty(model.free.problem, point) for point in scan.points]
            measured = np.nan_to_num(scan.values) / response @ weights
            point = int(np.argmax(np.where(is_lit, measured, -np.inf)))
            candidates.append(
                (np.nan_to_num(counts[point]) / response @ weights, scan.points[point])
            )
        return max(candidates)[1]

    @cached_property
    def why_poor(self) -> str:
        """It is empty for a fit that is not poor."""
        model = self.best.model
        factor = self.best.rms_factor
        flat = spectrometer_of(model.free.problem).model_copy(update={"response": "free"})
        constant = compare(model.scans, [np.zeros(s.values.shape) for s in model.scans], flat)
        by_a_constant = rms_factor(list(map(log_ratios, model.scans, constant.counts)))
        kind = "fit" if self.best.x.size else "agreement"
        opening = f"the {kind} is poor: the model is off by an r.m.s. factor of {factor:.3g}"
        closing = (
            ". Check the config and the columns' meanings, and free what is not known, such as "
            "calibration.energy"
        )
        worst, name = max((each["rms_factor"] or 0, each["file"]) for each in self._files)
        if not factor <= _POOR:
            return opening + closing
        if worst > _POOR**1.5:
            return (
                f"the {kind} is poor: it misses {name} by an r.m.s. factor of {worst:.3g}{closing}"
            )
        has_points = any(scan.scanned for scan in model.scans)
        if has_points and factor > max(_WITHIN_NOISE, by_a_constant**_UNEXPLAINED):
            return f"{opening}, and a light that never changes by {by_a_constant:.3g}{closing}"
        return ""

    def record(self) -> Group:
        best = self.best
        free = best.model.free
        described = {
            "settings": self.settings,
            "fitted": self._fitted,
            "data": self._files,
            "trade_offs": self._trade_offs,
            "other_solutions": [
                {"rms_factor": each.rms_factor, "values": self._in_their_units(each)}
                for each in self.found[1:]
            ],
            "further_scan": self._further_scan(),
        }
        group = Group({name: json.dumps(value) for name, value in described.items()})
        group.attrs |= {"rms_factor": best.rms_factor, "stop": best.stop}
        group.attrs["starts"] = free.given.search.starts
        if self.why_poor:
            group.attrs["why_poor"] = self.why_poor
        places = range(len(best.model.scans))
        group.groups["fit"] = Group(
            groups={str(place): self._scan_record(place) for place in places}
        )
        return group

    def warnings(self) -> Iterator[str]:
        best = self.best
        domain = best.model.free.domain
        room = np.minimum(best.x - domain.low, domain.high - best.x)
        for place in np.flatnonzero(room < _AT_AN_END * np.minimum(domain.high - domain.low, 1e9)):
            key = best.model.free.variables[place].key
            yield f"{key} is at an end of its range, so the truth may lie beyond; widen that"
        if best.stop in ("max_iterations", "unsettled"):
            yield "the fit had not converged when it ended, so better values may lie nearby"
        entries = [entry for own in best.checked.entries for entry in own]
        if (change := max(entry["change"] for entry in entries)) > _UNSETTLED:
            yield f"at one point of the data, the last finer grid changed the light by {change:.0%}"
        doubts = {doubt[:30]: doubt for entry in entries for doubt in entry["doubts"]}
        yield from (f"at some points of the data, {doubt}" for doubt in doubts.values())
        if (
            span := max(r.max() / r.min() for r in best.checked.comparison.responses)
        ) > _STEEP_RESPONSE:
            yield (
                f"the fitted response changes {span:.1g} times over the spectrum. It may stand for "
                "a filter that the config lacks, or hide a wrong cutoff"
            )

    @cached_property
    def _covariance(self) -> Matrix:
        return intervals.covariance(self.best) if self.best.x.size else np.zeros((0, 0))

    @cached_property
    def _intervals(self) -> Matrix:
        """The rows are the lowest and the highest x. They hold any other solution too."""
        domain = self.best.model.free.domain
        reach = intervals.DEVIATIONS * np.sqrt(np.diag(self._covariance))
        solutions = np.array([each.x for each in self.found])
        ends = solutions.min(axis=0) - reach, solutions.max(axis=0) + reach
        return np.asarray(np.clip(ends, domain.low, domain.high))

    @property
    def _fitted(self) -> dict[str, dict[str, Any]]:
        free = self.best.model.free
        values = self._in_their_units(self.best)
        fitted = {}
        for variable, ends in zip(free.variables, self._intervals.T, strict=True):
            low, high = (None if self.why_poor else _in_its_unit(variable, end) for end in ends)
            unit = variable.setting.unit
            fitted[variable.key] = {
                "value": values[variable.key],
                "low": low,
                "high": high,
                "unit": unit,
            }
        return fitted

    @property
    def _trade_offs(self) -> list[dict[str, Any]]:
        variables = self.best.model.free.variables
        return [
            {"settings": [variables[first].key, variables[second].key], "correlation": correlation}
            for first, second, correlation in intervals.trade_offs(self._covariance)
        ]

    def _further_scan(self) -> dict[str, Any] | None:
        free = self.best.model.free
        is_wide = np.ptp(self._intervals, axis=0) > _WIDE * (free.domain.high - free.domain.low)
        if self.why_poor or not (self._trade_offs or is_wide.any() or len(self.found) > 1):
            return None
        if not (scan := intervals.further_scan(self.found, self._covariance, self.best_point)):
            return None
        setting = free.given.settings()[scan.key].setting
        low, high = (float(f"{end / setting.size:.2g}") for end in scan[1:])
        return {"setting": scan.key, "low": low, "high": high, "unit": setting.unit}

    @cached_property
    def _files(self) -> list[dict[str, Any]]:
        model = self.best.model
        entries = model.free.given.settings()
        comparison = self.best.checked.comparison
        files = []
        for place, scan in enumerate(model.scans):
            factor = rms_factor([log_ratios(scan, comparison.counts[place])])
            spans = {
                key: [end(scan.readings[key]) / entries[key].setting.size for end in (min, max)]
                for key in scan.scanned
            }
            files.append(
                {
                    "file": scan.name,
                    "points": len(scan.points),
                    "computed": len(model.nodes[place]),
                    "scanned": spans,
                    "rms_factor": factor if np.isfinite(factor) else None,
                    "background": float(comparison.backgrounds[place]),
                }
            )
        return files

    def _shares_of_the_target(self, scan: Scan) -> Matrix:
        """A channel counts as much as the target wants of it. All do, if it wants none."""
        assert scan.channels
        omega = shown_frequencies(scan.channels)
        windows = scan.channels.windows(omega)
        shares = windows @ self.best.model.free.problem.wanted(omega) / windows.sum(axis=1)
        return np.asarray(shares if shares.max() > 0.01 else np.full(shares.size, 1e-9))

    def _in_their_units(self, solution: Solution) -> dict[str, float]:
        free = solution.model.free
        sizes = {variable.key: variable.setting.size for variable in free.variables}
        return {key: float(f"{v / sizes[key]:.4g}") for key, v in free.rounded(solution.x).items()}

    def _scan_record(self, place: int) -> Group:
        model = self.best.model
        scan = model.scans[place]
        comparison = self.best.checked.comparison
        entries = model.free.given.settings()
        group = Group({"file": scan.name, "scanned": " ".join(scan.scanned)})
        for key, readings in scan.readings.items():
            setting = entries[key].setting
            group.add(key, readings / setting.size, setting.unit or "1", "point")
        if scan.channels:
            group.add("centre", scan.channels.centres * HARTREE_IN_EV, "eV", "channel")
        counts = comparison.counts[place]
        for name, values in (("data", scan.values), ("model", counts), ("floor", scan.floors)):
            group.add(name, values, "counts", "point", "channel")
        group.add("log_ratio", log_ratios(scan, counts), "1", "point", "channel")
        group.add("response", comparison.responses[place], "counts", "channel")
        if scan.spectra:
            group.groups["spectra"] = self._spectra_record(place)
        return group

    def _spectra_record(self, place: int) -> Group:
        """The fine structure is shown for the brightest of the computed points, and the ends."""
        model = self.best.model
        scan = model.scans[place]
        assert scan.channels
        comparison = self.best.checked.comparison
        entries = dict(zip(model.nodes[place], self.best.checked.entries[place], strict=True))
        nodes = list(entries)
        brightest = max(nodes, key=lambda node: np.nansum(scan.values[node]))
        points = sorted({nodes[0], brightest, nodes[-1]})
        omega = shown_frequencies(scan.channels)
        logarithms = np.log(comparison.responses[place])
        response = np.exp(np.interp(omega, scan.channels.centres, logarithms))
        data = []
        counts = []
        for point in points:
            spectrum = scan.spectra[point]
            data.append(np.interp(omega, spectrum.omega, spectrum.density, np.nan, np.nan))
            background = comparison.backgrounds[place] * np.interp(
                omega, spectrum.omega, spectrum.background
            )
            counts.append(response * entries[point].get("spectrum", 0) + background)
        group = Group()
        group.add("energy", omega * HARTREE_IN_EV, "eV")
        group.add("shown", points, "1")
        group.add("data", np.array(data) / HARTREE_IN_EV, "counts/eV", "shown", "energy")
        group.add("model", np.array(counts) / HARTREE_IN_EV, "counts/eV", "shown", "energy")
        return group


def _in_its_unit(variable: Variable, x: float) -> float:
    return float(f"{variable.value(x) / variable.setting.size:.4g}")
