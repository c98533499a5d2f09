"""A rough model of the target's light, which shows how many slices its phase needs.

An atom's amplitude is the root of its rate of ionization. Its phase is q times the laser's, plus a
share of Up T for each kind of trajectory. Between the planes of the laser alone, the logarithm of
that is taken to be linear in z, so the integral along z is known exactly. A grid's sum is
held to it.
"""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import uniform_filter1d
from scipy.special import expit

from hhgopt.arrays import ComplexArray
from hhgopt.config.tables.problem import IONIZATION_POTENTIALS
from hhgopt.gas.grids.laser_only import LaserOnlyRun
from hhgopt.gas.model.optics import harmonic_exponent
from hhgopt.gas.model.parts.slicing import layout
from hhgopt.gas.model.setup import GasGrid, SetUp
from hhgopt.gas.model.windowed import ALONG

# These are the short trajectories, those at the cutoff, and the long ones.
_ACTIONS = np.array([0.15, 0.5, 0.9])
_POWERS = np.array([1.0, 0.5, 0.3])
_RINGS = 10
_TIMES = 30
_GROWTH = 1.25


class LightModel:
    def __init__(self, setup: SetUp, laser_only: LaserOnlyRun, grid: GasGrid) -> None:
        """The grid gives the radius, the bright times and the target."""
        self._profile = profile = setup.profile
        self._z, _, behind, _ = laser_only.slices
        rings = _thinned(laser_only.r <= grid.radius, _RINGS)
        times = _thinned(
            (grid.bright[0] <= laser_only.t) & (laser_only.t <= grid.bright[1]), _TIMES
        )
        envelopes = laser_only.envelopes[:, rings, times]
        rates = uniform_filter1d(laser_only.rates[:, rings], 3)[..., times]  # over one period
        r = np.maximum(laser_only.r[rings], laser_only.r[1] / 4)

        self._fields = np.abs(envelopes)
        quiver = self._fields**2 / (4 * setup.frequency**2)
        binding = IONIZATION_POTENTIALS[setup.element]
        low = max(grid.target[0], binding)
        beyond = (1.3 * binding + 3.17 * quiver - low) / (0.1 * (low - binding) + setup.frequency)
        powers = np.maximum(rates, 0) * r[:, None] * expit(beyond)
        powers = powers / max(powers.max(), 1e-300) + 1e-12

        omega = np.mean(grid.target)
        passage = harmonic_exponent(setup.element, np.array([omega]))[0] * (behind - behind[-1])
        phases = omega / setup.frequency * np.unwrap(np.angle(envelopes), axis=0).astype(np.float64)
        common = np.log(powers) / 2 + 1j * phases + passage[:, None, None]
        flights = 1j * setup.period * quiver[..., None] * _ACTIONS + np.log(_POWERS) / 2
        self._exponents = (common[..., None] + flights).reshape(self._z.size, -1)

        density = np.interp(self._z, profile.z, profile.density)
        density = np.log(density + 1e-6 * density.max())[:, None]
        means = _mean_exponential(self._exponents + density) / _mean_exponential(density + 0j)
        self._parts = -np.diff(behind)[:, None] * means
        self._exact = float(np.sum(np.abs(self._parts.sum(axis=0)) ** 2))

    @property
    def weakest_field(self) -> float:
        """Nine tenths of the light come from stronger peaks of the fundamental."""
        fields = np.repeat(self._fields[1:] + self._fields[:-1], _ACTIONS.size) / 2
        weights = np.abs(self._parts.ravel()) ** 2 + 1e-300
        return float(np.quantile(fields, 0.1, weights=weights, method="inverted_cdf"))

    def seen(self, grid: GasGrid) -> float:
        """The light on the grid's slices, over the exact one."""
        slices = grid.planes(self._profile)
        places = np.flatnonzero(slices.atoms)
        z = slices.z[places]
        before = np.clip(np.searchsorted(self._z, z) - 1, 0, self._z.size - 2)
        slopes = np.diff(self._exponents, axis=0)[before] / np.diff(self._z)[before, None]
        exponents = self._exponents[before] + (z - self._z[before])[:, None] * slopes
        if grid.births:
            spacings = layout(grid.slices, grid.panels, grid.path).spacings[places]
            spacings = spacings * (slices.z[places + 1] - slices.z[places - 1])
            exponents -= (slopes.imag * spacings[:, None] / ALONG) ** 4
        light = np.sum(np.abs(slices.atoms[places] @ np.exp(exponents)) ** 2)
        return float(light / max(self._exact, 1e-300))

    def with_enough_slices(
        self, grid: GasGrid, most: int, is_enough: Callable[[float], bool]
    ) -> GasGrid:
        """`is_enough` judges what is `seen`. Two counts in a row must pass, as one may by luck."""
        passed = None
        while grid.slices < most:
            if not is_enough(self.seen(grid)):
                passed = None
            elif passed:
                break
            else:
                passed = grid
            grid = grid._replace(slices=min(most, int(_GROWTH * grid.slices) + 1))
        return passed or grid


def _mean_exponential(exponents: ComplexArray) -> ComplexArray:
    """The mean of exp(x) from each row to the next, if x goes evenly between them."""
    changes = np.diff(exponents, axis=0)
    changes[np.abs(changes) < 1e-8] = 1e-8
    return np.asarray(np.exp(exponents[:-1]) * np.expm1(changes) / changes)


def _thinned(is_kept: NDArray[np.bool_], most: int) -> slice:
    first, last = np.flatnonzero(is_kept)[[0, -1]]
    return slice(first, last + 1, -(-(last + 1 - first) // most))
