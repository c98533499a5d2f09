"""A rough and cheap splitting, for the exploring ascents of a search.

It is Strang's scheme, one transform pair a sub-step, made effectively fourth order after
Takahashi and Imada, J. Phys. Soc. Jpn. 53, 3765 (1984). With V - h²V′²/24 in the kicks, the
scheme follows the true dynamics in the coordinate x + h²V′/12. So the initial state and the
observable are moved to that coordinate. Equal sub-steps also keep the scheme free of the
resonance at the energy 2π/dt that ruins the other schemes at long steps.
"""

from dataclasses import replace

import numpy as np
from numpy.typing import DTypeLike
from scipy.fft import fft, ifft

from hhgopt.arrays import Vector
from hhgopt.atoms.one_d.propagators.splitting import Splitting
from hhgopt.atoms.one_d.system import System
from hhgopt.signals.time_grid import TimeGrid

_SUBSTEPS = 2


def coarse_splitting(
    system: System, time: TimeGrid, memory: float, precision: DTypeLike
) -> Splitting:
    drifts = np.full(_SUBSTEPS, 1 / _SUBSTEPS)
    kicks = np.convolve(drifts, [0.5, 0.5])
    processed = _processed(system, time.step / _SUBSTEPS)
    return Splitting(processed, time, (kicks, drifts), memory, precision)


def _processed(system: System, substep: float) -> System:
    def derivative(values: Vector) -> Vector:
        result: Vector = ifft(1j * system.grid.k * fft(values)).real
        return result

    shift = substep**2 / 12 * system.potential_slope
    observable = system.observable

    def moved(state: Vector) -> Vector:
        return state - (shift * derivative(state) + derivative(shift * state)) / 2

    state = moved(system.initial_state)
    # Far from the nucleus μ is left as x, for which the kick is much cheaper.
    near = np.abs(shift) > 0.005 * np.abs(shift).max()
    return replace(
        system,
        # V′ = V₀′ - ε, so V′² has a part without the field and a part in proportion to it.
        potential=system.potential - shift * system.potential_slope / 2,
        dipole=system.dipole - shift * near,
        observable=replace(observable, values=observable.values - shift * observable.slope),
        initial_state=state / np.linalg.norm(state),
        bound_states=np.linalg.qr(moved(system.bound_states).T)[0].T,
    )
