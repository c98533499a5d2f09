"""A collimated beam behind a lens or a mirror, by Fresnel's integral.

Let u be the radius at the lens over the beam's w, and N = ω₀w²/2cf. A colour of order n is made
before the iris, so its field there is exp(-nu²). At the frequency νω₀, on the plane at
L = f + z behind the lens, the field is

    E = ν (N - ζ) exp(-iνω₀r²/2cL) G,    G = 2 ∫ exp[-nu² + iν(ζu² + c(u⁴ - 2u²))] J₀(νxu) u du.

Here ζ = Nz/L is the defocus, x = ω₀rw/cL, and c is the spherical aberration. The integral runs from
the obscuration to the iris.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.polynomial import Chebyshev
from scipy.special import j0

from hhgopt.arrays import ComplexArray, Matrix, Vector
from hhgopt.config.tables.focus import FocusSettings
from hhgopt.config.units import LIGHT_SPEED
from hhgopt.gas.model.parts.beam import WIDEST, Spot
from hhgopt.gas.model.parts.slicing import gauss
from hhgopt.gas.model.rings import Rings

_E_FOLDS = 9.0  # The integral ends where the field has fallen by so many.
_FAINT_EDGE = 5.5  # An iris that cuts the field after so many e-folds sends no wave to the axis.
# An edge's rings reach far beyond any box. They are faded out from this share of the box on, since
# light from there cannot come back to the axis within the gas.
_UNFADED = 0.7
_FOR_THE_FADING = 1.35  # The box about a focus is so many times as wide as for an ideal one.
_FURTHEST = 200.0  # Beyond so many radians of xu, the light outside a radius falls as 1/r.


@dataclass(frozen=True)
class LensBeam:
    settings: FocusSettings
    frequency: float
    bandwidth: float  # The fundamental has no light further than this from ω₀.
    sign: int = 1  # This is the aberration's, if only M² was given.

    @property
    def aberration(self) -> float:
        if self.settings.m_squared:
            return self.sign * math.sqrt(max(self.settings.m_squared**2 - 1, 0) / 2)
        return self.settings.aberration or 0.0

    @property
    def focusing(self) -> float:
        """About the phase that the lens gives to the light's edge. Under 1 it makes no focus."""
        return self._fresnel * self._extent

    @cached_property
    def waist(self) -> float:
        return math.sqrt(2 * self.area(1) * min(self.passed(1).values(), default=1) / math.pi)

    @property
    def divergence(self) -> float:
        inner, outer = self._edges
        geometric = min(outer, math.hypot(1, inner)) * self._w / self._f
        return max(geometric, 2 * LIGHT_SPEED / (self.frequency * self.waist))

    @cached_property
    def spot(self) -> Spot:
        zeta, peak = self._best
        x = np.linspace(0, 8 / min(self._edges[1], 1), 800)
        across = np.abs(self._integral(x, zeta)) * (self._fresnel - zeta) / peak
        radius = _first_fall(x, across, math.exp(-1)) / self._x_of(1.0, zeta)
        reach = 3 * self._depth
        sides = (np.linspace(zeta, end, 800) for end in (zeta - reach, min(reach, self._fresnel)))
        before, behind = (
            self._z_of(_first_fall(side, self._on_the_axis(side) / peak, math.sqrt(0.5)))
            for side in sides
        )
        return Spot(radius, (behind - before) / 2, self._z_of(zeta))

    def passed(self, order: int) -> dict[str, float]:
        settings = self.settings
        inside = -math.expm1(-2 * order * ((settings.iris or math.inf) / 2 / self._w) ** 2)
        passed = {"iris": inside} if settings.iris else {}
        if settings.obscuration:
            passed["holed mirror"] = inside + math.expm1(-2 * order * self._edges[0] ** 2)
        return passed

    def area(self, order: int) -> float:
        return math.pi * self._w**2 / (2 * order) / self._peak(order) ** 2

    def wave_number(self, order: int) -> float:
        inner, outer = self._edges
        u = min(outer, math.hypot(inner, WIDEST / math.sqrt(order)))
        by_rays = order * self.frequency / LIGHT_SPEED * u * self._w / self._f
        return max(by_rays, 2 * WIDEST / self.waist)

    def radius(self, z: Vector | float) -> Vector:
        """The box must hold the beam at z = 0 too, where its field is given."""
        inner, outer = self._edges
        angle = self.divergence
        if outer**2 - inner**2 < _FAINT_EDGE:
            angle = max(angle, outer * self._w / self._f / 1.4)
        reddest = max(0.5, 1 - 0.3 * self.bandwidth / self.frequency)
        focus = self._z_of(self._best[0])
        distance = np.maximum(np.abs(z - focus), abs(focus))
        return np.asarray(np.hypot(_FOR_THE_FADING * self.waist / reddest, angle * distance))

    def strength(self, z: Vector | float) -> Vector:
        """Where the axis is dark, the peak lies beside it, and is about that of a Gaussian beam."""
        zeta, peak = self._best
        zetas = self._zeta_of(np.atleast_1d(z))
        is_near = np.abs(zetas) < 10 * self._depth  # Further out the integral would be slow.
        on_the_axis = np.zeros(zetas.size)
        on_the_axis[is_near] = self._on_the_axis(zetas[is_near]) / peak
        gaussian = 1 / np.hypot(1, self.divergence * (z - self._z_of(zeta)) / self.waist)
        return np.asarray(np.maximum(on_the_axis.reshape(np.shape(z)), gaussian))

    def beyond(self, r: Vector, z: float) -> Vector:
        """By Parseval's theorem, ∫|G|² x dx is the share of the energy that passes the iris."""
        zeta = float(self._zeta_of(z))
        inner, outer = self._edges
        x = self._x_of(1.0, zeta) * r
        end = min(x.max(), _FURTHEST / outer + 2 * abs(zeta) * outer)
        within = Chebyshev.interpolate(
            lambda x: x * np.abs(self._integral(x, zeta)) ** 2, int(end * outer) + 20, (0, end)
        ).integ(lbnd=0)
        passed = math.exp(-2 * inner**2) - math.exp(-2 * outer**2)
        nearer = np.minimum(x, end)
        return np.asarray(np.maximum(passed - within(nearer), 0) * nearer / x)

    def focal_field(
        self, rings: Rings, omega: Vector, orders: Sequence[int]
    ) -> Matrix | ComplexArray:
        r = rings.r
        depths = np.clip((r / rings.radius - _UNFADED) / (1 - _UNFADED), 0, 1)
        to_modes = rings.transform(rings.k) * np.cos(np.pi / 2 * depths) ** 2
        x = self._x_of(1.0, 0.0) * r
        curvature = self.frequency * r**2 / (2 * LIGHT_SPEED * self._f)
        colours = []
        for order in orders:
            # A frequency at which the colour has no light takes the field of the nearest with some.
            ends = order * (self.frequency + self.bandwidth * np.array([-1, 1]))
            lit, places = np.unique(np.clip(omega, *ends) / self.frequency, return_inverse=True)
            fields = [
                nu * np.exp(-1j * nu * curvature) * self._integral(x, 0.0, order, nu) for nu in lit
            ]
            modes = to_modes @ np.transpose(fields)
            colours.append(self._fresnel / self._peak(order) * modes[:, places])
        return np.array(colours)

    @property
    def _f(self) -> float:
        assert self.settings.focal_length
        return self.settings.focal_length

    @property
    def _w(self) -> float:
        assert self.settings.beam_diameter
        return self.settings.beam_diameter / 2

    @property
    def _fresnel(self) -> float:
        """N."""
        return self.frequency * self._w**2 / (2 * LIGHT_SPEED * self._f)

    @cached_property
    def _edges(self) -> tuple[float, float]:
        """The least and the greatest u."""
        inner = (self.settings.obscuration or 0) / 2 / self._w
        iris = (self.settings.iris or math.inf) / 2 / self._w
        return inner, min(iris, math.sqrt(inner**2 + _E_FOLDS))

    @property
    def _extent(self) -> float:
        """The light lies within about this interval of u²."""
        inner, outer = self._edges
        return min(outer**2 - inner**2, 2)

    @property
    def _depth(self) -> float:
        """The focus lies within this defocus."""
        return 2 * math.pi / self._extent + 4 * abs(self.aberration) + 1 / self._fresnel

    @cached_property
    def _best(self) -> tuple[float, float]:
        """The defocus at which the field on the axis is greatest, and that field."""
        zeta = np.linspace(-self._depth, min(self._depth, self._fresnel), 65)
        for _ in range(3):
            fields = self._on_the_axis(zeta)
            best = float(zeta[np.argmax(fields)])
            zeta = best + (zeta[1] - zeta[0]) * np.linspace(-1, 1, 33)
        return best, float(fields.max())

    def _peak(self, order: int) -> float:
        """The colour's field on the axis, at the focus of the fundamental."""
        zeta = self._best[0]
        integral = self._integral(np.zeros(1), zeta, order, order)[0]
        return float(order * (self._fresnel - zeta) * abs(integral))

    def _on_the_axis(self, zeta: Vector) -> Vector:
        u, field = self._at_the_lens(0.0, float(np.abs(zeta).max(initial=0)))
        return np.asarray(
            (self._fresnel - zeta) * np.abs(np.exp(1j * np.outer(zeta, u**2)) @ field)
        )

    def _integral(self, x: Vector, zeta: float, order: int = 1, nu: float = 1.0) -> ComplexArray:
        """G."""
        u, field = self._at_the_lens(float(x.max()), abs(zeta), order, nu)
        return np.asarray(j0(np.outer(nu * x, u)) @ (field * np.exp(1j * nu * zeta * u**2)))

    def _at_the_lens(
        self, x: float, zeta: float, order: int = 1, nu: float = 1.0
    ) -> tuple[Vector, ComplexArray]:
        """Gauss's nodes for an x and a ζ up to these, and the field times 2u du."""
        inner, outer = self._edges
        c = self.aberration
        steepest = nu * (x + 1.5 * zeta * outer + 2.5 * abs(c) * outer**3)
        nodes, weights = gauss(16 * min(int(steepest * (outer - inner) / 56) + 2, 250))
        u = inner + (outer - inner) * (nodes + 1) / 2
        field = np.exp(-order * u**2 + 1j * nu * c * (u**4 - 2 * u**2))
        return u, np.asarray(field * u * weights * (outer - inner), np.complex128)

    def _zeta_of(self, z: Vector | float) -> Vector:
        """Any gas that lies at the lens, or before it, is taken to lie just behind it."""
        return np.asarray(self._fresnel * (1 - self._f / np.maximum(self._f + z, self._f / 20)))

    def _z_of(self, zeta: float) -> float:
        return self._f * zeta / (self._fresnel - zeta)

    def _x_of(self, r: float, zeta: float) -> float:
        return 2 * (self._fresnel - zeta) * r / self._w


def _first_fall(places: Vector, values: Vector, level: float) -> float:
    """Where the values first fall under this level, or else the last place."""
    under = np.flatnonzero(values < level)
    if not under.size:
        return float(places[-1])
    pair = [under[0], under[0] - 1]
    return float(np.interp(level, values[pair], places[pair]))
