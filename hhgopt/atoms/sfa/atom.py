"""The fast atom: a noble gas in the strong-field approximation."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Self

import numpy as np

from hhgopt.arrays import Vector
from hhgopt.atoms.atom import Atom, Footprint, GridRequirements
from hhgopt.atoms.sfa.gases import GASES, Gas, calibration
from hhgopt.atoms.sfa.validity import range_warnings
from hhgopt.atoms.strong_field import ionizing_field, longest_step, return_energy
from hhgopt.config.schema import Config
from hhgopt.errors import InputError
from hhgopt.files.inputs import InputFile
from hhgopt.kernels.propagator import Propagator
from hhgopt.signals.filters import Bands

if TYPE_CHECKING:
    from hhgopt.atoms.sfa.model import Model

_THRESHOLD = 0.02
_PHASE_AT_A_LIMIT = 0.02  # rad in a step
_MOST_PAIRS = 2e10  # of t and τ. Some ten seconds' work, which cannot be interrupted.


@dataclass(frozen=True)
class FastAtom(Atom):
    gas: Gas
    frequency: float  # of the laser's lowest colour, whose period bounds an electron's flight
    precision: type[np.floating] = np.float64

    has_excited_states = False
    doubt_of_a_gain = (
        "this gain is the fast atom's, and an optimizer makes use of its errors: in the 3D atom it "
        "may be far less, or none. For the true one, run again with --set atom.model=3d, this "
        "result as guess.file, and another -o"
    )

    @classmethod
    def of(
        cls, config: Config, inputs: Mapping[str, InputFile], requirements: GridRequirements
    ) -> Self:
        gas, (field, frequency) = GASES[str(config.atom.element)], requirements.wave
        bearable = ionizing_field(gas.binding, gas.angular_momentum, frequency, 0.5)
        field = max(requirements.given_field, min(field, bearable))
        cutoff = gas.binding + return_energy(field, frequency)
        step = longest_step(cutoff, requirements.photon, frequency)
        if config.limits.peak_field:  # which holds at the samples
            step = min(step, _PHASE_AT_A_LIMIT / frequency)
        step = float(f"{min(0.85 * step, config.time.duration / 20):.2g}")
        config = config.with_defaults({"time.step": step, "validation.finer_step": _THRESHOLD})
        return cls(config, config.time.grid(requirements.fade), gas, frequency)

    def model(self, step: float, count: int) -> "Model":
        """For any number of atoms at once, whose fields have so many samples."""
        # Numba is loaded only here, after all input has been checked.
        from hhgopt.atoms.sfa.corrected import CorrectedModel
        from hhgopt.atoms.sfa.model import TextbookModel

        settings, period = self.config.atom, 2 * np.pi / self.frequency
        shared = (self.gas, period, step, count, self.precision, settings.outer_electrons)
        if settings.corrections:
            constants = calibration(self.gas.element)[0]
            return CorrectedModel(*shared, constants, settings.has_revised_data)
        return TextbookModel(*shared)

    def propagator(self) -> Propagator:
        from hhgopt.atoms.sfa.propagator import FastPropagator

        return FastPropagator(self.model, self.time, self.config.target.observable)

    @property
    def ionization_potential(self) -> float:
        return self.gas.binding

    @property
    def symmetric(self) -> bool:
        return True

    def in_single_precision(self) -> Self:
        return replace(self, precision=np.float32)

    @cached_property
    def coarse(self) -> Self:
        time = self.config.time.grid(self.time.fade, self.config.search.step)
        return replace(self, time=time, precision=np.float32)

    @property
    def footprint(self) -> Footprint:
        return Footprint(work=1000 * self.time.whole.steps, settings="the fast atom")

    def check_settings(self, target: str) -> None:
        lags = 2.5 * 2 * np.pi / self.frequency / self.time.step
        if (pairs := (self.time.whole.steps + lags) * lags) > _MOST_PAIRS:
            raise InputError(
                f"the fast atom would need {pairs:.2g} pairs of times with time.step = "
                f"{self.time.step:.2g}, and {_MOST_PAIRS:g} are allowed. Unless it is given, that "
                f"step follows from the laser's strength and wavelength, and from {target}"
            )

    def pulse_warnings(self, field: Vector, ionization: float, target: Bands) -> list[str]:
        ionized = ionization, self.config.atom.outer_electrons
        return list(range_warnings(self.gas, self.frequency, self.time, field, *ionized, target))
