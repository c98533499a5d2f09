"""The sum over pairs of a return time t and a birth time t - τ, and its adjoint.

With A = -∫ε, B = ∫A and C = ½∫A², an electron that returns has p = ΔB/τ, and

    x(t) = Σ_τ m(τ) g(t - τ) D cos[ΔC - ΔB²/2τ + φ(τ)].

The caller gives the births g and the table of m and φ. D is 1, or the product of hydrogen-like
dipoles v/(v² + 2Ip)³ at the two velocities v = p - A.

The lanes of a wide pack hold neighbouring return times. Phases are counted in turns, and C is
reduced to one turn in double precision, so that single precision serves for a pulse of any length.
"""

from typing import Any, NamedTuple

import numpy as np

from hhgopt.arrays import Matrix, Vector
from hhgopt.kernels.compilation import compiled, entry_point
from hhgopt.kernels.simd import WIDE_BYTES, Lanes, Pack
from hhgopt.kernels.subnormals import flush_subnormals, restore_subnormals
from hhgopt.kernels.tracing import Buffer, Index, traced
from hhgopt.kernels.vectors import Packed

MARGIN = 16  # of zeros about the samples in each row of the work arrays
ROWS = 4
_A, _B, _C, _G = range(ROWS)
# The columns of the table: m, φ/2π, 1/τ, and -1/4πτ.
_SIZE, _PHASE, _INVERSE, _SPREAD = range(4)
# The integral over one step, from the three samples on either side. It errs by (ω dt)⁶/300.
_NEAR, _MIDDLE, _FAR = 802 / 1440, -93 / 1440, 11 / 1440


class _Pair(NamedTuple):
    displacement: Lanes  # ΔB
    wave: Pack  # the cosine and the sine
    weight: Lanes  # m
    birth: Lanes  # g


def _pair(work: Buffer, row: Index, now: Index, born: Index, table: Buffer, lag: Index) -> _Pair:
    displacement = work.run(row * _B + now) - work.run(row * _B + born)
    turns = work.run(row * _C + now) - work.run(row * _C + born) + table.real(lag * 4 + _PHASE)
    turns = (displacement * table.real(lag * 4 + _SPREAD)).times_plus(displacement, turns)
    weight, birth = table.real(lag * 4 + _SIZE), work.run(row * _G + born)
    return _Pair(displacement, turns.cis_turns(), weight, birth)


def _dipoles(
    work: Buffer, now: Index, born: Index, momentum: Lanes, binding: Lanes
) -> tuple[Lanes, Lanes, Lanes]:
    """D, and its derivatives by the velocity at the return and at the birth."""
    late, early = momentum - work.run(now), momentum - work.run(born)
    at_return, at_birth = (v.times_plus(v, binding + binding) for v in (late, early))
    inverse = late.filled(1) / (at_return * at_birth)
    cube, product = inverse * inverse * inverse, late * early
    falling = product * inverse * -6.0
    return (
        product * cube,
        (falling * late).times_plus(at_birth, early) * cube,
        (falling * early).times_plus(at_return, late) * cube,
    )


@traced(wide=True)
def _add_pair(
    work: Buffer,
    row: Index,
    now: Index,
    born: Index,
    table: Buffer,
    lag: Index,
    binding: Lanes,
    dipoles: int,
    out: Buffer,
) -> None:
    pair = _pair(work, row, now, born, table, lag)
    size = pair.weight * pair.birth
    if dipoles > 1:
        momentum = pair.displacement * table.real(lag * 4 + _INVERSE)
        size *= _dipoles(work, now, born, momentum, binding)[0]
    out.add_to_run(now, size * pair.wave.real)


@traced(wide=True)
def _pull_pair(
    work: Buffer,
    row: Index,
    now: Index,
    born: Index,
    table: Buffer,
    lag: Index,
    binding: Lanes,
    dipoles: int,
    source: Buffer,
    at_birth: Buffer,
    at_return: Buffer,
) -> None:
    """Add the derivatives by the rows of `work`. Those at the return get the opposite sign."""
    pair = _pair(work, row, now, born, table, lag)
    weight = source.run(now) * pair.weight
    by_birth, by_turns = weight * pair.wave.real, weight * pair.birth * pair.wave.imag * (2 * np.pi)
    stretch = pair.displacement * table.real(lag * 4 + _SPREAD) * 2.0
    by_displacement = by_turns * stretch
    if dipoles > 1:
        inverse = table.real(lag * 4 + _INVERSE)
        product, late, early = _dipoles(work, now, born, pair.displacement * inverse, binding)
        by_product = by_birth * pair.birth
        by_birth, by_turns = by_birth * product, by_turns * product
        by_displacement = by_turns * stretch - by_product * (late + early) * inverse
        at_birth.add_to_run(born, -(by_product * early))
        at_return.add_to_run(now, by_product * late)
    at_birth.add_to_run(row * _G + born, by_birth)
    for place, slope in ((_B, by_displacement), (_C, by_turns)):
        at_birth.add_to_run(row * place + born, slope)
        at_return.add_to_run(row * place + now, slope)


@compiled
def _over_step(values: Vector, k: int) -> float:
    """The mean from k to k + 1."""
    return float(
        _NEAR * (values[k] + values[k + 1])
        + _MIDDLE * (values[k - 1] + values[k + 2])
        + _FAR * (values[k - 2] + values[k + 3])
    )


@compiled
def _prepare(field: Vector, births: Vector, step: float, exact: Matrix, work: Packed) -> None:
    """Fill `work`. The rows of `exact` get ε, A and A²/4π."""
    padded, potential, square = exact[0], exact[1], exact[2]
    for k in range(field.size):
        padded[MARGIN + k], work[_G, MARGIN + k] = field[k], births[k]
    total = 0.0
    for k in range(2, padded.size - 3):
        total -= step * _over_step(padded, k)
        potential[k + 1], square[k + 1] = total, total * total * (1 / (4 * np.pi))
    place = turns = 0.0
    for k in range(2, padded.size - 5):
        place += step * _over_step(potential, k)
        turns += step * _over_step(square, k)
        work[_A, k + 1], work[_B, k + 1] = potential[k + 1], place
        work[_C, k + 1] = turns - np.rint(turns)


@compiled
def _pull_integral(slopes: Any, step: float, later: Vector, out: Vector) -> None:
    """The adjoint of a running integral. `slopes` and `out` may be one array."""
    total = 0.0
    for k in range(later.size - 1, 0, -1):
        total += step * slopes[k]
        later[k] = total
    for k in range(3, later.size - 3):
        out[k] = _over_step(later, k)


@entry_point("the fast atom")
def sum_returns(
    fields: Matrix,
    births: Matrix,
    step: float,
    table: Packed,
    binding: float,
    dipoles: tuple[int, ...],
    exact: Matrix,
    work: Packed,
    out: Packed,
) -> None:
    """Add x to `out`, whose rows have the margins too. `dipoles` has two members if D is not 1."""
    mode, row, lanes = flush_subnormals(), work.shape[1], WIDE_BYTES // work.itemsize
    for atom in range(len(fields)):
        _prepare(fields[atom], births[atom], step, exact, work)
        own = out[atom]
        for start in range(0, fields.shape[1], lanes):
            now = MARGIN + start
            # The smallest terms come first, which keeps the round-off down.
            for lag in range(min(len(table), start + lanes) - 1, 0, -1):
                _add_pair(work, row, now, now - lag, table, lag, binding, dipoles, own)
    restore_subnormals(mode)


@entry_point("the fast atom's adjoint")
def pull_returns(
    fields: Matrix,
    births: Matrix,
    step: float,
    table: Packed,
    binding: float,
    dipoles: tuple[int, ...],
    exact: Matrix,
    work: Packed,
    slopes: Packed,
    sources: Packed,
    found: Matrix,
) -> None:
    """Fill `found` with the derivatives of Σ sources · x, by the fields and by the births. The
    rows of `sources` have the margins too."""
    mode, row, lanes = flush_subnormals(), work.shape[1], WIDE_BYTES // work.itemsize
    potential, later, by_potential, by_square = exact[1], exact[3], exact[4], exact[5]
    early, late = slopes[0], slopes[1]
    for atom in range(len(fields)):
        _prepare(fields[atom], births[atom], step, exact, work)
        own = sources[atom]
        for k in range(slopes.size):
            slopes.flat[k] = 0
        for start in range(0, fields.shape[1], lanes):
            now, last = MARGIN + start, min(len(table), start + lanes)
            # Lags that follow each other are a whole pack apart, so that no load waits for a store.
            for lag in range(1, lanes + 1):
                while lag < last:
                    born = now - lag
                    _pull_pair(work, row, now, born, table, lag, binding, dipoles, own, early, late)
                    lag += lanes
        for k in range(early.size):
            early.flat[k] -= late.flat[k]
        _pull_integral(early[_B], step, later, by_potential)
        _pull_integral(early[_C], step / (2 * np.pi), later, by_square)
        for k in range(3, row - 3):
            by_potential[k] += early[_A, k] + potential[k] * by_square[k]
        _pull_integral(by_potential, -step, later, by_potential)
        for k in range(fields.shape[1]):
            found[0, atom, k], found[1, atom, k] = by_potential[MARGIN + k], early[_G, MARGIN + k]
    restore_subnormals(mode)
