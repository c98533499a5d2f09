"""The grid that an atom, a wave and a target need. benchmarks/chosen_grids.py tests the choice."""

import math
from typing import Any

import numpy as np

from hhgopt.atoms.atom import Wave
from hhgopt.atoms.strong_field import return_energy
from hhgopt.atoms.three_d.potentials import CentralPotential
from hhgopt.atoms.three_d.radial import RadialGrid, radial_levels
from hhgopt.config import ceilings

_WIDEST_SPACING = 0.6
_CORE_SPACING = 0.4  # the grid near the nucleus is no coarser than it is for this spacing
_LONGEST_STEP = 0.1
_ABSORBER_WIDTH = 30.0
_THRESHOLD = 0.02
_FAST_ELECTRON = 2.2  # 60 eV
_PERIOD = 110.0  # of the 800 nm laser at which the rules were fitted


def radial_grid(potential: CentralPotential, radius: float, spacing: float) -> RadialGrid:
    """Near the nucleus it is fine enough for levels that are right to 3e-4."""
    charge, fineness = max(1.0, potential.nuclear_charge), spacing / _CORE_SPACING
    core_spacing = 0.1 / charge * min(1.0, fineness)
    core_points = 16 * charge**0.38 * max(1 / fineness, np.sqrt(fineness))
    return RadialGrid(radius, spacing, core_spacing, core_points)


def binding_energy(potential: CentralPotential) -> float:
    levels = radial_levels(
        potential, radial_grid(potential, 60.0, _CORE_SPACING), potential.angular_momentum
    )[0]
    return float(-levels[potential.nodes]) if potential.nodes < levels.size else 0.5


def chosen_settings(
    binding: float, wave: Wave, photon: float, absorber_width: float | None
) -> dict[str, Any]:
    """`photon` is the highest frequency of the emission that counts."""
    excursion, longer = 2 * wave.field / wave.frequency**2, 2 * np.pi / wave.frequency / _PERIOD
    energy = max(return_energy(wave.field, wave.frequency), photon - binding, 0.3)
    momentum = np.sqrt(2 * energy)
    # The errors go as (kh)⁴ and (E dt)², and add up over the electron's flight of under a period.
    # The first is a share of the phase E t, so it also grows with the energy.
    spacing = 0.85 / momentum / (longer * max(1.0, energy / _FAST_ELECTRON)) ** 0.25
    step = 0.075 / max(energy + 0.3 * binding, 1.6 * binding) / max(0.8, np.sqrt(longer))
    waves = 24 + 0.45 * excursion * momentum
    inner = max(65, 45 / np.sqrt(2 * binding), excursion + 25)
    return {
        "grid.radius": 5.0 * math.ceil((inner + (absorber_width or _ABSORBER_WIDTH)) / 5),
        "grid.spacing": _rounded(min(_WIDEST_SPACING, spacing)),
        "grid.max_angular_momentum": min(16 * math.ceil(waves / 16) - 1, ceilings.ANGULAR_MOMENTUM),
        "absorber.width": _ABSORBER_WIDTH,
        "time.step": _rounded(min(_LONGEST_STEP, step)),
        **{f"validation.{key}": _THRESHOLD for key in ("doubled_grid", "finer_grid", "finer_step")},
    }


def _rounded(value: float) -> float:
    """To two digits, so that it can be typed, and does not depend on round-off."""
    return float(f"{value:.2g}")
