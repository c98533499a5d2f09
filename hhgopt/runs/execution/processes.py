"""Workers in processes of their own, for tasks that hold the interpreter's lock much of the time.

Loky starts them without running the caller's script again. None outlives the run.
"""

import os
import signal
import sys
import threading
from collections.abc import Iterator
from concurrent.futures import Executor
from contextlib import contextmanager
from multiprocessing.connection import Connection, Pipe

from loky import ProcessPoolExecutor

# One thread each; and glibc keeps freed memory, which it would otherwise map anew for every shot.
ENVIRONMENT = {
    **dict.fromkeys(("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS"), "1"),
    "VECLIB_MAXIMUM_THREADS": "1",
    "MALLOC_MMAP_THRESHOLD_": str(2**25),
    "MALLOC_TRIM_THRESHOLD_": str(2**30),
    "LOKY_MAX_MEMORY_LEAK_SIZE": "1e15",  # what is kept is no leak
}
_QUIET = "ignore:resource_tracker"


@contextmanager
def process_pool(count: int) -> Iterator[Executor]:
    # After an interrupted run, Loky's tracker would warn of the semaphores that it removes.
    if _QUIET not in sys.warnoptions:
        sys.warnoptions.append(_QUIET)
    receiver, sender = Pipe(duplex=False)
    pool = ProcessPoolExecutor(count, initializer=_serve, initargs=(receiver,), env=ENVIRONMENT)
    try:
        yield pool
        pool.shutdown()  # Only killing the workers needs psutil.
    finally:
        pool.shutdown(kill_workers=True)
        sender.close()
        receiver.close()


def _serve(from_the_run: Connection) -> None:
    """Nothing is ever sent. The pipe closes when the run ends, in whatever way."""

    def leave() -> None:
        try:
            from_the_run.recv()
        finally:
            os._exit(0)

    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the run itself answers Ctrl-C
    threading.Thread(target=leave, daemon=True).start()
