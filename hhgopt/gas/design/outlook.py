"""How long a design's search still has to go.

Work is counted in forward runs on the coarse grids. The weights are typical ones, and an ascent
takes as many steps as it needs, so the estimate is good only to a factor of a few.
"""

import time
from collections.abc import Mapping
from typing import Any

from hhgopt.config.tables.solver import SearchSettings
from hhgopt.terminal import duration_in_words

# This is the work of one evaluation of an ascent, of one check, and of one start that is tried.
_EVALUATION = 3.0
_CHECK = 20.0
_TRIAL = 1.0
_FOR_A_START = 4 * _TRIAL + 15 * _EVALUATION
_FOR_A_FINALIST = 5 * _EVALUATION + _CHECK
_ALWAYS_LEFT = 0.05  # A search that overruns its plan is taken to have this share of it left.
_TRUSTED = 4.0  # After so much work, the clock counts as much as the first estimate.
_SHORTEST_SECONDS = 20.0


class Outlook:
    def __init__(
        self, settings: SearchSettings, searches: int, entries: Mapping[str, Any], seconds: float
    ) -> None:
        """`seconds` is the estimated time of a forward run, shared among the workers."""
        each = settings.starts * _FOR_A_START + settings.finalists * _FOR_A_FINALIST
        self._planned = searches * each
        self._first_estimate = seconds
        self._done_before = _work_in(entries)
        self._started = time.monotonic()

    def words(self, entries: Mapping[str, Any]) -> str:
        """They follow a line of progress, and are empty if the end is near."""
        done = _work_in(entries)
        elapsed = time.monotonic() - self._started
        each = (elapsed + _TRUSTED * self._first_estimate) / (done - self._done_before + _TRUSTED)
        seconds = each * max(self._planned - done, _ALWAYS_LEFT * self._planned)
        if seconds < _SHORTEST_SECONDS:
            return ""
        left = duration_in_words(seconds)
        return f"; the search has roughly {left} left, before its checks and scans"


def _work_in(entries: Mapping[str, Any]) -> float:
    work = 0.0
    for name, entry in entries.items():
        if name.startswith("ascent"):
            *_, evaluations, _stop = entry
            work += evaluations * _EVALUATION
        else:
            work += _CHECK if name.startswith("check") else _TRIAL
    return work
