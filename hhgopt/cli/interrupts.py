"""Ctrl-C and SIGTERM: checkpoint, say how to go on, and be gone within two seconds."""

import _thread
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
    hold it up. A second thread then ends the process. That is safe, since the last checkpoint
    is always whole.
    """
    receiver, sender = socket.socketpair()
    unwinding = threading.Event()
    sender.setblocking(False)
    signal.set_wakeup_fd(sender.detach())

    def interrupt(_number: int, _frame: object) -> None:
        _requested.set()
        if not unwinding.is_set():
            unwinding.set()
            raise KeyboardInterrupt

    def raise_again(lost: "sys.UnraisableHookArgs") -> None:
        """An exception in a finalizer goes nowhere, so it is raised anew a moment later."""
        if lost.exc_type is not KeyboardInterrupt:
            sys.__unraisablehook__(lost)
            return
        unwinding.clear()
        threading.Timer(0.01, _thread.interrupt_main).start()

    def watch() -> None:
        while receiver.recv(1)[0] not in _SIGNALS:
            pass
        time.sleep(_GRACE_SECONDS)
        leave()

    sys.unraisablehook = raise_again
    for number in _SIGNALS:
        signal.signal(number, interrupt)
    threading.Thread(target=watch, daemon=True).start()


def requested() -> bool:
    return _requested.is_set()


def leave() -> NoReturn:
    """Exit at once, without waiting for threads."""
    _leaving.acquire()
    if files := sys.modules.get("hhgopt.files.writing"):
        files.remove_leftovers()
    try:
        restore_cursor = b"\x1b[?25h" * os.isatty(2)
        os.write(
            2,
            restore_cursor
            + b"\ninterrupted; to resume a run or a sweep, run the same command again\n",
        )
    finally:
        os._exit(INTERRUPTED)
