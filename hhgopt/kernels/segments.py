"""How a gradient's stored states are cut into segments to fit a memory budget."""

import numpy as np

from hhgopt.errors import InputError


def segment_length(steps: int, step_bytes: int, start_bytes: int, memory: float) -> int:
    """The most steps whose states fit beside what is kept of every segment's start."""
    counts = np.arange(1, int(np.sqrt(steps * step_bytes / start_bytes)) + 2)
    lengths = -(-steps // counts)
    needed = lengths * step_bytes + (counts + 1) * start_bytes
    if needed.min() > memory:
        raise InputError(
            f"propagator.memory = {memory / 1e6:.3g} MB is too small for this grid.points and "
            f"time.step: the gradient needs at least {np.ceil(needed.min() / 1e6):.0f} MB"
        )
    return int(lengths[np.argmax(needed <= memory)])
