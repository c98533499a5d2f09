"""A config with [gas], turned into a pulse, a set-up and a target."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from typing import Self

import numpy as np

from hhgopt.atoms.atom import Atom, GridRequirements, Wave
from hhgopt.atoms.models import make_atom, make_fast_atom, make_tabulated_atom
from hhgopt.config.ranges import ends
from hhgopt.config.schema import Config
from hhgopt.config.tables.calibration import true_values
from hhgopt.config.tables.focus import MOST_OF_THE_BEAM, MOST_OF_THE_IRIS
from hhgopt.config.tables.grids import TimeSettings
from hhgopt.config.tables.source import MOST_SHARE
from hhgopt.files.inputs import InputFile
from hhgopt.files.shapers.masks import is_for_the_measured_laser
from hhgopt.gas.atom_choice import takes_a_table
from hhgopt.gas.defaults import with_gas_defaults
from hhgopt.gas.efficiency_files import read_efficiency
from hhgopt.gas.guess_files import mask_file
from hhgopt.gas.model.dipoles.sources import Sources
from hhgopt.gas.model.optics import GasOptics
from hhgopt.gas.model.parts.beam import Beam, GaussianBeam
from hhgopt.gas.model.parts.beamline import Beamline
from hhgopt.gas.model.parts.density import Density
from hhgopt.gas.model.parts.detector import Detector
from hhgopt.gas.model.parts.lens import LensBeam
from hhgopt.gas.model.parts.profile import DensityProfile
from hhgopt.gas.model.parts.pulse import FocalLaser, FocalPulse, Mask, given_mask
from hhgopt.gas.model.setup import Atoms, GasGrid, SetUp
from hhgopt.gas.profile_files.reading import read_profile
from hhgopt.laser.pixels import passed_range
from hhgopt.laser.source import Source, make_target
from hhgopt.objectives.burst import Burst
from hhgopt.objectives.ensemble import Colours, Deviation, make_ensemble
from hhgopt.objectives.filtered_yield import FilteredYield
from hhgopt.objectives.target import Target
from hhgopt.signals.filters import Bands, Measured
from hhgopt.signals.time_grid import TimeGrid

# For a pulse of under so many cycles, the carrier-envelope phases that are taken in each π.
_PHASES = ((2.5, 6), (4, 4), (7, 3), (10, 2), (np.inf, 1))


@dataclass(frozen=True)
class GasProblem:
    """All that the files give has been read. Another config or mask makes another set-up."""

    config: Config
    laser: FocalLaser
    mask: Mask | None
    table: DensityProfile | None  # the gas of a file, as it is there
    bands: Bands
    fast_atom: Atom
    # These are fast or tabulated, in single precision. They make the plasma, whichever atom makes
    # the light.
    atoms: Callable[[float, int], Atoms]
    in_double_precision: Callable[[float, int], Atoms]
    efficiencies: Mapping[int, Measured]  # These are the beamline's files, by their places in it.
    sign: int = 1  # This is that of the beam's aberration, if only M² was given.
    has_whole_field: bool = False  # A table needs no third harmonic, but the 3D atom does.

    @property
    def source(self) -> Source:
        return self.laser.source

    @cached_property
    def setup(self) -> SetUp:
        """This is where each part is chosen. None computes anything until it is asked."""
        config = self.config
        if config.calibration:
            config = config.with_values(true_values(self.readings))
        assert config.focus is not None and config.gas is not None
        element = str(config.atom.element)
        beam: Beam = GaussianBeam(config.focus, self.source.fundamental)
        if config.focus.focal_length:
            beam = _lens_beam(config.focus, beam.frequency, 5 * self.source.main.width, self.sign)
        highest = max((colour.order for colour in config.source.colours or ()), default=1)
        areas = tuple(beam.area(order + 1) for order in range(highest))
        passed = passed_range(config, self.laser.pixels)
        density = Density(config.gas, element, self.table)
        flow = density.flow if config.chamber else None
        optics = tuple(config.beamline or ())
        gas = GasOptics(element, config.atom.has_revised_data)
        return SetUp(
            gas,
            FocalPulse(config.source, areas, passed, self.laser, self.mask),
            beam,
            density,
            Detector(config.target),
            Beamline(gas, config.chamber, flow, optics, self.efficiencies),
            self.atoms,
            config.atom.model == "table" and not self.has_whole_field,
        )

    @property
    def pulse(self) -> FocalPulse:
        return self.setup.pulse

    @property
    def table_measures(self) -> dict[str, float]:
        """What the limits bound that needs no shot. Those that are not known are left out."""
        setup = self.setup
        measures = {
            "clipped": _clipped(setup.density, setup.beam),
            "gas_flow": setup.density.flow,
            "chamber_pressure": setup.beamline.chamber_pressure,
        }
        return {name: value for name, value in measures.items() if value is not None}

    def with_values(self, values: Mapping[str, object]) -> Self:
        """The same problem with these values for dotted keys. They are not checked."""
        return replace(self, config=self.config.with_values(values))

    @property
    def readings(self) -> dict[str, float]:
        """The numbers of the config by their keys, and those that a calibration may act on."""
        config = self.config
        assert config.gas is not None
        readings = {"source.gdd": 0.0, "gas.position": 0.0}
        if self.table:
            readings["gas.position"] = self.table.middle
            readings["gas.pressure"] = self.table.density.max() / config.gas.atoms_per_pressure
        if config.source.peak_intensity:
            readings["source.peak_intensity"] = config.source.peak_intensity
        values = {key: entry.value for key, entry in config.settings().items()}
        return readings | {key: value for key, value in values.items() if isinstance(value, float)}

    @property
    def values(self) -> dict[str, float | str]:
        """Every setting by its key. One that was left out has the value that the rest implies."""
        setup = self.setup
        readings = self.readings
        implied: dict[str, float | str] = {
            "source.energy": setup.pulse.energy / readings.get("calibration.energy", 1),
            "source.gdd": 0.0,
            "source.carrier_envelope_phase": 0.0,
            "focus.waist": setup.beam.spot.radius,
            "gas.pressure": readings.get("gas.pressure", setup.density.peak_pressure),
            "gas.length": setup.profile.effective_length,
            "gas.position": readings["gas.position"],
        }
        entries = self.config.settings().items()
        return implied | {key: entry.value for key, entry in entries if entry.value is not None}

    @property
    def periods(self) -> dict[str, float]:
        """The phases after whose change by less than 2π the light is as before, by their keys."""
        source = self.config.source
        periods = {} if self.has_even_colour else {"source.carrier_envelope_phase": np.pi}
        for place, colour in enumerate(source.colours or ()):
            # With a random φ, θ + π is the same field turned over, in another shot.
            if colour.order == 2 and source.random_phase:
                periods[f"source.colours.{place}.phase"] = np.pi
        return periods

    @property
    def bounds(self) -> dict[str, tuple[float, float]]:
        """The least and the most that the other settings leave to some, by their keys."""
        shares = [colour.share for colour in self.config.source.colours or ()]
        bounds = {
            f"source.colours.{place}.share": (0.0, share + max(0, MOST_SHARE - sum(shares)))
            for place, share in enumerate(shares)
        }
        gas = self.setup.density.settings
        if gas.edge and gas.length:
            bounds |= {"gas.edge": (0.0, gas.length), "gas.length": (gas.edge, np.inf)}
        focus = self.config.focus
        if focus and focus.obscuration and focus.beam_diameter:
            widest = min(
                MOST_OF_THE_BEAM * focus.beam_diameter, MOST_OF_THE_IRIS * (focus.iris or np.inf)
            )
            bounds |= {
                "focus.obscuration": (0.0, widest),
                "focus.iris": (focus.obscuration / MOST_OF_THE_IRIS, np.inf),
                "focus.beam_diameter": (focus.obscuration / MOST_OF_THE_BEAM, np.inf),
            }
        return bounds

    @property
    def has_even_colour(self) -> bool:
        """If so, even harmonics are made, and the phase repeats after 2π instead of π."""
        return any(order % 2 == 0 for order in self.pulse.orders)

    @property
    def phases(self) -> list[float]:
        """Every figure is a mean over shots of these phases. With an even colour they span 2π."""
        config = self.config
        if not config.source.random_phase:
            return [0.0]
        cycles = self.laser.compressed_duration / self.setup.period
        count = next(count for most, count in _PHASES if cycles < most)
        if "robustness.phase_samples" in config.given():
            count = config.robustness.phase_samples
        turns = 2 if self.has_even_colour else 1
        return [np.pi * k / count for k in range(turns * count)]

    @property
    def ensemble(self) -> list[Deviation]:
        """The shots with every combination of the errors in [robustness]."""
        colours = Colours(orders=self.pulse.orders)
        return self.with_signs(
            error._replace(phase=error.phase + phase)
            for error in make_ensemble(self.config.robustness, False, colours, True)
            for phase in self.phases
        )

    @property
    def signs(self) -> tuple[int, ...]:
        """Every figure is also a mean over these signs of the beam's aberration."""
        focus = self.config.focus
        return (1, -1) if focus and focus.m_squared and ends(focus.m_squared)[1] > 1 else (1,)

    def with_signs(self, errors: Iterable[Deviation]) -> list[Deviation]:
        return [error._replace(sign=sign) for error in errors for sign in self.signs]

    @property
    def has_laser_errors(self) -> bool:
        return len(self.ensemble) > len(self.phases) * len(self.signs)

    @property
    def ordinary(self) -> Self:
        """The same problem with no further colour, and no shaper or mask."""
        config = self.config.with_values({"shaper": None, "source.colours": None})
        return replace(self, config=config, laser=replace(self.laser, pixels=None), mask=None)

    def with_error(self, error: Deviation) -> Self:
        """The problem with this amplitude, GDD and aberration. The phase is for a shot to take."""
        source = self.config.source
        if error.scale == 1 and not error.gdd:
            return self if error.sign == self.sign else replace(self, sign=error.sign)
        size = next(key for key in ("energy", "power", "peak_intensity") if getattr(source, key))
        changes = {
            size: getattr(source, size) * error.scale**2,
            "gdd": (source.gdd or 0) + error.gdd,
        }
        return replace(self, config=self.config.changed("source", **changes), sign=error.sign)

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
        """The 3D atom is followed for as long as the atoms of this grid see the field."""
        config = self.config
        lit = Sources(self.setup, grid).lit
        is_step_given = config.atom.model == "3d" and "time.step" in config.given()
        step = {"step": config.time.step} if is_step_given else {}
        time = TimeSettings(duration=(lit.stop - lit.start) * grid.step, **step)
        config = config.model_copy(update={"gas": None, "time": time})
        wave = Wave(peak_field, self.setup.frequency)
        requirements = GridRequirements(photon, wave, 0.5, peak_field, self.setup.period)
        atom = make_atom(config.changed("atom", model="3d", dimensions=3), requirements)
        atom.check_settings("the target")
        return atom


# A gradient makes many set-ups that differ in one part alone.
_lens_beam = lru_cache(64)(LensBeam)
_clipped = lru_cache(64)(Density.clipped)


def on_grid(bands: Bands, time: TimeGrid) -> Bands:
    """A flat band counts each frequency by the share of its interval that lies within."""
    return Bands(tuple(replace(band, edge=np.pi / time.duration) for band in bands.bands))


def make_gas_problem(config: Config, inputs: Mapping[str, InputFile]) -> GasProblem:
    laser = FocalLaser.of(config, inputs)
    table = None
    config = with_gas_defaults(config, frequency := laser.source.fundamental)
    assert config.gas is not None
    if file := inputs.get("gas.profile"):
        table = read_profile(file, config.gas, str(config.atom.element))
    atom = make_fast_atom(
        config.model_copy(update={"time": TimeSettings()}),
        GridRequirements(0, Wave(0.0, frequency), 1, 0, 0),
    )
    tabulated = make_tabulated_atom(config, frequency, laser.compressed_duration)
    quick = tabulated if takes_a_table(config, frequency) else atom
    mask = None
    if file := mask_file(inputs):
        mask = given_mask(file).on(laser.pixels)
        if config.source.compressor and not is_for_the_measured_laser(file):
            laser = replace(laser, masks_follow_the_compressor=True)
    return GasProblem(
        config,
        laser,
        mask,
        table,
        make_target(config, frequency),
        atom,
        quick.in_single_precision().model,
        quick.model,
        {
            place: read_efficiency(file)
            for place in range(len(config.beamline or ()))
            if (file := inputs.get(f"beamline.{place}.file"))
        },
    )
