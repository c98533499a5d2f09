"""An earlier design that a search builds on: the result's own, or that of guess.file.

It stays among the finalists as it is, so a run never ends with less light than it had.
"""

import json
import logging
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple, Self

import numpy as np

from hhgopt.arrays import Vector
from hhgopt.config.schema import Config
from hhgopt.errors import InputError
from hhgopt.files.inputs import InputFile
from hhgopt.gas.design.journal import Journal, named
from hhgopt.gas.design.search import SearchOutcome, as_it_is, climbed_from
from hhgopt.gas.design.space.settings import FreeSettings
from hhgopt.gas.design.space.starts import start
from hhgopt.gas.design_json import stated
from hhgopt.results.result import Result, load_result
from hhgopt.warning import warn

_log = logging.getLogger(__name__)

ENTRY = named("earlier design")  # The journal keeps the result's own under this name.


class Earlier(NamedTuple):
    values: dict[str, float]  # They go by their keys, in atomic units.
    ordinary: dict[str, float]  # These are those of the set-up that it was measured against.
    mask: list[float]  # These are the variables of any mask that was optimized.
    is_a_maximum: bool = False  # Otherwise an ascent begins there too.

    @classmethod
    def of(cls, result: Result) -> Self:
        attrs = result.stages["optimize"].attrs
        values = {}
        for key, entry in result.config.settings().items():
            if isinstance(shown := stated(result.summary["design"], key, entry), float):
                values[key] = shown * entry.setting.size
        values |= json.loads(attrs.get("settings", "{}"))
        ordinary = json.loads(attrs.get("ordinary", "{}")).get("settings", {})
        return cls(values, values | ordinary, json.loads(attrs.get("mask_variables", "[]")))

    def x_in(self, free: FreeSettings, values: Mapping[str, float]) -> Vector:
        """A setting that it lacks is as in the first start, and all are moved into their ranges."""
        known: dict[str, Any] = dict(values)
        if any(variable.key not in known for variable in free.variables):
            known = free.values(start(free, 0)) | known
        x = free.x_of({v.key: min(max(known[v.key], v.low), v.high) for v in free.variables})
        if free.mask and len(self.mask) == free.mask.x.size:
            x[len(free.variables) :] = self.mask
        return np.asarray(np.clip(x, free.domain.low, free.domain.high))


def read_guess(config: Config, name: str) -> InputFile:
    """Of a gas's result, only the settings are kept."""
    result = load_result(Path(name))
    if result.pulse_stage().attrs.get("medium") != "gas":
        raise InputError(f"guess.file: {name} is of one atom, and has no design of a gas")
    earlier = Earlier.of(result)
    taken = [key for key in config.ranges() if key in earlier.values]
    if earlier.mask and config.resolved().get("shaper") == result.config.resolved()["shaper"]:
        taken.append("the mask")
    elif "masks" in result.stages["optimize"].groups:
        warn("%s has a mask, which is not taken, as this config's [shaper] differs", name)
        earlier = earlier._replace(mask=[])
    if not taken:
        raise InputError(
            f"guess.file: {name} has no value for any range of this config. To compute that very "
            "set-up, write it out with `hhgopt export --config`"
        )
    _log.info("%s gives a start for %s", name, ", ".join(taken))
    return InputFile(name, json.dumps(earlier._asdict()).encode())


def building_on(
    free: FreeSettings, journal: Journal, outcome: SearchOutcome, x: Vector, climbs: bool
) -> SearchOutcome:
    """The outcome with the set-up at x among its finalists, and the maximum that x leads to."""
    finalists = list(outcome.finalists)
    ascents = list(outcome.ascents)
    if climbs:
        try:
            climbed = climbed_from(free, journal, [x])
        except InputError:  # With these settings, the earlier design cannot be computed.
            return outcome
        finalists += climbed.finalists
        ascents += climbed.ascents
    is_found_again = any(
        free.rounded(each.x) == free.rounded(x)
        and np.array_equal(each.x[len(free.variables) :], x[len(free.variables) :])
        for each in finalists
    )
    ascent = finalists[-1].ascent
    if ascent and not is_found_again and (kept := as_it_is(free, journal, x, ascent.stop)):
        finalists.append(kept)
    return SearchOutcome(sorted(finalists, key=lambda each: each.rank), ascents)
