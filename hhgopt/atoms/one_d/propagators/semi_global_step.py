"""One step of the semi-global method, for u′ = -iH(t) u + s(t).

Schaefer, Tal-Ezer and Kosloff, J. Comput. Phys. 343, 368 (2017). Time is scaled so that the
step is 0 ≤ τ ≤ 1. With A = -i h H(middle of the step):

    du/dτ = A u + e(τ),   e = h s + i h (ε - ε_middle) μ u  ≈  Σ_{m<M} c_m τ^m
    w₀ = u(0),   w_j = (A w_{j-1} + c_{j-1}) / j
    u(τ) = Σ_{j<M} w_j τ^j + M! τ^M φ_M(Aτ) w_M,   φ_M(z) = Σ_j z^j / (j + M)!

The last term comes from K Arnoldi steps. As e contains u, this is repeated until u settles.
"""

from typing import NamedTuple

import numpy as np

from hhgopt.arrays import ComplexArray, Matrix, Vector
from hhgopt.atoms.one_d.propagators.fourier import multiply_in_momentum
from hhgopt.atoms.one_d.propagators.operators import Operators
from hhgopt.kernels.compilation import compiled
from hhgopt.kernels.simd import Lanes
from hhgopt.kernels.tracing import Buffer, Index, traced
from hhgopt.kernels.vectors import Packed, combine, copy, overlap, scale, weigh

_MAX_PASSES = 12
MAX_TERMS = 100  # of the series for φ_M
_LARGEST_TERM = 1e4  # past this, the series loses too much to cancellation


class Method(NamedTuple):
    """What is fixed for a whole propagation."""

    kinetic: Packed  # k²/2
    potential: Packed
    tolerance: float
    nodes: Vector  # the M Chebyshev–Lobatto points
    to_monomials: Matrix  # values at the nodes → c_m
    probe_weights: Vector  # values at the nodes → the value at the probe
    # τ^j, one row for each τ at which u is wanted: the nodes after the first, the probe
    # (between the middle nodes), and the next step's nodes after its first.
    powers: Matrix


class Workspace(NamedTuple):
    field: Vector  # ε at the nodes
    source: Packed  # s at the nodes
    solution: Packed  # u at the nodes, then at the probe
    extended: Packed  # e at the nodes
    coefficients: Packed  # c_m
    taylor: Packed  # w₀…w_{M-1}
    krylov: Packed  # K + 1 Arnoldi vectors
    spare: Packed  # two vectors
    hessenberg: ComplexArray
    projection: ComplexArray  # one row of K
    series: ComplexArray  # row j: |w_M| M!/(j + M)! Hʲ e₁
    taylor_weights: Matrix
    krylov_weights: ComplexArray  # of the Arnoldi vectors, at each τ
    real_weights: Matrix  # one row of M


@traced()
def _finish_generator(
    out: Buffer, state: Buffer, potential: Buffer, dipole: Buffer, field: Lanes, h: Lanes, at: Index
) -> None:
    local = state[at].times_plus(potential[at], out[at])
    out[at] = state[at].times_plus(-(dipole.lanes(at) * field), local).times_i() * -h


@traced()
def _add_then_scale(out: Buffer, vector: Buffer, factor: Lanes, at: Index) -> None:
    out[at] = (out[at] + vector[at]) * factor


@traced()
def _add_scaled(out: Buffer, factor: Lanes, vector: Buffer, at: Index) -> None:
    out[at] = vector[at].times_plus(factor, out[at])


@compiled
def _apply_generator(
    out: Packed, state: Packed, operators: Operators, method: Method, field: float, h: float
) -> None:
    """out = -i h (k²/2 + V - μ ε) state."""
    copy(out, state)
    multiply_in_momentum(out, method.kinetic, operators.plan)
    for at in range(len(out)):
        _finish_generator(out, state, method.potential, operators.dipole, field, h, at)


@compiled
def _norm(vector: Packed) -> float:
    return float(np.sqrt(overlap(vector, vector).real))


@compiled
def _arnoldi(
    operators: Operators, method: Method, work: Workspace, field: float, h: float
) -> float:
    """Orthonormalize from krylov[0], and return its former length."""
    krylov, hessenberg = work.krylov, work.hessenberg
    size = _norm(krylov[0])
    scale(krylov[0], 1 / size if size > 0 else 0.0, krylov[0])
    for j in range(len(krylov) - 1):
        following = krylov[j + 1]
        _apply_generator(following, krylov[j], operators, method, field, h)
        for i in range(work.projection.size):
            hessenberg[i, j] = overlap(krylov[i], following) if i <= j else 0
            work.projection[0, i] = -hessenberg[i, j]
        combine(krylov[j + 1 : j + 2], work.projection, krylov[: j + 1], True)
        length = _norm(following)
        hessenberg[j + 1, j] = length
        scale(following, 1 / length if length > 0 else 0.0, following)
    return size


@compiled
def _krylov_weights(method: Method, work: Workspace, size: float) -> float:
    """Sum the series of M! τ^M φ_M(Hτ) e₁ at every τ, and return the Krylov error.

    The closed form of φ_M cancels for small arguments, and the series does not.
    """
    points, dimension = len(method.nodes), work.projection.size
    series, weights, hessenberg = work.series, work.krylov_weights, work.hessenberg
    for i in range(dimension):
        series[0, i] = size if i == 0 else 0.0
        for row in range(len(weights)):
            weights[row, i] = 0
    residual = 0j
    for j in range(MAX_TERMS):
        term = 0.0
        for i in range(dimension):
            term += abs(series[j, i].real) + abs(series[j, i].imag)
            for row in range(len(weights)):
                power = method.powers[row, j + points]
                weights[row, i] += complex(series[j, i].real * power, series[j, i].imag * power)
        # The error is the integral of the residual, which lies along the next Arnoldi vector.
        residual += series[j, dimension - 1] * (1 / (j + points + 1))
        if term <= 1e-4 * min(method.tolerance, 1e-12) * size or term == 0:
            return float(abs(residual) * hessenberg[dimension, dimension - 1].real)
        if term > _LARGEST_TERM * size:
            break
        for i in range(dimension):
            total = 0j
            for column in range(max(0, i - 1), dimension):
                total += hessenberg[i, column] * series[j, column]
            series[j + 1, i] = total * (1 / (j + points + 1))
    return np.inf


@compiled
def evaluate(out: Packed, work: Workspace, first: int) -> None:
    """Fill `out` with u at consecutive τ of `Method.powers`, from the row `first`."""
    rows = slice(first, first + len(out))
    combine(out, work.taylor_weights[rows], work.taylor, False)
    combine(out, work.krylov_weights[rows], work.krylov[:-1], True)


@compiled
def _interpolation_defect(
    operators: Operators, method: Method, work: Workspace, middle: float
) -> float:
    """How far the polynomial through (ε - ε_middle) μ u is from it, at the probe."""
    points = len(method.nodes)
    at_probe = 0.0
    for m in range(points):
        work.real_weights[0, m] = method.probe_weights[m] * (work.field[m] - middle)
        at_probe += work.real_weights[0, m]
    defect = work.spare[0]
    scale(defect, -at_probe, work.solution[points])
    combine(work.spare[:1], work.real_weights, work.solution[:points], True)
    weigh(defect, 1.0, operators.dipole, defect)
    return _norm(defect)


@compiled
def solve_step(
    operators: Operators, method: Method, work: Workspace, h: float, with_source: bool, crude: bool
) -> tuple[float, float, float]:
    """Improve the guess in `work.solution` until it settles. A `crude` guess, one that was not
    extrapolated from the last step, gets enough passes to reach the method's order.

    Returns the estimated iteration, Krylov and time-expansion errors, relative to |u|.
    """
    points, solution, field = len(method.nodes), work.solution, work.field
    middle = (field[points // 2] + field[(points - 1) // 2]) / 2
    size = iteration = krylov = np.inf
    for passes in range(1, _MAX_PASSES + 1):
        for m in range(points):
            weigh(work.extended[m], 1j * h * (field[m] - middle), operators.dipole, solution[m])
            if with_source:
                extended, source = work.extended[m], work.source[m]
                for at in range(len(extended)):
                    _add_scaled(extended, h, source, at)
        combine(work.coefficients, method.to_monomials, work.extended, False)
        copy(work.taylor[0], solution[0])
        for j in range(1, points + 1):
            following = work.taylor[j] if j < points else work.krylov[0]
            _apply_generator(following, work.taylor[j - 1], operators, method, middle, h)
            coefficient = work.coefficients[j - 1]
            for at in range(len(following)):
                _add_then_scale(following, coefficient, 1 / j, at)
        krylov = _krylov_weights(method, work, _arnoldi(operators, method, work, middle, h))
        if not krylov < np.inf:
            return 0.0, np.inf, 0.0

        change, end = work.spare[0], solution[points - 1]
        scale(change, -1.0, end)
        evaluate(solution[1:], work, 0)
        for at in range(len(end)):
            _add_scaled(change, 1.0, end, at)
        # Another pass would add the integral of the change in e. That is largest at the end
        # of the step, and falls off before it at least as τ^(M-1).
        weigh(change, h * (field[points - 1] - middle) / points, operators.dipole, change)
        size = max(_norm(end), 1e-300)
        iteration = _norm(change) / size
        if iteration <= method.tolerance and (passes >= points // 2 or not crude):
            break
    # The defect changes sign from node to node, so most of it cancels in the integral.
    expansion = h * _interpolation_defect(operators, method, work, middle) / points
    return iteration, krylov / size, expansion / size
