"""The colours that thin crystals make of a laser's complex field u(t) = Σ spectrum exp(-iωt).

A colour of order n is uⁿ, scaled to its share of the energy, which the fundamental loses.
"""

from collections.abc import Iterable, Mapping

import numpy as np
from scipy.fft import fft, fftshift, ifft, ifftshift

from hhgopt.arrays import ComplexArray, Vector
from hhgopt.config.tables.source import Colour


class Crystals:
    """`fields` are by order, with t = 0 at the middle sample."""

    def __init__(
        self, colours: Iterable[Colour], omega: Vector, spectrum: ComplexArray, fundamental: float
    ) -> None:
        self.omega = omega
        self._fundamental = fundamental
        self._further = [colour for colour in colours if colour.share]
        self._u = fftshift(fft(spectrum))
        self._fundamentals_share = 1 - sum(colour.share for colour in self._further)
        self.fields: dict[int, ComplexArray] = {1: self._u * np.sqrt(self._fundamentals_share)}
        for colour in self._further:
            made = self._conversion(colour) * self._u
            self.fields[colour.order] = fft(ifft(made) * self._phase_factor(colour))

    def pull_back(self, by_fields: Mapping[int, ComplexArray]) -> ComplexArray:
        """The derivative by the spectrum."""
        u = self._u
        power = np.vdot(u, u).real
        by_u = by_fields[1] * np.sqrt(self._fundamentals_share)
        for colour in self._further:
            conversion = self._conversion(colour)
            made = conversion * u
            by_made = fft(ifft(by_fields[colour.order]) * self._phase_factor(colour).conj())
            by_size = np.vdot(by_made, made).real
            by_shape = by_made - by_size / (colour.share * power) * made
            by_u += by_size / power * u + colour.order * conversion.conj() * by_shape
        return np.asarray(self.omega.size * ifft(ifftshift(by_u)))

    def _conversion(self, colour: Colour) -> ComplexArray:
        """The colour's field as it is made, over u."""
        shape = (self._u / np.abs(self._u).max()) ** (colour.order - 1)
        size = np.linalg.norm(self._u) / np.linalg.norm(shape * self._u)
        return np.asarray(np.sqrt(colour.share) * size * shape)

    def _phase_factor(self, colour: Colour) -> ComplexArray:
        detuning = self.omega - colour.order * self._fundamental
        return np.asarray(np.exp(1j * (colour.delay * detuning - colour.phase)))
