"""What the data cannot tell: the intervals of the unknowns, and the scan that would narrow them.

Noise averages out over many points, but the model's own error is smooth and does not. So the
residuals are taken to hold both, and carried to the unknowns by the fit's own linear map. A part of
the model's error looks just like another energy or pressure, and leaves no residual. It is added.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.stats import rankdata

from hhgopt.arrays import Matrix, Vector
from hhgopt.errors import InputError
from hhgopt.gas.fit.data.reading import Point
from hhgopt.gas.fit.model import Model, logarithms_of
from hhgopt.gas.fit.scans import Scan
from hhgopt.gas.fit.search import Solution

DEVIATIONS = 2.0  # An interval reaches so many standard deviations to either side.
_LEAST_NOISE = 0.03
_LEAST_ERROR = 0.15  # This is the model's smooth error, unless the residuals are larger.
_SMOOTH = 0.3  # That error is alike over this share of a scan, and of a spectrum.
_UNSEEN = 0.15  # This is the error that leaves no residual, in the domain's coordinates.
_TRADED = 0.85  # Two unknowns trade against each other from this correlation on.
_FURTHER_ERROR = 0.25  # A further scan is taken to have this error at each of its two ends.
_WORTHWHILE = 1.5  # It must narrow the intervals by this factor in all.
# A further scan takes one of these between two factors on its reading.
_FACTORS = {
    "gas.pressure": (0.4, 2.0),
    "gas.backing_pressure": (0.4, 2.0),
    "source.energy": (0.6, 1.0),
    "source.power": (0.6, 1.0),
    "focus.iris": (0.7, 1.0),
}


class FurtherScan(NamedTuple):
    key: str
    low: float
    high: float


def covariance(solution: Solution) -> Matrix:
    model = solution.model
    comparison = solution.checked.comparison
    jacobian = comparison.jacobian(solution.slopes)
    count = comparison.by_light.size
    residuals = comparison.residuals[:count]
    scatter = math.sqrt(residuals @ residuals / max(1, comparison.freedom - solution.x.size))
    noise = max(scatter, _LEAST_NOISE)
    # Whatever the data cannot tell is left to the ranges, which are taken for two deviations.
    domain = model.free.domain
    prior = np.diag(1 / np.minimum(domain.high - domain.low, 2 * np.pi) ** 2)
    posterior = np.linalg.inv(jacobian.T @ jacobian / noise**2 + prior)
    by_values = np.zeros((solution.x.size, comparison.is_compared.size))
    by_residuals = posterior @ jacobian[:count].T / noise**2
    by_values[:, comparison.is_compared > 0] = by_residuals * comparison.by_light
    starts = np.cumsum([scan.values.size for scan in model.scans])[:-1]
    smooth = sum(map(_smooth_part, model.scans, np.split(by_values, starts, axis=1)))
    unseen = np.diag((_UNSEEN / model.metric(solution.x)) ** 2)
    return np.asarray(posterior + max(scatter, _LEAST_ERROR) ** 2 * smooth + unseen)


def _smooth_part(scan: Scan, by_values: Matrix) -> Matrix:
    """The covariance that a smooth error of size 1 in this scan's logarithms gives."""
    by_values = by_values.reshape(-1, *scan.values.shape)
    over_points = np.ones((len(scan.points),) * 2)
    for key in scan.scanned:
        over_points *= _likeness(rankdata(scan.readings[key], "dense"))
    over_channels = _likeness(np.arange(scan.values.shape[1], dtype=np.float64))
    return np.asarray(np.einsum("apc,bpc->ab", over_points @ by_values @ over_channels, by_values))


def _likeness(places: Vector) -> Matrix:
    distances = (places[:, None] - places) / (_SMOOTH * max(np.ptp(places), 1))
    return np.asarray(np.exp(-(distances**2) / 2))


def trade_offs(covariances: Matrix) -> Iterator[tuple[int, int, float]]:
    """The places of two unknowns that can stand in for each other, and their correlation."""
    deviations = np.sqrt(np.diag(covariances))
    correlations = covariances / np.outer(deviations, deviations)
    for first, second in np.argwhere(np.triu(np.abs(correlations) > _TRADED, 1)).tolist():
        yield first, second, float(correlations[first, second])


def further_scan(found: Sequence[Solution], covariances: Matrix, best: Point) -> FurtherScan | None:
    """The scan about the `best` point that would tell two solutions apart, or else narrow one."""
    model = found[0].model
    model.journal.tell("looking for the scan that would tell the most")
    candidates = list(_candidates(model, found[0].x, best))

    def worth(candidate: FurtherScan) -> float:
        widest = max(model.scans, key=lambda scan: scan.values.shape[1])
        points = [
            tuple(sorted((dict(best) | {candidate.key: end}).items())) for end in candidate[1:]
        ]
        ones = np.ones((2, widest.values.shape[1]))
        scan = replace(widest, points=points, values=ones, noise=0 * ones, background=ones)
        planned = Model(model.free, [scan], model.journal, [[0, 1]])
        try:
            first, *others = (planned.evaluate(each.x) for each in found[:2])
        except InputError:
            return 0.0
        light = logarithms_of(first.entries[0])
        is_visible = (light > light.max() + np.log(0.01)).all(axis=0)
        # Only the change along the scan counts, as the response is not known.
        scale = 1 / (_FURTHER_ERROR * np.sqrt(2 * max(1, is_visible.sum() / 3)))
        if others:
            change = np.diff(logarithms_of(others[0].entries[0]) - light, axis=0)[0, is_visible]
            return float(scale * np.linalg.norm(change))
        rows = scale * np.diff(planned.slopes(first)[0], axis=0)[0, is_visible]
        return float(np.sqrt(np.linalg.det(np.eye(len(rows)) + rows @ covariances @ rows.T)))

    worths = model.journal.each(worth, candidates)
    return candidates[int(np.argmax(worths))] if max(worths, default=0) > _WORTHWHILE else None


def _candidates(model: Model, x: Vector, best: Point) -> Iterator[FurtherScan]:
    """They move the knobs that have not been scanned, and that are no unknowns."""
    problem = model.free.at(x).with_values(dict(best))
    readings = problem.readings
    ends = {
        key: (low * readings[key], high * readings[key])
        for key, (low, high) in _FACTORS.items()
        if key in readings
    }
    reach = 0.6 * problem.setup.beam.spot.rayleigh_length
    ends["gas.position"] = readings["gas.position"] - reach, readings["gas.position"] + reach
    taken = {key for scan in model.scans for key in scan.scanned} | set(model.free.given.ranges())
    return (FurtherScan(key, *pair) for key, pair in ends.items() if key not in taken)
