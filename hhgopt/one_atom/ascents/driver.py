"""Drives an optimization: hands its slices to the workers, reports, and checkpoints."""

import contextlib
import time
from collections.abc import Callable, Mapping
from concurrent.futures import Future
from dataclasses import dataclass, replace
from typing import Any, TypeAlias

from hhgopt.arrays import Vector
from hhgopt.errors import HhgoptError
from hhgopt.one_atom.ascents import tasks
from hhgopt.one_atom.ascents.checkpoint import Checkpoint
from hhgopt.one_atom.problem import Problem
from hhgopt.optimize.ascent import Ascent, Stop
from hhgopt.optimize.search import (
    FRESH,
    GUESS,
    Candidate,
    Search,
    Strategy,
    best_value,
    is_eligible,
)
from hhgopt.runs.execution.progress import Listener, Progress
from hhgopt.runs.execution.workers import Workers

CHECKPOINT_SECONDS = 1.0
_CHECKPOINT_SHARE = 0.03  # of the time; a slow disk or a large file makes them rarer

# A task, with its arguments between the problem and the number of threads.
Task: TypeAlias = tuple[Callable[..., Any], tuple[Any, ...]]


@dataclass
class Optimization:
    problem: Problem
    guess: Vector
    baseline: Vector | None  # a pulse that the result must not fall under
    checkpoint: Checkpoint
    workers: Workers
    save: Callable[[Checkpoint], None]
    listener: Listener
    strategy: Strategy
    # Called when the ascents that are left are too few to keep several workers busy.
    workers_to_spare: Callable[[], object]

    def run(self) -> Checkpoint:
        """Go on from `checkpoint` to the end. However that ends, what was reached is saved."""
        try:
            self._climb()
        except BaseException:
            with contextlib.suppress(HhgoptError):  # the first error is the one to tell
                self.save(self.checkpoint)
            raise
        return self.checkpoint

    def _climb(self) -> None:
        config, start = self.problem.config, self.guess
        if self.baseline is not None:
            self._alone("baseline", tasks.assess, self.baseline)
        if config.optimizer.preparation_iterations:
            start = self._alone("preparation", tasks.prepare, start).here.x
        if config.search.starts == 1:
            self.workers_to_spare()
            self._alone("single", tasks.climb, start)
        else:
            self._explore(start)
            self.workers_to_spare()
            self._polish()

    def _alone(self, name: str, task: Callable[..., Ascent], start: Vector) -> Ascent:
        def current() -> Ascent:
            ascent: Ascent = getattr(self.checkpoint, name) or Ascent(start)
            return ascent

        def accept(ascent: Ascent) -> None:
            self._show_iterations("ascent" if name == "single" else name, current(), ascent)
            changed: dict[str, Any] = {name: ascent}
            self.checkpoint = replace(self.checkpoint, **changed)

        limit = self.problem.config.optimizer.max_iterations
        if name == "single" and current().stop is Stop.ITERATIONS and current().iterations < limit:
            accept(replace(current(), stop=None))
        self._drive(lambda: {} if current().stop else {0: (task, (current(),))}, accept)
        return current()

    def _explore(self, start: Vector) -> None:
        problem, strategy = self.problem, self.strategy
        count, starts = problem.config.search.starts, problem.shaping.starts

        def current() -> Search:
            return self.checkpoint.search or Search.begin(start, starts, strategy)

        def keep(search: Search) -> None:
            self.checkpoint = replace(
                self.checkpoint, search=search.taking_in(count, starts, strategy)
            )

        def accept(candidate: Candidate) -> None:
            before = current()
            keep(before.noting(candidate))
            if candidate.ascent.stop:
                origin = {GUESS: "guess", FRESH: "fresh"}.get(candidate.parent, "hop")
                record = best_value(elite.ascent for elite in before.elites)
                best = is_eligible(candidate.ascent) and candidate.ascent.here.value > record
                stop = candidate.ascent.stop
                remark = stop if stop is Stop.COLLAPSED else "best" * best
                label = f"{candidate.number + 1}/{count} {origin} {remark}"
                after, here = current(), candidate.ascent.here
                done = len(after.log) + sum(bool(c.ascent.stop) for c in after.pending.values())
                ended = [
                    c.ascent for c in (*after.elites, *after.pending.values()) if c.ascent.stop
                ]

                self.listener(
                    Progress(
                        "optimize",
                        label.strip(),
                        candidate.ascent.iterations,
                        dict(here.terms),
                        done=done,
                        total=count,
                        best=best_value(ended),
                    )
                )

        def wanted() -> dict[int, Task]:
            return {c.number: (tasks.coarse_ascent, (c,)) for c in current().unfinished(count)}

        keep(current())
        self._drive(wanted, accept)

    def _polish(self) -> None:
        assert self.checkpoint.search is not None
        finalists = self.checkpoint.search.elites[: self.problem.config.search.finalists]
        polished = {c.number: c for c in self.checkpoint.polished.values() if c.ascent.stop}
        for elite in finalists:
            rough = elite.ascent
            lagrangian = replace(rough.lagrangian, corrections=0)
            onward = Ascent(
                rough.here.x, inverse_hessian=rough.inverse_hessian, lagrangian=lagrangian
            )
            fresh = replace(elite, ascent=onward)
            polished[elite.number] = self.checkpoint.polished.get(elite.number, fresh)
        self.checkpoint = replace(self.checkpoint, polished=dict(sorted(polished.items())))

        def accept(candidate: Candidate) -> None:
            before = self.checkpoint.polished[candidate.number].ascent
            self._show_iterations(f"polish {candidate.number + 1}", before, candidate.ascent)
            self.checkpoint = replace(
                self.checkpoint, polished=self.checkpoint.polished | {candidate.number: candidate}
            )

        def wanted() -> dict[int, Task]:
            unfinished = (c for c in self.checkpoint.polished.values() if not c.ascent.stop)
            return {c.number: (tasks.polish, (c,)) for c in unfinished}

        self._drive(wanted, accept)

    def _drive(self, pending: Callable[[], dict[int, Task]], accept: Callable[[Any], None]) -> None:
        """Keep the workers busy with the lowest-numbered tasks, until there are none."""
        running: dict[Future[Any], int] = {}
        next_save = time.monotonic() + CHECKPOINT_SECONDS
        while wanted := pending():
            count = self.workers.count()
            # Threads that no ascent can use go to the members of an ensemble.
            threads = max(1, count // len(wanted)) if self.workers.local else 1
            for number, (task, arguments) in wanted.items():
                if len(running) < count and number not in running.values():
                    running[self.workers.submit(task, self.problem, *arguments, threads)] = number
            if (now := time.monotonic()) >= next_save:
                self.save(self.checkpoint)
                spent = time.monotonic() - now
                next_save = now + max(CHECKPOINT_SECONDS, min(spent / _CHECKPOINT_SHARE, 60))
            for future in self.workers.finished(running):
                del running[future]
                accept(future.result())

    def _show_iterations(self, label: str, before: Ascent, after: Ascent) -> None:
        for row in after.history[len(before.history) :]:
            terms = {name: row[name] for name in after.here.terms}
            self._show(label + " reset" * int(row["reset"]), int(row["iteration"]), terms)

    def _show(self, label: str, iteration: int, terms: Mapping[str, float]) -> None:
        self.listener(Progress("optimize", label, iteration, dict(terms)))
