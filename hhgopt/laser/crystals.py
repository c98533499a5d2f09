"""The colours that thin crystals make of a laser's complex field u(t) = Σ spectrum exp(-iωt).

A colour of order n is uⁿ, scaled to its share of the energy, which the fundamental loses.
"""

from collections.abc import Iterable, Mapping

import numpy as np
from scipy.fft import fft, fftshift, ifft, ifftshift

from hhgopt.arrays import ComplexArray, Vector
from hhgopt.config.tables.bands import Colour


class Crystals:
    """`fields` are by order, with t = 0 at the middle sample."""

    def __init__(
        self, colours: Iterable[Colour], omega: Vector, spectrum: ComplexArray, fundamental: float
    ) -> None:
        self.omega, self.spectrum, self.fundamental = omega, spectrum, fundamental
        self._further, self._u = [each for each in colours if each.share], fftshift(fft(spectrum))
        self._left = 1 - sum(colour.share for colour in self._further)
        self.fields: dict[int, ComplexArray] = {1: self._u * np.sqrt(self._left)}
        for colour in self._further:
            made = self._slope(colour) * self._u
            self.fields[colour.order] = fft(ifft(made) * self._turn(colour))

    def pull_back(
        self, by_fields: Mapping[int, ComplexArray]
    ) -> tuple[ComplexArray, dict[int, dict[str, float]]]:
        """The derivatives by the spectrum, and by each colour's settings."""
        u, count, found = self._u, self.omega.size, {}
        by_u, power = by_fields[1] * np.sqrt(self._left), np.vdot(u, u).real
        by_left = np.vdot(by_fields[1], self.fields[1]).real / (2 * self._left)
        for colour in self._further:
            order, slope = colour.order, self._slope(colour)
            by_spectrum, made = ifft(by_fields[order]), slope * u
            by_turn = count * (by_spectrum * ifft(self.fields[order]).conj()).imag
            by_made = fft(by_spectrum * self._turn(colour).conj())
            by_size = np.vdot(by_made, made).real
            by_shape = by_made - by_size / (colour.share * power) * made
            by_u += by_size / power * u + order * slope.conj() * by_shape
            found[order] = {
                "share": float(by_size / (2 * colour.share) - by_left),
                "phase": float(-by_turn.sum()),
                "delay": float(by_turn @ (self.omega - order * self.fundamental)),
            }
        return count * ifft(ifftshift(by_u)), found

    def _slope(self, colour: Colour) -> ComplexArray:
        """The colour's field as it is made, over u."""
        slope = (self._u / np.abs(self._u).max()) ** (colour.order - 1)
        sizes = np.linalg.norm(self._u) / np.linalg.norm(slope * self._u)
        return np.asarray(np.sqrt(colour.share) * sizes * slope)

    def _turn(self, colour: Colour) -> ComplexArray:
        detuning = self.omega - colour.order * self.fundamental
        return np.asarray(np.exp(1j * (colour.delay * detuning - colour.phase)))
