"""All that the pairs of pairs.py need to know of a field, and its adjoint.

Fields are given as spectra S, with ε = 2 Re Σ S exp(iωt), and repeat. At t - iy, the real and
imaginary parts of a field are those of the filters cosh ωy and -i sinh ωy.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from scipy.fft import irfft, rfft

from hhgopt.arrays import ComplexArray, Matrix, Vector
from hhgopt.atoms.sfa.contour import pairs
from hhgopt.atoms.sfa.contour.abruptness import Abruptness
from hhgopt.atoms.sfa.filters import frequencies
from hhgopt.atoms.strong_field import Selection
from hhgopt.errors import DivergedError

if TYPE_CHECKING:
    from hhgopt.atoms.sfa.corrected import CorrectedModel

_LOG2_E = 1 / math.log(2)
_MOST_OVERSHOOT = 1.9  # Beyond it the pairs grow without bound.
_SPENT = -10.0  # An atom does not count once it keeps under 2 to this power of its light.
_WEAK = 0.1  # of F₀. In a weaker field, the change of the field's phase levels off.
# These factors on the changes along and across the beam take their windows to the kernel's base 2.
WINDOWS = _LOG2_E ** np.array([1 / 4, 1 / 8])


class Exposure(NamedTuple):
    """This is the same on every contour."""

    field: Matrix
    size: Matrix  # An atom keeps 2 to this power of its light's amplitude.
    pullback: Callable[[Matrix], Matrix]  # It takes the derivative by the size to the field.


@dataclass(frozen=True)
class ContourRows:
    model: "CorrectedModel"
    selection: Selection
    shift: float  # y

    @property
    def band(self) -> slice:
        return self.selection.frequencies

    @property
    def power(self) -> int:
        """Each electron emits, but only while the others are still bound."""
        return 2 * self.model.electrons - 1

    def exposure(self, spectra: ComplexArray) -> Exposure:
        field = self._in_time(spectra)
        rate, pull_rate = self.model.rate(field)
        loss = self.power * self.model.step * _LOG2_E / 2

        def pullback(by_size: Matrix) -> Matrix:
            return pull_rate(loss * (by_size / 2 - np.cumsum(by_size[:, ::-1], axis=1)[:, ::-1]))

        return Exposure(field, -loss * (np.cumsum(rate, axis=1) - rate / 2), pullback)

    def overshoot(self, spectra: ComplexArray, exposure: Exposure) -> float:
        """The greatest Im A(t - iy)/κ. In a static field it is y over the tunnelling time."""
        return self._overshoot(self._in_time(spectra * self._filters[3]), exposure.size)

    def of(
        self, spectra: ComplexArray, exposure: Exposure
    ) -> tuple[Matrix, Matrix, Callable[[Matrix, Matrix], ComplexArray]]:
        """The kernel's rows and actions. The pullback overwrites the derivatives by the rows."""
        model = self.model
        potential = self._in_time(spectra[0] * self._potential)
        square = rfft(potential**2 / 2, norm="forward")
        actions = self._integral(square, self._actions)
        changes = self._in_time(spectra[1:] * self._changes)
        single = potential.astype(model.precision)
        products = rfft(single * changes[0], norm="forward")
        filtered = self._in_time(spectra[0] * self._filters[1:])
        field, size, pull_size = exposure
        changed_actions = self._integral(products, self._actions[0].astype(products.dtype))
        if self._overshoot(filtered[2], size) > _MOST_OVERSHOOT:
            raise DivergedError(
                "the field is far stronger than the grid was chosen for; lower the pulse energy, "
                "or leave out the keys of [grid]"
            )
        # The actions begin at a real time. If the field comes earlier by δ, tunnelling adds Ip δ.
        squared = (2 * np.pi / model.period) ** 2
        inverse = 1 / (field**2 + squared * single**2 + (_WEAK * model.gas.field) ** 2)
        tunnelled = model.gas.binding * inverse * (changes[2] * single - changes[0] * field)
        abruptness, pull_abruptness = self._abruptness.of(single, changes[0])
        rows = np.concatenate(
            [
                single[None],
                filtered[:1],
                changes[1],
                changed_actions,
                size[None],
                filtered[1:],
                tunnelled,
                abruptness[None],
            ]
        )

        def pullback(by_rows: Matrix, by_actions: Matrix) -> ComplexArray:
            by_products = self._pull_integral(
                by_rows[None, pairs.C_ALONG : pairs.SIZE], self._actions[:1].astype(products.dtype)
            )
            by_potential, by_changed_potential = pull_abruptness(by_rows[-1])
            by_potential += by_rows[pairs.A] + np.sum(by_products * changes[0], axis=0)
            by_potential += self._pull_integral(by_actions, self._actions) * potential
            by_cross = model.gas.binding * inverse * by_rows[-3:-1]
            by_square = -2 * inverse * np.sum(by_rows[-3:-1] * tunnelled, axis=0)
            by_potential += np.sum(by_cross * changes[2], axis=0) + by_square * squared * single
            by_field = by_square * field - np.sum(by_cross * changes[0], axis=0)
            # The rows that are done with make room for those that the same filters gave.
            by_rows[pairs.C - 2] = pull_size(by_rows[pairs.SIZE]) + by_field
            by_rows[pairs.C - 1] = by_rows[pairs.B]
            by_changes = np.array(
                [
                    by_products * single - by_cross * field + by_changed_potential,
                    by_rows[pairs.B_ALONG : pairs.C_ALONG],
                    by_cross * single,
                ]
            )
            by_spectra = np.empty_like(spectra)
            by_spectra[0] = self._pull_filters(by_rows[pairs.C - 2 : -3], self._filters)
            by_spectra[0] += self._pull_filters(by_potential[None], self._potential[None])
            by_spectra[1:] = self._pull_filters(by_changes, self._changes)
            return by_spectra

        return rows, actions, pullback

    def _overshoot(self, imaginary_b: Matrix, size: Matrix) -> float:
        steps = np.abs(np.diff(imaginary_b)) * (size[:, 1:] > _SPENT)
        return float(steps.max() / (self.model.step * self.model.gas.kappa))

    def _in_time(self, spectra: ComplexArray) -> Matrix:
        count = self.model.count
        padded = np.zeros((*spectra.shape[:-1], count // 2 + 1), spectra.dtype)
        padded[..., self.band] = spectra
        found: Matrix = irfft(padded, count, norm="forward", overwrite_x=True)
        return found

    def _pull_filters(self, slopes: Matrix, filters: ComplexArray) -> ComplexArray:
        spectra = rfft(slopes)[..., self.band]
        return np.asarray(np.sum(spectra * (2 * filters.conj()), axis=0))

    def _integral(self, spectra: ComplexArray, filters: ComplexArray) -> Matrix:
        """The mean adds a straight line to an integral's real part."""
        count = self.model.count
        found: Matrix = irfft(spectra * filters, count, norm="forward", overwrite_x=True)
        found[:2] += spectra[..., :1].real * self._times.astype(found.dtype)
        return found

    def _pull_integral(self, slopes: Matrix, filters: ComplexArray) -> Matrix:
        count = self.model.count
        spectra = rfft(slopes) * filters.conj()
        spectra[:2, ..., 0] += slopes[:2] @ self._times.astype(slopes.dtype)
        found: Matrix = irfft(spectra.sum(axis=0), count)
        return found

    @cached_property
    def _abruptness(self) -> Abruptness:
        return Abruptness(self.model, self.selection)

    @cached_property
    def _times(self) -> Vector:
        return self.model.step * (np.arange(self.model.count) - self.model.count / 2)

    @cached_property
    def _omega(self) -> Vector:
        return frequencies(self.model.count, self.model.step)[self.band]

    @cached_property
    def _potential(self) -> ComplexArray:
        """C is large, and is kept in double precision."""
        return np.asarray(1j / self._omega[None])

    @cached_property
    def _filters(self) -> ComplexArray:
        """They give ε and B, and then both parts of B, L, u, v and w at the complex time."""
        omega = self._omega
        sign, u, v, slope = self.model.birth_filters(omega)
        shifted = omega**-2, sign, u, v, math.sqrt(self.model.constants.quickness) * slope
        parts = np.cosh(omega * self.shift), -1j * np.sinh(omega * self.shift)
        rows = [omega**0, omega**-2, *(each * part for each in shifted for part in parts)]
        return np.array(rows, np.result_type(self.model.precision, 1j))[:, None]

    @cached_property
    def _changes(self) -> ComplexArray:
        """They give the changes of A, of B and of ε."""
        rows = (
            np.array([1j / self._omega, self._omega**-2, self._omega**0])[:, None]
            * WINDOWS[:, None]
        )
        return np.asarray(rows.astype(self._filters.dtype)[:, :, None])

    @cached_property
    def _actions(self) -> ComplexArray:
        """They take A²/2 to C, and to both its parts at the complex time."""
        omega = frequencies(self.model.count, self.model.step)
        # A² has nothing beyond twice the field's frequencies, and round-off must not grow there.
        end = min(2 * self.band.stop, (self.model.count + 1) // 2)
        own = omega[1:end]
        filters = np.zeros((3, omega.size), np.complex128)
        parts = own**0, np.cosh(own * self.shift), -1j * np.sinh(own * self.shift)
        filters[:, 1:end] = np.array(parts) / (1j * own)
        filters[2, 0] = -self.shift
        return filters[:, None]
