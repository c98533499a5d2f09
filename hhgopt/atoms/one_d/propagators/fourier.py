"""Operators that are diagonal in momentum: transform, multiply, transform back, in place.

With L lanes and N = 4L·2ᵃ3ᵇ5ᶜ points, the transform is written here. Lane l of the packs holds
x[Ln + l], and each lane gets a Cooley–Tukey transform over n, decimated in frequency. One or
two butterflies across the lanes complete it, on four packs at a time. The momenta come out
scrambled, and the way back unscrambles them, so only the multiplier is reordered, once.
Other sizes go to DUCC.
"""

import math
from collections.abc import Callable
from functools import partial
from itertools import accumulate, pairwise
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import DTypeLike, NDArray
from rocket_fft import c2c

from hhgopt.arrays import ComplexArray, Indices, Vector
from hhgopt.kernels.compilation import compiled
from hhgopt.kernels.simd import Pack, interleaved, lane_count
from hhgopt.kernels.tracing import Buffer, Index, traced
from hhgopt.kernels.vectors import Packed, pack


class Plan(NamedTuple):
    points: int
    packs: int  # without the padding
    # One row a stage: radix, distance between its inputs, start of its twiddle factors.
    stages: Indices
    twiddles: NDArray[Any]
    lane_twiddles: Packed
    order: Indices  # which momentum each place holds after the forward transform
    scratch: ComplexArray  # for the library's transform; empty when ours is used
    axes: Indices


def make_plan(points: int, precision: DTypeLike = np.float64) -> Plan:
    lanes, complex_type = lane_count(precision), np.result_type(precision, np.complex64)
    packs, radices = -(-points // lanes), _radices(points, lanes)
    stages, twiddles, length = [], [np.zeros(0, np.complex128)], packs
    for radix in radices or ():
        stride = length // radix
        stages.append((radix, stride, sum(map(len, twiddles))))
        twiddles.append(_roots(np.outer(np.arange(stride), np.arange(1, radix)), length).ravel())
        length = stride
    lane_twiddles, order = np.zeros(1, np.complex128), np.arange(points)
    if radices is not None:
        # Each lane's frequencies end in digit-reversed order.
        frequencies = np.arange(packs).reshape([4, *radices[::-1]]).T.reshape(-1, 4, 1)
        lane_twiddles, order = _across_lanes(np.repeat(frequencies, lanes, axis=2))
    return Plan(
        points,
        packs,
        np.array(stages, np.int64).reshape(-1, 3),
        np.concatenate(twiddles).astype(complex_type),
        pack(lane_twiddles, precision),
        order,
        np.zeros(points if radices is None else 0, np.complex128),
        np.zeros(1, np.int64),
    )


def multiplier(plan: Plan, values: ComplexArray | Vector) -> Packed:
    """Values at each k (last axis), laid out and scaled for `multiply_in_momentum`."""
    return pack(values[..., plan.order] / plan.points, plan.lane_twiddles.dtype)


def _radices(points: int, lanes: int) -> list[int] | None:
    remaining, leftover = divmod(points, 4 * lanes)
    radices = []
    for radix in (5, 3, 4, 2):
        while remaining > 1 and remaining % radix == 0:
            radices.append(radix)
            remaining //= radix
    if 2 in radices and 3 in radices:  # one pass over the state, and its twiddles, fewer
        radices[radices.index(3)] *= radices.pop()
    return radices if remaining == 1 and not leftover else None


def _rounds(lanes: int) -> list[tuple[int, int]]:
    """Of each butterfly across the lanes, the radix and the distance between its inputs."""
    return [(4, lanes // 4)] + [(lanes // 4, 1)] * (lanes > 4)


def _across_lanes(frequencies: Indices) -> tuple[ComplexArray, Indices]:
    """The twiddle factors of those butterflies, and the momentum that each place ends with.

    `frequencies` has the axes group, pack and lane, and is moved about as the data will be.
    """
    groups, _, lanes = frequencies.shape
    points, twiddles, done = frequencies.size, [], 4 * groups
    for radix, distance in _rounds(lanes):
        split = frequencies.reshape(groups, 4 // radix, radix, -1, radix, distance)
        moved = split.swapaxes(2, 4).reshape(groups, 4 // radix, radix, lanes)
        digit = np.arange(radix)[:, None]
        twiddles.append(_roots(moved * digit * distance, points)[:, :, 1:].reshape(groups, -1))
        frequencies, done = moved + done * digit, done * radix
    return np.hstack(twiddles).ravel(), frequencies.ravel()


def _roots(exponents: Indices, order: int) -> ComplexArray:
    return np.exp(-2j * np.pi * (exponents % order) / order)


def _dft(x: list[Pack]) -> list[Pack]:
    """y_q = Σ x_p exp(-2πi pq/n), for n = 2, 4, 6 or odd."""
    n = len(x)
    if n == 2:
        return [x[0] + x[1], x[0] - x[1]]
    if n == 4:
        even, odd = _dft(x[::2]), _dft(x[1::2])
        turned = odd[1].times_i()
        return [even[0] + odd[0], even[1] - turned, even[0] - odd[0], even[1] + turned]
    if n == 6:  # Good and Thomas: coprime factors need no twiddles
        pairs = [_dft([x[2 * p], x[(2 * p + 3) % 6]]) for p in range(3)]
        halves = [_dft(list(column)) for column in zip(*pairs, strict=True)]
        return [halves[q % 2][q % 3] for q in range(6)]
    half = range(1, n // 2 + 1)
    sums, differences = {p: x[p] + x[-p] for p in half}, {p: x[p] - x[-p] for p in half}
    y = [sum(sums.values(), x[0])] * n
    for q in half:
        cosines, sines = x[0], differences[1] * math.sin(2 * math.pi * q / n)
        for p in half:
            cosines = sums[p].times_plus(math.cos(2 * math.pi * p * q / n), cosines)
            if p > 1:
                sines = differences[p].times_plus(math.sin(2 * math.pi * p * q / n), sines)
        y[q], y[-q] = cosines - sines.times_i(), cosines + sines.times_i()
    return y


def _inverse_dft(y: list[Pack]) -> list[Pack]:
    x = _dft(y)
    return [x[-p] for p in range(len(x))]


def _twiddled(values: list[Pack], factors: list[Pack]) -> list[Pack]:
    """The first value's factor is 1, and is left out."""
    return [values[0], *(value * factor for value, factor in zip(values[1:], factors, strict=True))]


def _butterfly(radix: int, inverse: bool) -> Callable[..., Any]:
    @traced()
    def butterfly(state: Buffer, at: Index, stride: Index, twiddles: Buffer, first: Index) -> None:
        values = [state[at + stride * p] for p in range(radix)]
        factors = [twiddles.number(first + p) for p in range(radix - 1)]
        if inverse:
            values = _inverse_dft(_twiddled(values, [factor.conj() for factor in factors]))
        else:
            values = _twiddled(_dft(values), factors)
        for p, value in enumerate(values):
            state[at + stride * p] = value

    return butterfly


def _stage(inverse: bool) -> Callable[[Packed, int, int, int, Packed, int], None]:
    two, three, four, five, six = (_butterfly(radix, inverse) for radix in range(2, 7))

    def stage(
        state: Packed, packs: int, radix: int, stride: int, twiddles: Packed, first: int
    ) -> None:
        for start in range(0, packs, radix * stride):
            if radix == 4:
                for j in range(stride):
                    four(state, start + j, stride, twiddles, first + 3 * j)
            elif radix == 3:
                for j in range(stride):
                    three(state, start + j, stride, twiddles, first + 2 * j)
            elif radix == 2:
                for j in range(stride):
                    two(state, start + j, stride, twiddles, first + j)
            elif radix == 6:
                for j in range(stride):
                    six(state, start + j, stride, twiddles, first + 5 * j)
            else:
                for j in range(stride):
                    five(state, start + j, stride, twiddles, first + 4 * j)

    # Compiled code is linked by name, so the two directions need different ones.
    stage.__qualname__ = "inverse_stage" if inverse else "forward_stage"
    return compiled(stage)


_forward_stage, _inverse_stage = _stage(inverse=False), _stage(inverse=True)


def _exchanged(values: list[Pack], distance: int) -> list[Pack]:
    """Exchange the index of two or four packs with the digit of the lanes' at this distance."""
    if len(values) == 2:
        return list(interleaved(values[0], values[1], distance))
    (a, b), (c, d) = (interleaved(values[i], values[i + 1], distance) for i in (0, 2))
    (a, c), (b, d) = interleaved(a, c, 2 * distance), interleaved(b, d, 2 * distance)
    return [a, b, c, d]


def _lane_butterflies(
    lane_twiddles: Buffer, group: Index, lanes: int
) -> list[tuple[slice, int, Callable[[], list[Pack]]]]:
    """In order: the packs that each takes, its distance, and what loads its twiddle factors."""
    butterflies = [
        (slice(first, first + radix), distance)
        for radix, distance in _rounds(lanes)
        for first in range(0, 4, radix)
    ]
    ends = [0, *accumulate(packs.stop - packs.start - 1 for packs, _ in butterflies)]

    def load(first: int, stop: int) -> list[Pack]:
        return [lane_twiddles[group * ends[-1] + place] for place in range(first, stop)]

    return [
        (packs, distance, partial(load, *span))
        for (packs, distance), span in zip(butterflies, pairwise(ends), strict=True)
    ]


@traced()
def _into_momentum(state: Buffer, lane_twiddles: Buffer, factors: Buffer, group: Index) -> None:
    """The last radix-4 stage within the lanes, those across them, and the multiplication."""
    values = _dft([state[group * 4 + p] for p in range(4)])
    for packs, distance, twiddles in _lane_butterflies(lane_twiddles, group, values[0].real.count):
        values[packs] = _dft(_twiddled(_exchanged(values[packs], distance), twiddles()))
    for p, value in enumerate(values):
        state[group * 4 + p] = value * factors[group * 4 + p]


@traced()
def _out_of_momentum(state: Buffer, lane_twiddles: Buffer, group: Index) -> None:
    values = [state[group * 4 + p] for p in range(4)]
    butterflies = _lane_butterflies(lane_twiddles, group, values[0].real.count)
    for packs, distance, twiddles in reversed(butterflies):
        turned = _twiddled(_inverse_dft(values[packs]), [each.conj() for each in twiddles()])
        values[packs] = _exchanged(turned, distance)
    for p, value in enumerate(_inverse_dft(values)):
        state[group * 4 + p] = value


@compiled
def _with_library(state: Packed, factors: Packed, scratch: ComplexArray, axes: Indices) -> None:
    lanes, points = state.shape[1] // 2, scratch.size
    for at in range(len(state)):
        for lane in range(min(lanes, points - at * lanes)):
            scratch[at * lanes + lane] = complex(state[at, lane], state[at, lanes + lane])
    c2c(scratch, scratch, axes, True, 1.0, 1)
    for at in range(len(state)):
        for lane in range(min(lanes, points - at * lanes)):
            scratch[at * lanes + lane] *= complex(factors[at, lane], factors[at, lanes + lane])
    c2c(scratch, scratch, axes, False, 1.0, 1)
    for at in range(len(state)):
        for lane in range(min(lanes, points - at * lanes)):
            value = scratch[at * lanes + lane]
            state[at, lane], state[at, lanes + lane] = value.real, value.imag


@compiled
def multiply_in_momentum(state: Packed, factors: Packed, plan: Plan) -> None:
    """state ← F⁻¹ (factors ∘ F state), with `factors` from `multiplier`."""
    if plan.scratch.size:
        _with_library(state, factors, plan.scratch, plan.axes)
        return
    packs, stages = plan.packs, plan.stages
    for s in range(len(stages)):
        _forward_stage(state, packs, stages[s, 0], stages[s, 1], plan.twiddles, stages[s, 2])
    for group in range(packs // 4):
        _into_momentum(state, plan.lane_twiddles, factors, group)
    for group in range(packs // 4):
        _out_of_momentum(state, plan.lane_twiddles, group)
    for s in range(len(stages) - 1, -1, -1):
        _inverse_stage(state, packs, stages[s, 0], stages[s, 1], plan.twiddles, stages[s, 2])
