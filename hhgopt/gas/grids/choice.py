"""The grid that a set-up needs, from the laser alone. benchmarks/gas/grids.py tests the choice.

For the order q and a flight of τ, the phase of the light is q times the laser's, less Up τ. The
rings and the slices must follow it. Each panel gets its own number of slices, and the less of the
light a panel can make, the less closely its phase is followed.
"""

import math
from typing import NamedTuple

import numpy as np

from hhgopt.arrays import Matrix, Vector
from hhgopt.atoms.strong_field import longest_step
from hhgopt.config.tables.atom import IONIZATION_POTENTIALS
from hhgopt.config.units import LIGHT_SPEED
from hhgopt.gas.grids.laser_only import LaserOnlyRun, cutoff, fewest_slices
from hhgopt.gas.grids.light_model import LightModel
from hhgopt.gas.model.setup import GasGrid, SetUp, samples

# The next three are shares of the harmonics' field, if all the gas were in phase.
_UNRESOLVED = 0.03  # In each panel, the grid need not follow the phase of so much.
_DARK = 0.003  # The dimmest panels that together make so much get no atoms.
_MAJOR = 0.3  # A panel that makes less may have fewer slices than a whole gas needs.
# A harmonic multiplies the errors of the laser's phase by its order. With a cutoff beyond this one,
# the laser gets more modes.
_HIGH_ORDER = 70
_DARK_RATE = 1e-3  # of the brightest. Where time is short, the atoms under it are left out.


class _Slopes(NamedTuple):
    """The slopes of the phase along one axis, which comes last."""

    by_laser: Matrix
    by_flight: Matrix
    weight: Matrix


def choose_grid(setup: SetUp, laser_only: LaserOnlyRun, photon: float) -> GasGrid:
    """`photon` is the highest frequency of the target."""
    grid = laser_only.grid
    slices = laser_only.slices
    r = laser_only.r
    highest = max(photon, cutoff(setup, laser_only))
    step = longest_step(cutoff(setup, laser_only), photon, setup.frequency)
    exponents = setup.optics.harmonic_exponent(np.array([photon, highest]))

    fields = _panels_fields(setup, laser_only, [photon, highest])
    rising = np.argsort(fields)
    emits = np.ones(fields.size, bool)
    emits[rising] = np.cumsum(fields[rising]) > _DARK
    care = np.where(emits, np.minimum(1, fields / (2 * _UNRESOLVED)), 0)
    resolved = 1 - _UNRESOLVED / np.maximum(fields, 2 * _UNRESOLVED)

    matters = _relevance(laser_only, exponents.real, care)
    dim = laser_only.accuracy.dark / np.sqrt(np.maximum(matters, 1e-30))[:, None]
    lit_rings, lit_times = (
        np.flatnonzero((each >= dim * each.max(axis=1, keepdims=True) + 1e-300).any(axis=0))
        for each in (laser_only.rates.sum(axis=2), laser_only.rates.max(axis=1))
    )
    radius = float(r[min(lit_rings[-1] + 1, r.size - 1)])
    bright = float(laser_only.t[lit_times[0]]), float(laser_only.t[lit_times[-1]] + setup.period)

    near = slice(0, lit_rings[-1] + 2)
    weights = laser_only.rates[:, near] * (np.maximum(r[near], r[1] / 2)[:, None])
    weights *= (matters / np.maximum(weights.sum(axis=(1, 2)), 1e-30))[:, None, None]
    envelopes = laser_only.envelopes[:, near]
    order = (photon + highest) / 2 / setup.frequency
    flight = 0.9 * setup.period / (4 * setup.frequency**2) * np.abs(envelopes) ** 2  # Up τ

    def slopes(axis: int, places: Vector) -> _Slopes:
        early, late = (np.moveaxis(envelopes, axis, -1)[..., part] for part in np.s_[:-1, 1:])
        along_axis = np.moveaxis(weights, axis, -1)
        steps = np.diff(places)
        return _Slopes(
            order * np.angle(late * early.conj()) / steps,
            np.abs(np.diff(np.moveaxis(flight, axis, -1))) / steps,
            along_axis[..., 1:] + along_axis[..., :-1],
        )

    radial = slopes(1, r[near])
    steepness = np.abs(radial.by_laser) + radial.by_flight
    across = [
        _quantile(steepness[planes], radial.weight[planes], share)
        for planes, share in zip(_panel_planes(laser_only), resolved, strict=True)
    ]
    axial = slopes(0, slices.z)
    free = exponents.imag.mean() * np.diff(slices.column) / np.diff(slices.z)
    steepness = np.abs(axial.by_laser - free) + axial.by_flight
    middles = (slices.z[1:] + slices.z[:-1]) / 2
    counts = np.zeros(fields.size)
    for number, (panel, intervals) in enumerate(
        zip(grid.panels, _panel_intervals(laser_only), strict=True)
    ):
        ends = setup.profile.z_at([panel.start, panel.end])
        length = float(np.ptp(ends))
        oblique = LIGHT_SPEED * across[number] ** 2 / (4 * order * setup.frequency)
        # Gauss's nodes are sparsest in the middle.
        spacing = np.sqrt(np.maximum(1 - ((2 * middles[intervals] - ends.sum()) / length) ** 2, 0))
        along = _quantile(
            (steepness[..., intervals] + oblique) * spacing,
            axial.weight[..., intervals],
            resolved[number],
        )
        column = float(np.ptp(setup.profile.column_before(ends)))
        absorption = math.sqrt(-2 * exponents.real[0] * column)
        fewest = fewest_slices(setup.profile) * (1 + min(1, fields[number] / _MAJOR)) / 2
        counts[number] = math.ceil(care[number] * along * length / 4 + absorption + fewest)

    counts[~emits] = 2
    panels = tuple(
        panel._replace(share=float(count / counts.sum()), emits=bool(has_atoms))
        for panel, count, has_atoms in zip(grid.panels, counts, emits, strict=True)
    )
    first, last = np.flatnonzero(emits)[[0, -1]]
    return grid._replace(
        slices=int(counts.sum()),
        panels=panels,
        steps=samples(grid.duration / step),
        bright=bright,
        radius=radius,
        rings=math.ceil(np.max(care * across) * radius / np.pi + 8),
        band=(0.0, np.pi / step),
        length=setup.profile.extent * (panels[last].end - panels[first].start),
    )


def windowed_grid(setup: SetUp, laser_only: LaserOnlyRun, target: tuple[float, float]) -> GasGrid:
    """The grid for the target's band, on which atoms leave out what it cannot follow.

    Its rings and slices are those that follow every phase, but it is meant to be used with fewer.
    """
    accuracy = laser_only.accuracy._replace(dark=max(laser_only.accuracy.dark, _DARK_RATE))
    grid = choose_grid(setup, laser_only._replace(accuracy=accuracy), target[1])
    # A panel's ends then need slices as the root of its phase, and its middle in proportion.
    shares = np.array([panel.share for panel in grid.panels]) ** 0.7
    shares *= [panel.emits for panel in grid.panels]
    shares = (shares / shares.sum()).tolist()

    weights = laser_only.rates * laser_only.r[:, None] * laser_only.slices.atoms[:, None, None]
    fields = np.abs(laser_only.envelopes)
    weakest = _quantile(fields, weights, 0.1)
    order = cutoff(setup, laser_only) / setup.frequency
    grid = grid._replace(
        panels=tuple(
            panel._replace(share=share) for panel, share in zip(grid.panels, shares, strict=True)
        ),
        bright=(grid.bright[0], grid.bright[1] - setup.period),  # These are now the births.
        modes=math.ceil(grid.modes * np.clip(order / _HIGH_ORDER, 1, 10) ** 0.25),
        target=target,
        length=grid.length / 3,  # Most of the light lies far within the highest k.
    )
    weakest = min(weakest, LightModel(setup, laser_only, grid).weakest_field)
    peaks = weakest, float(laser_only.tunnelling_field)
    births = samples(grid.duration / setup.atoms(grid.step, 0).birth_step(peaks))
    return grid._replace(fields=peaks, births=births)


def _panels_fields(setup: SetUp, laser_only: LaserOnlyRun, frequencies: list[float]) -> Vector:
    """Each panel's share of the harmonics' field, if all its slices were in phase.

    An atom's power goes about as its ionization. The share is the greatest at these frequencies and
    at the threshold, where the last of the gas counts most.
    """
    slices = laser_only.slices
    omega = np.array([IONIZATION_POTENTIALS[setup.element], *frequencies])
    passed = _passed_power(laser_only, setup.optics.harmonic_exponent(omega).real)
    power = np.trapezoid(laser_only.rates.sum(axis=2) * laser_only.r, laser_only.r)
    planes = np.abs(slices.atoms) * np.sqrt(passed * power)
    fields = np.array([planes[:, each].sum(axis=1) for each in _panel_planes(laser_only)])
    return np.asarray(np.max(fields / np.maximum(fields.sum(axis=0), 1e-300), axis=1))


def _relevance(laser_only: LaserOnlyRun, exponents: Vector, care: Vector) -> Vector:
    """How much each plane matters, from 0 to 1.

    A slice may be dim and still make all the light, if what comes before it is absorbed.
    """
    light = _passed_power(laser_only, exponents) * laser_only.rates.sum(axis=2).max(axis=1)
    matters = np.zeros(laser_only.slices.z.size)
    for planes, factor in zip(_panel_planes(laser_only), care, strict=True):
        brightest = np.maximum(light[:, planes].max(axis=1, keepdims=True), 1e-300)
        matters[planes] = factor**2 * np.max(light[:, planes] / brightest, axis=0)
    return matters


def _passed_power(laser_only: LaserOnlyRun, exponents: Vector) -> Matrix:
    """The share of each plane's light that reaches the last, by frequency and plane."""
    column = laser_only.slices.column
    return np.asarray(np.exp(2 * exponents[:, None] * (column[-1] - column)))


def _panel_planes(laser_only: LaserOnlyRun) -> list[slice]:
    starts = [panel.start for panel in laser_only.grid.panels]
    firsts = np.searchsorted(laser_only.shares, starts).tolist()
    return list(map(slice, firsts, [*firsts[1:], None]))


def _panel_intervals(laser_only: LaserOnlyRun) -> list[slice]:
    """For each panel, the intervals between planes that lie in it or reach into it."""
    return [slice(max(0, each.start - 1), each.stop) for each in _panel_planes(laser_only)]


def _quantile(values: Matrix, weights: Matrix, share: float) -> float:
    kept = weights > 1e-3 * weights.max()
    if not kept.any():
        return 0.0
    return float(np.quantile(values[kept], share, weights=weights[kept], method="inverted_cdf"))
