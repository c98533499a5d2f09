"""The time and the memory of one shot with the fast or the tabulated atom.

These are estimates. They ignore the machine, so that every grid does too.
"""

import math

from hhgopt.gas.model.dipoles.sources import Sources
from hhgopt.gas.model.dipoles.windowed import WindowedSources, sources_on
from hhgopt.gas.model.harmonics import far_field_cells
from hhgopt.gas.model.setup import GasGrid, SetUp
from hhgopt.runs.execution.memory import BASE_BYTES

_SECONDS_PER_PAIR = 0.4e-9  # on the real axis
_PAIRS_PER_SAMPLE = 300
_SECONDS_PER_BIRTH = 350e-9  # of each field that is computed
_SECONDS_PER_RETURN = 130e-9
_BIRTHS = 50  # With more in a period, the share of them that count falls.
_SECONDS_PER_LOOKUP = 100e-9  # of all orders in a table
_SECONDS_PER_CELL = 25e-9
_SECONDS_PER_PRODUCT = 80e-12
_SECONDS_PER_LASER_SAMPLE = 100e-9
_MOST_BYTES = 2e9


def estimated_seconds(setup: SetUp, grid: GasGrid) -> float:
    sources = sources_on(setup, grid)
    if isinstance(sources, WindowedSources):
        selection = sources.selection
        fields = sum(group.from_modes.shape[1] for group in sources.groups)
        # The more of the spectrum a band holds, the more of the pairs count.
        share = min(1, (grid.band[1] - grid.band[0]) * grid.step / math.pi)
        returns = grid.rings * selection.stride * (1 + share)
        returns *= min(1, _BIRTHS * grid.duration / (grid.births * setup.period))
        each = selection.gate.size * (fields * _SECONDS_PER_BIRTH + returns * _SECONDS_PER_RETURN)
        # The harmonics then count too. They have about 1.6 cells of k for each ring.
        cells = 1.6 * grid.rings * (sources.band.stop - sources.band.start)
        each += cells * (_SECONDS_PER_CELL + grid.rings * _SECONDS_PER_PRODUCT)
    elif setup.is_tabulated:
        each = grid.rings * sources.count * _SECONDS_PER_LOOKUP
    else:
        pairs = 2.5 * setup.period / grid.step + _PAIRS_PER_SAMPLE
        each = grid.rings * sources.count * pairs * _SECONDS_PER_PAIR
    emitting = sum(panel.share for panel in grid.panels if panel.emits)
    return emitting * grid.slices * each + _laser_samples(grid) * _SECONDS_PER_LASER_SAMPLE


def estimated_bytes(sources: Sources) -> float:
    """Most of them are copies of the far field."""
    grid = sources.grid
    cells = far_field_cells(sources.rings, grid.length, sources.time.omega[sources.band][0])[1].size
    far_field = cells * (90 * sources.time.steps + 20 * grid.rings)
    return BASE_BYTES + far_field + 6 * _laser_samples(grid) + 64 * grid.slices**2


def fits_in_memory(setup: SetUp, grid: GasGrid) -> bool:
    """A grid that would need more is never chosen over a smaller one."""
    return estimated_bytes(sources_on(setup, grid)) < _MOST_BYTES


def _laser_samples(grid: GasGrid) -> int:
    """The planes are not laid out, since Gauss's nodes take seconds for many thousand slices."""
    planes = max(grid.slices + 2, len(grid.path))
    return planes * grid.modes * grid.laser_steps
