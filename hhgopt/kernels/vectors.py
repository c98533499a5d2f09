"""State vectors stored as packs, and compiled linear algebra on them.

A packed vector has shape (packs, 2 × lanes): real parts, then imaginary parts. Zeros pad it
to an odd number of blocks of four packs, which keeps stacked vectors from competing for the
same lines of the processor's cache.
"""

import math
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import DTypeLike, NDArray

from hhgopt.arrays import ComplexArray, Matrix, Vector
from hhgopt.kernels.compilation import compiled
from hhgopt.kernels.simd import Lanes, Pack, lane_count
from hhgopt.kernels.tracing import BLOCK, COMPLEX, Buffer, Index, traced

Packed: TypeAlias = NDArray[Any]

_CACHE_LINE = 64


def pack_count(points: int, precision: DTypeLike = np.float64) -> int:
    return 4 * (-(-points // (4 * lane_count(precision))) | 1)


def allocate(*shape: int, precision: DTypeLike = np.float64) -> Packed:
    """Zeroed packs, aligned with the cache's lines."""
    return aligned_zeros((*shape, 2 * lane_count(precision)), precision)


def stacked(count: int, like: Packed) -> Packed:
    """Room for so many vectors like this one."""
    return aligned_zeros((count, *like.shape), like.dtype)


def aligned_zeros(shape: tuple[int, ...], dtype: DTypeLike) -> Packed:
    size = math.prod(shape) * np.dtype(dtype).itemsize
    raw = np.zeros(size + _CACHE_LINE, np.uint8)
    skip = -raw.ctypes.data % _CACHE_LINE
    return raw[skip : skip + size].view(dtype).reshape(shape)


def padded(values: Vector, precision: DTypeLike = np.float64) -> Packed:
    """A real diagonal operator, as long as the packed vectors that it multiplies."""
    size = lane_count(precision) * pack_count(values.size, precision)
    result = aligned_zeros((size,), precision)
    result[: values.size] = values
    return result


def pack(values: ComplexArray | Vector, precision: DTypeLike = np.float64) -> Packed:
    """Pack the last axis."""
    packs, lanes = pack_count(values.shape[-1], precision), lane_count(precision)
    full = np.zeros((*values.shape[:-1], packs * lanes), np.complex128)
    full[..., : values.shape[-1]] = values
    grouped = full.reshape(*values.shape[:-1], packs, lanes)
    result = allocate(*grouped.shape[:-1], precision=precision)
    result[..., :lanes], result[..., lanes:] = grouped.real, grouped.imag
    return result


def unpack(vector: Packed, points: int) -> ComplexArray:
    lanes = vector.shape[1] // 2
    return (vector[:, :lanes] + 1j * vector[:, lanes:]).ravel()[:points].astype(np.complex128)


@traced(BLOCK)
def _load(vector: Buffer, at: Index) -> list[Pack]:
    return [vector[at + i] for i in range(4)]


@traced()
def _store(vector: Buffer, at: Index, block: list[Pack]) -> None:
    for i, value in enumerate(block):
        vector[at + i] = value


@traced(BLOCK)
def filled(_like: Buffer, value: Pack) -> list[Pack]:
    return [value] * 4


@traced(COMPLEX)
def summed(sums: list[Pack]) -> Pack:
    total = (sums[0] + sums[1]) + (sums[2] + sums[3])
    return Pack(total.real.total(), total.imag.total())


@traced(BLOCK)
def _add_scaled(sums: list[Pack], factor: Pack | Lanes, vector: Buffer, at: Index) -> list[Pack]:
    return [vector[at + i].times_plus(factor, total) for i, total in enumerate(sums)]


@traced(BLOCK)
def _add_overlaps(sums: list[Pack], bra: Buffer, ket: Buffer, at: Index) -> list[Pack]:
    return [bra[at + i].conj().times_plus(ket[at + i], total) for i, total in enumerate(sums)]


@traced(BLOCK)
def _add_weighted_products(
    sums: list[Pack], left: Buffer, weights: Buffer, right: Buffer, at: Index
) -> list[Pack]:
    return [
        (left[at + i] * weights.lanes(at + i)).times_plus(right[at + i], total)
        for i, total in enumerate(sums)
    ]


@traced(BLOCK)
def _add_moments(sums: list[Pack], weights: Buffer, vector: Buffer, at: Index) -> list[Pack]:
    """Real parts gather |ψ|², and imaginary parts w|ψ|²."""
    values = [vector[at + i] for i in range(4)]
    densities = [value.real.times_plus(value.real, value.imag * value.imag) for value in values]
    return [
        Pack(total.real + density, density.times_plus(weights.lanes(at + i), total.imag))
        for i, (total, density) in enumerate(zip(sums, densities, strict=True))
    ]


@traced()
def _weigh(out: Buffer, factor: Pack | Lanes, weights: Buffer, vector: Buffer, at: Index) -> None:
    out[at] = vector[at] * weights.lanes(at) * factor


@traced()
def _scale(out: Buffer, factor: Lanes, vector: Buffer, at: Index) -> None:
    out[at] = vector[at] * factor


@traced()
def _add_conjugate(out: Buffer, factor: Lanes, vector: Buffer, at: Index) -> None:
    out[at] = vector[at].conj().times_plus(factor, out[at])


@compiled
def copy(out: Packed, vector: Packed) -> None:
    for at in range(0, len(out), 4):
        _store(out, at, _load(vector, at))


@compiled
def scale(out: Packed, factor: float, vector: Packed) -> None:
    for at in range(len(out)):
        _scale(out, factor, vector, at)


@compiled
def weigh(out: Packed, factor: complex, weights: Vector, vector: Packed) -> None:
    """out = factor · weights ∘ vector."""
    for at in range(len(out)):
        _weigh(out, factor, weights, vector, at)


@compiled
def add_conjugate(out: Packed, factor: float, vector: Packed) -> None:
    """out += factor · vector*."""
    for at in range(len(out)):
        _add_conjugate(out, factor, vector, at)


@compiled
def overlap(bra: Packed, ket: Packed) -> complex:
    """Σ bra* ket."""
    sums = filled(bra, 0j)
    for at in range(0, len(bra), 4):
        sums = _add_overlaps(sums, bra, ket, at)
    return complex(summed(sums))


@compiled
def bilinear(left: Packed, weights: Vector, right: Packed) -> complex:
    """Σ left · weights · right, with no conjugate."""
    sums = filled(left, 0j)
    for at in range(0, len(left), 4):
        sums = _add_weighted_products(sums, left, weights, right, at)
    return complex(summed(sums))


@compiled
def moments(weights: Vector, vector: Packed) -> tuple[float, float]:
    """Σ |ψ|² and Σ weights |ψ|²."""
    sums = filled(vector, 0j)
    for at in range(0, len(vector), 4):
        sums = _add_moments(sums, weights, vector, at)
    total = summed(sums)
    return total.real, total.imag


@compiled
def combine(out: Packed, matrix: Matrix | ComplexArray, basis: Packed, add: bool) -> None:
    """out[r] (+)= Σ_j matrix[r, j] basis[j], for stacks of vectors, one block at a time."""
    packs = out.shape[1]
    for at in range(0, packs, 4):
        for row in range(matrix.shape[0]):
            sums = _load(out, row * packs + at) if add else filled(out, 0j)
            for column in range(len(basis)):
                sums = _add_scaled(sums, matrix[row, column], basis, column * packs + at)
            _store(out, row * packs + at, sums)
