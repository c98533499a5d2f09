"""A mask for a gas, whose window follows the pulse and so sets no scale for the splines."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from scipy.linalg import block_diag

from hhgopt.arrays import ComplexArray, Matrix, Vector
from hhgopt.config.schema import Config
from hhgopt.config.tables.laboratory import ShaperSettings
from hhgopt.files.shapers.masks import PixelMask
from hhgopt.gas.model.parts.pulse import FocalLaser
from hhgopt.laser.pixels import EXPORTED, even_pixels, passed_range
from hhgopt.laser.source import Source
from hhgopt.laser.splines import Splines

KNOTS = 10
_RIDGE = 3e-4  # keeps the steps finite where the laser has next to no light
_SHAPED = 3e-3  # the splines cover the light that is above this share of the peak


@dataclass(frozen=True)
class SmoothMask:
    """m exp(iφ). x holds the splines of φ, and then those of m, which lie from 0 to 1."""

    splines: Splines
    shapes_amplitude: bool
    x: Vector

    @classmethod
    def open(cls, source: Source, settings: ShaperSettings) -> Self:
        lit = lit_frequencies(source, _SHAPED)
        count = settings.knots or KNOTS
        amplitude = settings.kind != "phase"
        x = np.append(np.zeros(count), np.ones(count if amplitude else 1))
        return cls(Splines(((lit[0], lit[-1], count),)), amplitude, x)

    @property
    def count(self) -> int:
        """The number of the phase's splines."""
        return self.splines.stretches[0][2]

    @property
    def bounds(self) -> Matrix:
        return np.where(np.arange(self.x.size) < self.count, [[-np.inf], [np.inf]], [[0], [1]])

    def set(self, x: Vector) -> Self:
        return replace(self, x=x)

    def parts(self, omega: Vector) -> tuple[Vector, Vector]:
        """φ and m."""
        phases, shares = self._bases(omega)
        return phases @ self.x[: self.count], shares @ self.x[self.count :]

    def at(self, omega: Vector) -> ComplexArray:
        phase, amplitude = self.parts(omega)
        return np.asarray(amplitude * np.exp(1j * phase))

    def pull_back(self, omega: Vector, by_mask: ComplexArray) -> Vector:
        lit = np.flatnonzero(by_mask)
        phases, shares = self._bases(omega[lit])
        phase, amplitude = self.parts(omega[lit])
        turned = by_mask[lit] * np.exp(-1j * phase)
        return np.append(turned.imag * amplitude @ phases, turned.real @ shares)

    def metric(self, source: Source) -> Matrix:
        """|metric δx| is about the share of itself by which the field changes."""
        omega = lit_frequencies(source, _SHAPED)
        light = source.filter(omega) / source.filter(omega).sum()
        squares = block_diag(*(basis.T * light @ basis for basis in self._bases(omega)))
        return np.asarray(np.linalg.cholesky(squares + _RIDGE * np.eye(self.x.size)).T)

    def _bases(self, omega: Vector) -> tuple[Matrix, Matrix]:
        shares = (
            self.splines.at(omega, False) if self.shapes_amplitude else np.ones((omega.size, 1))
        )
        return self.splines.at(omega, sloped=True), shares


def pixels_of(mask: SmoothMask, config: Config, laser: FocalLaser) -> PixelMask:
    """The mask to load, for the laser as it was measured."""
    assert config.shaper is not None
    passed = passed_range(config, laser.pixels)
    omega, numbers = laser.pixels or (None, None)
    if omega is None:
        omega = even_pixels(lit_frequencies(laser.source, EXPORTED), passed, config.shaper.pixels)
    phase, amplitude = mask.parts(omega)
    phase += laser.compressor_phase(omega)
    inside = (passed[0] <= omega) & (omega <= passed[1])
    return PixelMask(omega, np.minimum(amplitude**2, 1) * inside, phase, numbers)


def lit_frequencies(source: Source, share: float) -> Vector:
    """Closely spaced, where the laser has at least this share of its peak."""
    omega = source.main.centre + source.main.width * np.linspace(-12, 12, 2401)
    return omega[(source.filter(omega) >= share) & (omega > 0.2 * source.fundamental)]
