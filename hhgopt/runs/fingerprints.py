"""Which settings each stage depends on, and so which stages of an earlier run still hold."""

import json
from collections.abc import Mapping
from typing import Any

from hhgopt.config.loader import flatten
from hhgopt.config.schema import FORMER_DEFAULTS, Config
from hhgopt.records import Group
from hhgopt.results.result import Result
from hhgopt.runs.job import Job

_SEMI_GLOBAL = ("propagator.time_points", "propagator.krylov_size", "propagator.tolerance")


def fingerprint(stage: str, job: Job) -> dict[str, Any]:
    """The settings that the stage depends on, with a digest in the place of each file.

    Those at their defaults are left out, so that a key added later changes no fingerprint.
    """
    config, own = job.problem.config, job.problem.atom.stages.get(stage)
    idle: tuple[str, ...] = ("propagator.memory", "validation.")
    if stage != "validate":  # the cross-check uses both propagators
        idle += _SEMI_GLOBAL if config.propagator.method == "splitting" else ("propagator.order",)
    if stage != "spectra":  # which tries the mask on the pixels
        idle += ("shaper.pixels",)
    if config.search.starts == 1:
        idle += ("search.",)
    defaults = _defaults()
    # With bands or a file, ω₀ has another default, so 0.06 is then a choice like any other.
    if config.source.bands or config.source.file:
        del defaults["source.frequency"]
    settings = flatten(config.resolved()) | {key: file.digest for key, file in job.inputs.items()}
    settings["parts"] = job.parts
    return {
        key: value
        for key, value in settings.items()
        if key.startswith(own.settings if own else "")
        and not key.startswith(idle)
        and value != defaults.get(key)
    }


def changes(
    stage: Group, earlier: Result, wanted: Mapping[str, Any], config: Config
) -> dict[str, tuple[Any, Any]]:
    """The old and the new value of each setting in which `wanted` differs from the stage.

    An old value is taken from the earlier result's config, which today's schema has read. A key
    that did not exist then has its default there, and so it is no change.
    """
    stored = json.loads(stage.attrs["fingerprint"])
    before = flatten(earlier.config.resolved())
    now = flatten(config.resolved())
    changed = {}
    for key in sorted({*stored, *wanted}):
        if stored.get(key) == wanted.get(key):
            continue
        # Only the fingerprint has the digest of a file.
        old = before[key] if key in before and key not in earlier.inputs else stored.get(key)
        new = wanted.get(key, now.get(key))
        if old != new:
            changed[key] = (old, new)
    return changed


def only_extends(changed: Mapping[str, tuple[Any, Any]], config: Config, stage: Group) -> bool:
    """Whether the changes ask for the same optimization, and no less of it than is done."""
    before, after = changed.get("search.starts", (config.search.starts,) * 2)
    if before == 1 and after > 1:
        return all(key.startswith("search.") for key in changed)
    if before > 1:
        return list(changed) == ["search.starts"] and after >= max(2, stage.attrs["starts"])
    return all(key == "optimizer.max_iterations" and b > a for key, (a, b) in changed.items())


def _defaults() -> dict[str, Any]:
    return flatten(Config().resolved()) | FORMER_DEFAULTS


def fingerprint_text(stage: str, job: Job) -> str:
    return json.dumps(fingerprint(stage, job))
