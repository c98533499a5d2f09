"""The laser's whole field on its way through the gas.

In the frame that moves at c, with fields ∝ exp(iωt), N atoms in a unit volume and a share η of them
ionized,

    ∂z E = -(ic/2ω) ∇⊥² E - (iω/2c) N [χ(ω) E - χ(ω₀) ηE + (8/3) n₂ E³]
           + (2πi/cω) N ηE - (2π/c) N Ip (∂t η)/E.

Those are diffraction, dispersion, the atoms that are lost to it, the Kerr effect, the plasma, and
the loss to ionization. Each further electron adds a plasma and a loss of its own.

The linear part is exact in Bessel modes, and the rest takes a Runge–Kutta step of fourth order in
the interaction picture.

Here and in the rest of the gas, `by_x` is the derivative of some F by x: δF = Re Σ by_x* δx.
"""

from collections.abc import Callable, Iterator
from functools import cached_property
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from scipy.fft import irfft, rfft

from hhgopt.arrays import ComplexArray, Matrix, Vector
from hhgopt.config.tables.atom import IONIZATION_POTENTIALS
from hhgopt.config.units import LIGHT_SPEED
from hhgopt.gas.model.absorber import Absorber
from hhgopt.gas.model.parts.beam import Beam
from hhgopt.gas.model.parts.profile import Slices
from hhgopt.gas.model.plasma import Ionization, ions_of
from hhgopt.gas.model.rings import Rings, phase_factor, product
from hhgopt.gas.model.setup import LANES, GasGrid, SetUp
from hhgopt.kernels.cancellation import check_cancellation
from hhgopt.signals.pulses import SampledPulse

LOWEST_ORDER = 0.1  # the paraxial equation fails towards zero frequency
# From there up to this order, the gas's nonlinear response sets in. Two colours make such slow
# fields, and with a sharp edge they would ring throughout the window, and depend on its length.
_ONSET_ORDER = 0.3
# The plasma's phase grows as 1/ω, and would make a step unstable. It levels off under this order,
# where even a pulse of 1.5 cycles has only 3e-4 of its peak's spectral intensity.
_PLASMA_ORDER = 0.5
_SOFTENING = 0.01  # of Ip²: the field under which 1/E levels off
_FINER = 4  # δF/δε is given at so many times in each step, for a spline to follow it


class Plane(NamedTuple):
    """The laser at one z. The rows of an array in time are the axis, and then the rings."""

    spectra: ComplexArray  # by mode and frequency
    field: Matrix
    electrons: list[Ionization]  # The atom's first is followed by those that this field can free.

    @property
    def ionized(self) -> Matrix:
        return self.electrons[0].ionized

    @property
    def rate(self) -> Matrix:
        return self.electrons[0].rate

    def on_every_ring(self, values: Matrix) -> Matrix:
        return np.pad(values, ((0, len(self.field) - len(values)), (0, 0)))

    @property
    def finally_ionized(self) -> Vector:
        return self.on_every_ring(self.ionized[:, -1:])[:, 0]


# Takes a derivative by the spectra after a step. It gives those by the spectra before it, by its
# length and by its column.
StepPullback: TypeAlias = Callable[[ComplexArray], tuple[ComplexArray, float, float]]


class Step(NamedTuple):
    spectra: ComplexArray  # after it
    pullback: StepPullback
    scattered: float = 0.0  # So much energy has gone into the absorber.


Advance: TypeAlias = Callable[[Plane, float, float], Step]  # It takes a length and a column.


class LaserPropagator:
    def __init__(self, setup: SetUp, grid: GasGrid) -> None:
        self.setup = setup
        self.grid = grid
        self.rings = Rings(grid.box, grid.modes)
        self.step = float(grid.duration / grid.laser_steps)
        self.binding = IONIZATION_POTENTIALS[setup.element]
        # The gas makes a third harmonic, which changes the light by a quarter, and mixes colours.
        orders = setup.highest_order
        top = np.clip(0.9 * self.binding / setup.frequency, orders + 1.5, 2 * orders + 3.5)
        if setup.is_tabulated:
            top = 1.5
        per_order = grid.duration / setup.period
        self.band = slice(int(LOWEST_ORDER * per_order) + 1, int(top * per_order) + 1)
        places = np.arange(self.band.start, self.band.stop, dtype=np.float64)
        self.omega = omega = 2 * np.pi / grid.duration * places
        self.r = np.append(0, self.rings.r)
        self._pulse_spectra: dict[float, ComplexArray] = {}
        self._atoms = setup.atoms(self.step, grid.laser_steps)
        self.real: Any = self._atoms.precision
        self.complex = np.result_type(self.real, 1j)
        self._to_rings = self.rings.modes_at(self.r).astype(self.real)
        to_modes = self.rings.transform(self.rings.k) / self.rings.norms[:, None]
        self._to_modes = np.pad(to_modes, ((0, 0), (1, 0))).astype(self.real)
        matrices = self._to_rings[1:], self._to_modes[:, 1:]
        self._absorber = (
            Absorber(self.rings, grid.absorber, setup.frequency, *matrices)
            if grid.absorber
            else None
        )

        wave = -0.5j * omega / LIGHT_SPEED
        self._diffraction = 0.5j * LIGHT_SPEED * self.rings.k[:, None] ** 2 / omega
        self._dispersion = wave * setup.optics.susceptibility(omega)
        rise = (omega / setup.frequency - LOWEST_ORDER) / (_ONSET_ORDER - LOWEST_ORDER)
        onset = np.sin(np.pi / 2 * np.minimum(rise, 1)) ** 2
        self._kerr = (onset * wave * 8 / 3 * setup.optics.kerr_index).astype(self.complex)
        self._ions = ions_of(setup.element)
        plasma = 2j * np.pi / (LIGHT_SPEED * np.maximum(omega, _PLASMA_ORDER * setup.frequency))
        lost_atoms = -wave * setup.optics.susceptibility(setup.frequency)
        loss = np.full(omega.size, -2 * np.pi / LIGHT_SPEED)
        responses = [(plasma + lost_atoms, loss * self.binding)]
        responses += [(plasma, loss * ion.binding) for ion in self._ions]
        # For each electron, these are the factors on the spectra of ηE and of (∂t η)/E.
        self._responses = np.array(onset * responses, self.complex)[:, :, None]

    @property
    def t(self) -> Vector:
        return self.grid.start + self.step * np.arange(self.grid.laser_steps, dtype=np.float64)

    def focal_modes(self, beam: Beam) -> Matrix | ComplexArray:
        """The beam's amplitude at z = 0 over each colour's own spectrum, by colour, mode and ω."""
        field = beam.focal_field(self.rings, self.omega, self.setup.pulse.orders)
        return field / self.rings.norms[:, None]

    def at_entrance(self, phase: float, z: float, column: float) -> ComplexArray:
        """The spectra at z, for the shot with this carrier-envelope phase.

        The `column` of gas before that place only disperses the laser.
        """
        at_the_focus = np.sum(self._focal_modes * self._colours_spectra(phase), axis=0)
        return np.asarray(at_the_focus * self._linear_passage(z, column), self.complex)

    def pull_from_entrance(
        self, phase: float, z: float, column: float, by_spectra: ComplexArray
    ) -> tuple[list[SampledPulse], ComplexArray, float, float]:
        """δF/δε(t) of the colours, and the derivatives by the `focal_modes`, z and the column."""
        modes = self._focal_modes
        by_focal_spectra = by_spectra * self._linear_passage(z, column).conj()
        by_pulse = np.sum(modes.conj() * by_focal_spectra, axis=1)
        by_modes = by_focal_spectra * self._colours_spectra(phase).conj()
        count = _FINER * self.grid.laser_steps
        t = self.grid.start + self.step / _FINER * np.arange(count, dtype=np.float64)
        by_fields = self.in_time(by_pulse, count) / (2 * self.grid.duration)
        by_exponent = by_modes.conj() * modes
        by_z = float(np.sum(by_exponent * self._diffraction).real)
        by_column = float(np.sum(by_exponent @ self._dispersion).real)
        return [SampledPulse(t, each) for each in by_fields], by_modes, by_z, by_column

    def planes(
        self, phase: float, slices: Slices, advance: Advance | None = None
    ) -> Iterator[Plane]:
        """The laser on each slice. `advance` takes the place of the method of that name."""
        plane = self.plane(self.at_entrance(phase, slices.z[0], slices.column[0]))
        for length, column in np.diff([slices.z, slices.column]).T:
            yield plane
            plane = self.plane((advance or self.advance)(plane, length, column).spectra)
        yield plane

    def advance(self, plane: Plane, length: float, column: float) -> Step:
        check_cancellation()
        step = self._runge_kutta(plane, length, column)
        if not self._absorber:
            return step
        spectra, pull_damping = self._absorber.damp(step.spectra, length)

        def pullback(by_spectra: ComplexArray) -> tuple[ComplexArray, float, float]:
            by_undamped, by_damping = pull_damping(by_spectra)
            by_start, by_length, by_column = step.pullback(by_undamped)
            return by_start, by_length + by_damping, by_column

        return Step(spectra, pullback, np.sum(self.energy(step.spectra) - self.energy(spectra)))

    def _runge_kutta(self, plane: Plane, length: float, column: float) -> Step:
        column = float(column)
        # Diffraction and dispersion change only the phase.
        phase = (self._diffraction.imag * length + self._dispersion.imag * column) / 2
        half = phase_factor(phase.astype(self.real))
        middle = half * plane.spectra
        first = half * self._slope(plane)
        second = self._slope(early := self.plane(middle + column / 2 * first))
        third = self._slope(late := self.plane(middle + column / 2 * second))
        fourth = self._slope(last := self.plane(half * (middle + column * third)))
        most = half * (middle + column / 6 * (first + 2 * (second + third)))

        def pullback(by_end: ComplexArray) -> tuple[ComplexArray, float, float]:
            # The derivatives by the four slopes are these, times the column.
            back = half.conj()
            by_sum = back * by_end
            by_fourth = by_end / 6
            by_last = self._pull_slope(last, column * by_fourth)
            by_third = by_sum / 3 + back * by_last
            by_late = self._pull_slope(late, column * by_third)
            by_second = by_sum / 3 + by_late / 2
            by_early = self._pull_slope(early, column * by_second)
            by_first = by_sum / 6 + by_early / 2
            by_middle = by_sum + back * by_last + by_late + by_early
            by_exponent = by_end.conj() * most + by_last.conj() * last.spectra
            by_exponent += by_middle.conj() * middle + column * by_first.conj() * first
            pairs = (by_first, first), (by_second, second), (by_third, third), (by_fourth, fourth)
            by_column = np.sum(by_exponent @ self._dispersion) / 2
            return (
                back * by_middle + self._pull_slope(plane, column * back * by_first),
                float(np.sum(by_exponent * self._diffraction).real / 2),
                float((by_column + sum(np.vdot(*pair) for pair in pairs)).real),
            )

        return Step(most + column / 6 * fourth, pullback)

    def plane(self, spectra: ComplexArray) -> Plane:
        field = self.in_time(product(self._to_rings, spectra), self.grid.laser_steps)
        peaks = field.max(axis=1)
        rows = _rows_above(peaks, self._atoms.harmless_field) or LANES
        electrons = [
            Ionization.of(self._atoms.rate(field[:rows]), self.step, self._atoms.electrons)
        ]
        peaks = np.maximum(peaks[:rows], -field[:rows].min(axis=1))
        for ion in self._ions:
            if not (rows := _rows_above(peaks, ion.weakest_field)):
                break
            electrons.append(Ionization.of(ion.rate(field[:rows]), self.step))
        return Plane(spectra, field, electrons)

    def pull_field(self, by_field: Matrix) -> ComplexArray:
        """The derivative by a plane's spectra, from that by its field."""
        return product(self._to_rings.T, self.pull_in_time(by_field))

    def pull_in_time(self, by_field: Matrix) -> ComplexArray:
        return np.asarray(2 * rfft(by_field)[:, self.band])

    def in_time(self, spectra: ComplexArray, count: int) -> Matrix:
        padded = np.zeros((len(spectra), count // 2 + 1), spectra.dtype)
        padded[:, self.band] = spectra
        field: Matrix = irfft(padded, count, norm="forward")
        return field

    def energy(self, spectra: ComplexArray) -> Vector:
        """The energy in each mode."""
        fluence = 2 * self.grid.duration * np.sum(np.abs(spectra) ** 2, axis=1, dtype=np.float64)
        return np.asarray(LIGHT_SPEED / 2 * self.rings.norms * fluence)

    def _slope(self, plane: Plane) -> ComplexArray:
        """The nonlinear part of ∂E/∂ξ, where dξ = N dz."""
        square = plane.field**2
        softening = (_SOFTENING * self.binding**2) ** 2
        slope = rfft(square * plane.field, norm="forward")[:, self.band] * self._kerr
        for electron, responses in zip(plane.electrons, self._responses, strict=False):
            near = slice(len(electron.rate))
            loss = electron.rate / (square[near] + softening)
            terms = rfft(np.array([electron.ionized, loss]) * plane.field[near], norm="forward")
            slope[near] += (responses * terms[..., self.band]).sum(axis=0)
        return product(self._to_modes, slope)

    def _pull_slope(self, plane: Plane, by_slope: ComplexArray) -> ComplexArray:
        count = self.grid.laser_steps
        on_rings = product(self._to_modes.T, by_slope) / (2 * count)
        square = plane.field**2
        softening = (_SOFTENING * self.binding**2) ** 2
        by_field = self.in_time(3 * self._kerr.conj() * on_rings, count) * square
        for electron, responses in zip(plane.electrons, self._responses, strict=False):
            near = slice(len(electron.rate))
            plasma, loss = (self.in_time(each * on_rings[near], count) for each in responses.conj())
            field = plane.field[near]
            inverse = 1 / (square[near] + softening)
            loss *= inverse
            by_loss = loss * electron.rate * (2 * softening * inverse - 1)
            by_field[near] += plasma * electron.ionized + by_loss
            by_field[near] += electron.pull_back(plasma * field, loss * field)
        return self.pull_field(by_field)

    def _linear_passage(self, length: float, column: float) -> ComplexArray:
        return phase_factor(self._diffraction.imag * length + self._dispersion.imag * column)

    @cached_property
    def _focal_modes(self) -> Matrix | ComplexArray:
        return self.focal_modes(self.setup.beam)

    def _colours_spectra(self, phase: float) -> ComplexArray:
        """They are by colour and frequency, with an axis for the modes between those."""
        if phase not in self._pulse_spectra:
            fields = [each.at(self.t) for each in self.setup.pulse.shots(phase)]
            self._pulse_spectra[phase] = rfft(fields, norm="forward")[:, None, self.band]
        return self._pulse_spectra[phase]


def _rows_above(peaks: Vector, field: float) -> int:
    """So many rows hold all whose peak passes this field. They come in whole lanes."""
    strong = np.flatnonzero(peaks > field)
    return LANES * (int(strong[-1]) // LANES + 1) if strong.size else 0
