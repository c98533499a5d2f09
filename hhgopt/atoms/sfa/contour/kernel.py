"""The sum over the pairs of pairs.py, and its adjoint.

All is given at the births' spacing. The return times are `stride` times closer, and what is needed
there is interpolated. Beyond its samples, a row keeps its last value.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from hhgopt.arrays import Indices, Matrix, Vector
from hhgopt.atoms.sfa.contour import pairs
from hhgopt.atoms.sfa.contour.interpolation import TURN, interpolate, pull_interpolation
from hhgopt.atoms.sfa.contour.pairs import (
    add_pair,
    collect,
    pull_exponents,
    pull_pair,
    select_between,
    select_changes,
    select_flight,
)
from hhgopt.kernels.compilation import compiled, entry_point
from hhgopt.kernels.subnormals import flush_subnormals, restore_subnormals
from hhgopt.kernels.vectors import Packed

PACKS_AT_ONCE = 64  # They stay in the first cache.
PACK = 16  # The table has a margin of so many lags at each end.
# The first of the given rows are those of the pairs, but for C. Each of the next five names a real
# part at the complex birth time, which its imaginary part follows. The births are
# L exp(-u v - w²), times the amplitude that is left. `actions` has C, and its two parts at birth.
_B, _L, _U, _V, _W = range(pairs.C, pairs.C + 10, 2)
_TUNNELLED = pairs.C + 10  # These two rows are what tunnelling adds to the action's changes.
_ABRUPTNESS = pairs.C + 12  # The fourth power of this last row lowers x (abruptness.py).
_LOG2_E = 1 / math.log(2)
_SPENT = -20.0  # An atom that keeps 2 to this power of its light has no more births.


class Atoms(NamedTuple):
    rows: Matrix  # by row, atom and time
    actions: Matrix  # These are always in double precision.
    first: int  # This sample has the first birth.
    gates: Vector  # There is a birth for each, and it is added to x.
    lead: int  # The return times and the table's lags begin so many samples before a birth.
    share: float  # This is the power of the amplitude that is left at birth, over that at return.
    weights: Packed  # They interpolate, by sample and return time.
    exact_weights: Matrix
    table: Packed


class Candidates(NamedTuple):
    """The packs that are looked at, in the order of their births."""

    starts: Indices  # Each birth's packs begin here, and one more entry ends the last.
    nows: Indices  # This is the first return time of each pack.


class Space(NamedTuple):
    work: Packed  # These are the rows at the return times.
    parts: Packed  # of the dipole
    spare: Packed  # These two rows are for interpolating.
    exact_spare: Matrix
    numbers: Packed  # It has a row for each of the births that are taken together.
    kept: Packed
    lists: tuple[Indices, Indices, Indices, Indices]


class Slopes(NamedTuple):
    """These are the derivatives by what has the same name."""

    rows: Matrix
    actions: Matrix
    free: Vector  # by the two numbers of free light
    work: Packed
    sums: Packed
    totals: Packed


@compiled
def _prepare(atoms: Atoms, atom: int, space: Space) -> int:
    """Fill the rows at the return times, and give the number of births before the atom is spent."""
    rows = atoms.rows
    first = atoms.first - atoms.lead
    for row in range(pairs.C):
        interpolate(rows[row, atom], first, atoms.weights, False, space.spare, space.work[row])
    action = atoms.actions[0, atom]
    interpolate(action, first, atoms.exact_weights, True, space.exact_spare, space.work[pairs.C])
    births = atoms.gates.size
    while births and rows[pairs.SIZE, atom, atoms.first + births - 1] < _SPENT:
        births -= 1
    return int(births)


@compiled
def _at_birth(rows: Any, row: int, atom: int, k: int) -> complex:
    return complex(rows[row, atom, k], rows[row + 1, atom, k])


@compiled
def _set_birth(atoms: Atoms, atom: int, birth: int, numbers: Packed) -> None:
    rows = atoms.rows
    k = atoms.first + birth
    w = _at_birth(rows, _W, atom, k)
    exponent = -_at_birth(rows, _U, atom, k) * _at_birth(rows, _V, atom, k) - w * w
    turns = (exponent.imag - atoms.actions[1, atom, k]) * TURN
    size = (exponent.real + atoms.actions[2, atom, k]) * _LOG2_E
    size -= rows[_ABRUPTNESS, atom, k] ** 4
    numbers[pairs.BORN_TURNS] = turns - np.rint(turns)
    numbers[pairs.BORN_SIZE] = size + atoms.gates[birth] + atoms.share * rows[pairs.SIZE, atom, k]
    for part in range(2):
        numbers[pairs.BORN_B_REAL + part] = rows[_B + part, atom, k]
        numbers[pairs.L_REAL + part] = rows[_L + part, atom, k]
    for row in range(pairs.B_ALONG, pairs.SIZE):
        numbers[row] = rows[row, atom, k]
    for part in range(2):
        numbers[pairs.BORN_C_ALONG + part] -= rows[_TUNNELLED + part, atom, k]


@compiled
def _pull_birth(atoms: Atoms, atom: int, birth: int, totals: Packed, slopes: Slopes) -> None:
    by_rows = slopes.rows
    k = atoms.first + birth
    by_size = totals[pairs.BORN_SIZE]
    by_exponent = complex(by_size * _LOG2_E, totals[pairs.BORN_TURNS] * TURN)
    slopes.actions[1, atom, k] -= by_exponent.imag
    slopes.actions[2, atom, k] += by_exponent.real
    by_rows[pairs.SIZE, atom, k] += atoms.share * by_size
    by_rows[_ABRUPTNESS, atom, k] -= 4 * atoms.rows[_ABRUPTNESS, atom, k] ** 3 * by_size
    for row, other, factor in ((_U, _V, -1.0), (_V, _U, -1.0), (_W, _W, -2.0)):
        slope = factor * by_exponent * _at_birth(atoms.rows, other, atom, k).conjugate()
        by_rows[row, atom, k] += slope.real
        by_rows[row + 1, atom, k] += slope.imag
    for part in range(2):
        by_rows[_B + part, atom, k] += totals[pairs.BORN_B_REAL + part]
        by_rows[_L + part, atom, k] += totals[pairs.L_REAL + part]
        by_rows[_TUNNELLED + part, atom, k] -= totals[pairs.BORN_C_ALONG + part]
        slopes.free[part] += totals[pairs.REFRACTION + part]
    for row in range(pairs.B_ALONG, pairs.SIZE):
        by_rows[row, atom, k] += totals[row]


@compiled
def _batch_end(candidates: Candidates, first: int, count: int, space: Space) -> int:
    """The births from `first` up to this one are taken together."""
    starts = candidates.starts
    most = min(count, first + len(space.numbers))
    last = first + 1
    while last < most and starts[last] - starts[first] < PACKS_AT_ONCE:
        last += 1
    return last


@compiled
def _mark_flights(
    atoms: Atoms, atom: int, first: int, last: int, candidates: Candidates, space: Space
) -> int:
    """List the packs of these births, mark those that may count, and give the number of all.

    They are only marked, since a store whose address waits for a pack would hold up the next.
    """
    work, _, _, _, numbers, kept, (births, nows, places, marks) = space
    starts, all_nows = candidates
    table = atoms.table
    row = work.shape[1]
    lags = table.shape[1]
    for birth in range(first, last):
        if starts[birth + 1] > starts[birth]:
            _set_birth(atoms, atom, birth, numbers[birth - first])
    count = 0
    for birth in range(last - first):
        start = (first + birth) * atoms.weights.shape[1]
        for each in range(starts[first + birth], starts[first + birth + 1]):
            now = all_nows[np.uintp(each)]
            lag = PACK + now - start
            at = np.uintp(count)
            births[at] = birth
            nows[at] = now
            places[at] = count
            marks[at] = select_flight(work, row, now, numbers, birth, kept, count, table, lags, lag)
            count += 1
    return count


@compiled
def _select(
    atoms: Atoms, atom: int, first: int, last: int, candidates: Candidates, space: Space
) -> int:
    """The number of packs that count for these births. `places` gets their places."""
    work, _, _, _, numbers, kept, (births, nows, places, marks) = space
    row = work.shape[1]
    count = _keep_marked(places, marks, _mark_flights(atoms, atom, first, last, candidates, space))
    for each in range(count):
        at = np.uintp(places[each])
        marks[each] = select_changes(work, row, nows[at], numbers, births[at], kept, at)
    return _keep_marked(places, marks, count)


@compiled
def _keep_marked(places: Indices, marks: Indices, count: int) -> int:
    kept = 0
    for each in range(count):
        places[np.uintp(kept)] = places[each]
        kept += marks[each]
    return kept


@entry_point("the choice of trajectories in a gas")
def find_candidates(
    atoms: Atoms, every: Candidates, space: Space, other: Space, found: Candidates
) -> None:
    """Fill `found` with the packs that may count for an atom between the first and the last."""
    mode = flush_subnormals()
    work, _, _, _, numbers, kept, (births, nows, places, marks) = space
    others_work, _, _, _, others_numbers, others_kept, (_, _, _, others_marks) = other
    row = work.shape[1]
    end = atoms.rows.shape[1] - 1
    count = max(_prepare(atoms, 0, space), _prepare(atoms, end, other))
    for birth in range(found.starts.size):
        found.starts[birth] = 0
    total = 0
    first = 0
    while first < count:
        last = _batch_end(every, first, count, space)
        packs = _mark_flights(atoms, 0, first, last, every, space)
        _mark_flights(atoms, end, first, last, every, other)
        for each in range(packs):
            marks[each] |= others_marks[each]
        packs = _keep_marked(places, marks, packs)
        for each in range(packs):
            at = np.uintp(places[each])
            marks[each] = select_between(
                work,
                others_work,
                row,
                nows[at],
                numbers,
                others_numbers,
                births[at],
                kept,
                others_kept,
                at,
            )
        for each in range(_keep_marked(places, marks, packs)):
            found.nows[total] = nows[places[each]]
            found.starts[first + births[places[each]] + 1] += 1
            total += 1
        first = last
    for birth in range(1, found.starts.size):
        found.starts[birth] += found.starts[birth - 1]
    restore_subnormals(mode)


@entry_point("the fast atom in a gas")
def sum_on_contour(atoms: Atoms, candidates: Candidates, space: Space, dipoles: Any) -> None:
    """Fill the complex `dipoles`, by atom and return time."""
    mode = flush_subnormals()
    _, parts, _, _, numbers, kept, (births, nows, places, _) = space
    row = parts.shape[1]
    for atom in range(len(dipoles)):
        count = _prepare(atoms, atom, space)
        for k in range(parts.size):
            parts.flat[k] = 0
        last = 0
        while (first := last) < count:
            last = _batch_end(candidates, first, count, space)
            for each in range(_select(atoms, atom, first, last, candidates, space)):
                at = np.uintp(places[each])
                add_pair(parts, row, nows[at], numbers, births[at], kept, at)
        for k in range(dipoles.shape[1]):
            dipoles[atom, k] = complex(parts[0, k], parts[1, k])
    restore_subnormals(mode)


@entry_point("the adjoint of the fast atom in a gas")
def pull_on_contour(
    atoms: Atoms, candidates: Candidates, space: Space, by_dipoles: Any, slopes: Slopes
) -> None:
    """Add to the `slopes`."""
    mode = flush_subnormals()
    work, parts, spare, exact_spare, numbers, kept, (births, nows, places, _) = space
    by_actions = slopes.actions
    by_work = slopes.work
    sums = slopes.sums
    totals = slopes.totals
    table = atoms.table
    row = work.shape[1]
    lags = table.shape[1]
    for atom in range(len(by_dipoles)):
        count = _prepare(atoms, atom, space)
        for k in range(by_dipoles.shape[1]):
            parts[0, k] = by_dipoles[atom, k].real
            parts[1, k] = by_dipoles[atom, k].imag
        for k in range(by_work.size):
            by_work.flat[k] = 0
        last = 0
        while (first := last) < count:
            last = _batch_end(candidates, first, count, space)
            packs = _select(atoms, atom, first, last, candidates, space)
            if not packs:
                continue
            for each in range(packs):
                at = np.uintp(places[each])
                pull_exponents(parts, row, nows[at], numbers, births[at], kept, at, sums)
            for each in range(packs):
                at = np.uintp(places[each])
                now = nows[at]
                birth = births[at]
                lag = PACK + now - (first + birth) * atoms.weights.shape[1]
                pull_pair(work, row, now, numbers, birth, kept, at, sums, table, lags, lag, by_work)
            for birth in range(first, last):
                if candidates.starts[birth + 1] > candidates.starts[birth]:
                    collect(sums, birth - first, totals)
                    _pull_birth(atoms, atom, birth, totals, slopes)
        start = atoms.first - atoms.lead
        for each in range(pairs.C):
            by_row = slopes.rows[each, atom]
            pull_interpolation(by_work[each], start, atoms.weights, 1.0, spare, by_row)
        weights = atoms.exact_weights
        by_action = by_actions[0, atom]
        pull_interpolation(by_work[pairs.C], start, weights, TURN, exact_spare, by_action)
    restore_subnormals(mode)
