"""The stretch of the gas in which the laser must be followed.

Before it, the gas only disperses the laser, which is exact in one step. Behind it, the gas only
absorbs and refracts the harmonics. Neither costs anything, however long it is.
"""

import numpy as np

from hhgopt.config.tables.atom import IONIZATION_POTENTIALS
from hhgopt.config.units import LIGHT_SPEED
from hhgopt.gas.model.parts.profile import THIN
from hhgopt.gas.model.setup import SetUp

_POINTS = 401
# A field under this share of the strongest, or of the one that suppresses the barrier, ionizes over
# 1e5 times more slowly. Plasma only weakens the laser, so the field is taken in vacuum.
_WEAK = 0.4
_PHASE = 0.005  # The Kerr effect and the plasma that are left out may give so many radians.
_EMITTING = 0.003  # The thin gas whose light is left out may be this share of the column.
_WORTHWHILE = 0.1  # A shorter end than this share of the extent is followed all the same.


def active_span(setup: SetUp) -> tuple[float, float]:
    """Its two ends, as shares of the profile's extent."""
    profile = setup.profile
    shares = np.union1d(np.linspace(0, 1, _POINTS), (profile.z - profile.z[0]) / profile.extent)
    z = profile.z_at(shares)
    peak = np.abs(setup.pulse.shot().field).max()
    field = peak * setup.beam.strength(z)
    is_core = np.interp(z, profile.z, profile.density) > THIN * profile.density.max()
    barrier = IONIZATION_POTENTIALS[setup.element] ** 2 / 4
    is_lit = field >= _WEAK * min(field[is_core].max(), barrier)

    # Each interval has a cost, and an end is left out for as long as its costs add up to under 1.
    columns = np.diff(profile.column_before(z))
    lit_columns = np.where(is_lit[1:] | is_lit[:-1], columns, 0)
    plasma = 2 * np.pi / (LIGHT_SPEED * setup.frequency)
    costs = lit_columns * max(plasma / _PHASE, 1 / (_EMITTING * profile.column))
    is_needed = is_lit & is_core
    costs[is_needed[1:] | is_needed[:-1]] = 1
    kerr = setup.frequency / LIGHT_SPEED * setup.optics.kerr_index * field[1:] ** 2 * columns
    start = shares[np.sum(np.cumsum(costs + kerr / _PHASE) < 1)]
    end = shares[-1 - np.sum(np.cumsum(costs[::-1]) < 1)]
    return (
        float(start) if start > _WORTHWHILE else 0.0,
        float(end) if end < 1 - _WORTHWHILE else 1.0,
    )
