"""A Dask cluster as an executor. Dask itself repeats the tasks of a worker that dies."""

import logging
import time
from collections.abc import Callable, Iterator
from concurrent.futures import Executor
from contextlib import contextmanager

from hhgopt.errors import InputError, RunError

_log = logging.getLogger(__name__)

_CONNECT_SECONDS = 4
_ANSWER_SECONDS = 60
_RECOUNT_SECONDS = 2.0


@contextmanager
def connect(address: str) -> Iterator[tuple[Executor, Callable[[], int]]]:
    """The executor, and a function that counts the cluster's threads."""
    try:
        from distributed import Client
    except ImportError:
        raise InputError(
            "--scheduler needs Dask: install hhgopt with its extra, as in pip install '.[cluster]'"
        ) from None
    if not address.strip():  # Dask would start a cluster of its own
        raise InputError("--scheduler needs an address, as in tcp://host:8786")
    # Dask logs a traceback for each lost connection, which is reported here as an error anyway.
    for name in ("distributed", "distributed.client"):
        logging.getLogger(name).setLevel(logging.CRITICAL)
    try:
        client = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except Exception as error:  # a wrong address fails in many ways
        raise InputError(
            f"cannot reach a Dask scheduler at {address} ({error}); "
            "check the address that `dask scheduler` printed"
        ) from None
    counted_at = -_RECOUNT_SECONDS
    threads = -1

    def count() -> int:
        nonlocal counted_at, threads
        if time.monotonic() - counted_at >= _RECOUNT_SECONDS:
            try:
                before = threads
                threads = sum(client.nthreads(callback_timeout=_ANSWER_SECONDS).values())
            except Exception as error:
                raise RunError(
                    f"lost the Dask scheduler at {address} ({error!r}); run again to go on"
                ) from None
            counted_at = time.monotonic()
            if threads != before:
                waiting = "" if threads else "; waiting for workers"
                _log.info("the cluster has %d threads%s", threads, waiting)
        return max(1, threads)

    try:
        yield client.get_executor(pure=False), count
    finally:
        client.close(timeout=1)
