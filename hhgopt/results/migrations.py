"""Brings the tree of an older file up to the present format, in memory."""

import json
from typing import Any

import numpy as np

from hhgopt.config.schema import FORMER_DEFAULTS
from hhgopt.records import Group

_FORMAT_1_TERMS = ("J", "J_max", "J_energy", "J_ion", "survival")
_UNKNOWN_HOP = -1


def migrate(root: Group, version: int) -> None:
    """Raises KeyError, ValueError or IndexError if the tree is not whole."""
    if "atom_stages" not in root.attrs:  # every atom had these two, and a pulse needed both
        own = [n for n in ("absorber", "ground_state") if {n, "optimize"} & set(root.groups)]
        root.attrs["atom_stages"] = " ".join(own)
    if version < 2 and (stage := root.groups.get("optimize")):
        checkpoint = stage.groups.get("memory", Group())
        for ascent in checkpoint.groups.values():
            _name_terms(ascent)
        _add_kinds_of_hop(checkpoint)
    if version < 3:
        _state_former_defaults(root)
    if version < 4:
        _state_former_data(root)


def _state_former_data(root: Group) -> None:
    """Format 3 had only Henke's data and no confirmation. A config states its other defaults."""
    tables = json.loads(root["config"].tobytes())
    if "gas" in tables:
        tables["search"]["confirm"] = FORMER_DEFAULTS["search.confirm"]
    if "gas" in tables or tables.get("atom", {}).get("model") == "sfa":
        tables["atom"]["data"] = FORMER_DEFAULTS["atom.data"]
        _store_config(root, tables)


def _store_config(root: Group, tables: dict[str, Any]) -> None:
    root.add("config", np.frombuffer(json.dumps(tables).encode(), np.uint8), "JSON", "character")
    root.attrs["former_defaults"] = 1


def _state_former_defaults(root: Group) -> None:
    """Up to format 2, every yield was a cosine transform's, and a measured phase was all taken
    out. The laser's errors were sampled otherwise too, so values under them no longer compare."""
    tables = json.loads(root["config"].tobytes())
    tables.setdefault("target", {})["transform"] = FORMER_DEFAULTS["target.transform"]
    if "file" in tables.get("source", {}):
        tables["source"]["compressor"] = FORMER_DEFAULTS["source.compressor"]
    _store_config(root, tables)
    if tables.get("robustness") and (stage := root.groups.get("optimize")):
        stage.groups.get("memory", Group()).attrs["former_errors"] = 1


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


def _add_kinds_of_hop(checkpoint: Group) -> None:
    """Format 1 did not record them."""
    if "log" in checkpoint.arrays:
        log = np.pad(checkpoint["log"], ((0, 0), (0, 1)), constant_values=_UNKNOWN_HOP)
        checkpoint.add("log", log, "mixed", "ascent", "entry")
    for ascent in checkpoint.groups.values():
        if "parent" in ascent.attrs:
            ascent.attrs["hop"] = _UNKNOWN_HOP
