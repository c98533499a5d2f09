"""The laser alone, on a grid that grows until it holds it.

This is cheap, and shows where and when atoms emit, and how fast the phase of their light
changes.
"""

import math
from collections.abc import Callable, Iterator, Mapping
from itertools import pairwise, starmap
from typing import NamedTuple

import numpy as np
from scipy.fft import ifft

from hhgopt.arrays import ComplexArray, Matrix, Vector
from hhgopt.config.tables.atom import IONIZATION_POTENTIALS
from hhgopt.config.units import LIGHT_SPEED
from hhgopt.errors import InputError
from hhgopt.gas.grids.active_gas import active_span
from hhgopt.gas.model.absorber import crossing_length
from hhgopt.gas.model.laser import LaserPropagator, Plane
from hhgopt.gas.model.parts.profile import DensityProfile, Slices
from hhgopt.gas.model.parts.slicing import Panel, layout
from hhgopt.gas.model.rings import product
from hhgopt.gas.model.setup import GasGrid, SetUp, samples

_GROWTH = 1.4
_MOST_STEPS = 2000
_OVERSTEP = 1.3  # A step is taken again if its phase turns out so many times too large.
_REFRACTED = 1.2  # rad in one step
_SPENT = 0.999  # An atom that is so much ionized makes no more light.
_TUNNELLED = 1.4
_NARROWEST_BOX = 2.15  # in radii of the beam. A given box may be narrower, and then cuts it.
_BEAM = 0.3  # of the peak field. No stronger light may reach an absorber.
_DOUBTS = {
    "duration": "the laser reaches the ends of the window; raise time.duration",
    "box": "the laser reaches the edge of the radial box; raise grid.box",
    "k": "the laser breaks up into finer rings than can be followed; lower the pressure",
}


class Accuracy(NamedTuple):
    """The defaults are a simulation's. A search makes do with less."""

    samples: float = 8.0  # of the laser in a period, for each of its orders and two more
    box: float = 2.8  # in radii of the beam
    lost: float = 3e-4  # the share of the laser's energy that may lie at an edge of the box
    phase_per_step: float = 0.5  # rad, from the plasma and the Kerr effect
    dark: float = 1e-5  # of the brightest rate of ionization
    growths: int = 12  # The sizes of the grid may grow so many times in all.


FULL = Accuracy()


class LaserOnlyRun(NamedTuple):
    """The laser alone. Its arrays are by plane, ring and time."""

    grid: GasGrid
    shares: Vector  # of the extent, at which the planes lie
    slices: Slices
    r: Vector
    t: Vector
    envelopes: ComplexArray  # the analytic signal of the fundamental colour
    rates: Matrix  # ∂t η, as a mean over the time to the next sample
    ions_rates: Matrix  # This is the same for the second electron.
    peak_fields: Vector  # on each plane
    potential: float  # the greatest vector potential at which atoms are still left
    # This is the greatest static field that tunnels as quickly as one that atoms see. Higher
    # frequencies grow faster in imaginary time, so it exceeds the peak of a field that has any.
    tunnelling_field: float
    doubts: list[str]
    accuracy: Accuracy
    is_exhausted: bool = False  # A size that was not given still falls short.


class _Measures(NamedTuple):
    excess: dict[str, float]  # By the sizes of the grid. One that falls short has more than 1.
    phase: float  # from the plasma and the Kerr effect, in a unit column
    peak_field: float
    potential: float
    tunnelling_field: float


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
    index = float(setup.optics.susceptibility(orders * setup.frequency))
    delay = index * float(profile.column_before(profile.z_at(span))[1]) / (2 * LIGHT_SPEED)
    spreads = [math.log2(most / least) for least, most in starmap(setup.radii, ends)]
    counts = np.ceil(fewest_slices(profile) / min(len(ends), 2) + 3 * np.array(spreads))
    shares = (counts / counts.sum()).tolist()
    # The limits hold up to the ends of the core, where the ionization may still be rising.
    core = [each for each in profile.core_shares if span[0] + 1e-9 < each < span[1] - 1e-9]
    panels = tuple(
        Panel(start, end, share, stops=tuple(each for each in core if start <= each < end))
        for (start, end), share in zip(ends, shares, strict=True)
    )
    sizes = {
        "duration": np.ptp(t) + 2 * setup.period + delay,
        "box": accuracy.box * widest,
        "k": accuracy.box / FULL.box * (setup.beam.wave_number(orders) + 9 / narrowest),
        **given,
    }
    # A laser that has only its fundamental needs a third of the samples.
    per_period = accuracy.samples * (1 if setup.is_tabulated else 2 + orders)
    growths = 0
    while True:
        duration = sizes["duration"]
        # A box that the beam itself fits into needs no absorber.
        rim = min(sizes["box"] - accuracy.box * widest, sizes["box"] * (1 - 1 / _GROWTH))
        grid = GasGrid(
            (t[0] + t[-1] + delay - duration) / 2,
            duration,
            samples(per_period * duration / setup.period),
            sizes["box"],
            math.ceil(sizes["k"] * sizes["box"] / np.pi),
            int(counts.sum()),
            panels=panels,
            absorber=rim if rim > sizes["box"] / 5 else 0.0,
        )
        growing = set(sizes) - set(given) if growths < accuracy.growths else set()
        with np.errstate(all="ignore"):
            outcome = _trial(setup, grid, accuracy, check, growing)
        if isinstance(outcome, LaserOnlyRun):
            is_given = [_DOUBTS[name] for name in given]
            return outcome._replace(is_exhausted=not set(outcome.doubts) <= set(is_given))
        sizes[outcome] *= _GROWTH
        growths += 1


def fewest_slices(profile: DensityProfile) -> int:
    """So many follow a gas whose light hardly changes. Any but a flat one needs a few more."""
    return 10 if profile.z.size > 2 else 6


def _trial(
    setup: SetUp,
    grid: GasGrid,
    accuracy: Accuracy,
    check: Callable[[GasGrid], None],
    growing: set[str],
) -> LaserOnlyRun | str:
    """As soon as one of the `growing` sizes falls short, it gives up and returns that name."""
    check(grid)
    laser = LaserPropagator(setup, grid)
    stride = next(
        n
        for n in range(int(grid.laser_steps * setup.period / grid.duration / 3), 0, -1)
        if grid.laser_steps % n == 0
    )
    count = grid.laser_steps // stride
    to_rings = laser.rings.modes_at(laser.r).astype(laser.real)
    widest = setup.radii(grid.panels[0].start, grid.panels[-1].end)[1]
    short = {"box"} if grid.box < _NARROWEST_BOX * widest else set()
    rows = []
    for share, steps, plane, measures in _planes(laser, accuracy):
        short |= {name for name, excess in measures.excess.items() if excess > 1}
        if short & growing:
            return max(sorted(short & growing), key=measures.excess.__getitem__)
        spectra = np.pad(product(to_rings, plane.spectra), ((0, 0), (laser.band.start, 0)))
        fundamental = spectra[:, : int(1.6 * grid.duration / setup.period)]
        envelope = 2 * ifft(fundamental.astype(np.complex64), count, norm="forward")
        rate = np.zeros((2, *envelope.shape), laser.real)
        for mean, electron in zip(rate, plane.electrons, strict=False):
            mean[: len(electron.rate)] = electron.rate.reshape(-1, count, stride).mean(axis=2)
        rows.append((share, steps, envelope, rate, *measures[2:]))
        if len(rows) % 50 == 0:
            check(grid._replace(slices=len(rows)))
    shares, needed, envelopes, rates, peaks, potentials, tunnelling = map(
        np.array, zip(*rows, strict=True)
    )
    so_far = np.cumsum(needed)
    path = np.interp(np.linspace(0, so_far[-1], math.ceil(so_far[-1]) + 1), so_far, shares)
    profile = setup.profile
    z = profile.z_at(shares)
    column = profile.column_before(z)
    atoms = np.convolve(np.diff(column), [0.5, 0.5])
    return LaserOnlyRun(
        grid._replace(path=tuple(path.tolist())),
        shares,
        Slices(z, column, profile.column - column, atoms),
        laser.r,
        laser.t[::stride],
        envelopes,
        rates[:, 0],
        rates[:, 1],
        peaks,
        potentials.max(),
        tunnelling.max(),
        [text for name, text in _DOUBTS.items() if name in short],
        accuracy,
    )


def _planes(
    laser: LaserPropagator, accuracy: Accuracy
) -> Iterator[tuple[float, float, Plane, _Measures]]:
    """The laser on the grid's slices, and between them as often as its phase needs.

    Each plane comes with its share of the extent, and with the steps that the way from the last one
    would have needed, which is about one or less.
    """
    grid = laser.grid
    profile = laser.setup.profile
    longest = math.inf
    if grid.absorber:
        longest = crossing_length(laser.rings, grid.absorber, laser.setup.frequency) / 2

    def column_at(share: float) -> float:
        return float(profile.column_before(profile.z_at([share]))[0])

    def needed(start: float, end: float, phase: float) -> float:
        by_phase = phase * (column_at(end) - column_at(start)) / accuracy.phase_per_step
        return max(by_phase, (end - start) * profile.extent / longest)

    shares = layout(grid.slices, grid.panels).shares.tolist()
    share = shares[0]
    plane = laser.plane(laser.at_entrance(0.0, float(profile.z_at(share)), column_at(share)))
    measures = _measures(laser, plane, share, accuracy)
    yield share, 0.0, plane, measures
    tries = 0
    for start, end in pairwise(shares):
        phase = measures.phase
        while share < end:
            if (tries := tries + 1) > _MOST_STEPS:
                raise InputError(
                    "the plasma bends the laser too abruptly to follow; lower the pressure or the "
                    "pulse energy"
                )
            steps = math.ceil(needed(share, end, phase))
            after = share + (end - share) / steps if steps > 1 else end
            step = (after - share) * profile.extent, column_at(after) - column_at(share)
            tried = laser.plane(laser.advance(plane, *step).spectra)
            its_measures = _measures(laser, tried, after, accuracy)
            taken = needed(share, after, max(its_measures.phase, measures.phase))
            if not taken < _OVERSTEP:
                phase = 1.2 * phase * (min(taken, 4) if np.isfinite(taken) else 4)
                continue
            # Diffraction alone needs a step for every other slice.
            yield after, max(taken, (after - share) / (end - start) / 2), tried, its_measures
            share, plane, measures = after, tried, its_measures
            phase = measures.phase


def _measures(laser: LaserPropagator, plane: Plane, share: float, accuracy: Accuracy) -> _Measures:
    setup = laser.setup
    grid = laser.grid
    intensity = plane.field[1:] ** 2 * laser.rings.weights[:, None]
    peaks = np.abs(plane.field).max(axis=1)
    peak = float(peaks.max())
    power = intensity.sum(axis=0)
    reach = round(setup.period / laser.step / 2)
    energies = laser.energy(plane.spectra)
    outer = slice(-max(1, grid.modes // 6), None)
    excess = {
        "k": energies[outer].sum() / energies.sum() / (0.1 * accuracy.lost),
        "duration": (power[:reach].sum() + power[-reach:].sum())
        / power.sum()
        / (3 * accuracy.lost),
    }
    if grid.absorber:
        excess["box"] = peaks[laser.r > grid.box - grid.absorber].max() / (_BEAM * peak)
    else:
        excess["box"] = _scattered(laser, plane, share, outer) / accuracy.lost
    wave = setup.frequency / LIGHT_SPEED
    electrons = sum(float(each.ionized.max()) for each in plane.electrons)
    plasma = 2 * np.pi / (LIGHT_SPEED * setup.frequency) * electrons
    phase = plasma + wave * setup.optics.kerr_index * peak**2
    # The atoms' own refraction is exact in any step, but its phase is read from plane to plane.
    refraction = setup.optics.laser_phase(setup.frequency)
    phase = max(phase, refraction * accuracy.phase_per_step / _REFRACTED)
    # The envelope of A on the axis, which holds for any carrier-envelope phase.
    potential = 2 * np.abs(
        ifft(plane.spectra.sum(axis=0) / laser.omega, power.size, norm="forward")
    )
    potential = potential[plane.ionized[0] < _SPENT].max(initial=0)
    return _Measures(
        excess, phase, peak, potential, _tunnelling_field(laser, plane, int(peaks.argmax()))
    )


def _scattered(laser: LaserPropagator, plane: Plane, share: float, outer: slice) -> float:
    """The share of the energy that the gas has sent to the outer rings.

    An iris has faint rings out there even in vacuum, which no box would hold.
    """
    profile = laser.setup.profile
    z = profile.z_at([share])
    undisturbed = laser.at_entrance(0.0, float(z[0]), float(profile.column_before(z)[0]))
    rings = laser.rings
    there = product(rings.modes_at(rings.r[outer]).astype(laser.real), plane.spectra - undisturbed)
    whole = rings.norms @ np.abs(plane.spectra) ** 2
    return float(np.sum(rings.weights[outer] @ np.abs(there) ** 2) / whole.sum())


def _tunnelling_field(laser: LaserPropagator, plane: Plane, ring: int) -> float:
    """In a static field F, Im A(t - iy) is F y. It is matched where that reaches `_TUNNELLED` κ."""
    reach = _TUNNELLED * math.sqrt(2 * laser.binding)
    y = np.geomspace(0.1, 2, 8) * reach / (laser.binding**2 / 4)
    spectrum = laser.rings.modes_at(laser.r[ring : ring + 1]) @ plane.spectra
    grown = spectrum * np.sinh(np.minimum(np.outer(y, laser.omega), 50)) / laser.omega
    envelopes = 2 * np.abs(ifft(grown, laser.grid.laser_steps, norm="forward"))
    is_left = plane.on_every_ring(plane.ionized)[ring] < _SPENT
    potentials = envelopes[:, is_left].max(axis=1, initial=1e-300)
    return reach / float(np.exp(np.interp(math.log(reach), np.log(potentials), np.log(y))))


def cutoff(setup: SetUp, laser_only: LaserOnlyRun) -> float:
    """Ip + 3.17 Up, with Up = A²/4."""
    return IONIZATION_POTENTIALS[setup.element] + 3.17 * laser_only.potential**2 / 4
