"""Where the electron is, from its partial waves."""

import numpy as np
from scipy.special import eval_legendre

from hhgopt.arrays import ComplexArray, Matrix, Vector
from hhgopt.atoms.three_d.radial import RadialGrid
from hhgopt.records import Group

_PLANE_ANGLES = 91
_MAP_POINTS = 300
_OUTSIDE = 15.0  # the plane is drawn when the most lies beyond this radius


def density_records(grid: RadialGrid, t: Vector, states: ComplexArray) -> dict[str, Group]:
    """`states` has the shape (times, partial waves, radial points)."""
    waves = np.arange(states.shape[1])
    kept = np.unique(grid.r.searchsorted(np.linspace(0.3, grid.r[-1], _MAP_POINTS)))
    r = grid.r[kept]
    radial = states[..., kept] / (r * np.sqrt(grid.slope[kept]))

    def at(angles: Vector, functions: ComplexArray) -> Matrix:
        """|ψ|², with the angles in the place of the partial waves."""
        harmonics = eval_legendre(waves, np.cos(angles)[:, None]) * np.sqrt(
            (2 * waves + 1) / (4 * np.pi)
        )
        return np.asarray(np.abs(harmonics @ functions) ** 2, np.float32)

    axis, plane, populations = Group(), Group(), Group()
    ends = at(np.array([np.pi, 0]), radial)
    axis.add("t", t, "a.u. of time")
    axis.add("z", np.append(-r[::-1], r), "bohr")
    axis.add("density", np.hstack([ends[:, 0, ::-1], ends[:, 1]]), "1/bohr^3", "t", "z")

    probability = np.abs(states) ** 2
    moment = int(np.argmax(probability[..., grid.r > _OUTSIDE].sum(axis=(1, 2))))
    angles = np.linspace(0, np.pi, _PLANE_ANGLES, dtype=np.float64)
    plane.attrs["t"] = t[moment]
    plane.add("angle", angles, "rad")
    plane.add("r", r, "bohr")
    plane.add("density", at(angles, radial[moment]), "1/bohr^3", "angle", "r")

    populations.add("t", t, "a.u. of time")
    populations.add("l", waves, "1")
    populations.add("population", probability.sum(axis=2).astype(np.float32), "1", "t", "l")
    return {"density": axis, "plane": plane, "partial_waves": populations}
