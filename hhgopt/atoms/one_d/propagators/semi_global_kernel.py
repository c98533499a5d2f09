"""The compiled time loop of the semi-global propagator, which shortens steps as needed.

A step of the time grid is cut into equal parts, as few as keep each error estimate within the
tolerance. The field and the source are known at the whole step's nodes, and the parts
interpolate them.
"""

from hhgopt.arrays import Indices, Matrix, Vector
from hhgopt.atoms.one_d.propagators.operators import Operators, apply_observable, observe
from hhgopt.atoms.one_d.propagators.semi_global_step import Method, Workspace, evaluate, solve_step
from hhgopt.kernels.compilation import compiled, entry_point
from hhgopt.kernels.vectors import Packed, add_conjugate, bilinear, combine, copy, scale

MAX_PARTS = 64
_PARTS, _CRUDE = 0, 1  # the counters: parts in a step, and whether the guess is a crude one


@compiled
def _lagrange(weights: Matrix, nodes: Vector, point: float) -> None:
    for m in range(len(nodes)):
        weights[0, m] = 1.0
        for other in range(len(nodes)):
            if other != m:
                weights[0, m] *= (point - nodes[other]) / (nodes[m] - nodes[other])


@compiled
def _load_part(
    method: Method, work: Workspace, field: Vector, source: Packed, part: int, parts: int
) -> None:
    nodes, weights = method.nodes, work.real_weights
    for m in range(len(nodes)):
        if parts == 1:
            work.field[m] = field[m]
            if len(source):
                copy(work.source[m], source[m])
            continue
        _lagrange(weights, nodes, (part + nodes[m]) / parts)
        work.field[m] = 0.0
        for n in range(len(nodes)):
            work.field[m] += weights[0, n] * field[n]
        if len(source):
            combine(work.source[m : m + 1], weights, source, False)


@compiled
def _store_part(method: Method, work: Workspace, store: Packed, part: int, parts: int) -> None:
    """u at those of the whole step's inner nodes that fall in this part."""
    nodes = method.nodes
    for m in range(1, len(nodes) - 1):
        if parts == 1:
            copy(store[m], work.solution[m])
        elif 0 <= nodes[m] * parts - part < 1:
            _lagrange(work.real_weights, nodes, nodes[m] * parts - part)
            combine(store[m : m + 1], work.real_weights, work.solution[: len(nodes)], False)


@compiled
def _restart(work: Workspace, counters: Indices, state: Packed) -> None:
    """A guess for a new step length: u stays as it is."""
    for m in range(len(work.solution)):
        copy(work.solution[m], state)
    counters[_CRUDE] = 1


@compiled
def _step(
    operators: Operators,
    method: Method,
    work: Workspace,
    counters: Indices,
    step: float,
    field: Vector,
    source: Packed,
    store: Packed,
) -> bool:
    """Advance `work.solution` by a whole step, and leave the next step's guess in it."""
    points, start = len(method.nodes), work.spare[1]
    copy(start, work.solution[0])
    parts, part = counters[_PARTS], 0
    worst = 0.0
    while part < parts:
        _load_part(method, work, field, source, part, parts)
        iteration, krylov, expansion = solve_step(
            operators, method, work, step / parts, len(source) > 0, counters[_CRUDE] == 1
        )
        tolerance = method.tolerance
        if not (iteration <= tolerance and krylov <= tolerance and expansion <= tolerance):
            parts, part, worst = parts + 1 + parts // 4, 0, 0.0
            if parts > MAX_PARTS:
                return False
            _restart(work, counters, start)
            continue
        if parts > 1:  # what the errors would be with one part fewer, by their orders in h
            longer = parts / (parts - 1)
            krylov *= longer ** float(points + len(work.krylov) - 1)
            worst = max(worst, max(krylov, expansion * longer ** float(points + 1)))
        if len(store):
            _store_part(method, work, store, part, parts)
        copy(work.solution[0], work.solution[points - 1])
        evaluate(work.solution[1:points], work, points)
        counters[_CRUDE] = 0
        part += 1
    if parts > 1 and worst < method.tolerance / 4:
        parts -= 1
        _restart(work, counters, work.solution[0])
    counters[_PARTS] = parts
    return True


@entry_point("the semi-global propagator")
def step_forward(
    operators: Operators,
    method: Method,
    work: Workspace,
    counters: Indices,
    step: float,
    field: Matrix,
    store: Packed,
    observed: Matrix,
) -> bool:
    rows, state = len(method.nodes) - 1, work.solution[0]
    for k in range(len(field) + 1):
        if k > 0:
            inner = store[(k - 1) * rows :]
            if not _step(operators, method, work, counters, step, field[k - 1], store[:0], inner):
                return False
        observed[k, 0], observed[k, 1] = observe(operators, state)
        if len(store):
            copy(store[k * rows], state)
    return True


@entry_point("the semi-global propagator's gradient")
def step_backward(
    operators: Operators,
    method: Method,
    work: Workspace,
    counters: Indices,
    step: float,
    field: Matrix,
    strength: Matrix,
    store: Packed,
    source: Packed,
    gradient: Vector,
) -> bool:
    """The inhomogeneous equation. Each row of `field` and `strength` runs backward in time."""
    rows = len(method.nodes) - 1
    for k in range(len(field) - 1, -1, -1):
        end = (k + 1) * rows
        gradient[k] = -2 * bilinear(work.solution[0], operators.dipole, store[end]).imag
        for m in range(rows + 1):
            apply_observable(operators, store[end - m])
            scale(source[m], 0.0, operators.observed)
            add_conjugate(source[m], strength[k, m], operators.observed)
        if not _step(operators, method, work, counters, step, field[k], source, store[:0]):
            return False
    return True
