"""Where the planes across a gas lie, as shares of its extent, so that they move with it.

The slices lie at Gauss's nodes, of which a quarter suffices for each radian of phase mismatch. That
holds only where the light changes smoothly with z, so the gas is first divided into panels. Where
two slices are too far apart for one step of the laser, planes without atoms lie between them.
"""

import math
from collections.abc import Sequence
from functools import cache, lru_cache
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy.special import roots_legendre

from hhgopt.arrays import Indices, Vector

_LONGEST_STEP = 1.1  # of those in the laser's path


class Panel(NamedTuple):
    """A stretch of the gas."""

    start: float
    end: float
    share: float  # It has this share of the slices.
    emits: bool = True  # Otherwise its slices are only steps of the laser.
    stops: tuple[float, ...] = ()  # The laser has a plane at each of these shares too.


WHOLE = (Panel(0.0, 1.0, 1.0),)


class Layout(NamedTuple):
    shares: Vector  # of all planes. The first and the last are the ends of the panels.
    slices: Indices  # These planes are the slices.
    # For each plane, this is the spacing of the slices about it, over the distance between the two
    # planes next to it.
    spacings: Vector


@lru_cache(64)
def layout(count: int, panels: tuple[Panel, ...], path: tuple[float, ...] = ()) -> Layout:
    """The laser may go in one step from each share in its `path` to the next."""
    nodes = []
    widths = []
    for panel, number in zip(panels, slice_counts(count, panels), strict=True):
        x, weights = gauss(int(number))
        half = (panel.end - panel.start) / 2
        nodes.append(panel.start + half * (x + 1))
        widths.append(half * weights)
    of_slices = np.concatenate(nodes)
    stops = [share for panel in panels for share in panel.stops]
    shares = np.union1d([panels[0].start, *stops, panels[-1].end], of_slices)
    if path:
        steps = np.arange(len(path))
        between = [
            np.linspace(first, last, math.ceil((last - first) / _LONGEST_STEP) + 1)[1:-1]
            for first, last in pairwise(np.interp(shares, path, steps))
        ]
        shares = np.sort(np.append(shares, np.interp(np.concatenate(between), steps, path)))
    slices = np.searchsorted(shares, of_slices)

    # Gauss's nodes crowd at the ends of each panel. At an end of the gas that is of use, since
    # light that is out of phase cancels everywhere else. Between two panels it is not, so there the
    # spacing is taken to go evenly from the middle of one panel to that of the next.
    middles = [(panel.start + panel.end) / 2 for panel in panels]
    even = np.interp(of_slices, middles, [each.max() for each in widths], 0, 0)
    spacings = np.zeros(shares.size)
    spacings[slices] = np.maximum(np.concatenate(widths), even)
    spacings[1:-1] /= shares[2:] - shares[:-2]
    return Layout(shares, slices, spacings)


def slice_counts(count: int, panels: Sequence[Panel]) -> Indices:
    """The number of slices in each panel. None has fewer than two."""
    ends = np.rint(count * np.cumsum([0, *(panel.share for panel in panels)]))
    return np.asarray(np.maximum(np.diff(ends), 2), np.intp)


@cache
def gauss(count: int) -> tuple[Vector, Vector]:
    nodes, weights = roots_legendre(count)
    return nodes, weights
