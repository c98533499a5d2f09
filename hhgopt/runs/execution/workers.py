"""Where tasks run: on threads of this process, in other processes, or on a Dask cluster.

The compiled loops release the interpreter's lock, so threads use every core, share the compiled
code, and cannot outlive a killed run. The design of a gas works on many small arrays, and needs
processes. A task takes and returns plain values, and touches no file but its own machine's cache.
"""

import multiprocessing
import os
import pickle
import threading
from collections.abc import Callable, Collection, Iterable, Iterator
from concurrent import futures
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cache
from typing import Any, TypeVar

from threadpoolctl import ThreadpoolController

from hhgopt.config import ceilings
from hhgopt.errors import HhgoptError, InputError, RunError
from hhgopt.kernels.cancellation import cancellation
from hhgopt.runs.execution.same_version import MISMATCH, guard

Value = TypeVar("Value")


@dataclass(frozen=True)
class Workers:
    executor: futures.Executor
    count: Callable[[], int]  # a cluster's may change
    local: bool
    cancelled: threading.Event

    def submit(self, task: Callable[..., Value], *arguments: Any) -> futures.Future[Value]:
        if self.local:
            return self.executor.submit(task, *arguments)
        return self.executor.submit(guard(), pickle.dumps((_on_one_thread, task, *arguments)))

    def finished(self, running: Collection[futures.Future[Value]]) -> set[futures.Future[Value]]:
        """Wait for at least one of the tasks. A failed one raises its error here."""
        while not self.cancelled.is_set():
            done = futures.wait(running, 0.1, futures.FIRST_COMPLETED).done
            for future in done:
                self._raise_failure(future)
            if done:
                return done
            self.count()  # fails once a cluster's scheduler is gone, whose tasks might never end
        raise futures.CancelledError

    def map(self, task: Callable[..., Value], arguments: Iterable[tuple[Any, ...]]) -> list[Value]:
        """Only as many wait as can run, so that another thread's tasks get their turn."""
        submitted: list[futures.Future[Value]] = []
        waiting: set[futures.Future[Value]] = set()
        for each in arguments:
            if len(waiting) >= self.count() * (1 if self.local else 2):
                waiting -= self.finished(waiting)
            submitted.append(self.submit(task, *each))
            waiting.add(submitted[-1])
        while waiting:
            waiting -= self.finished(waiting)
        return [future.result() for future in submitted]

    def call(self, task: Callable[..., Value], *arguments: Any) -> Value:
        return self.result(self.submit(task, *arguments))

    def result(self, future: futures.Future[Value]) -> Value:
        return self.finished([future]).pop().result()

    def _raise_failure(self, future: futures.Future[Any]) -> None:
        try:
            future.result()
        except futures.BrokenExecutor:
            raise RunError(
                "a worker was ended from outside, perhaps for lack of memory; run again, with "
                "fewer --workers or a lower propagator.memory"
            ) from None
        except Exception as error:
            if self.local or self.cancelled.is_set() or isinstance(error, HhgoptError):
                raise
            if MISMATCH in str(error):
                raise RunError(
                    f"{error}; install the same on each worker, then run again"
                ) from None
            raise RunError(
                f"the cluster failed a task ({error!r}); check that the scheduler is up, "
                "then run again"
            ) from None


def worker_count(workers: int | None, scheduler: str | None) -> int:
    """The threads that will compute in this process."""
    if workers is not None and scheduler is not None:
        raise InputError("--workers and --scheduler cannot go together: a cluster has its own")
    if workers is not None and not 1 <= workers <= ceilings.WORKERS:
        raise InputError(f"--workers = {workers} must be from 1 to {ceilings.WORKERS}")
    if workers or scheduler is not None:
        return workers or 1
    if _is_in_a_pool():
        return 1
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@contextmanager
def open_workers(
    workers: int | None = None, scheduler: str | None = None, processes: bool = False
) -> Iterator[Workers]:
    count = worker_count(workers, scheduler)
    cancelled = threading.Event()
    with one_blas_thread():
        if scheduler is not None:
            from hhgopt.runs.execution.cluster import connect

            with connect(scheduler) as (executor, threads):
                try:
                    yield Workers(executor, threads, False, cancelled)
                finally:
                    cancelled.set()
            return
        if processes and count > 1 and not _is_in_a_pool():
            from hhgopt.runs.execution.processes import process_pool

            with process_pool(count) as executor:
                try:
                    yield Workers(executor, lambda: count, True, cancelled)
                finally:
                    cancelled.set()
            return
        pool = thread_pool(count, cancelled)
        try:
            yield Workers(pool, lambda: count, True, cancelled)
        finally:
            cancelled.set()
            pool.shutdown(wait=False, cancel_futures=True)


def _is_in_a_pool() -> bool:
    """A process of a user's own pool may have no children, and its fellows need the other cores."""
    return multiprocessing.current_process().daemon


def in_this_thread() -> Workers:
    """For a task that is on a worker already, and has tasks of its own."""
    return Workers(_Immediate(), lambda: 1, True, cancellation.get() or threading.Event())


class _Immediate(futures.Executor):
    def submit(
        self, task: Callable[..., Value], /, *arguments: Any, **keywords: Any
    ) -> futures.Future[Value]:
        future: futures.Future[Value] = futures.Future()
        future.set_result(task(*arguments, **keywords))
        return future


def one_blas_thread() -> Any:
    """Keeps BLAS from oversubscribing the cores, and from ever changing the order of its sums."""
    return _libraries().limit(limits=1)


def thread_pool(count: int, cancelled: threading.Event | None) -> futures.ThreadPoolExecutor:
    return futures.ThreadPoolExecutor(count, initializer=cancellation.set, initargs=(cancelled,))


@cache
def _libraries() -> ThreadpoolController:
    import scipy.linalg  # noqa: F401  (loads SciPy's own BLAS, so that it is found too)

    return ThreadpoolController()


def _on_one_thread(task: Callable[..., Value], *arguments: Any) -> Value:
    one_blas_thread()  # not undone, as the worker's other threads rely on it too
    return task(*arguments)
