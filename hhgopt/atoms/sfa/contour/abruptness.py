"""Where the field changes too abruptly for the windows, and the adjoint of that measure.

A change δA from one slice or ring to the next shifts a return's energy by v δA. If that is more
than the energy is blurred anyway, a window lets the trajectories through for only an instant, which
scatters their light over the spectrum. Within the plateau that does no harm. But it would make
light in a target that lies beyond the cutoff, so there such births are faded out.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
from scipy.fft import irfft, rfft

from hhgopt.arrays import Matrix, Vector
from hhgopt.atoms.sfa.filters import frequencies
from hhgopt.atoms.strong_field import Selection, return_energy

if TYPE_CHECKING:
    from hhgopt.atoms.sfa.corrected import CorrectedModel

_SHIFT = 0.2  # At the cutoff, the measure is about 1 if v δA is so much of the band's edge.
_FAR_BEYOND = 0.25  # Far beyond the cutoff, the measure levels off at 1 over this times as much.
_ENVELOPE = 0.8  # An envelope has the frequencies up to about this order.


@dataclass(frozen=True)
class Abruptness:
    """It is (v δA)²/(s² + s₀), with s the greatest energy of return over the target's least.

    Both δA and s are envelopes, since a measure that changed within a cycle would scatter too.
    """

    model: "CorrectedModel"
    selection: Selection

    def of(
        self, potential: Matrix, changes: Matrix
    ) -> tuple[Matrix, Callable[[Matrix], tuple[Matrix, Matrix]]]:
        """It takes A, and its changes along and across the beam. The pullback gives both."""
        squares = np.array([potential**2, changes[0] ** 2 + changes[1] ** 2])
        reach, shift = self._scales * self._smoothed(squares)
        inverse = 1 / (reach**2 + _FAR_BEYOND)
        measure = shift * inverse

        def pullback(by_measure: Matrix) -> tuple[Matrix, Matrix]:
            by_shift = by_measure * inverse
            by_envelopes = self._scales * np.array([-2 * reach * measure * by_shift, by_shift])
            by_squares = 2 * self._smoothed(by_envelopes)
            return by_squares[0] * potential, by_squares[1] * changes

        return measure, pullback

    def _smoothed(self, values: Matrix) -> Matrix:
        """The filter is real, and so is its own adjoint."""
        spectra = rfft(values)[..., : self._filter.size] * self._filter
        smoothed: Matrix = irfft(spectra, self.model.count)
        return smoothed

    @cached_property
    def _scales(self) -> Matrix:
        """The mean of a wave's square is half the square of its envelope."""
        energy = self.selection.least_return
        reach = return_energy(1, 1) / energy
        shift = 2 * energy / (_SHIFT * self.selection.edge) ** 2
        return 2 * np.array([reach, shift], self.model.precision)[:, None, None]

    @cached_property
    def _filter(self) -> Vector:
        model = self.model
        orders = frequencies(model.count, model.step) * model.period / (2 * np.pi)
        return np.exp(-((orders[orders < 5 * _ENVELOPE] / _ENVELOPE) ** 2), dtype=model.precision)
