"""The grid that a set-up needs. benchmarks/gas/grids.py tests the choice.

The laser alone is cheap, so it goes through the gas first, on a grid that grows until it holds it.
That shows where and when atoms emit, and how fast the phase of their light changes. For the
order q and a flight of τ, that phase is q times the laser's, less Up τ.
"""

import math
from collections.abc import Callable, Mapping
from typing import NamedTuple

import numpy as np
from scipy.fft import ifft

from hhgopt.arrays import ComplexArray, Matrix, Vector
from hhgopt.atoms.strong_field import longest_step
from hhgopt.config.tables.problem import IONIZATION_POTENTIALS
from hhgopt.config.units import LIGHT_SPEED
from hhgopt.errors import InputError
from hhgopt.gas.model.laser import LaserPropagator, Plane
from hhgopt.gas.model.optics import harmonic_exponent, kerr_index, susceptibility
from hhgopt.gas.model.parts.profile import DensityProfile, Slices
from hhgopt.gas.model.rings import product
from hhgopt.gas.model.setup import GasGrid, SetUp, samples

_MOST_GROWTHS = 8
_RESOLVED = 0.97  # the share of the emission whose phase the rings and the slices follow


class Accuracy(NamedTuple):
    """The defaults are a simulation's. A search makes do with less."""

    samples: float = 8.0  # of the laser in a period, for each of its orders and two more
    box: float = 2.8  # in radii of the beam
    lost: float = 3e-4  # the share of the laser's energy that may lie at an edge of the box
    phase_per_step: float = 0.5  # rad, from the plasma and the Kerr effect
    dark: float = 1e-5  # of the brightest rate of ionization


FULL = Accuracy()


class LaserOnlyRun(NamedTuple):
    """The laser alone. Its arrays are by plane, ring and time."""

    grid: GasGrid
    slices: Slices
    r: Vector
    t: Vector
    envelopes: ComplexArray  # the analytic signal of the fundamental colour
    rates: Matrix  # ∂t η, as a mean over the time to the next sample
    peak_field: float
    potential: float  # the greatest vector potential at which atoms are still left
    doubts: list[str]
    accuracy: Accuracy


def follow_laser(
    setup: SetUp,
    given: Mapping[str, float],
    check: Callable[[GasGrid], None],
    accuracy: Accuracy = FULL,
) -> LaserOnlyRun:
    """`given` may hold a duration and a box. `check` may refuse a grid before it is used."""
    profile = setup.profile
    orders = setup.highest_order
    t = setup.pulse.t
    widest = setup.widest_radius
    narrowest = setup.narrowest_radius
    index = float(susceptibility(setup.element, orders * setup.frequency))
    delay = index * profile.column / (2 * LIGHT_SPEED)
    sizes = {
        "duration": np.ptp(t) + 2 * setup.period + delay,
        "box": accuracy.box * widest,
        "k": accuracy.box / FULL.box * (5.5 / setup.beam.waist + 9 / narrowest),
        "slices": 6 + 3 * math.log2(widest / narrowest) + _slices_for_edges(profile),
        **given,
    }
    for _ in range(_MOST_GROWTHS):
        duration = sizes["duration"]
        grid = GasGrid(
            (t[0] + t[-1] + delay - duration) / 2,
            duration,
            samples(accuracy.samples * (2 + orders) * duration / setup.period),
            sizes["box"],
            math.ceil(sizes["k"] * sizes["box"] / np.pi),
            math.ceil(sizes["slices"]),
        )
        check(grid)
        with np.errstate(all="ignore"):
            laser_only, growths = _trial(setup, grid, accuracy)
        if not (wanted := {name: factor for name, factor in growths.items() if name not in given}):
            break
        sizes |= {name: factor * sizes[name] for name, factor in wanted.items()}
    if "slices" in growths:
        raise InputError(
            "the plasma bends the laser too abruptly to follow; lower gas.pressure or source.energy"
        )
    doubts = {
        "duration": "the laser reaches the ends of the window; raise time.duration",
        "box": "the laser reaches the edge of the radial box; raise grid.box",
        "k": "the laser breaks up into finer rings than can be followed; lower gas.pressure",
    }
    return laser_only._replace(doubts=[doubts[name] for name in growths])


def _trial(
    setup: SetUp, grid: GasGrid, accuracy: Accuracy
) -> tuple[LaserOnlyRun, dict[str, float]]:
    """The run comes with the factor by which each size that falls short should grow."""
    laser = LaserPropagator(setup, grid)
    slices = setup.profile.slices(grid.slices)
    stride = next(
        n
        for n in range(int(grid.laser_steps * setup.period / grid.duration / 3), 0, -1)
        if grid.laser_steps % n == 0
    )
    count = grid.laser_steps // stride
    to_rings = laser.rings.modes_at(laser.r).astype(laser.real)
    envelopes = []
    rates = []
    measures = []
    for plane in laser.planes(0.0, slices):
        spectra = np.pad(product(to_rings, plane.spectra), ((0, 0), (laser.band.start, 0)))
        fundamental = spectra[:, : int(1.6 * grid.duration / setup.period)]
        envelopes.append(2 * ifft(fundamental.astype(np.complex64), count, norm="forward"))
        rates.append(plane.on_every_ring(plane.rate.reshape(-1, count, stride).mean(axis=2)))
        measures.append(_measures(laser, plane))
    *shares, phase, peak, potential = np.transpose(measures)
    growths = {
        name: 1.4
        for name, share, most in zip(("box", "k", "duration"), shares, (1, 0.1, 3), strict=True)
        if share.max() > most * accuracy.lost
    }
    steepest = (
        np.max(np.maximum(phase[1:], phase[:-1]) * np.diff(slices.column)) / accuracy.phase_per_step
    )
    if not steepest < 2:  # all else is then wrong too
        growths = {"slices": float(np.clip(np.nan_to_num(steepest, nan=3), 2, 4))}
    elif steepest > 1:
        growths["slices"] = 1.2 * steepest
    arrays = np.array(envelopes), np.array(rates)
    t = laser.t[::stride]
    return LaserOnlyRun(
        grid, slices, laser.r, t, *arrays, peak.max(), potential.max(), [], accuracy
    ), growths


def _measures(laser: LaserPropagator, plane: Plane) -> list[float]:
    setup = laser.setup
    intensity = plane.field[1:] ** 2 * laser.rings.weights[:, None]
    parts = intensity.sum(axis=1), laser.energy(plane.spectra)
    shares = [part[-max(1, part.size // 6) :].sum() / part.sum() for part in parts]
    power = intensity.sum(axis=0)
    reach = round(setup.period / laser.step / 2)
    shares.append((power[:reach].sum() + power[-reach:].sum()) / power.sum())
    peak = float(np.abs(plane.field).max())
    wave = setup.frequency / LIGHT_SPEED
    plasma = 2 * np.pi / (LIGHT_SPEED * setup.frequency) * float(plane.ionized.max())
    phase = plasma + wave * kerr_index(setup.element) * peak**2
    # The envelope of A on the axis, which holds for any carrier-envelope phase.
    potential = 2 * np.abs(
        ifft(plane.spectra.sum(axis=0) / laser.omega, power.size, norm="forward")
    )
    potential = potential[plane.ionized[0] < 0.999].max(initial=0)
    return [*shares, phase, peak, potential]


def cutoff(setup: SetUp, laser_only: LaserOnlyRun) -> float:
    """Ip + 3.17 Up, with Up = A²/4."""
    return IONIZATION_POTENTIALS[setup.element] + 3.17 * laser_only.potential**2 / 4


def choose_grid(setup: SetUp, laser_only: LaserOnlyRun, photon: float) -> GasGrid:
    """`photon` is the highest frequency of the target."""
    grid = laser_only.grid
    slices = laser_only.slices
    r = laser_only.r
    rates = laser_only.rates
    highest = max(photon, cutoff(setup, laser_only))
    step = longest_step(cutoff(setup, laser_only), photon, setup.frequency)

    # A slice may be dim and still make all the light, if what comes before it is absorbed.
    exponents = harmonic_exponent(setup.element, np.array([photon, highest]))
    absorbed = np.exp(2 * exponents.real[:, None] * (slices.column[-1] - slices.column))
    ionized = rates.sum(axis=2)
    shares = absorbed * ionized.max(axis=1)
    matters = np.max(shares / np.maximum(shares.max(axis=1, keepdims=True), 1e-300), axis=0)
    dim = laser_only.accuracy.dark / np.sqrt(np.maximum(matters, 1e-30))[:, None]
    lit_rings, lit_times = (
        np.flatnonzero((each >= dim * each.max(axis=1, keepdims=True)).any(axis=0))
        for each in (ionized, rates.max(axis=1))
    )
    radius = float(r[min(lit_rings[-1] + 1, r.size - 1)])
    bright = float(laser_only.t[lit_times[0]]), float(laser_only.t[lit_times[-1]] + setup.period)

    near = slice(0, lit_rings[-1] + 2)
    weights = rates[:, near] * (np.maximum(r[near], r[1] / 2)[:, None])
    weights *= (matters / np.maximum(weights.sum(axis=(1, 2)), 1e-30))[:, None, None]
    envelopes = laser_only.envelopes[:, near]
    order = (photon + highest) / 2 / setup.frequency
    flight = 0.9 * setup.period / (4 * setup.frequency**2) * np.abs(envelopes) ** 2  # Up τ

    def slopes(axis: int, places: Vector) -> tuple[Matrix, Matrix, Matrix]:
        """The slopes of the laser's part of the phase and of the flight's, and their weights."""
        early, late = (np.moveaxis(envelopes, axis, -1)[..., part] for part in np.s_[:-1, 1:])
        along_axis = np.moveaxis(weights, axis, -1)
        steps = np.diff(places)
        change = np.abs(np.diff(np.moveaxis(flight, axis, -1)))
        return (
            order * np.angle(late * early.conj()) / steps,
            change / steps,
            along_axis[..., 1:] + along_axis[..., :-1],
        )

    by_laser, by_flight, weight = slopes(1, r[near])
    across = _quantile(np.abs(by_laser) + by_flight, weight)
    by_laser, by_flight, weight = slopes(0, slices.z)
    free = exponents.imag.mean() * np.diff(slices.column) / np.diff(slices.z)
    oblique = LIGHT_SPEED * across**2 / (4 * order * setup.frequency)
    # Gauss's nodes are sparsest in the middle.
    x = (slices.z[1:] + slices.z[:-1] - slices.z[0] - slices.z[-1]) / setup.profile.extent
    along = _quantile((np.abs(by_laser - free) + by_flight + oblique) * np.sqrt(1 - x**2), weight)
    absorption = math.sqrt(-2 * exponents.real[0] * slices.column[-1])
    count = math.ceil(
        along * setup.profile.extent / 4 + absorption + 6 + _slices_for_edges(setup.profile)
    )
    return grid._replace(
        slices=count,
        substeps=math.ceil(0.75 * grid.slices / count),
        steps=samples(grid.duration / step),
        bright=bright,
        radius=radius,
        rings=math.ceil(across * radius / np.pi + 8),
        band=(0.0, np.pi / step),
        length=setup.profile.extent,
    )


def _slices_for_edges(profile: DensityProfile) -> int:
    """Any profile but a flat one needs a few more."""
    return 4 if profile.z.size > 2 else 0


def _quantile(values: Matrix, weights: Matrix) -> float:
    kept = weights > 1e-3 * weights.max()
    if not kept.any():
        return 0.0
    return float(np.quantile(values[kept], _RESOLVED, weights=weights[kept], method="inverted_cdf"))
