"""From the births' times to the return times, which are a whole number of times closer."""

import math
from typing import Any

import numpy as np

from hhgopt.arrays import Matrix
from hhgopt.kernels.compilation import compiled
from hhgopt.kernels.vectors import Packed

TAPS = 8  # The polynomial goes through so many samples, of which three lie before the interval.
TURN = 1 / (2 * math.pi)


def lagrange_weights(stride: int) -> Matrix:
    """They are by sample, and by return time between two births."""
    x = np.arange(stride) / stride
    nodes = np.arange(TAPS) - 3
    weights = [
        np.prod([(x - other) / (node - other) for other in nodes[nodes != node]], axis=0)
        for node in nodes
    ]
    return np.array(weights)


@compiled
def interpolate(
    given: Any, first: int, weights: Any, is_phase: bool, spare: Any, out: Packed
) -> None:
    """A phase comes out in turns, less whole ones, so that single precision holds it."""
    stride = weights.shape[1]
    count = out.size // stride
    padded = spare[0]
    values = spare[1]
    for k in range(count + TAPS - 1):
        padded[k] = given[min(max(first + k - 3, 0), given.size - 1)]
    for s in range(stride):
        w = weights[:, s]
        taps = (w[0], w[1], w[2], w[3], w[4], w[5], w[6], w[7])
        for k in range(count):
            total = taps[0] * padded[k]
            for tap in range(1, TAPS):
                total += taps[tap] * padded[k + tap]
            values[k] = total
        if is_phase:
            for k in range(count):
                values[k] = values[k] * TURN - np.rint(values[k] * TURN)
        for k in range(count):
            out[np.uintp(k * stride + s)] = values[k]


@compiled
def pull_interpolation(
    slopes: Packed, first: int, weights: Any, factor: float, spare: Any, by_given: Any
) -> None:
    stride = weights.shape[1]
    count = slopes.size // stride
    by_padded = spare[0]
    values = spare[1]
    for k in range(spare.size):
        spare.flat[k] = 0
    for s in range(stride):
        w = weights[:, s]
        taps = (w[7], w[6], w[5], w[4], w[3], w[2], w[1], w[0])
        for k in range(count):
            values[k + TAPS - 1] = slopes[np.uintp(k * stride + s)]
        for k in range(count + TAPS - 1):
            total = by_padded[k]
            for tap in range(TAPS):
                total += taps[tap] * values[k + tap]
            by_padded[k] = total
    for k in range(count + TAPS - 1):
        by_given[min(max(first + k - 3, 0), by_given.size - 1)] += factor * by_padded[k]
