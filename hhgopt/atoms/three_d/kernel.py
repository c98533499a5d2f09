"""The compiled time loops for partial waves: Crank–Nicolson in r, between kicks by the field.

A state has the shape (r, P, 2, lanes). Lane m of pack j holds ℓ = mP + j, so cos θ couples each
pack to the next with no shuffling, except that the last wraps around to the first, one lane on.

With τ = dt/2 and γ = √(144τ)/S(1 + iτW), Woodbury's identity turns a Crank–Nicolson step into

    w ← γ(σw - ix) - w,  where  (N + iγ√(144τ)/2S) x = γw  and  σ = 2S/√(144τ).

That matrix is tridiagonal with ones beside its diagonal. A sweep in r eliminates, and a sweep
back substitutes. The sweeps turn round at each step, so that one pass over the state finishes a
step, kicks, and starts the next.
"""

from collections.abc import Callable
from typing import NamedTuple

from hhgopt.arrays import Matrix, Vector
from hhgopt.kernels.compilation import compiled, entry_point
from hhgopt.kernels.simd import Lanes, Pack
from hhgopt.kernels.subnormals import flush_subnormals, restore_subnormals
from hhgopt.kernels.tracing import COMPLEX, Buffer, Index, traced
from hhgopt.kernels.vectors import Packed


class Factors(NamedTuple):
    packs: tuple[int, ...]  # P of them, so that the code for a row is compiled for that many
    gamma: Packed
    pivots: Packed  # negated and inverted, for eliminating outward and inward
    sigma: Vector
    r: Vector
    observed: Vector  # f(r) r
    couplings: Packed  # of each pack to the next; real
    substep: float
    # Room for the half-solved x, for the last row's x and its like, and for a sum.
    partial: Packed
    carried: Packed
    total: Packed


def _shears(angle: Lanes) -> tuple[Lanes, Lanes]:
    """t = tan(angle/2), and the sine from it. The rotation is unitary however rough t is."""
    t = angle * (angle * angle).times_plus(1 / 24, 0.5)
    return t, (t + t) / t.times_plus(t, 1.0)


def _rotate(row: list[Pack], j: int, shears: tuple[Lanes, Lanes]) -> None:
    """exp(i·angle·σ_x) on pack j and the next, as three shears."""
    tangent, sine = shears
    following, shift = (j + 1) % len(row), int(j + 1 == len(row))
    a, b = row[j], row[following].rolled(shift)
    a = b.times_i().times_plus(tangent, a)
    b = a.times_i().times_plus(sine, b)
    row[j], row[following] = b.times_i().times_plus(tangent, a), b.rolled(-shift)


def _kick(row: list[Pack], couplings: Buffer, angle: Lanes, zero: Index) -> None:
    """exp(i·angle·cos θ): half the rotations of the even pairs of ℓ, the odd ones, and the rest."""
    half = angle * 0.5
    even = {j: _shears(couplings.lanes(zero + j) * half) for j in range(0, len(row), 2)}
    odd = {j: _shears(couplings.lanes(zero + j) * angle) for j in range(1, len(row), 2)}
    for j, shears in (*even.items(), *odd.items(), *even.items()):
        _rotate(row, j, shears)


def _pass(ends: bool, begins: bool) -> Callable[[Packed, Factors, float, int], None]:
    """Ends a Crank–Nicolson step, applies exp(i·impulse·z), and begins the next step."""

    @traced(wide=True)
    def one_row(
        state: Buffer,
        gamma: Buffer,
        old: Buffer,
        new: Buffer,
        partial: Buffer,
        carried: Buffer,
        couplings: Buffer,
        sigma: Lanes,
        angle: Lanes,
        i: Index,
        packs: int,
    ) -> None:
        at, zero = i * packs, i * 0
        row = [state[at + j] for j in range(packs)]
        for j, w in enumerate(row if ends else ()):
            x = carried[zero + j] = carried[zero + j].times_plus(old[at + j], partial[at + j])
            row[j] = gamma[at + j].times_plus(w.times_plus(sigma, x.times_i()), -w)
        _kick(row, couplings, angle, zero)
        for j, w in enumerate(row):
            state[at + j] = w
            if begins:  # the pivots are negated, so this, and the x that follows from it, are too
                y = new[at + j] * gamma[at + j].times_plus(w, carried[zero + packs + j])
                partial[at + j] = carried[zero + packs + j] = y

    def sweep(state: Packed, f: Factors, impulse: float, inward: int) -> None:
        old, new, points = f.pivots[1 - inward], f.pivots[inward], len(state)
        for j in range(2 * len(f.packs)):
            _clear(f.carried, j)
        for count in range(points):
            i = points - 1 - count if inward else count
            sigma, angle = f.sigma[i], impulse * f.r[i]
            one_row(
                state,
                f.gamma,
                old,
                new,
                f.partial,
                f.carried,
                f.couplings,
                sigma,
                angle,
                i,
                f.packs,
            )

    # Compiled code is linked by name, so each kind needs its own.
    sweep.__qualname__ = f"sweep_{ends}_{begins}"
    return compiled(sweep)


@traced(wide=True)
def _clear(vector: Buffer, at: Index) -> None:
    zero = vector.lanes(at).filled(0.0)
    vector[at] = Pack(zero, zero)


_first_pass, _middle_pass, _last_pass = _pass(False, True), _pass(True, True), _pass(True, False)


@compiled
def _step(state: Packed, f: Factors, field: Vector, back: bool) -> None:
    last = len(field) - 1
    _first_pass(state, f, f.substep / 2 * field[last if back else 0], 0)
    for n in range(1, last):
        _middle_pass(state, f, f.substep * field[last - n if back else n], n & 1)
    _last_pass(state, f, f.substep / 2 * field[0 if back else last], last & 1)


def _cosine_times(row: list[Pack], couplings: Buffer, zero: Index) -> list[Pack]:
    """The last lane's last coupling is 0, so nothing comes around the ends."""
    strengths = [couplings.lanes(zero + j) for j in range(len(row))]
    upward = [w * strength for w, strength in zip(row, strengths, strict=True)]
    below, above = [upward[-1].rolled(-1), *upward[:-1]], [*row[1:], row[0].rolled(1)]
    return [a.times_plus(c, b) for a, c, b in zip(above, strengths, below, strict=True)]


@traced(wide=True)
def _observe(
    state: Buffer, couplings: Buffer, total: Buffer, weight: Lanes, i: Index, packs: int
) -> None:
    """The total's real parts gather |ψ|², and its imaginary parts ψ* f z ψ."""
    zero, row = i * 0, [state[i * packs + j] for j in range(packs)]
    norm = dipole = weight.filled(0.0)
    for j, (w, above) in enumerate(zip(row, [*row[1:], row[0].rolled(1)], strict=True)):
        norm += w.real.times_plus(w.real, w.imag * w.imag)
        overlap = w.real.times_plus(above.real, w.imag * above.imag)
        dipole = overlap.times_plus(couplings.lanes(zero + j), dipole)
    total[zero] = total[zero] + Pack(norm, dipole * (weight + weight))


@traced(wide=True)
def _exchange(
    adjoint: Buffer,
    state: Buffer,
    couplings: Buffer,
    total: Buffer,
    r: Lanes,
    source: Lanes,
    i: Index,
    packs: int,
) -> None:
    """The total gathers ξ z ψ, and ξ gains the source f z ψ*."""
    at, zero = i * packs, i * 0
    products = []
    for j, image in enumerate(
        _cosine_times([state[at + j] for j in range(packs)], couplings, zero)
    ):
        products.append(adjoint[at + j] * image)
        adjoint[at + j] = image.conj().times_plus(source, adjoint[at + j])
    total[zero] = sum(products[1:], products[0]).times_plus(r, total[zero])


@traced(wide=True)
def _copy(out: Buffer, vector: Buffer, at: Index) -> None:
    out[at] = vector[at]


@traced(COMPLEX, wide=True)
def _summed(total: Buffer, at: Index) -> Pack:
    return Pack(total[at].real.total(), total[at].imag.total())


@entry_point("the 3D propagator")
def step_forward(state: Packed, f: Factors, field: Matrix, store: Packed, observed: Matrix) -> None:
    mode = flush_subnormals()
    for k in range(len(field) + 1):
        if k > 0:
            _step(state, f, field[k - 1], False)
        _clear(f.total, 0)
        for i in range(len(state)):
            _observe(state, f.couplings, f.total, f.observed[i], i, f.packs)
        total = _summed(f.total, 0)
        observed[k, 0], observed[k, 1] = total.real, total.imag
        if len(store):
            kept = store[k]
            for at in range(len(state) * len(f.packs)):
                _copy(kept, state, at)
    restore_subnormals(mode)


@entry_point("the 3D propagator's gradient")
def step_backward(
    adjoint: Packed, f: Factors, field: Matrix, source: Matrix, store: Packed, gradient: Vector
) -> None:
    """The source acts at each t_k. It leaves Im ξ z ψ as it is, since it commutes with z."""
    mode = flush_subnormals()
    for k in range(len(field) - 1, -1, -1):
        state = store[k + 1]
        _clear(f.total, 0)
        for i in range(len(state)):
            weight = source[k, 0] * f.observed[i]
            _exchange(adjoint, state, f.couplings, f.total, f.r[i], weight, i, f.packs)
        gradient[k] = -2 * _summed(f.total, 0).imag
        _step(adjoint, f, field[k], True)
    restore_subnormals(mode)
