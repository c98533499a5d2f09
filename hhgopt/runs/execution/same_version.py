"""Makes a cluster's worker prove that it has this very program, before it computes anything."""

import pickle
from collections.abc import Callable
from functools import cache
from typing import Any

MISMATCH = "has another version of hhgopt"


@cache
def guard() -> Callable[[bytes], Any]:
    """A function that runs a pickled call, if it finds the same program where it runs.

    It is a closure, so Dask sends its code along, and it works whatever the worker has installed.
    """

    def build() -> str:
        import hashlib
        import pathlib

        import hhgopt

        if "_build" not in vars(hhgopt):
            files = sorted(
                pathlib.Path(hhgopt.__file__).parent.rglob("*.py"), key=pathlib.Path.as_posix
            )
            source = b"".join(file.read_bytes().replace(b"\r", b"") for file in files)
            vars(hhgopt)["_build"] = hashlib.sha256(source).hexdigest()[:8]
        return f"{hhgopt.__version__}, build {vars(hhgopt)['_build']}"

    expected = build()

    def guarded(call: bytes) -> Any:
        import distributed

        try:
            installed = build()
        except ImportError:
            installed = "none"
        if installed != expected:
            worker = distributed.get_worker().address
            raise RuntimeError(
                f"the worker {worker} {MISMATCH}: {installed}, where this run has {expected}"
            )
        task, *arguments = pickle.loads(call)
        return task(*arguments)

    return guarded
