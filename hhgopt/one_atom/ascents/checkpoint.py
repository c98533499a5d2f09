"""All that an optimization needs to go on, and its place in the result file."""

import json
from dataclasses import dataclass, field, replace

import numpy as np

from hhgopt.optimize.ascent import Ascent, Stop
from hhgopt.optimize.landscape import AugmentedLagrangian, Point
from hhgopt.optimize.search import Candidate, Entry, Search
from hhgopt.records import Group

_COUNTERS = ("iterations", "evaluations", "last_gain", "value_at_reset")
_LONE = ("preparation", "single", "baseline")
# Each field of the Lagrangian, and its name in the file.
_LAGRANGIAN = {"scale": "stake", "stiffness": "stiffness", "corrections": "corrections"}


@dataclass(frozen=True)
class Checkpoint:
    """Replaced as a whole at each change, so that an interruption never finds it half-made."""

    preparation: Ascent | None = None
    single: Ascent | None = None  # the paper's procedure; a later search keeps it as a finalist
    search: Search | None = None
    polished: dict[int, Candidate] = field(default_factory=dict)  # by number
    baseline: Ascent | None = None  # the best ordinary pulse, a finalist if the control can make it

    def for_another_objective(self) -> "Checkpoint":
        """Whatever can still win or climb starts afresh from the pulse that it has reached."""

        def afresh(ascent: Ascent) -> Ascent:
            return Ascent(
                ascent.here.x if ascent.point else ascent.start, evaluations=ascent.evaluations
            )

        def unpenalized(each: Candidate) -> Candidate:
            return replace(each, ascent=replace(each.ascent, lagrangian=AugmentedLagrangian()))

        search = self.search and Search(
            self.search.log,
            tuple(map(unpenalized, self.search.elites)),
            {
                n: replace(each, ascent=afresh(each.ascent))
                for n, each in self.search.pending.items()
            },
        )
        preparation = self.preparation if self.preparation and self.preparation.stop else None
        polished = {
            n: replace(each, ascent=afresh(each.ascent)) for n, each in self.polished.items()
        }
        single = None if search else self.single and afresh(self.single)
        return Checkpoint(preparation, single, search, polished)


def store_checkpoint(checkpoint: Checkpoint) -> Group:
    group = Group()
    for name in _LONE:
        if ascent := getattr(checkpoint, name):
            group.groups[name] = _store_ascent(ascent)
    if search := checkpoint.search:
        group.add(
            "log", np.reshape(search.log, (-1, len(Entry._fields))), "mixed", "ascent", "entry"
        )
        for role, candidates in (
            ("elite", search.elites),
            ("pending", search.pending.values()),
            ("polished", checkpoint.polished.values()),
        ):
            for place, candidate in enumerate(candidates):
                stored = group.groups[f"{role}_{place:04d}"] = _store_ascent(candidate.ascent)
                stored.attrs |= {
                    "number": candidate.number,
                    "parent": candidate.parent,
                    "hop": candidate.hop,
                }
    return group


def load_checkpoint(group: Group) -> Checkpoint:
    def candidates(role: str) -> dict[int, Candidate]:
        stored = [inner for name, inner in sorted(group.groups.items()) if name.startswith(role)]
        return {
            g.attrs["number"]: Candidate(
                g.attrs["number"],
                g.attrs["parent"],
                _load_ascent(g),
                g.attrs["hop"],
            )
            for g in stored
        }

    search = None
    if "log" in group.arrays:
        log = tuple(Entry(*row) for row in group["log"].tolist())
        search = Search(log, tuple(candidates("elite").values()), candidates("pending"))
    preparation, single, baseline = (
        _load_ascent(group.groups[name]) if name in group.groups else None for name in _LONE
    )
    found = Checkpoint(preparation, single, search, candidates("polished"), baseline)
    return found.for_another_objective() if group.attrs.get("former_errors") else found


def _store_ascent(ascent: Ascent) -> Group:
    group = Group(
        {name: getattr(ascent, name) for name in _COUNTERS} | {"stop": str(ascent.stop or "")}
    )
    group.add("start", ascent.start, "a.u.", "frequency")
    if (lagrangian := ascent.lagrangian).scale:
        group.attrs |= {key: getattr(lagrangian, name) for name, key in _LAGRANGIAN.items()}
    if lagrangian.multipliers is not None:
        group.add("multipliers", lagrangian.multipliers, "1", "member", "limit")
    if ascent.best:
        _store_point(group.groups.setdefault("best", Group()), ascent.best)
    if point := ascent.point:
        _store_point(group, point)
        columns = list(ascent.history[-1])
        group.attrs["columns"] = " ".join(columns)
        table = [[row.get(name, np.nan) for name in columns] for row in ascent.history]
        group.add("history", np.array(table, float), "mixed", "iteration", "column")
    if ascent.inverse_hessian is not None:
        group.add("inverse_hessian", ascent.inverse_hessian, "a.u.", "frequency", "frequency_2")
    return group


def _store_point(group: Group, point: Point) -> None:
    group.attrs |= {"value": point.value, "feasible": int(point.feasible)}
    group.attrs |= {"charge": point.penalty, "magnitude": point.magnitude}
    group.attrs["terms"] = json.dumps(point.terms)
    group.add("spectrum", point.x, "a.u.", "frequency")
    group.add("gradient", point.gradient, "a.u.", "frequency")
    if point.excess.size:
        group.add("excess", point.excess, "1", "member", "limit")


def _load_point(group: Group) -> Point:
    attrs = group.attrs
    return Point(
        group["spectrum"],
        attrs["value"],
        group["gradient"],
        json.loads(attrs["terms"]),
        bool(attrs["feasible"]),
        attrs["charge"],
        group.get("excess", np.zeros((0, 0))),
        attrs["magnitude"],
    )


def _load_ascent(group: Group) -> Ascent:
    attrs, point = group.attrs, None
    history: tuple[dict[str, float], ...] = ()
    if "history" in group.arrays:
        columns, point = attrs["columns"].split(), _load_point(group)
        history = tuple(dict(zip(columns, row, strict=True)) for row in group["history"].tolist())
    multipliers = group.get("multipliers", None)
    return Ascent(
        group["start"],
        point,
        group.get("inverse_hessian", None),
        lagrangian=AugmentedLagrangian(
            multipliers=multipliers,
            **{name: attrs[key] for name, key in _LAGRANGIAN.items() if key in attrs},
        ),
        best=_load_point(group.groups["best"]) if "best" in group.groups else None,
        history=history,
        stop=Stop(attrs["stop"]) if attrs["stop"] else None,
        **{name: attrs[name] for name in _COUNTERS},
    )
