"""The whole config, and which of its tables and keys go together."""

from collections.abc import Mapping
from typing import Annotated, Any, Self

from pydantic import Field, model_validator

from hhgopt.config import ceilings
from hhgopt.config.section import Conflict, Form, OneOf, Section
from hhgopt.config.tables.atom import AtomSettings
from hhgopt.config.tables.beamline import ChamberSettings, OpticSettings
from hhgopt.config.tables.calibration import CalibrationSettings, SpectrometerSettings
from hhgopt.config.tables.focus import FocusSettings
from hhgopt.config.tables.gas import GasSettings
from hhgopt.config.tables.grids import AbsorberSettings, GridSettings, TimeSettings
from hhgopt.config.tables.guess import GuessSettings
from hhgopt.config.tables.laboratory import LimitSettings, RobustnessSettings, ShaperSettings
from hhgopt.config.tables.penalty import IonizationSettings, PenaltySettings
from hhgopt.config.tables.solver import (
    OptimizerSettings,
    PropagatorSettings,
    SearchSettings,
    ValidationSettings,
)
from hhgopt.config.tables.source import SourceSettings
from hhgopt.config.tables.target import TargetSettings

_BURST = 'target.quantity = "burst"'
_PHASE_ERRS = 'robustness.phase or source.carrier_envelope_phase = "random"'
_IN_3D = 'atom.dimensions = 3 (atom.model = "3d")'
_FAST = 'atom.model = "sfa"'
_MEMORY = "propagator.memory"
_ON_A_GRID = (
    "atom.electrons",
    "absorber.width",
    "validation.doubled_grid",
    "validation.finer_grid",
)
_ONLY_1D = (
    *(f"grid.{key}" for key in ("half_width", "points")),
    *(f"absorber.{key}" for key in ("min_momentum", "max_momentum", "terms", "file")),
    *(f"propagator.{key}" for key in PropagatorSettings.model_fields if key != "memory"),
    "validation.cross_check",
)
_ONLY_3D = (
    *(f"grid.{key}" for key in ("radius", "spacing", "max_angular_momentum")),
    "atom.potential",
    "atom.orbital",
    "validation.more_partial_waves",
)
_ONLY_UNSHAPED = (
    "penalty.alpha",
    *(f"penalty.ionization.{key}" for key in IonizationSettings.model_fields),
    *(f"guess.{key}" for key in GuessSettings.model_fields if key != "file"),
    "optimizer.preparation_iterations",
    "optimizer.line_search.max_field",
)
_FAST_IN_A_GAS = "the fast atom in a [gas]"
_TABLE_IN_A_GAS = 'atom.model = "table"'
_3D_IN_A_GAS = "the 3D atom in a [gas]"
_IN_A_GAS = (
    "atom.data",
    *(f"validation.{key}" for key in ("doubled_grid", "finer_grid", "cross_check")),
)
_NEED_A_FLOW = ("clipped", "gas_flow", "chamber_pressure")
_ONLY_GAS = (
    "focus",
    "chamber",
    "beamline",
    "calibration",
    "spectrometer",
    *(f"source.{key}" for key in ("repetition_rate", "colours")),
    *(f"grid.{key}" for key in ("box", "rings", "slices", "whole_spectrum")),
    "target.divergence",
    "search.confirm",
    *(f"limits.{key}" for key in ("ionized_emitters", "linewidth", *_NEED_A_FLOW)),
)
_ONLY_ONE_ATOM = (
    "atom.file",
    "atom.electrons",
    "source.bands",
    "time.tail",
    "target.observable",
    "target.transform",
    "search.step",
    "search.window",
    *(f"optimizer.{key}" for key in ("method", "hold_hessian", "reset_after", "line_search")),
    "validation.more_partial_waves",
)
_NO_MEANING = "{1} has no meaning with {0}; leave it out"
_CHOSEN_BY_THE_ATOM = {"time.step", "absorber.width"} | {
    f"validation.{key}" for key in ("doubled_grid", "finer_grid", "finer_step")
}

# With a gas: a table, a key and its default, unless another key is given.
_GAS_DEFAULTS = (
    ("atom", "model", "auto", ("atom", "dimensions")),
    ("source", "carrier_envelope_phase", "random", ("robustness", "phase")),
)
_GAS_SEARCH: dict[str, dict[str, float]] = {
    "search": {"starts": 6, "finalists": 3},
    "optimizer": {"tolerance": 1e-3, "max_iterations": 60},
}
_GAS_NEEDS = (
    (("source.frequency", "source.file"), "800 nm"),
    (("source.duration", "source.fwhm", "source.width", "source.file"), "30 fs"),
    (("source.energy", "source.power", "source.peak_intensity"), "400 uJ"),
)

# What older results were computed with, where that is no longer the default. The first two are
# those of formats 1 and 2, and the others are those of format 3.
FORMER_DEFAULTS = {
    "target.transform": "cosine",
    "source.compressor": "ideal",
    "limits.ionized_atoms": 0.3,
    "atom.data": "henke",
    "atom.model": "sfa",
    "search.confirm": "never",
    "target.shape": "rectangular",
}


class Config(Section):
    """All settings, in atomic units. Every default is the paper's value."""

    choices = (
        OneOf(Form(None), Form(_BURST, "limits.satellites")),
        OneOf(Form(None), Form(_PHASE_ERRS, "robustness.phase_samples")),
        OneOf(
            Form(None, _MEMORY, *_ON_A_GRID, *_ONLY_1D),
            Form(_IN_3D, _MEMORY, *_ON_A_GRID, *_ONLY_3D, refusal=_NO_MEANING),
            Form(_FAST, "atom.corrections", "atom.data", refusal=_NO_MEANING),
            Form(_3D_IN_A_GAS, "absorber.width", *_ONLY_3D, *_IN_A_GAS, refusal=_NO_MEANING),
            Form(_TABLE_IN_A_GAS, _MEMORY, *_IN_A_GAS, refusal=_NO_MEANING),
            Form(_FAST_IN_A_GAS, _MEMORY, "atom.corrections", *_IN_A_GAS, refusal=_NO_MEANING),
        ),
        OneOf(Form(None, *_ONLY_ONE_ATOM), Form("[gas]", *_ONLY_GAS, refusal=_NO_MEANING)),
        OneOf(
            Form(None, *_ONLY_UNSHAPED),
            Form(
                "shaper",
                "source.peak_intensity",
                "robustness.gdd",
                refusal="{1} does not apply with [{0}], which maximizes the yield within [limits]",
            ),
            Form("[gas]", "shaper", "source.peak_intensity", "robustness.gdd", refusal=_NO_MEANING),
        ),
    )

    atom: AtomSettings = Field(default_factory=AtomSettings)
    grid: GridSettings = Field(default_factory=GridSettings)
    absorber: AbsorberSettings = Field(default_factory=AbsorberSettings)
    time: TimeSettings = Field(default_factory=TimeSettings)
    source: SourceSettings = Field(default_factory=SourceSettings)
    shaper: ShaperSettings | None = None
    focus: FocusSettings | None = None
    gas: GasSettings | None = None
    chamber: ChamberSettings | None = None
    beamline: Annotated[
        list[OpticSettings] | None, Field(min_length=1, max_length=ceilings.BANDS)
    ] = None
    target: TargetSettings = Field(default_factory=TargetSettings)
    calibration: CalibrationSettings | None = None
    spectrometer: SpectrometerSettings | None = None
    penalty: PenaltySettings = Field(default_factory=PenaltySettings)
    limits: LimitSettings = Field(default_factory=LimitSettings)
    guess: GuessSettings = Field(default_factory=GuessSettings)
    optimizer: OptimizerSettings = Field(default_factory=OptimizerSettings)
    search: SearchSettings = Field(default_factory=SearchSettings)
    robustness: RobustnessSettings = Field(default_factory=RobustnessSettings)
    propagator: PropagatorSettings = Field(default_factory=PropagatorSettings)
    validation: ValidationSettings = Field(default_factory=ValidationSettings)

    @property
    def min_survival(self) -> float:
        """The paper's soft limit, where it applies."""
        return 0.0 if self.shaper or self.gas else self.penalty.ionization.min_survival

    @property
    def max_ionization(self) -> float | None:
        """The hard limit on one electron, from either key."""
        limits = self.limits
        of_atoms = limits.ionized_atoms and self.atom.ionization(limits.ionized_atoms)
        return min(filter(None, (limits.ionization, of_atoms)), default=None)

    @property
    def is_papers_problem(self) -> bool:
        """A free pulse on the 1D atom. Anything else is meant for a laboratory."""
        return not self.shaper and self.atom.model == "1d"

    @model_validator(mode="after")
    def _has_one_kind_of_phase(self) -> Self:
        key = "source.carrier_envelope_phase"
        if self.source.random_phase and self.robustness.phase is not None:
            raise Conflict('{} = "random" takes the place of {}', key, "robustness.phase")
        if key in self.ranges() and not self.gas:
            raise Conflict('{} can be "free" only with [{}]', key, "gas")
        if isinstance(self.source.carrier_envelope_phase, float) and not (self.shaper or self.gas):
            raise Conflict(
                'without [{}], {} can only be "random"; see {}',
                "shaper",
                key,
                "guess.carrier_envelope_phase",
            )
        return self

    @model_validator(mode="after")
    def _has_a_laser_to_shape(self) -> Self:
        if self.shaper and not (self.gas or self.source.peak_intensity):
            raise Conflict('[{}] needs {}, as in "3e14 W/cm^2"', "shaper", "source.peak_intensity")
        return self

    @model_validator(mode="before")
    @classmethod
    def _with_the_defaults_of_a_gas(cls, tables: Any) -> Any:
        if not isinstance(tables, dict) or "gas" not in tables:
            return tables
        tables = dict(tables)
        for table, key, value, rivals in _GAS_DEFAULTS:
            typed = tables.get(table, {})
            others = tables.get(rivals[0], {})
            if isinstance(typed, dict) and isinstance(others, dict) and rivals[1] not in others:
                tables[table] = {key: value} | typed
        for table, defaults in _GAS_SEARCH.items():
            if isinstance(typed := tables.get(table, {}), dict):
                tables[table] = defaults | typed
        return tables

    @model_validator(mode="after")
    def _has_all_that_a_gas_needs(self) -> Self:
        if not self.gas:
            if self.atom.model in ("table", "auto"):
                raise Conflict(f'{{}} = "{self.atom.model}" needs [{{}}]', "atom.model", "gas")
            return self
        if self.atom.model == "1d" or self.atom.element in (None, "H"):
            raise Conflict(
                '[{}] needs a noble gas as {}, and no {} = "1d"',
                "gas",
                "atom.element",
                "atom.model",
            )
        given = self.given()
        for keys, example in _GAS_NEEDS:
            if given.isdisjoint(keys):
                raise Conflict(f'[{{}}] needs {{}}, as in "{example}"', "gas", keys[0])
        if not (self.focus and (self.focus.focal_length or self.focus.waist)):
            raise Conflict(
                '[{}] needs {} and {}, or else {}, as in "60 um"',
                "gas",
                "focus.focal_length",
                "focus.beam_diameter",
                "focus.waist",
            )
        return self

    @model_validator(mode="after")
    def _has_a_flow_for_its_limits(self) -> Self:
        given = self.given()
        keys = given & {"chamber.pumping_speed", *(f"limits.{key}" for key in _NEED_A_FLOW)}
        if self.gas and keys and not self.gas.flows:
            raise Conflict("{} has no effect without {} or {}", min(keys), "gas.hole", "gas.nozzle")
        if self.limits.chamber_pressure and "chamber.pumping_speed" not in given:
            raise Conflict(
                "{} has no effect without {}", "limits.chamber_pressure", "chamber.pumping_speed"
            )
        return self

    def given(self) -> set[str]:
        model = self.atom.model
        leads = {_IN_3D: model == "3d", _FAST: model == "sfa"}
        if self.gas:
            leads = {
                "[gas]": True,
                _3D_IN_A_GAS: model == "3d",
                _TABLE_IN_A_GAS: model == "table",
                _FAST_IN_A_GAS: model in ("sfa", "auto"),
            }
        leads[_BURST] = self.target.quantity == "burst"
        leads[_PHASE_ERRS] = self.source.random_phase or self.robustness.phase is not None
        given = super().given() - ({"atom.model"} if model == "auto" else set())
        return given | {lead for lead, holds in leads.items() if holds}

    def derived(self) -> set[str]:
        if self.gas:
            of_a_gas = {"time.duration", "validation.cross_check", "robustness.phase_samples"}
            return _CHOSEN_BY_THE_ATOM | of_a_gas
        chosen = set() if self.atom.model == "1d" else _CHOSEN_BY_THE_ATOM
        return chosen | self._settings_of_a_gas()

    def _settings_of_a_gas(self) -> set[str]:
        """Of all the declared settings, one atom has a use only for the CEP."""
        return set(self.settings()) - {"source.carrier_envelope_phase"}

    @model_validator(mode="after")
    def _has_a_gas_for_its_settings(self) -> Self:
        if not self.gas and (idle := self._settings_of_a_gas() & self.given()):
            raise Conflict("{} has no effect without [{}]", min(idle), "gas")
        return self

    def changed(self, table: str, **values: Any) -> Self:
        """A copy with these values in one table. They are not checked."""
        return self.model_copy(update={table: getattr(self, table).model_copy(update=values)})

    def with_defaults(self, values: Mapping[str, Any]) -> Self:
        """A copy with these values for the dotted keys that were not given."""
        given = self.given()
        return self.with_values({key: value for key, value in values.items() if key not in given})

    @model_validator(mode="after")
    def _has_a_usable_time_grid(self) -> Self:
        # A gas and the fast atom choose their own step, later on.
        if self.gas or (self.atom.model == "sfa" and "time.step" not in self.given()):
            return self
        for key, step in (("time.step", self.time.step), ("search.step", self.search.step)):
            if (
                step
                and not 16 <= (steps := round(self.time.duration / step)) <= ceilings.TIME_STEPS
            ):
                counted = f"{self.time.duration:g} and {{}} = {step:g} give {steps:.3g} time steps"
                allowed = f"; from 16 to {ceilings.TIME_STEPS:,} are allowed"
                raise Conflict("{} = " + counted + allowed, "time.duration", key)
        time = self.time
        if time.tail and not 1 <= time.tail / time.step <= ceilings.TIME_STEPS:
            allowed = f"0, or from 1 to {ceilings.TIME_STEPS:,}"
            raise Conflict("{} must be " + allowed + " times {}", "time.tail", "time.step")
        return self
