"""The memory that this process may use."""

import contextlib
import os
from functools import cache
from pathlib import Path

import numpy as np

BASE_BYTES = 350e6  # the interpreter, the libraries and the compiler


def available_memory() -> float:
    """The least of the machine's memory, the job's control group and `ulimit -v`."""
    limits = [np.inf, *_control_groups_limits()]
    with contextlib.suppress(AttributeError, ValueError, OSError):
        limits.append(os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE"))
    with contextlib.suppress(ImportError):
        import resource

        limits.append(resource.getrlimit(resource.RLIMIT_AS)[0])
    return min(limit for limit in limits if limit > 0)


@cache
def _control_groups_limits() -> list[int]:
    limits = []
    with contextlib.suppress(OSError):
        for line in Path("/proc/self/cgroup").read_text().splitlines():
            group = Path(line.split(":", 2)[2].lstrip("/"))
            for folder in (group, *group.parents):
                for name in (f"{folder}/memory.max", f"memory/{folder}/memory.limit_in_bytes"):
                    with contextlib.suppress(OSError, ValueError):
                        limits.append(int(Path("/sys/fs/cgroup", name).read_text()))
    return limits
