"""The optimize stage's record of how its pulse was found."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from hhgopt.arrays import Vector
from hhgopt.errors import RunError
from hhgopt.one_atom.ascents.checkpoint import Checkpoint, store_checkpoint
from hhgopt.one_atom.media.medium import Emission
from hhgopt.one_atom.problem import Problem
from hhgopt.one_atom.stages.outcome import pulse_record
from hhgopt.one_atom.stages.warnings import missed_limits
from hhgopt.optimize.ascent import Ascent
from hhgopt.optimize.search import Entry, Search, Starts, distinct, is_eligible
from hhgopt.records import Group

_COUNTS = ("iteration", "evaluations", "reset", "iterations", "parent", "dropped", "hop", "phase")


def checkpoint_record(checkpoint: Checkpoint) -> Group:
    """The stage while it is under way, with the terms of the best pulse so far."""
    group = Group(
        {"complete": 0, **_effort(checkpoint)}, groups={"memory": store_checkpoint(checkpoint)}
    )
    candidates = [
        *(checkpoint.search.elites if checkpoint.search else ()),
        *checkpoint.polished.values(),
    ]
    ascents = [
        checkpoint.single or checkpoint.preparation,
        *(candidate.ascent for candidate in candidates),
    ]
    if terms := [ascent.here.terms for ascent in ascents if ascent and ascent.point]:
        group.attrs |= max(terms, key=lambda each: each["J"])
    return group


def ranking(checkpoint: Checkpoint, starts: Starts) -> list[Ascent]:
    """The winner, then the runners-up."""
    finished = [checkpoint.single] if checkpoint.single and checkpoint.single.stop else []
    finished += [candidate.ascent for candidate in checkpoint.polished.values()]
    finished += [checkpoint.baseline] if checkpoint.baseline else []
    eligible = list(filter(is_eligible, finished))
    if not eligible and (
        checkpoint.search is None or any(each.here.violation for each in finished)
    ):
        return [min(finished, key=lambda each: each.here.violation)]  # the verdict will say so
    if not eligible:
        raise RunError(
            "every ascent of the search collapsed to zero field or broke a limit; "
            "raise search.starts, lower penalty.alpha or penalty.ionization.min_survival, or aim "
            "at a lower harmonic"
        )
    return [eligible[place] for place in distinct(eligible, starts)]


def optimization_record(
    problem: Problem, checkpoint: Checkpoint, shots: Sequence[Emission]
) -> Group:
    control, starts = problem.control, problem.shaping.starts
    winner, *others = ranking(checkpoint, starts)
    group = pulse_record(problem, control.pulse(winner.here.x), shots)
    group.attrs |= {"stop": str(winner.stop), **_effort(checkpoint)}
    if len(problem.ensemble) > 1:
        group.attrs |= {
            "ensemble_J": winner.here.terms["J"],
            "ensemble_yield": winner.here.terms["J_max"],
            "ensemble_survival": winner.here.terms["survival"],
            "ensemble_ionization": winner.here.terms.get("ionization", np.nan),
        }
    group.update(problem.shaping.record(winner))
    if winner.here.violation:
        # Each limit has one column of the excess, but for the peak field, which comes last.
        limits = problem.shaping.limits
        parts = np.split(winner.here.excess, range(1, len(limits)), axis=1)
        worst = {
            each.name: each.measured(part.max()) for each, part in zip(limits, parts, strict=True)
        }
        group.attrs["missed"] = missed_limits(problem, limits, worst)
        if len(problem.ensemble) > 1:
            group.attrs["missed"] += ", with the laser's errors"
    group.groups |= {
        "memory": store_checkpoint(checkpoint),
        "history": _history(checkpoint, winner),
    }
    if checkpoint.search:
        runners_up = others[: problem.config.search.finalists - 1]
        search = group.groups["search"] = _search_log(checkpoint.search)
        search.attrs["hops"] = " ".join(hop.name for hop in starts.hops)
        amplitudes = [control.pulse(ascent.here.x).amplitudes for ascent in runners_up]
        search.add("runner_up", np.arange(1, len(runners_up) + 1), "1")
        search.add("omega", group["omega"], "hartree")
        shape = (len(runners_up), group["omega"].size)
        search.add(
            "amplitude", np.reshape(amplitudes, shape), "a.u. of field", "runner_up", "omega"
        )
        vectors = np.reshape([a.here.x for a in runners_up], (len(runners_up), winner.here.x.size))
        search.add("variables", vectors, "a.u.", "runner_up", "variable")
        search.add("runner_up_J", [a.here.terms["J"] for a in runners_up], "a.u.", "runner_up")
    return group


def gain_record(problem: Problem, checkpoint: Checkpoint, ordinary: Group) -> dict[str, Any]:
    """The ratio of the two pulses' yields, each a mean over the laser's errors; or why there is
    none."""
    own = ranking(checkpoint, problem.shaping.starts)[0].here.terms["J_max"]
    plain = ordinary.attrs.get("ensemble_yield", ordinary.attrs["value"])
    if checkpoint.baseline:  # the same to round-off, and exactly the winner's if it is that
        plain = checkpoint.baseline.here.terms["J_max"]
    if plain <= 0:
        return {"why_no_gain": "every ordinary pulse emits more of what is suppressed"}
    if own < plain and not ordinary.attrs["feasible"]:
        return {"why_no_gain": "no ordinary pulse meets the limits, and the nearest yields more"}
    return {"gain_over_ordinary": own / plain}


def _effort(checkpoint: Checkpoint) -> dict[str, int]:
    ascents = [
        checkpoint.preparation,
        checkpoint.single,
        *(c.ascent for c in checkpoint.polished.values()),
    ]
    log = checkpoint.search.log if checkpoint.search else ()
    return {
        name: sum(getattr(ascent, name) for ascent in ascents if ascent)
        + int(sum(getattr(entry, name) for entry in log))
        for name in ("iterations", "evaluations")
    } | {"starts": len(log) if checkpoint.search else 1}


def _history(checkpoint: Checkpoint, winner: Ascent) -> Group:
    """The winner's iterations: leg 0 is its preparation, 1 its exploring, and 2 the rest."""
    number = next((n for n, c in checkpoint.polished.items() if c.ascent is winner), None)
    elites = checkpoint.search.elites if checkpoint.search else ()
    explored = next((c.ascent for c in elites if c.number == number), None)
    legs = [checkpoint.preparation if number in (None, 0) else None, explored, winner]
    rows: list[dict[str, float]] = []
    for leg, ascent in enumerate(legs):
        done = {name: rows[-1][name] if rows else 0 for name in ("iteration", "evaluations")}
        for row in ascent.history if ascent else ():
            # The file's name for the leg is "phase", which users' scripts read.
            rows.append({**row, **{name: row[name] + done[name] for name in done}, "phase": leg})
    group = Group()
    for name in rows[-1]:
        _add_column(group, name, np.array([row.get(name, np.nan) for row in rows]), "row")
    return group


def _search_log(search: Search) -> Group:
    group = Group()
    group.add("ascent", np.arange(len(search.log)), "1")
    for name, column in zip(Entry._fields, np.array(search.log).T, strict=True):
        _add_column(group, name, column, "ascent")
    return group


def _add_column(group: Group, name: str, column: Vector, axis: str) -> None:
    units = "a.u." if name.startswith(("J", "value", "climbed")) else "1"
    group.add(name, column.astype(np.int64) if name in _COUNTS else column, units, axis)
