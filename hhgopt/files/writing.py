"""Writing files so that a kill, a full disk or a second run loses nothing."""

import errno
import os
import secrets
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from itertools import count
from pathlib import Path

from hhgopt.config.text import reason
from hhgopt.errors import InputError, RunError
from hhgopt.scratch import scratch_file
from hhgopt.warning import warn

_RENAME_ATTEMPTS = 12  # over some ten seconds
_NO_LOCKS = (errno.ENOLCK, errno.ENOSYS, errno.EOPNOTSUPP)

_leftovers: set[Path] = set()  # the temporary files and locks that exist right now


def remove_leftovers() -> None:
    """For a process that is about to end without unwinding."""
    for path in list(_leftovers):
        _remove(path)


def check_writable(path: Path) -> None:
    """Make the file's folder, and refuse a place that cannot be written."""
    try:
        target = path.resolve()
        if target.exists() and not target.is_file():
            raise InputError(f"cannot write {path}: it is a folder or a device; give a file name")
        if target.exists() and not os.access(target, os.W_OK):
            raise InputError(f"cannot write {path}: it is read-only; choose another with -o")
        target.parent.mkdir(parents=True, exist_ok=True)
        with scratch_file(target.parent) as probe:
            probe.write(b"\0")
    except (OSError, ValueError, RuntimeError) as error:
        raise InputError(f"cannot write {path}: {reason(error)}; choose another with -o") from None


def write_output(path: Path, content: bytes) -> None:
    """Write a figure or a table, but never over a result or a config."""
    check_writable(path)
    if path.suffix.lower() in (".h5", ".hdf5", ".toml", ".mat") or _is_hdf5(path):
        raise InputError(f"{path} is named or made like a result or an input; choose another file")
    write_atomically(path, content)


def write_atomically(path: Path, content: bytes, locked: bool = False) -> None:
    """Write beside the file, sync, and rename: readers see the old content or the new.

    Under the file's lock the temporary name is fixed, so the next run clears what a kill left.
    """
    target = path.resolve()
    partial = _beside(target, "partial" if locked else f"{secrets.token_hex(4)}.partial")
    _leftovers.add(partial)
    try:
        partial.unlink(missing_ok=True)
        with partial.open("xb") as file:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        with suppress(OSError):
            partial.chmod(target.stat().st_mode)
        _rename(partial, target)
    except OSError as error:
        kept = "; what it held before is whole" if os.path.exists(target) else ""  # noqa: PTH110
        raise RunError(f"cannot write {path}: {reason(error)}{kept}") from None
    finally:
        _remove(partial)


def is_vacant(path: Path) -> bool:
    try:
        return path.stat().st_size == 0
    except FileNotFoundError:
        return True
    except OSError as error:
        raise InputError(f"cannot read {path}: {reason(error)}") from None


def move_aside(path: Path) -> Path:
    """Rename a file to the first free one of NAME.damaged, NAME.damaged-2, and so on."""
    target = path.resolve()
    names = (target.with_name(f"{target.name}.damaged" + f"-{n}" * (n > 1)) for n in count(1))
    aside = next(name for name in names if not os.path.lexists(name))
    try:
        _rename(target, aside)
    except OSError as error:
        raise InputError(f"cannot move {path} aside: {reason(error)}") from None
    return aside


def _rename(source: Path, target: Path) -> None:
    for attempt in range(1, _RENAME_ATTEMPTS + 1):
        try:
            source.replace(target)
            break
        except PermissionError:  # on Windows, while a reader has the target open
            if attempt == _RENAME_ATTEMPTS:
                raise
            time.sleep(0.0025 * 2**attempt)
    # The new name survives a power cut only once the folder is synced. Not every system can.
    with suppress(OSError):
        folder = os.open(target.parent, os.O_RDONLY)
        try:
            os.fsync(folder)
        finally:
            os.close(folder)


@contextmanager
def exclusive(path: Path) -> Iterator[None]:
    """Hold the right to write a result. The system frees the lock if the process dies."""
    from filelock import FileLock, Timeout

    check_writable(path)
    lock_path = _beside(path.resolve(), "lock")
    lock = FileLock(lock_path, timeout=0)
    try:
        # Without flock, filelock would make do with a marker file, which outlives a killed run.
        _try_flock(lock_path.parent)
        lock.acquire()
    except Timeout:
        raise InputError(
            f"another run is writing {path}; wait for it, or choose another file with -o"
        ) from None
    except (OSError, NotImplementedError) as error:
        if isinstance(error, OSError) and error.errno not in _NO_LOCKS:
            raise InputError(f"cannot lock {path}: {reason(error)}") from None
        warn("this file system has no locks, so a second run on %s is not refused", path)
    _leftovers.add(lock_path)
    try:
        _remove(_beside(path.resolve(), "partial"))
        yield
    finally:
        _remove(lock_path)
        lock.release()


def _try_flock(folder: Path) -> None:
    if sys.platform != "win32":
        import fcntl

        with scratch_file(folder) as probe:
            fcntl.flock(probe.fileno(), fcntl.LOCK_EX | fcntl.LOCK_NB)


def _is_hdf5(path: Path) -> bool:
    with suppress(OSError), path.open("rb") as file:
        return file.read(4) == b"\x89HDF"
    return False


def _beside(path: Path, suffix: str) -> Path:
    return path.with_name(f".{path.name}.{suffix}")


def _remove(path: Path) -> None:
    with suppress(OSError):
        path.unlink()
    _leftovers.discard(path)
