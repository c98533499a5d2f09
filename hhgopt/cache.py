"""Where compiled code and designed absorbers are kept between runs."""

import os
import tempfile
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

from hhgopt.scratch import scratch_file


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
