"""A rough model of the target's light, which shows the slices that it needs and what ions change.

An atom's amplitude is the root of its rate of ionization. Its phase is q times the laser's, plus a
share of Up T for each kind of trajectory. That is interpolated between the planes of the laser
alone, and integrated along z by Filon's rule, which holds however fast the phase turns.
"""

import numpy as np
from numpy.typing import NDArray
from scipy.integrate import cumulative_trapezoid
from scipy.interpolate import CubicSpline, make_interp_spline
from scipy.ndimage import uniform_filter1d
from scipy.special import expit

from hhgopt.arrays import ComplexArray, Matrix, Vector
from hhgopt.config.tables.atom import IONIZATION_POTENTIALS
from hhgopt.gas.grids.laser_only import LaserOnlyRun
from hhgopt.gas.model.dipoles.windowed import ALONG
from hhgopt.gas.model.parts.slicing import layout
from hhgopt.gas.model.plasma import ions_of
from hhgopt.gas.model.setup import GasGrid, SetUp

# These are the short trajectories, those at the cutoff, and the long ones.
_ACTIONS = np.array([0.15, 0.5, 0.9])
_POWERS = np.array([1.0, 0.5, 0.3])
_RINGS = 10
_TIMES = 30
_GROWTH = 1.25
# Once so many slices have been added, times the root of those that follow every phase, a grid may
# lose any share of the light.
_MANY_SLICES = 4
_MOST_DIVISION = 8


class LightModel:
    def __init__(self, setup: SetUp, laser_only: LaserOnlyRun, grid: GasGrid) -> None:
        """The grid gives the radius, the bright times and the target."""
        self._setup = setup
        self._laser_only = laser_only
        self._target = grid.target
        is_bright = (grid.bright[0] <= laser_only.t) & (laser_only.t <= grid.bright[1])
        self._rings = _thinned(laser_only.r <= grid.radius, _RINGS)
        self._times = _thinned(is_bright, _TIMES)
        self._envelopes = laser_only.envelopes[:, self._rings, self._times].astype(np.complex128)
        self._quiver = np.abs(self._envelopes) ** 2 / (4 * setup.frequency**2)  # Up
        omega = float(np.mean(grid.target))
        self._exponent = setup.optics.harmonic_exponent(np.array([omega]))[0]

        z, _, behind, _ = laser_only.slices
        phases = omega / setup.frequency * np.unwrap(np.angle(self._envelopes), axis=0)
        phases += self._exponent.imag * behind[:, None, None]
        phases = phases[..., None] + setup.period * self._quiver[..., None] * _ACTIONS
        phases = phases.reshape(z.size, -1)
        self._phases = CubicSpline(z, phases)
        self._sizes = self._sizes_of(laser_only.rates, IONIZATION_POTENTIALS[setup.element])
        # A kink in the phase makes light, so each interval is divided as its phase asks for.
        turns = np.abs(np.diff(phases, axis=0))[self._sizes[1:] >= self._sizes[1:].max() - 2].mean()
        self._division = min(_MOST_DIVISION, 1 + int(1.5 * np.sqrt(turns)))
        self._z = np.interp(
            np.arange((z.size - 1) * self._division + 1) / self._division, np.arange(z.size), z
        )
        self._parts = self._parts_of(self._sizes)
        self._exact = _light(self._parts)

    @property
    def phase_matching(self) -> float:
        """The light, over what it would be if it were all in phase."""
        return self._exact / _light(self._laser_only.slices.atoms[:, None] * np.exp(self._sizes))

    @property
    def ions_share(self) -> float:
        """The light of the ions over that of the atoms, if each freed electron gives as much."""
        binding = ions_of(self._setup.element)[0].binding
        if not self._laser_only.ions_rates.any() or self._target[1] < binding:
            return 0.0
        sizes = self._sizes_of(self._laser_only.ions_rates, binding)
        return _light(self._parts_of(sizes)) / self._exact

    @property
    def absorption_gain(self) -> float:
        """The factor on the light, if ions absorbed as little as they do, and not as atoms.

        They absorb nothing under their own threshold. Above it they lack one of the outer shell's
        electrons.
        """
        laser_only = self._laser_only
        ion = ions_of(self._setup.element)[0]
        omega = np.linspace(*self._target, 20)
        lacking = np.mean(np.where(omega < ion.binding, 1, 1 / (4 * ion.angular_momentum + 2)))
        rates = laser_only.rates[:, self._rings]
        ionized = (np.cumsum(rates, axis=2) * (laser_only.t[1] - laser_only.t[0]))[..., self._times]
        ions = cumulative_trapezoid(ionized, laser_only.slices.column, axis=0, initial=0)
        spared = -self._exponent.real * lacking * (ions[-1] - ions)
        spared = np.repeat(spared.reshape(len(spared), -1), _ACTIONS.size, axis=1)
        return _light(self._parts_of(self._sizes + spared)) / self._exact

    @property
    def weakest_field(self) -> float:
        """Nine tenths of the light come from stronger peaks of the fundamental."""
        fields = np.abs(self._envelopes)
        fields = np.repeat(fields[1:] + fields[:-1], _ACTIONS.size) / 2
        parts = self._parts.reshape(-1, self._division, self._parts.shape[1]).sum(axis=1)
        weights = np.abs(parts.ravel()) ** 2 + 1e-300
        return float(np.quantile(fields, 0.1, weights=weights, method="inverted_cdf"))

    def seen(self, grid: GasGrid) -> float:
        """The light on the grid's slices, over the exact one."""
        slices = grid.planes(self._setup.profile)
        places = np.flatnonzero(slices.atoms)
        z = slices.z[places]
        exponents = self._exponents(self._sizes, z)
        if grid.births:
            spacings = layout(grid.slices, grid.panels, grid.path).spacings[places]
            spacings = spacings * (slices.z[places + 1] - slices.z[places - 1])
            exponents -= np.square(np.square(self._phases(z, 1) * spacings[:, None] / ALONG))
        depths = -2 * self._exponent.real * (slices.behind[places] - slices.behind[places[-1] + 1])
        atoms = slices.atoms[places] * (depths <= grid.depth)
        return _light(atoms[:, None] * np.exp(exponents)) / self._exact

    def with_enough_slices(self, grid: GasGrid, most: int, error: float) -> GasGrid:
        """Two counts in a row must give the light within the error, as one may do so by luck."""
        many = grid.slices + _MANY_SLICES * np.sqrt(most)
        passed = None
        while grid.slices < most:
            excess = self.seen(grid) - 1
            if not (excess < error and (excess > -error or grid.slices > many)):
                passed = None
            elif passed:
                break
            else:
                passed = grid
            grid = grid._replace(slices=min(most, int(_GROWTH * grid.slices) + 1))
        return passed or grid

    def _sizes_of(self, rates: Matrix, binding: float) -> Matrix:
        """The logarithm of an atom's amplitude at the exit, by plane and by all else."""
        laser_only = self._laser_only
        rates = uniform_filter1d(rates[:, self._rings], 3)[..., self._times]  # over one period
        r = np.maximum(laser_only.r[self._rings], laser_only.r[1] / 4)
        low = max(self._target[0], binding)
        beyond = 1.3 * binding + 3.17 * self._quiver - low
        reaching = expit(beyond / (0.1 * (low - binding) + self._setup.frequency))
        powers = np.maximum(rates, 0) * r[:, None] * reaching
        powers += 1e-12 * powers.max() + 1e-100
        behind = laser_only.slices.behind[:, None, None]
        sizes = np.log(powers) / 2 + self._exponent.real * (behind - behind[-1])
        return np.asarray((sizes[..., None] + np.log(_POWERS) / 2).reshape(len(sizes), -1))

    def _exponents(self, sizes: Matrix, z: Vector) -> ComplexArray:
        along = make_interp_spline(self._laser_only.slices.z, sizes, 1)
        return np.asarray(along(z) + 1j * self._phases(z))

    def _parts_of(self, sizes: Matrix) -> ComplexArray:
        """The integral of the light over each interval, in which its logarithm is linear."""
        profile = self._setup.profile
        density = np.interp(self._z, profile.z, profile.density)
        density = np.log(density + 1e-6 * profile.density.max())[:, None]
        means = _mean_exponential(self._exponents(sizes, self._z) + density)
        means /= _mean_exponential(density + 0j)
        return np.asarray(np.diff(profile.column_before(self._z))[:, None] * means)


def _light(parts: ComplexArray | Matrix) -> float:
    return float(np.sum(np.abs(parts.sum(axis=0)) ** 2)) + 1e-300


def _mean_exponential(exponents: ComplexArray) -> ComplexArray:
    """The mean of exp(x) from each row to the next, if x goes evenly between them."""
    changes = np.diff(exponents, axis=0)
    changes[np.abs(changes) < 1e-8] = 1e-8
    # Beginning at the larger end, nothing can overflow.
    rises = changes.real > 0
    changes[rises] *= -1
    larger = np.where(rises, exponents[1:], exponents[:-1])
    return np.asarray(np.exp(larger) * np.expm1(changes) / changes)


def _thinned(is_kept: NDArray[np.bool_], most: int) -> slice:
    first, last = np.flatnonzero(is_kept)[[0, -1]]
    return slice(first, last + 1, -(-(last + 1 - first) // most))
