"""Numba's compiler, with a cache that cannot be stale and never stops a run.

Numba's own cache misses an edit to a callee in another file, and a new version of a library that
the code calls. So the folder is named after everything that the machine code depends on. Nothing
uses `fastmath`: results are the same bit for bit whether the code is fresh or cached, and NaN stays
detectable.
"""

import contextlib
import hashlib
import inspect
import logging
import os
import pickle
import platform
import re
import secrets
import sys
from collections.abc import Callable
from functools import cache
from importlib import metadata
from pathlib import Path
from typing import Any, NamedTuple, TypeVar, cast

import llvmlite.binding
import numba

from hhgopt.cache import cache_folder
from hhgopt.warning import warn

Function = TypeVar("Function", bound=Callable[..., Any])

_log = logging.getLogger(__name__)

_LIBRARIES = ("numba", "llvmlite", "numpy", "rocket-fft")
_PACKAGE = Path(__file__).parent.parent
# The package imports itself in this form alone, which a test holds it to.
_IMPORT = re.compile(r"from hhgopt\.([\w.]+) import (\([^)]*\)|.*)")


def compiled(function: Function) -> Function:
    """Compile a function that only other compiled code calls."""
    options = {"_nrt": False, "no_cpython_wrapper": True, "no_cfunc_wrapper": True}
    return cast(Function, numba.njit(error_model="numpy", **options)(function))


def entry_point(description: str) -> Callable[[Function], Function]:
    """Compile and cache a function that Python calls. It releases the interpreter's lock."""

    def decorate(function: Function) -> Function:
        dispatcher = numba.njit(nogil=True, error_model="numpy", no_cfunc_wrapper=True)(function)
        if (folder := _folder(inspect.getfile(function))) is not None:
            try:
                _attach_cache(dispatcher, function, description, folder)
            except Exception:  # it uses Numba's private names, which any release may change
                warn("this Numba's cache cannot be used, so every run compiles anew")
        return cast(Function, dispatcher)

    return decorate


def cache_key(file: str) -> str:
    """For the entry points of this source file."""
    facts = [sys.version, platform.machine(), llvmlite.binding.get_host_cpu_name()]
    with contextlib.suppress(RuntimeError):  # LLVM cannot list every processor's features
        facts.append(llvmlite.binding.get_host_cpu_features().flatten())
    for library in _LIBRARIES:
        with contextlib.suppress(metadata.PackageNotFoundError):
            facts.append(metadata.version(library))
    facts += [os.environ.get(f"NUMBA_{name}", "") for name in ("CPU_NAME", "CPU_FEATURES", "OPT")]
    facts.append(str(numba.config.ENABLE_AVX))
    source = b"".join(path.read_bytes() for path in sorted(_with_imports(Path(file))))
    return hashlib.sha256(source + repr(facts).encode()).hexdigest()[:24]


def _with_imports(file: Path) -> set[Path]:
    """The file, and all of the package that it imports, directly or not."""
    found, waiting = {file}, [file]
    while waiting:
        for module, names in _IMPORT.findall(waiting.pop().read_text(encoding="utf-8")):
            base = _PACKAGE.joinpath(*module.split("."))
            for path in (base, *(base / name for name in re.findall(r"\w+", names))):
                if (source := path.with_suffix(".py")) not in found and source.is_file():
                    found.add(source)
                    waiting.append(source)
    return found


@cache
def _folder(file: str) -> Path | None:
    if (folder := cache_folder(f"compiled-{cache_key(file)}")) is None:
        warn("no cache folder is writable, so every run compiles anew; set HHGOPT_CACHE")
    return folder


class _Entries(NamedTuple):
    """In the place of Numba's index, which runs that start at once would overwrite for each other.

    Each signature has a file of its own, with a digest of that signature and the code. So a file
    that is damaged, or is another's, is never loaded.
    """

    folder: Path
    function: str

    def load(self, key: Any) -> Any:
        path, name = self._place(key)
        content = path.read_bytes()
        whole = hashlib.sha256(name + content[32:]).digest() == content[:32]
        return pickle.loads(content[32:]) if whole else None

    def save(self, key: Any, data: Any) -> None:
        from numba.core.serialize import dumps

        (path, name), content = self._place(key), dumps(data)
        partial = path.with_suffix(f".{secrets.token_hex(8)}.partial")
        try:
            partial.write_bytes(hashlib.sha256(name + content).digest() + content)
            partial.replace(path)
        finally:
            partial.unlink(missing_ok=True)

    def flush(self) -> None:
        """There is no index to clear."""

    def _place(self, key: Any) -> tuple[Path, bytes]:
        name = f"{self.function} {key!r}".encode()
        return self.folder / f"{hashlib.sha256(name).hexdigest()[:32]}.nbc", name


def _attach_cache(
    dispatcher: Any, function: Callable[..., Any], description: str, folder: Path
) -> None:
    from numba.core.caching import FunctionCache

    class ForgivingCache(FunctionCache):  # type: ignore[misc]
        def load_overload(self, *arguments: Any, **keywords: Any) -> Any:
            try:
                overload = super().load_overload(*arguments, **keywords)
            except Exception:  # a damaged entry can fail in any way, and is simply made again
                overload = None
            if overload is None:
                _log.info("compiling %s (once; later runs load it from the cache)", description)
            return overload

        def save_overload(self, *arguments: Any, **keywords: Any) -> None:
            with contextlib.suppress(Exception):  # a full disk costs only the next start
                super().save_overload(*arguments, **keywords)

    previous, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(folder)
    try:
        own = ForgivingCache(function)
        assert own._cache_file
        own._cache_file = _Entries(folder, f"{function.__module__}.{function.__qualname__}")
        dispatcher._cache = own
    finally:
        numba.config.CACHE_DIR = previous
