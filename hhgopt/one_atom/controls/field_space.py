"""The reduced space of the optimization: ε̄(ω_j) at the frequencies that the laser has."""

import numpy as np
from scipy.linalg import null_space

from hhgopt.arrays import Matrix, Vector
from hhgopt.one_atom.controls.control import Term
from hhgopt.signals.cosine import CosineSeries, frequency_weights, half_fourier
from hhgopt.signals.filters import Filter
from hhgopt.signals.time_grid import TimeGrid

FILTER_FLOOR = 2.22e-16  # frequencies with a smaller f_ε are left out
_STIFFNESS = 5000.0  # c in `free_directions`


class FieldSpace:
    """A point of this space, called a spectrum, holds ε̄ at `omega`."""

    def __init__(self, time: TimeGrid, source: Filter, alpha: float) -> None:
        values = source(time.omega)
        self.time = time
        self.indices = np.flatnonzero(values >= FILTER_FLOOR)
        self.omega = time.omega[self.indices]
        self.weights = frequency_weights(time)[self.indices]
        self.filter = values[self.indices]
        self.scaled_filter = self.filter / alpha
        # ε(0) = 0 and ε(T) = 0 hold when the even and the odd j each sum to zero. So written,
        # the paper's two equations for λ₀ and λ_T come apart.
        self._parities = [self.indices % 2 == parity for parity in (0, 1)]

    def expand(self, spectrum: Vector) -> Vector:
        """ε̄ at every ω_j up to the band's last."""
        full = np.zeros(self.indices[-1] + 1)
        full[self.indices] = spectrum
        return full

    def series(self, spectrum: Vector) -> CosineSeries:
        return CosineSeries.from_spectrum(self.time, self.expand(spectrum))

    def field(self, spectrum: Vector) -> Vector:
        """ε(t_k)."""
        return self.series(spectrum).values(self.time)

    def peak(self, spectrum: Vector) -> float:
        return float(np.abs(self.field(spectrum)).max())

    def constrain(self, spectrum: Vector) -> Vector:
        """ε̄ - f̃ (λ₀ + λ_T cos ωT), with the λ that give ε(0) = ε(T) = 0."""
        result = spectrum.copy()
        for group in self._parities:
            weights, shape = self.weights[group], self.filter[group]
            result[group] -= shape * (weights @ spectrum[group]) / (weights @ shape)
        return result

    def without_wings(self, spectrum: Vector, cut: float) -> Vector:
        """Faded out where f_ε is under `cut`."""
        return spectrum * self.filter * (1 + cut) / (self.filter + cut)

    def energy_penalty(self, spectrum: Vector) -> Term:
        """J_energy = -∫ ε̄²/f̃ dω."""
        weighted = self.weights * spectrum / self.scaled_filter
        return Term(-float(weighted @ spectrum), -2 * weighted)

    def inverse_hessian(self) -> Matrix:
        """The inverse Hessian of -J_energy, within the constraints.

        A step with it is the paper's: ½ f̃/w times the gradient that includes λ₀ and λ_T.
        """
        diagonal = self.scaled_filter / (2 * self.weights)
        matrix = np.diag(diagonal)
        for group in self._parities:
            normal = group * self.weights * diagonal
            matrix -= np.outer(normal, normal) / (normal @ self.weights)
        return matrix

    def free_directions(self) -> Matrix:
        """L, with no column that changes ε(0) or ε(T).

        LLᵀ is the inverse Hessian of -J_energy + c·α·fluence. The second term stands for the
        curvature of J_max, without which a first step of unit length would overshoot.
        """
        root = np.sqrt(self.scaled_filter / (2 * self.weights * (1 + _STIFFNESS * self.filter)))
        normals = np.array([group * self.weights * root for group in self._parities])
        directions: Matrix = root[:, None] * null_space(normals)
        return directions

    def pull_back(self, time: TimeGrid, by_field: Vector, phase: Vector | float = 0.0) -> Vector:
        """dF/dε̄_j from δF/δε(t) on `time`, for a field whose phase was shifted."""
        transform = half_fourier(time, by_field)[self.indices]
        gradient: Vector = self.weights * (transform * np.exp(-1j * phase)).real
        return gradient
