"""One pair of a real return time t and a complex birth time t - τ, and its adjoint.

With A = -∫ε, B = ∫A and C = ½∫A², the momentum is p = ΔB/τ, the action is ΔC - p ΔB/2, and the
photon has ω = (p - A)²/2 + Ip. The pair adds L (2ˣ - 1) exp(2πiφ) to the dipole if x > 0, where x
and φ hold the action and all other factors. So a pair that is too small fades out smoothly.

Any change of the field changes the action by ΔδC - p ΔδB. Two such changes are given: from one
slice of the gas to the next, and from one ring to the next. They lower x by their fourth and eighth
powers, so a trajectory that the grid cannot follow is left out. So is one whose ω lies far outside
a band.

The lanes of a wide pack hold neighbouring return times. The rows of the table are the two parts of
1/τ, and the parts of φ and x that depend on τ alone.
"""

import math
from itertools import zip_longest
from typing import NamedTuple

from hhgopt.kernels.simd import Lanes, Pack
from hhgopt.kernels.tracing import ANY_POSITIVE, Buffer, Index, traced

# These are the rows at the return times. C is in turns, and SIZE is a part of x.
FINE_ROWS = 8
A, B, B_ALONG, B_ACROSS, C_ALONG, C_ACROSS, SIZE, C = range(FINE_ROWS)
# These numbers are the same for all pairs of one birth. The adjoint gives the derivatives by the
# first SUMS of them. From one slice to the next, free light gains (REFRACTION + OBLIQUITY k²)/ω.
SUMS = 12
NUMBERS = SUMS + 5
(
    BORN_B_REAL,
    BORN_B_IMAG,
    BORN_B_ALONG,
    BORN_B_ACROSS,
    BORN_C_ALONG,
    BORN_C_ACROSS,
    BORN_SIZE,
    BORN_TURNS,
    L_REAL,
    L_IMAG,
    REFRACTION,
    OBLIQUITY,
    BINDING,
    CENTRE,  # of the band
    HALF_WIDTH,
    STEEPNESS,  # of its edges
    LARGEST,  # x
) = range(NUMBERS)

_LOG2_E = 1 / math.log(2)
_WIDEST = 16.0  # A squared change of the action is cut off here, where nothing is left.


class _Operands(NamedTuple):
    work: Buffer
    row: Index  # This is the length of a row of `work`.
    now: Index
    numbers: Buffer
    birth: Index

    def at_return(self, row: int) -> Lanes:
        return self.work.run(self.row * row + self.now)

    def number(self, place: int) -> Lanes:
        return self.numbers.real(self.birth * NUMBERS + place)

    def change(self, row: int) -> Lanes:
        """The numbers that have a row are in the same place as it."""
        return self.at_return(row) - self.number(row)


class _Flight(NamedTuple):
    inverse: Pack  # 1/τ
    momentum: Pack
    velocity: Lanes  # at the return
    omega: Lanes
    detuning: Lanes
    outside: Lanes  # This is the distance from the band, in units of its edge.
    size: Lanes  # This is x without the two changes.
    turns: Lanes  # φ


class _Changes(NamedTuple):
    inverse: Lanes  # 1/ω
    across: Lanes
    free: Lanes
    along: Lanes
    size: Lanes  # x


def _flight(pair: _Operands, table: Buffer, lags: Index, lag: Index) -> _Flight:
    real, imag, turns, size = (table.run(lags * row + lag) for row in range(4))
    inverse = Pack(real, imag)
    displacement = Pack(pair.at_return(B) - pair.number(BORN_B_REAL), -pair.number(BORN_B_IMAG))
    momentum = displacement * inverse
    spread = momentum * displacement
    velocity = momentum.real - pair.at_return(A)
    omega = (velocity * 0.5).times_plus(velocity, pair.number(BINDING))
    detuning = omega - pair.number(CENTRE)
    outside = (abs(detuning) - pair.number(HALF_WIDTH)).at_least(0) * pair.number(STEEPNESS)
    turns += pair.at_return(C) + pair.number(BORN_TURNS)
    turns = spread.real.times_plus(-1 / (4 * math.pi), turns)
    size += pair.at_return(SIZE) + pair.number(BORN_SIZE)
    size = (outside * outside).times_plus(-outside, spread.imag.times_plus(_LOG2_E / 2, size))
    return _Flight(inverse, momentum, velocity, omega, detuning, outside, size, turns)


def _changes(pair: _Operands, momentum: Lanes, omega: Lanes, size: Lanes) -> _Changes:
    inverse = omega.filled(1) / omega
    across = (-momentum).times_plus(pair.change(B_ACROSS), pair.change(C_ACROSS))
    free = (across * across).times_plus(pair.number(OBLIQUITY), pair.number(REFRACTION)) * inverse
    along = (-momentum).times_plus(pair.change(B_ALONG), pair.change(C_ALONG)) - free
    return _Changes(inverse, across, free, along, _faded(size, _square(across), _square(along)))


def _faded(size: Lanes, across: Lanes, along: Lanes) -> Lanes:
    """It takes the squares of the two changes."""
    fourth = across * across
    return fourth.times_plus(-fourth, along.times_plus(-along, size))


def _square(change: Lanes) -> Lanes:
    return (change * change).at_most(change.filled(_WIDEST))


def _power(pair: _Operands, size: Lanes) -> Lanes:
    return size.at_least(0).at_most(pair.number(LARGEST)).exp2()


# A pair goes through the next stages in turn, and has four packs' worth of `kept` at its place: x
# and φ, and then p and ω. Each stage is a loop of its own over the packs that are left, so that no
# branch is mispredicted, and the processor can work on several packs at once.


@traced(ANY_POSITIVE, wide=True)
def select_flight(
    work: Buffer,
    row: Index,
    now: Index,
    numbers: Buffer,
    birth: Index,
    kept: Buffer,
    place: Index,
    table: Buffer,
    lags: Index,
    lag: Index,
) -> Lanes:
    flight = _flight(_Operands(work, row, now, numbers, birth), table, lags, lag)
    kept[place * 2] = Pack(flight.size, flight.turns)
    kept[place * 2 + 1] = Pack(flight.momentum.real, flight.omega)
    return flight.size


@traced(ANY_POSITIVE, wide=True)
def select_changes(
    work: Buffer, row: Index, now: Index, numbers: Buffer, birth: Index, kept: Buffer, place: Index
) -> Lanes:
    pair = _Operands(work, row, now, numbers, birth)
    exponents, motion = kept[place * 2], kept[place * 2 + 1]
    size = _changes(pair, motion.real, motion.imag, exponents.real).size
    kept.set_run(place * (4 * size.count), size)
    return size


@traced(ANY_POSITIVE, wide=True)
def select_between(
    work: Buffer,
    others_work: Buffer,
    row: Index,
    now: Index,
    numbers: Buffer,
    others_numbers: Buffer,
    birth: Index,
    kept: Buffer,
    others_kept: Buffer,
    place: Index,
) -> Lanes:
    """The greatest x of any atom between two, if its parts go evenly from one to the other."""
    sizes = []
    changes = []
    for rows, born, packs in ((work, numbers, kept), (others_work, others_numbers, others_kept)):
        size, motion = packs[place * 2].real, packs[place * 2 + 1]
        sizes.append(size)
        changes.append(
            _changes(_Operands(rows, row, now, born, birth), motion.real, motion.imag, size)
        )
    one, other = changes
    across, along = (
        (first * second).at_least(0).at_most(_square(first)).at_most(_square(second))
        for first, second in ((one.across, other.across), (one.along, other.along))
    )
    return _faded(sizes[0].choose(">", sizes[1], *sizes), across, along)


@traced(wide=True)
def add_pair(
    dipole: Buffer,
    row: Index,
    now: Index,
    numbers: Buffer,
    birth: Index,
    kept: Buffer,
    place: Index,
) -> None:
    """The two rows of `dipole` are its real and imaginary parts."""
    pair = _Operands(dipole, row, now, numbers, birth)
    exponents = kept[place * 2]
    power = _power(pair, exponents.real)
    sign = Pack(pair.number(L_REAL), pair.number(L_IMAG))
    term = exponents.imag.cis_turns() * sign * (power - power.filled(1))
    dipole.add_to_run(now, term.real)
    dipole.add_to_run(row + now, term.imag)


@traced(wide=True)
def pull_exponents(
    by_dipole: Buffer,
    row: Index,
    now: Index,
    numbers: Buffer,
    birth: Index,
    kept: Buffer,
    place: Index,
    sums: Buffer,
) -> None:
    """Replace x and φ by the derivatives by them. For each birth, `sums` has a pack a number."""
    pair = _Operands(by_dipole, row, now, numbers, birth)
    exponents = kept[place * 2]
    power = _power(pair, exponents.real)
    size = power - power.filled(1)
    turned = Pack(pair.at_return(0), -pair.at_return(1)) * exponents.imag.cis_turns()
    term = turned * Pack(pair.number(L_REAL), pair.number(L_IMAG))
    none = power.filled(0)
    by_size = exponents.real.choose(">", 0, term.real * power * math.log(2), none)
    by_size = exponents.real.choose("<", pair.number(LARGEST), by_size, none)
    kept[place * 2] = Pack(by_size, term.imag * size * (-2 * math.pi))
    for each, slope in ((L_REAL, turned.real * size), (L_IMAG, -turned.imag * size)):
        sums.add_to_run((birth * SUMS + each) * slope.count, slope)


@traced(wide=True)
def pull_pair(
    work: Buffer,
    row: Index,
    now: Index,
    numbers: Buffer,
    birth: Index,
    kept: Buffer,
    place: Index,
    sums: Buffer,
    table: Buffer,
    lags: Index,
    lag: Index,
    by_work: Buffer,
) -> None:
    """Add to the derivatives by `work` and by the numbers, from those by x and φ."""
    pair = _Operands(work, row, now, numbers, birth)
    by_exponents, motion = kept[place * 2], kept[place * 2 + 1]
    changes = _changes(pair, motion.real, motion.imag, motion.real)
    flight = _flight(pair, table, lags, lag)
    at_return, at_birth = _derivatives(pair, flight, changes, by_exponents)
    for each, slope in at_return.items():
        by_work.add_to_run(row * each + now, slope)
    for each, slope in at_birth.items():
        sums.add_to_run((birth * SUMS + each) * slope.count, slope)


def _derivatives(
    pair: _Operands, flight: _Flight, changes: _Changes, by_exponents: Pack
) -> tuple[dict[int, Lanes], dict[int, Lanes]]:
    """They are by the rows at the return, and by the numbers."""
    by_size, by_turns = by_exponents.real, by_exponents.imag
    by_along = by_size * -4.0 * changes.along * _square(changes.along)
    square = _square(changes.across)
    by_refraction = -by_along * changes.inverse
    by_across = (by_refraction * changes.across * 2.0).times_plus(
        pair.number(OBLIQUITY), by_size * -8.0 * changes.across * square * (square * square)
    )
    by_distance = by_size * flight.outside * flight.outside * pair.number(STEEPNESS) * -3.0
    by_omega = flight.detuning.choose("<", 0, -by_distance, by_distance)
    by_velocity = (by_omega - by_refraction * changes.free) * flight.velocity
    by_momentum = by_velocity - by_along * pair.change(B_ALONG) - by_across * pair.change(B_ACROSS)
    by_twice_spread = Pack(by_turns * (-1 / (2 * math.pi)), by_size * _LOG2_E)
    by_displacement = flight.inverse.conj().times_plus(
        by_momentum, by_twice_spread * flight.momentum.conj()
    )
    by_changes = {
        B_ALONG: -by_along * flight.momentum.real,
        B_ACROSS: -by_across * flight.momentum.real,
        C_ALONG: by_along,
        C_ACROSS: by_across,
    }
    at_return = {A: -by_velocity, B: by_displacement.real, SIZE: by_size, C: by_turns, **by_changes}
    at_birth = {
        BORN_B_REAL: -by_displacement.real,
        BORN_B_IMAG: -by_displacement.imag,
        BORN_SIZE: by_size,
        BORN_TURNS: by_turns,
        REFRACTION: by_refraction,
        OBLIQUITY: by_refraction * changes.across * changes.across,
        **{place: -slope for place, slope in by_changes.items()},
    }
    return at_return, at_birth


@traced(wide=True)
def collect(sums: Buffer, birth: Index, totals: Buffer) -> None:
    """Move the totals of this birth's packs in `sums` to the first numbers of `totals`."""
    rows = [sums.lanes(birth * SUMS + each) for each in range(SUMS)]
    zero = rows[0].filled(0)
    count = zero.count
    for each in range(SUMS):
        sums.set_run((birth * SUMS + each) * count, zero)
    # Each round halves the lanes that a sum takes up, so that two rows fit into one.
    for _ in range(count.bit_length() - 1):
        rows = [
            first.shuffle(second, range(0, 2 * count, 2))
            + first.shuffle(second, range(1, 2 * count, 2))
            for first, second in zip_longest(rows[::2], rows[1::2], fillvalue=zero)
        ]
    for each, lanes in enumerate(rows):
        totals.set_run(birth * 0 + each * count, lanes)
