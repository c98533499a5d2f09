"""A mask on a laser's own spectrum as the control. It can only delay and remove light."""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import block_diag

from hhgopt.arrays import ComplexArray, Matrix, Vector
from hhgopt.laser.spectrum import Laser
from hhgopt.one_atom.controls.control import Control, Phases, Term
from hhgopt.signals.pulses import GatedSeries
from hhgopt.signals.time_grid import TimeGrid

# -∂² ln J, for a change of the field by a share of itself, in a typical direction.
_CURVATURE = 20.0
_RIDGE = 1e-3  # keeps the steps finite where the laser has next to no light
_OPEN = 0.998  # a fully open mask is a stationary point of sin u, so none starts there


@dataclass(frozen=True)
class MaskControl(Control):
    """M = m exp(iφ), with φ = Σ x_k φ_k(ω) and m = Σ sin(u_k) m_k(ω); x ends with the u_k.

    The m_k are not negative and sum to 1, so |M| ≤ 1 for any x.
    """

    laser: Laser
    phases: Matrix  # φ_k, as columns
    shares: Matrix  # m_k

    @property
    def time(self) -> TimeGrid:
        return self.laser.time

    def split(self, x: Vector) -> tuple[Vector, Vector]:
        return x[: self.phases.shape[1]], x[self.phases.shape[1] :]

    def mask(self, x: Vector) -> ComplexArray:
        delays, angles = self.split(x)
        return np.asarray(self.shares @ np.sin(angles) * np.exp(1j * (self.phases @ delays)))

    def pulse(self, x: Vector) -> GatedSeries:
        return self.laser.pulse(self.mask(x))

    def pull_back(self, x: Vector, time: TimeGrid, by_field: Vector, phases: Phases) -> Vector:
        return self._by_x(x, self.laser.pull_back(time, by_field, phases(self.laser.omega)))

    def spill(self, x: Vector) -> Term:
        share, by_mask = self.laser.spill(self.mask(x))
        return Term(share, self._by_x(x, by_mask))

    def inverse_hessian(self, x: Vector, magnitude: float) -> Matrix:
        """From the metric in which a step's length is the relative change of the field."""
        light, passed = self.laser.amplitudes**2, np.abs(self.mask(x)) ** 2
        total = max(light @ passed, 1e-12 * light.sum())
        metric = block_diag(
            self.phases.T * (light * passed / total) @ self.phases,
            self.shares.T * (light / total) @ self.shares,
        )
        return np.asarray(
            np.linalg.inv(metric + _RIDGE * np.eye(x.size)) / (_CURVATURE * magnitude)
        )

    def scaled(self, x: Vector, factor: float) -> Vector:
        delays, angles = self.split(x)
        return np.append(delays, np.arcsin(np.clip(factor * np.sin(angles), -1, 1)))

    def admitted(self, x: Vector) -> Vector:
        delays, angles = self.split(x)
        return np.append(delays, np.arcsin(np.clip(np.sin(angles), -_OPEN, _OPEN)))

    def _by_x(self, x: Vector, by_mask: ComplexArray) -> Vector:
        delays, angles = self.split(x)
        turned = by_mask * np.exp(-1j * (self.phases @ delays))
        by_phase = turned.imag * (self.shares @ np.sin(angles))
        return np.append(by_phase @ self.phases, turned.real @ self.shares * np.cos(angles))
