"""Smooth functions over a laser's spectrum, as fine as the window resolves."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.interpolate import BSpline

from hhgopt.arrays import Matrix, Vector
from hhgopt.config import ceilings
from hhgopt.errors import InputError
from hhgopt.laser.spectrum import Laser

_SHAPED = 3e-4  # the splines cover the light that is above this share of the peak: ±4σ


@dataclass(frozen=True)
class Splines:
    """Cubic B-splines, evenly spaced over each stretch of the spectrum that has light."""

    stretches: tuple[tuple[float, float, int], ...]  # lowest ω, highest ω, and splines

    @classmethod
    def over(cls, laser: Laser, count: int | None) -> Self:
        """By default a little more than one for each 2π/T, which is what the window resolves."""
        lit = laser.omega[laser.amplitudes**2 >= _SHAPED * laser.amplitudes.max() ** 2]
        resolution = 2 * np.pi / laser.time.duration
        parts = np.split(lit, np.flatnonzero(np.diff(lit) > 2 * resolution) + 1)
        ends = np.array([(part[0] - resolution / 8, part[-1] + resolution / 8) for part in parts])
        widths = np.diff(ends).ravel()
        if count is None:
            count = min(ceilings.KNOTS, int(np.ceil(1.15 * widths / resolution + 3).sum()))
        if count < 4 * len(parts):
            raise InputError(
                f"shaper.knots = {count} is too few: each of {len(parts)} colours needs 4"
            )
        spare = np.round(np.cumsum(widths) / widths.sum() * (count - 4 * len(parts)))
        counts = 4 + np.diff(spare, prepend=0).astype(int)
        return cls(tuple((low, high, n) for (low, high), n in zip(ends, counts, strict=True)))

    def at(self, omega: Vector, sloped: bool) -> Matrix:
        """One column for each. Beyond its stretch it stays level, or goes on with its slope."""
        nearest = np.argmin(
            [np.maximum(low - omega, omega - high) for low, high, _ in self.stretches], 0
        )
        columns = []
        for place, (low, high, count) in enumerate(self.stretches):
            knots = low + (high - low) * np.arange(-3, count + 1) / (count - 3)
            splines, inside = BSpline(knots, np.eye(count), 3), np.clip(omega, low, high)
            values = splines(inside) + sloped * (omega - inside)[:, None] * splines(inside, 1)
            columns.append(values * (nearest == place)[:, None])
        return np.hstack(columns)


def weighted_fit(basis: Matrix, values: Vector, weights: Vector, cutoff: float = 1e-4) -> Vector:
    return np.asarray(
        np.linalg.lstsq(basis * weights[:, None], values * weights, rcond=cutoff)[0], np.float64
    )
