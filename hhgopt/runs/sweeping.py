"""Runs a config over a grid of values, with one result file for each point."""

import hashlib
import json
import math
import re
from collections.abc import Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import product
from pathlib import Path
from typing import Any

from hhgopt.config import ceilings
from hhgopt.config.loader import load_config
from hhgopt.config.schema import Config
from hhgopt.config.text import PathName
from hhgopt.errors import HhgoptError, InputError
from hhgopt.files.writing import check_writable, is_vacant
from hhgopt.programs import program_of
from hhgopt.results.result import Result, load_result
from hhgopt.results.summary import summarize
from hhgopt.runs.execution.progress import Listener, Progress, ignore
from hhgopt.runs.execution.workers import Workers, open_workers, worker_count
from hhgopt.runs.reuse import changes_since, has_checkpoint
from hhgopt.runs.runner import carry_out
from hhgopt.warning import collected, collecting, concerning

_CLUSTER_DRIVERS = 64


def sweep(
    config: PathName,
    over: Mapping[str, Sequence[Any]],
    folder: PathName,
    *,
    overrides: Mapping[str, Any] | None = None,
    overwrite: bool = False,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: Listener = ignore,
) -> list[dict[str, Any]]:
    """Run every combination of the values in `over`, as `hhgopt sweep` does.

    Returns each point's summary, with its values under "point". A point that fails has the
    cause under "problems", and does not stop the others.
    """
    size = math.prod(map(len, over.values()))
    if not over or not 1 <= size <= ceilings.SWEEP_POINTS:
        raise InputError(
            f"--over gives {size} points; from 1 to {ceilings.SWEEP_POINTS} are allowed"
        )
    if both := sorted(set(over) & set(overrides or ())):
        raise InputError(f"{both[0]} is given in both --over and --set")
    points = []
    for values in product(*over.values()):
        settings = dict(zip(over, values, strict=True))
        try:
            loaded: Config | InputError = load_config(config, {**(overrides or {}), **settings})
        except InputError as error:
            loaded = error
        points.append(_Point(settings, Path(folder) / _file_name(settings), loaded))
    errors = [point.config for point in points if isinstance(point.config, InputError)]
    if len(errors) == len(points):
        raise errors[0]
    if len({point.path.name.lower() for point in points}) < len(points):
        raise InputError("--over lists a value twice")
    check_writable(points[0].path)

    threads = worker_count(workers, scheduler)
    configs = [point.config for point in points if isinstance(point.config, Config)]
    processes = any(map(_runs_in_processes, configs))
    # The drivers only hand out tasks and write files; the pool does the computing.
    with (
        open_workers(workers, scheduler, processes) as pool,
        ThreadPoolExecutor(threads if pool.local else _CLUSTER_DRIVERS) as drivers,
    ):
        try:
            started = [drivers.submit(p.run, pool, threads, overwrite, progress) for p in points]
            return [future.result() for future in started]
        finally:
            pool.cancelled.set()
            drivers.shutdown(cancel_futures=True)


@dataclass(frozen=True)
class _Point:
    settings: dict[str, Any]
    path: Path
    config: Config | InputError

    @collecting()
    def run(
        self, pool: Workers, threads: int, overwrite: bool, listener: Listener
    ) -> dict[str, Any]:
        def tell(progress: Progress) -> None:
            listener(replace(progress, point=self.path.stem))

        try:
            if isinstance(self.config, InputError):
                raise self.config
            with concerning(", ".join(f"{key}={value}" for key, value in self.settings.items())):
                summary = self._result(self.config, pool, threads, overwrite, tell).summary
        except HhgoptError as error:
            tell(Progress("failed", str(error)))
            summary = {
                "file": None,
                **summarize(None, {}),
                "problems": [str(error)],
                "warnings": collected(),
            }
        # A refused value may be one that JSON cannot hold, such as inf or a date.
        point = json.loads(json.dumps(self.settings, default=str), parse_constant=str)
        return {"point": point, **summary}

    def _result(
        self, config: Config, pool: Workers, threads: int, overwrite: bool, listener: Listener
    ) -> Result:
        """A point that was begun as a run stays one, so that nothing of it is lost."""
        computing = program_of(config).computing
        earlier = None
        if not (computing.needs_a_run(config) or is_vacant(self.path)):
            with suppress(InputError):  # The runner says what to do with such a file.
                earlier = load_result(self.path)
        if computing.needs_a_run(config) or (earlier and has_checkpoint(earlier)):
            job = computing.plan_run(config, threads)
        else:
            job = computing.plan_simulation(config, None)
            if earlier and earlier.has_pulse and not changes_since(job, earlier, "optimize"):
                listener(Progress("optimize", "skipped: already done with these settings"))
                return earlier
        return carry_out(job, pool, self.path, overwrite, listener)


def _runs_in_processes(config: Config) -> bool:
    computing = program_of(config).computing
    return computing.RUNS_IN_PROCESSES and computing.needs_a_run(config)


def _file_name(settings: Mapping[str, Any]) -> str:
    """The values in plain words, with a digest if they had to be changed or cut to fit."""
    exact = ",".join(
        f"{key}={value if isinstance(value, str) else json.dumps(value, default=str)}"
        for key, value in settings.items()
    )
    plain = re.sub(r"[^A-Za-z0-9.,=+_-]+", "_", exact).lstrip(".-")[:120]
    digest = hashlib.sha256(exact.encode(errors="replace")).hexdigest()[:8]
    return f"{plain}.h5" if plain == exact else f"{plain}-{digest}.h5"
