"""A noble gas that streams from a round, sonic hole into a vacuum.

At s diameters from the hole, the density on the axis is n₀ (1 + M²/3)^(-3/2). The Mach number M is
Miller's fit (in Scoles, Atomic and Molecular Beam Methods, 1988). Off the axis, the density has the
far-field shape of Ashkenas and Sherman.
"""

import math

import numpy as np

from hhgopt.arrays import Vector
from hhgopt.gas.model.parts.profile import DensityProfile

_FAR = (-0.0729, 0.3937, -0.7563, 3.232)
# Miller's first coefficient is -1.541. With this one the two pieces meet, as a gradient needs.
_NEAR = (sum(_FAR) - 4.337, 3.337, 0, 1)
WIDEST_ANGLE = 1.365
_DIAMETERS = 100  # A leak ends here, near its Mach disk. Beyond lies 0.3 % of its column.
_POINTS = 301
_SONIC = math.sqrt(5 / 3) * 0.75**2  # This is nv in the hole, over n₀ √(kT/m).


def on_the_axis(s: Vector) -> Vector:
    """n/n₀."""
    far = np.maximum(s, 1)
    mach = np.where(s < 1, np.polyval(_NEAR, s), far ** (2 / 3) * np.polyval(_FAR, 1 / far))
    return np.asarray((1 + mach**2 / 3) ** -1.5)


def atoms_per_time(density: float, diameter: float, speed: float) -> float:
    """The flow through one hole. `speed` is √(kT/m) before it."""
    return _SONIC * density * speed * math.pi * diameter**2 / 4


def across_a_jet(density: float, nozzle: float, height: float, position: float) -> DensityProfile:
    angle = np.linspace(-WIDEST_ANGLE, WIDEST_ANGLE, 2 * _POINTS - 1)
    shape = (np.cos(angle) * np.cos(np.pi / 2 * angle / WIDEST_ANGLE)) ** 2
    peak = density * on_the_axis(np.array([height / nozzle]))
    return DensityProfile(position + height * np.tan(angle), peak * shape)


def through_a_cell(density: float, length: float, hole: float, position: float) -> DensityProfile:
    """The laser runs along the jet of each hole. Inside, the fall towards it is interpolated."""
    t = np.linspace(0, 1, _POINTS)
    depth = length / 2 * t[:0:-1] ** 3
    s = np.sinh(t * math.asinh(4 * _DIAMETERS)) / 4
    outside = on_the_axis(s)
    x = length / 2 + np.append(-depth, hole * s)
    shape = np.append(1 - (1 - outside[0]) * np.exp(-4 * depth / hole), outside)
    return DensityProfile(
        position + np.append(-x[:0:-1], x), density * np.append(shape[:0:-1], shape)
    )
