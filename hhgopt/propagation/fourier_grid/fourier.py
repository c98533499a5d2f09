"""Operators that are diagonal in momentum: transform, multiply, transform back, in place.

For N = 16·2ᵃ3ᵇ5ᶜ points the transform is written here. The four lanes of the packs hold
x[4n + l] for l = 0…3, and each lane gets a Cooley–Tukey transform over n, decimated in
frequency. A last radix-4 butterfly across the lanes completes it. The momenta come out
scrambled, and the way back unscrambles them, so only the multiplier is reordered, once.
Other sizes go to DUCC.
"""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from rocket_fft import c2c

from hhgopt.arrays import ComplexArray, Indices, Vector
from hhgopt.propagation.compilation import compiled
from hhgopt.propagation.simd import LANES, Buffer, Index, Pack, traced, transpose
from hhgopt.propagation.vectors import Packed, pack


class Plan(NamedTuple):
    points: int
    # One row a stage: radix, distance between its inputs, start of its twiddle factors.
    stages: Indices
    twiddles: ComplexArray
    lane_twiddles: Packed
    order: Indices  # which momentum each place holds after the forward transform
    scratch: ComplexArray  # for the library's transform; empty when ours is used
    axes: Indices


def make_plan(points: int) -> Plan:
    radices = _radices(points)
    axes = np.zeros(1, np.int64)
    if radices is None:
        return Plan(
            points,
            np.zeros((0, 3), np.int64),
            np.zeros(0, np.complex128),
            pack(np.zeros(1)),
            np.arange(points),
            np.zeros(points, np.complex128),
            axes,
        )
    packs = length = points // LANES
    stages, twiddles = [], [np.zeros(0, np.complex128)]
    for radix in radices:
        stride = length // radix
        stages.append((radix, stride, sum(map(len, twiddles))))
        twiddles.append(_roots(np.outer(np.arange(stride), np.arange(1, radix)), length).ravel())
        length = stride
    # Each lane's frequencies end in digit-reversed order.
    digits = [*radices, 4]
    reversed_order = np.arange(packs).reshape(digits[::-1]).T.reshape(-1, 1, 4)
    across = np.arange(LANES).reshape(1, -1, 1)
    return Plan(
        points,
        np.array(stages, np.int64).reshape(-1, 3),
        np.concatenate(twiddles),
        pack(_roots(reversed_order * across[:, 1:], points).ravel()),
        (reversed_order + packs * across).ravel(),
        np.zeros(0, np.complex128),
        axes,
    )


def multiplier(plan: Plan, values: ComplexArray | Vector) -> Packed:
    """Values at each k (last axis), laid out and scaled for `multiply_in_momentum`."""
    return pack(values[..., plan.order] / plan.points)


def _radices(points: int) -> list[int] | None:
    remaining, leftover = divmod(points, 4 * LANES)
    radices = []
    for radix in (5, 3, 4, 2):
        while remaining > 1 and remaining % radix == 0:
            radices.append(radix)
            remaining //= radix
    return radices if remaining == 1 and not leftover else None


def _roots(exponents: Indices, order: int) -> ComplexArray:
    return np.exp(-2j * np.pi * (exponents % order) / order)


def _dft(x: list[Pack]) -> list[Pack]:
    """y_q = Σ x_p exp(-2πi pq/n), for n = 2, 4 or odd."""
    n = len(x)
    if n == 2:
        return [x[0] + x[1], x[0] - x[1]]
    if n == 4:
        even, odd = _dft(x[::2]), _dft(x[1::2])
        turned = odd[1].times_i()
        return [even[0] + odd[0], even[1] - turned, even[0] - odd[0], even[1] + turned]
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


def _stage(inverse: bool) -> Callable[[Packed, int, int, int, ComplexArray, int], None]:
    two, three, four, five = (_butterfly(radix, inverse) for radix in (2, 3, 4, 5))

    def stage(
        state: Packed, packs: int, radix: int, stride: int, twiddles: ComplexArray, first: int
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
            else:
                for j in range(stride):
                    five(state, start + j, stride, twiddles, first + 4 * j)

    # Compiled code is linked by name, so the two directions need different ones.
    stage.__qualname__ = "inverse_stage" if inverse else "forward_stage"
    return compiled(stage)


_forward_stage, _inverse_stage = _stage(inverse=False), _stage(inverse=True)


@traced()
def _into_momentum(state: Buffer, lane_twiddles: Buffer, factors: Buffer, group: Index) -> None:
    """The last two radix-4 stages, within and across lanes, and the multiplication."""
    values = transpose(_dft([state[group * 4 + p] for p in range(4)]))
    values = _dft(_twiddled(values, [lane_twiddles[group * 3 + p] for p in range(3)]))
    for p, value in enumerate(values):
        state[group * 4 + p] = value * factors[group * 4 + p]


@traced()
def _out_of_momentum(state: Buffer, lane_twiddles: Buffer, group: Index) -> None:
    values = _inverse_dft([state[group * 4 + p] for p in range(4)])
    values = _twiddled(values, [lane_twiddles[group * 3 + p].conj() for p in range(3)])
    for p, value in enumerate(_inverse_dft(transpose(values))):
        state[group * 4 + p] = value


@compiled
def _with_library(state: Packed, factors: Packed, scratch: ComplexArray, axes: Indices) -> None:
    for i in range(scratch.size):
        scratch[i] = complex(state[i >> 2, i & 3], state[i >> 2, 4 + (i & 3)])
    c2c(scratch, scratch, axes, True, 1.0, 1)
    for i in range(scratch.size):
        scratch[i] *= complex(factors[i >> 2, i & 3], factors[i >> 2, 4 + (i & 3)])
    c2c(scratch, scratch, axes, False, 1.0, 1)
    for i in range(scratch.size):
        state[i >> 2, i & 3], state[i >> 2, 4 + (i & 3)] = scratch[i].real, scratch[i].imag


@compiled
def multiply_in_momentum(state: Packed, factors: Packed, plan: Plan) -> None:
    """state ← F⁻¹ (factors ∘ F state), with `factors` from `multiplier`."""
    if plan.scratch.size:
        _with_library(state, factors, plan.scratch, plan.axes)
        return
    packs, stages = plan.points // LANES, plan.stages
    for s in range(len(stages)):
        _forward_stage(state, packs, stages[s, 0], stages[s, 1], plan.twiddles, stages[s, 2])
    for group in range(packs // 4):
        _into_momentum(state, plan.lane_twiddles, factors, group)
    for group in range(packs // 4):
        _out_of_momentum(state, plan.lane_twiddles, group)
    for s in range(len(stages) - 1, -1, -1):
        _inverse_stage(state, packs, stages[s, 0], stages[s, 1], plan.twiddles, stages[s, 2])
