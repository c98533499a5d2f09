"""The laser alone, on a grid that grows until it holds it.

This is cheap, and shows where and when atoms emit, and how fast the phase of their light
changes.
"""

import math
from collections.abc import Callable, Mapping
from itertools import pairwise, starmap
from typing import Any, NamedTuple

import numpy as np
from scipy.fft import ifft

from hhgopt.arrays import ComplexArray, Matrix, Vector
from hhgopt.config.tables.problem import IONIZATION_POTENTIALS
from hhgopt.config.units import LIGHT_SPEED
from hhgopt.errors import InputError
from hhgopt.gas.grids.active_gas import active_span
from hhgopt.gas.model.laser import LaserPropagator, Plane
from hhgopt.gas.model.optics import kerr_index, susceptibility
from hhgopt.gas.model.parts.profile import DensityProfile, Panel, Slices, slice_counts
from hhgopt.gas.model.rings import product
from hhgopt.gas.model.setup import GasGrid, SetUp, samples

_MOST_GROWTHS = 8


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
    peak_field: float  # in the core of the gas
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
    span = active_span(setup)
    narrowest, widest = setup.radii(*span)
    ends = list(pairwise(profile.panel_edges(*span)))
    index = float(susceptibility(setup.element, orders * setup.frequency))
    delay = index * float(profile.column_before(profile.z_at(span))[1]) / (2 * LIGHT_SPEED)
    spreads = [math.log2(most / least) for least, most in starmap(setup.radii, ends)]
    sizes: dict[str, Any] = {
        "duration": np.ptp(t) + 2 * setup.period + delay,
        "box": accuracy.box * widest,
        "k": accuracy.box / FULL.box * (5.5 / setup.beam.waist + 9 / narrowest),
        "slices": fewest_slices(profile) / min(len(ends), 2) + 3 * np.array(spreads),
        **given,
    }
    for _ in range(_MOST_GROWTHS):
        duration = sizes["duration"]
        counts = np.ceil(sizes["slices"])
        shares = (counts / counts.sum()).tolist()
        grid = GasGrid(
            (t[0] + t[-1] + delay - duration) / 2,
            duration,
            samples(accuracy.samples * (2 + orders) * duration / setup.period),
            sizes["box"],
            math.ceil(sizes["k"] * sizes["box"] / np.pi),
            int(counts.sum()),
            panels=tuple(Panel(*pair, share) for pair, share in zip(ends, shares, strict=True)),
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


def fewest_slices(profile: DensityProfile) -> int:
    """So many follow a gas whose light hardly changes. Any but a flat one needs a few more."""
    return 10 if profile.z.size > 2 else 6


def panel_intervals(grid: GasGrid) -> list[slice]:
    """For each panel, the intervals between planes that lie in it or reach into it."""
    firsts = np.cumsum([0, *slice_counts(grid.slices, grid.panels)]).tolist()
    return [slice(first, last + 1) for first, last in pairwise(firsts)]


def _trial(setup: SetUp, grid: GasGrid, accuracy: Accuracy) -> tuple[LaserOnlyRun, dict[str, Any]]:
    """The run comes with the factor by which each size that falls short should grow."""
    laser = LaserPropagator(setup, grid)
    slices = setup.profile.slices(grid.slices, grid.panels)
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
    growths: dict[str, Any] = {
        name: 1.4
        for name, share, most in zip(("box", "k", "duration"), shares, (1, 0.1, 3), strict=True)
        if share.max() > most * accuracy.lost
    }
    steps = np.maximum(phase[1:], phase[:-1]) * np.diff(slices.column) / accuracy.phase_per_step
    steepest = np.array([steps[each].max() for each in panel_intervals(grid)])
    if not steepest.max() < 2:  # All else is then wrong too.
        factors = np.clip(np.nan_to_num(steepest, nan=3), 2, 4)
        growths = {"slices": np.where(steepest < 1, 1, factors)}
    elif steepest.max() > 1:
        growths["slices"] = np.where(steepest > 1, 1.2 * steepest, 1)
    arrays = np.array(envelopes), np.array(rates)
    t = laser.t[::stride]
    peak_field = peak[setup.profile.in_core(slices.z)].max()
    return LaserOnlyRun(
        grid, slices, laser.r, t, *arrays, peak_field, potential.max(), [], accuracy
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
    electrons = sum(float(each.ionized.max()) for each in plane.electrons)
    plasma = 2 * np.pi / (LIGHT_SPEED * setup.frequency) * electrons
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
