"""A file that only tries out a folder."""

import secrets
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO


@contextmanager
def scratch_file(folder: Path) -> Iterator[BinaryIO]:
    """Where Windows denies access, `tempfile` would try other names almost for ever."""
    path = folder / f".hhgopt-{secrets.token_hex(8)}"
    try:
        with path.open("xb", buffering=0) as file:
            with suppress(OSError):  # at once, where an open file can be removed
                path.unlink()
            yield file
    finally:
        with suppress(OSError):
            path.unlink()
