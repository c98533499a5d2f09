"""Numba's compiler, with a cache that cannot be stale and never stops a run.

Numba's own cache misses an edit to a callee in another file, so the folder is named after
the source of this whole package. Nothing uses `fastmath`: results are the same bit for bit
whether the code is fresh or cached, and NaN stays detectable.
"""

import contextlib
import hashlib
import logging
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core.caching import FunctionCache

from hhgopt.cache import cache_folder

Function = TypeVar("Function", bound=Callable[..., Any])

_log = logging.getLogger(__name__)


def compiled(function: Function) -> Function:
    """Compile a function that only other compiled code calls."""
    options = {"_nrt": False, "no_cpython_wrapper": True, "no_cfunc_wrapper": True}
    return cast(Function, numba.njit(error_model="numpy", **options)(function))


def entry_point(description: str) -> Callable[[Function], Function]:
    """Compile and cache a function that Python calls. It releases the interpreter's lock."""

    def decorate(function: Function) -> Function:
        dispatcher = numba.njit(nogil=True, error_model="numpy", no_cfunc_wrapper=True)(function)
        if (folder := _folder()) is not None:
            previous, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(folder)
            try:
                dispatcher._cache = _ForgivingCache(function, description)
            finally:
                numba.config.CACHE_DIR = previous
        return cast(Function, dispatcher)

    return decorate


@cache
def _folder() -> Path | None:
    source = b"".join(path.read_bytes() for path in sorted(Path(__file__).parent.rglob("*.py")))
    # Two versions of Numba in one folder would keep evicting each other's code.
    folder = cache_folder(f"compiled-{numba.__version__}-{hashlib.sha256(source).hexdigest()[:16]}")
    if folder is None:
        _log.warning("no cache folder is writable, so every run compiles anew; set HHGOPT_CACHE")
    return folder


class _ForgivingCache(FunctionCache):  # type: ignore[misc]
    def __init__(self, function: Callable[..., Any], description: str) -> None:
        super().__init__(function)
        self._description = description

    def load_overload(self, signature: Any, context: Any) -> Any:
        try:
            overload = super().load_overload(signature, context)
        except Exception:  # a damaged entry can fail in any way, and is simply made again
            overload = None
            with contextlib.suppress(OSError):
                self.flush()
        if overload is None:
            _log.info("compiling %s (once; later runs load it from the cache)", self._description)
        return overload

    def save_overload(self, signature: Any, result: Any) -> None:
        with contextlib.suppress(OSError):  # a full disk costs only the next start
            super().save_overload(signature, result)
