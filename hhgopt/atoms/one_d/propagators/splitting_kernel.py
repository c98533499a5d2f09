"""The compiled time loops of the splitting propagator.

They carry φ, with ψ = Kφ, where K = exp(-i b dt V + i·owed·μ) is a step's last kick.
"""

from typing import NamedTuple

from hhgopt.arrays import Indices, Matrix, Vector
from hhgopt.atoms.one_d.propagators.fourier import multiply_in_momentum
from hhgopt.atoms.one_d.propagators.operators import Operators, apply_observable, observe
from hhgopt.kernels.compilation import compiled, entry_point
from hhgopt.kernels.simd import Lanes, Pack
from hhgopt.kernels.subnormals import flush_subnormals, restore_subnormals
from hhgopt.kernels.tracing import BLOCK, PACK, Buffer, Index, traced
from hhgopt.kernels.vectors import Packed, add_conjugate, bilinear, copy, filled, scale, summed


class Scheme(NamedTuple):
    """The factors of one step. The second half mirrors the first, and shares its arrays."""

    kick_times: Vector  # b dt, for every kick
    kicks: Packed  # exp(-i b dt V), with twice the b in the first
    last_kick: Packed
    drifts: Packed  # exp(-i a dt k²/2)
    runs: Indices  # start, stop and slope of each run of packs on which μ is straight
    pack_length: float  # in x
    kept: Packed  # |K|²
    observable: Packed  # |K|² O
    curvature: Packed  # |K|² O′μ′ dt/12
    spare: Packed


@traced(PACK)
def _phases(dipole: Buffer, impulse: Lanes, at: Index) -> Pack:
    return (dipole.lanes(at) * impulse).cis()


@traced(PACK)
def _cis(_like: Buffer, angle: Lanes) -> Pack:
    return angle.cis()


@traced(PACK)
def _times(left: Pack, right: Pack) -> Pack:
    return left * right


@traced()
def _kick_pack(state: Buffer, kick: Buffer, phases: Pack, at: Index) -> None:
    state[at] = state[at] * kick[at] * phases


@compiled
def _kick(state: Packed, kick: Packed, dipole: Packed, impulse: float, scheme: Scheme) -> None:
    """state ← kick ∘ exp(i·impulse·μ) ∘ state."""
    turn = _cis(state, impulse * scheme.pack_length)
    double_turn = _times(turn, turn)
    for run in range(len(scheme.runs)):
        start, stop = scheme.runs[run, 0], scheme.runs[run, 1]
        even = _phases(dipole, impulse, start)
        if not scheme.runs[run, 2]:
            for at in range(start, stop):
                _kick_pack(state, kick, even, at)
            continue
        # Each pack's phases are the last one's, turned. Two chains hide the product's latency.
        odd = _times(even, turn)
        for at in range(start, stop - 1, 2):
            _kick_pack(state, kick, even, at)
            _kick_pack(state, kick, odd, at + 1)
            even, odd = _times(even, double_turn), _times(odd, double_turn)
        if (stop - start) % 2:
            _kick_pack(state, kick, even, stop - 1)


@traced()
def _prefetch(vector: Buffer, at: Index) -> None:
    vector.prefetch(at)


@compiled
def _drift_through(
    state: Packed, operators: Operators, scheme: Scheme, field: Vector, back: bool, stored: Packed
) -> None:
    """All of a step between its first kick and its last. Meanwhile `stored` comes from memory."""
    last = len(field) - 1
    for i in range(last):
        for at in range(i * len(stored) // last, (i + 1) * len(stored) // last):
            _prefetch(stored, at)
        if i > 0:
            impulse = scheme.kick_times[i] * field[last - i if back else i]
            _kick(state, scheme.kicks[min(i, last - i)], operators.dipole, impulse, scheme)
        multiply_in_momentum(state, scheme.drifts[min(i, last - 1 - i)], operators.plan)


def _density(value: Pack) -> Lanes:
    return value.real.times_plus(value.real, value.imag * value.imag)


@traced(BLOCK)
def _observe_block(
    sums: list[Pack], state: Buffer, kept: Buffer, observable: Buffer, out: Buffer, at: Index
) -> list[Pack]:
    """Real parts gather |ψ|², and imaginary parts O|ψ|². The block is also copied."""
    totals = []
    for i, total in enumerate(sums):
        out[at + i] = value = state[at + i]
        density = _density(value)
        norm = density.times_plus(kept.lanes(at + i), total.real)
        totals.append(Pack(norm, density.times_plus(observable.lanes(at + i), total.imag)))
    return totals


@compiled
def _observe(
    state: Packed, owed: float, operators: Operators, scheme: Scheme, out: Packed
) -> tuple[float, float]:
    """⟨ψ|ψ⟩ and ⟨ψ|O|ψ⟩, and a copy of φ."""
    sums = filled(state, 0j)
    for at in range(0, len(state), 4):
        sums = _observe_block(sums, state, scheme.kept, scheme.observable, out, at)
    if operators.in_momentum:
        _finish(state, owed, operators, scheme)
        return observe(operators, scheme.spare)
    total = summed(sums)
    return total.real, total.imag


@compiled
def _finish(state: Packed, owed: float, operators: Operators, scheme: Scheme) -> None:
    """Put ψ into `scheme.spare`."""
    copy(scheme.spare, state)
    _kick(scheme.spare, scheme.last_kick, operators.dipole, owed, scheme)


@traced(BLOCK)
def _emit_block(
    sums: list[Pack],
    adjoint: Buffer,
    state: Buffer,
    dipole: Buffer,
    observable: Buffer,
    curvature: Buffer,
    weight: Lanes,
    at: Index,
) -> list[Pack]:
    """Real parts gather the curvature's term, and imaginary parts Im ξμψ."""
    totals = []
    for i, total in enumerate(sums):
        bra, ket = adjoint[at + i], state[at + i]
        adjoint[at + i] = ket.conj().times_plus(observable.lanes(at + i) * weight, bra)
        bent = _density(ket).times_plus(curvature.lanes(at + i), total.real)
        totals.append(Pack(bent, (bra * ket).imag.times_plus(dipole.lanes(at + i), total.imag)))
    return totals


@compiled
def _emit(
    adjoint: Packed, state: Packed, owed: float, weight: float, operators: Operators, scheme: Scheme
) -> float:
    """Add the source K (Oψ)* to an adjoint that has had both kicks, and return the gradient.

    χ jumps here. The integrand of the gradient is its mean across the jump, plus the
    Euler–Maclaurin term for the jump in its slope. An O that commutes with μ leaves it as it is.
    """
    if operators.in_momentum:
        _finish(state, owed, operators, scheme)
        apply_observable(operators, scheme.spare)
        scale(scheme.spare, 0.0, scheme.spare)
        add_conjugate(scheme.spare, weight, operators.observed)
        _kick(scheme.spare, scheme.last_kick, operators.dipole, owed, scheme)
        before = bilinear(adjoint, operators.dipole, state).imag
        for at in range(len(adjoint)):
            _add(adjoint, scheme.spare, at)
        return -before - bilinear(adjoint, operators.dipole, state).imag
    sums = filled(state, 0j)
    for at in range(0, len(state), 4):
        sums = _emit_block(
            sums, adjoint, state, operators.dipole, scheme.observable, scheme.curvature, weight, at
        )
    total: complex = summed(sums)
    return weight * total.real - 2 * total.imag


@traced()
def _add(out: Buffer, vector: Buffer, at: Index) -> None:
    out[at] += vector[at]


@entry_point("the splitting propagator")
def step_forward(
    state: Packed,
    owed: Vector,
    operators: Operators,
    scheme: Scheme,
    field: Matrix,
    store: Packed,
    observed: Matrix,
) -> None:
    mode, edge = flush_subnormals(), scheme.kick_times[0]
    for k in range(len(field) + 1):
        out = store[k] if len(store) else scheme.spare
        if k > 0:
            _kick(
                state, scheme.kicks[0], operators.dipole, owed[0] + edge * field[k - 1, 0], scheme
            )
            _drift_through(state, operators, scheme, field[k - 1], False, out)
            owed[0] = edge * field[k - 1, -1]
        observed[k, 0], observed[k, 1] = _observe(state, owed[0], operators, scheme, out)
    restore_subnormals(mode)


@entry_point("the splitting propagator's gradient")
def step_backward(
    adjoint: Packed,
    owed: Vector,
    operators: Operators,
    scheme: Scheme,
    field: Matrix,
    source: Matrix,
    store: Packed,
    gradient: Vector,
) -> None:
    """The source acts at each t_k, with its quadrature weight."""
    mode, edge = flush_subnormals(), scheme.kick_times[0]
    for k in range(len(field) - 1, -1, -1):
        impulse = edge * field[k, -1]
        _kick(adjoint, scheme.kicks[0], operators.dipole, owed[0] + impulse, scheme)
        gradient[k] = _emit(adjoint, store[k + 1], impulse, source[k, 0], operators, scheme)
        _drift_through(adjoint, operators, scheme, field[k], True, store[k])
        owed[0] = edge * field[k, 0]
    restore_subnormals(mode)
