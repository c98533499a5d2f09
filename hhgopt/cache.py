"""Where compiled code, designed absorbers and tables of atoms are kept between runs."""

import hashlib
import io
import os
import tempfile
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from pathlib import Path

import numpy as np

from hhgopt.arrays import ComplexArray
from hhgopt.errors import HhgoptError
from hhgopt.files.writing import write_atomically
from hhgopt.scratch import scratch_file


def cached_array(
    name: str, sources: Iterable[Path], request: object, compute: Callable[[], ComplexArray]
) -> ComplexArray:
    """The array for this request, which is computed anew if one of the source files has changed."""
    facts = b"".join(path.read_bytes() for path in sources) + repr(request).encode()
    folder = cache_folder(name)
    path = folder and folder / f"{hashlib.sha256(facts).hexdigest()[:24]}.npy"
    with suppress(OSError, ValueError, EOFError):
        if path:
            return np.asarray(np.load(path))
    array = compute()
    if path:
        np.save(buffer := io.BytesIO(), array)
        with suppress(HhgoptError):
            write_atomically(path, buffer.getvalue())
    return array


def cache_folder(name: str) -> Path | None:
    """The subfolder `name` of the first cache that can be written, or None if there is none."""
    for root in _candidates():
        try:
            root.mkdir(mode=0o700, parents=True, exist_ok=True)
            # Compiled code is loaded from here, so a folder that somebody else made will not do.
            if hasattr(os, "getuid") and root.lstat().st_uid != os.getuid():
                continue
            (root / name).mkdir(exist_ok=True)
            with scratch_file(root / name):
                pass
        except OSError:
            continue
        return root / name
    return None


def _candidates() -> Iterator[Path]:
    if chosen := os.environ.get("HHGOPT_CACHE"):
        yield Path(chosen)
    with suppress(RuntimeError):  # no home folder
        yield Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "hhgopt"
    with suppress(FileNotFoundError):  # no temporary folder
        user = os.getuid() if hasattr(os, "getuid") else "user"
        yield Path(tempfile.gettempdir()) / f"hhgopt-cache-{user}"
