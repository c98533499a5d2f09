"""The compiled time loops of the splitting propagator."""

from typing import NamedTuple

from hhgopt.arrays import Indices, Matrix, Vector
from hhgopt.propagation.compilation import compiled, entry_point
from hhgopt.propagation.fourier_grid.fourier import multiply_in_momentum
from hhgopt.propagation.fourier_grid.operators import Operators, apply_observable, observe
from hhgopt.propagation.simd import BLOCK, PACK, Buffer, Index, Lanes, Pack, traced
from hhgopt.propagation.vectors import Packed, add_conjugate, bilinear, copy, moments


class Scheme(NamedTuple):
    """The factors of one step. The second half mirrors the first, and shares its arrays."""

    kick_times: Vector  # b dt, for every kick
    kicks: Packed  # exp(-i b dt V)
    drifts: Packed  # exp(-i a dt k²/2)
    packs: int  # without the padding
    # Start and stop of each run of packs, a whole number of blocks, on which μ is x itself.
    linear_runs: Indices
    block_length: float  # in x
    curvature: Vector  # O′μ′ dt/12


@traced()
def _kick_pack(state: Buffer, kick: Buffer, dipole: Buffer, impulse: Lanes, at: Index) -> None:
    state[at] = state[at] * kick[at] * (dipole.lanes(at) * impulse).cis()


@traced(BLOCK)
def _phases(dipole: Buffer, impulse: Lanes, at: Index) -> list[Pack]:
    return [(dipole.lanes(at + i) * impulse).cis() for i in range(4)]


@traced(PACK)
def _cis(angle: Lanes) -> Pack:
    return angle.cis()


@traced(BLOCK)
def _kick_block(
    state: Buffer, kick: Buffer, phases: list[Pack], turn: Pack, at: Index
) -> list[Pack]:
    for i, phase in enumerate(phases):
        state[at + i] = state[at + i] * kick[at + i] * phase
    return [phase * turn for phase in phases]


@compiled
def _kick(state: Packed, kick: Packed, dipole: Vector, impulse: float, scheme: Scheme) -> None:
    """state ← kick ∘ exp(i·impulse·μ) ∘ state."""
    turn = _cis(impulse * scheme.block_length)
    done = 0
    for run in range(len(scheme.linear_runs)):
        start, stop = scheme.linear_runs[run, 0], scheme.linear_runs[run, 1]
        for at in range(done, start):
            _kick_pack(state, kick, dipole, impulse, at)
        # Where μ = x, each block's phases are the last block's, turned by one angle.
        phases = _phases(dipole, impulse, start)
        for at in range(start, stop, 4):
            phases = _kick_block(state, kick, phases, turn, at)
        done = stop
    for at in range(done, scheme.packs):
        _kick_pack(state, kick, dipole, impulse, at)


@compiled
def _step(state: Packed, operators: Operators, scheme: Scheme, field: Vector, back: bool) -> None:
    last = len(field) - 1
    for i in range(last + 1):
        impulse = scheme.kick_times[i] * field[last - i if back else i]
        _kick(state, scheme.kicks[min(i, last - i)], operators.dipole, impulse, scheme)
        if i < last:
            multiply_in_momentum(state, scheme.drifts[min(i, last - 1 - i)], operators.plan)


@entry_point("the splitting propagator")
def advance(
    state: Packed,
    operators: Operators,
    scheme: Scheme,
    field: Matrix,
    store: Packed,
    observed: Matrix,
) -> None:
    for k in range(len(field) + 1):
        if k > 0:
            _step(state, operators, scheme, field[k - 1], False)
        observed[k, 0], observed[k, 1] = observe(operators, state)
        if len(store):
            copy(store[k], state)


@entry_point("the splitting propagator's gradient")
def retreat(
    adjoint: Packed,
    operators: Operators,
    scheme: Scheme,
    field: Matrix,
    source: Matrix,
    store: Packed,
    gradient: Vector,
) -> None:
    """The source acts at each t_k, with its quadrature weight."""
    for k in range(len(field) - 1, -1, -1):
        state, weight = store[k + 1], source[k, 0]
        apply_observable(operators, state)
        # χ jumps here. The integrand of the gradient is its mean across the jump, plus the
        # Euler–Maclaurin term for the jump in its slope.
        add_conjugate(adjoint, weight / 2, operators.observed)
        gradient[k] = -2 * bilinear(adjoint, operators.dipole, state).imag
        gradient[k] += weight * moments(scheme.curvature, state)[1]
        add_conjugate(adjoint, weight / 2, operators.observed)
        _step(adjoint, operators, scheme, field[k], True)
