"""Ctrl-C and SIGTERM: checkpoint, say how to go on, and be gone within two seconds."""

import os
import signal
import socket
import sys
import threading
import time
from typing import NoReturn

INTERRUPTED = 130

_GRACE_SECONDS = 1.5
_SIGNALS = (signal.SIGINT, signal.SIGTERM)
_leaving = threading.Lock()
_requested = threading.Event()


def install() -> None:
    """Either signal raises KeyboardInterrupt, whose unwinding saves a checkpoint.

    Python handles a signal only between its own instructions, and a compiler or a library may
    hold it up or swallow the exception. A second thread then ends the process. That is safe,
    since the last checkpoint is always whole.
    """
    receiver, sender = socket.socketpair()
    sender.setblocking(False)
    signal.set_wakeup_fd(sender.detach())

    def interrupt(_number: int, _frame: object) -> None:
        if not _requested.is_set():
            _requested.set()
            raise KeyboardInterrupt

    def watch() -> None:
        while receiver.recv(1)[0] not in _SIGNALS:
            pass
        time.sleep(_GRACE_SECONDS)
        leave()

    for number in _SIGNALS:
        signal.signal(number, interrupt)
    threading.Thread(target=watch, daemon=True).start()


def requested() -> bool:
    return _requested.is_set()


def leave() -> NoReturn:
    """Exit at once, without waiting for threads."""
    _leaving.acquire()
    if files := sys.modules.get("hhgopt.storage.files"):
        files.remove_leftovers()
    try:
        restore_cursor = b"\x1b[?25h" * os.isatty(2)
        os.write(
            2,
            restore_cursor
            + b"\ninterrupted; run the same command again to go on from the last checkpoint\n",
        )
    finally:
        os._exit(INTERRUPTED)
