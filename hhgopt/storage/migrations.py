"""Brings the tree of an older file up to the present format, in memory."""

import json

from hhgopt.records import Group

_FORMAT_1_TERMS = ("J", "J_max", "J_energy", "J_ion", "survival")


def migrate(root: Group, version: int) -> None:
    """Raises KeyError, ValueError or IndexError if the tree is not whole."""
    if version < 2 and (stage := root.groups.get("optimize")):
        for ascent in stage.groups.get("memory", Group()).groups.values():
            _name_terms(ascent)


def _name_terms(ascent: Group) -> None:
    """Format 1 knew the terms of J by their place in the history, and had no limits."""
    if "history" in ascent.arrays:
        terms = dict(zip(_FORMAT_1_TERMS, ascent["history"][-1, 3:].tolist(), strict=True))
        ascent.attrs |= {
            "columns": " ".join(("iteration", "evaluations", "reset", *terms)),
            "terms": json.dumps(terms),
            "charge": 0.0,
            "magnitude": 0.0,
        }
