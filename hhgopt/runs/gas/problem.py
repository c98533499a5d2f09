"""A config with [gas], turned into a pulse, a set-up and a target."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from hhgopt.atoms.atom import Atom, GridRequirements, Wave
from hhgopt.config.schema import Config
from hhgopt.config.tables.problem import TimeSettings
from hhgopt.errors import InputError
from hhgopt.files.inputs import InputFile
from hhgopt.files.profile_files import read_profile
from hhgopt.laser.focal_pulse import FocalPulse, focal_pulse
from hhgopt.laser.source import Source, make_source, make_target
from hhgopt.medium.gas.profile import Profile
from hhgopt.medium.gas.setup import GasGrid, SetUp
from hhgopt.medium.gas.sources import Sources
from hhgopt.objectives.burst import Burst
from hhgopt.objectives.filtered_yield import FilteredYield
from hhgopt.objectives.target import Target
from hhgopt.runs.problem import make_atom, make_fast_atom
from hhgopt.signals.filters import Bands
from hhgopt.signals.time_grid import TimeGrid

_THRESHOLDS = {"doubled_grid": 0.05, "finer_grid": 0.05, "finer_step": 0.05, "cross_check": 1.0}
# For a pulse of under so many cycles, the carrier-envelope phases that are taken in each π.
_PHASES = ((2.5, 6), (4, 4), (7, 3), (10, 2), (np.inf, 1))


@dataclass(frozen=True)
class GasProblem:
    config: Config
    source: Source
    pulse: FocalPulse
    setup: SetUp
    bands: Bands
    fast_atom: Atom  # it makes the plasma, whichever atom makes the light

    @property
    def phases(self) -> list[float]:
        """Of the shots that every figure is a mean over. With an even colour they take 2π."""
        config = self.config
        if not config.source.random_phase:
            return [0.0]
        cycles = self.pulse.compressed_duration / self.setup.period
        count = next(count for most, count in _PHASES if cycles < most)
        if "robustness.phase_samples" in config.given():
            count = config.robustness.phase_samples
        turns = 2 if self.pulse.has_even_colour else 1
        return [np.pi * k / count for k in range(turns * count)]

    @property
    def photon(self) -> float:
        """The highest frequency of the target."""
        return max(band.centre + band.reach for band in self.bands.bands)

    @property
    def wanted(self) -> Bands:
        """The bands whose photons are counted, each with a weight of 1."""
        return Bands(tuple(replace(b, weight=1.0) for b in self.bands.bands if b.weight > 0))

    def target(self, time: TimeGrid) -> Target:
        if self.config.target.quantity == "burst":
            return Burst(on_grid(self.bands, time), "fourier", self.setup.period)
        return FilteredYield(on_grid(self.bands, time), "fourier")

    def atom_in_3d(self, grid: GasGrid, peak_field: float, photon: float) -> Atom:
        """For as long as the atoms of this grid see the field."""
        config, lit = self.config, Sources(self.setup, grid).lit
        own = config.atom.model == "3d" and "time.step" in config.given()
        step = {"step": config.time.step} if own else {}
        time = TimeSettings(duration=(lit.stop - lit.start) * grid.step, **step)
        config = config.model_copy(update={"gas": None, "time": time})
        wave = Wave(peak_field, self.setup.frequency)
        requirements = GridRequirements(photon, wave, 0.5, peak_field, self.setup.period)
        atom = make_atom(config.changed("atom", model="3d", dimensions=3), requirements)
        atom.check_settings("the target")
        return atom.prepared({})


def on_grid(bands: Bands, time: TimeGrid) -> Bands:
    """A flat band counts each frequency by the share of its interval that lies within."""
    return Bands(tuple(replace(band, edge=np.pi / time.duration) for band in bands.bands))


def make_gas_problem(config: Config, inputs: Mapping[str, InputFile]) -> GasProblem:
    assert config.focus is not None
    source = make_source(config, inputs)
    defaults: dict[str, object] = {f"validation.{key}": most for key, most in _THRESHOLDS.items()}
    given = config.target.model_fields_set
    gaussian = "shape" in given and config.target.shape == "gaussian"
    if given.isdisjoint({"width", "fwhm", "min_energy"}) and not gaussian:
        defaults |= {"target.shape": "rectangular", "target.fwhm": 2 * source.fundamental}
    waist, config = config.focus.waist, config.with_defaults(defaults)
    pulse, wave = focal_pulse(config, source, inputs), Wave(0.0, source.fundamental)
    atom = make_fast_atom(
        config.model_copy(update={"time": TimeSettings()}), GridRequirements(0, wave, 1, 0, 0)
    ).in_single_precision()
    element, profile = str(config.atom.element), _profile(config, inputs)
    setup = SetUp(element, profile, waist, source.fundamental, max(pulse.colours), atom.model)
    return GasProblem(config, source, pulse, setup, make_target(config, source.fundamental), atom)


def _profile(config: Config, inputs: Mapping[str, InputFile]) -> Profile:
    gas = config.gas
    assert gas is not None
    if file := inputs.get("gas.profile"):
        z, pressure = read_profile(file, gas.pressure)
        profile = Profile.trimmed(z, pressure * gas.atoms_per_pressure)
        if gas.position is None:
            return profile
        return replace(profile, z=profile.z + gas.position - profile.middle)
    assert gas.pressure and gas.length
    density, position = gas.pressure * gas.atoms_per_pressure, gas.position or 0.0
    if gas.profile == "jet":
        return Profile.jet(density, gas.length, position)
    if gas.edge and gas.edge > gas.length:
        raise InputError(
            'gas.edge is longer than gas.length, which is no cell; try profile = "jet"'
        )
    return Profile.cell(density, gas.length, position, gas.edge or 0.0)
