"""The tables that describe the atom, its grids, the paper's penalties and the first pulse."""

import re
from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from hhgopt.config import ceilings
from hhgopt.config.rules import Choice, File, Flag, Quantity, Real, Whole
from hhgopt.config.section import Conflict, Form, OneOf, Section
from hhgopt.config.units import Dimension
from hhgopt.signals.time_grid import TimeGrid

# First ionization energies, in hartree.
IONIZATION_POTENTIALS = {
    "H": 0.5000,
    "He": 0.9036,
    "Ne": 0.7925,
    "Ar": 0.5792,
    "Kr": 0.5145,
    "Xe": 0.4458,
}

# The subshells, in the order in which they fill.
ORBITALS = tuple(re.findall(r"\w+", "1s 2s 2p 3s 3p 4s 3d 4p 5s 4d 5p 6s 4f 5d 6p 7s"))

_ANY = -ceilings.LARGEST


class AtomSettings(Section):
    """The atom. Give one of softening, element, ionization_potential and file."""

    choices = (
        OneOf(
            Form("softening"),
            Form("file", "orbital"),
            Form("ionization_potential"),
            Form("element", "potential"),
        ),
    )

    model: Annotated[
        Literal["1d", "3d", "sfa", "table", "auto"],
        Choice(
            "The paper's model atom, a real atom with one active electron, or the fast atom. A gas "
            'can also have a table of the 3D atom. Its default is "auto", which takes the quickest '
            "atom that is right for the laser.",
            ("1d", "3d", "sfa", "table", "auto"),
        ),
    ] = "1d"
    dimensions: Annotated[int, Choice('Instead of model: 1 for "1d", and 3 for "3d".', (1, 3))] = 1
    corrections: Annotated[bool, Flag("For the fast atom: false gives the textbook model.")] = True
    data: Annotated[
        Literal["revised", "henke"],
        Choice(
            'For the fast atom and a gas: "henke" has Henke\'s cross-sections of Ar and Ne, and '
            "higher n₂ of Kr and Xe. It is the default of the textbook model.",
            ("revised", "henke"),
        ),
    ] = "revised"
    softening: Annotated[
        float, Real("1D: the length a in V₀ = 1 - 1/√(x² + a²).", Dimension.LENGTH, 0.01, 100)
    ] = 1.0
    element: Annotated[
        str | None,
        Choice(
            "The element. In 1D, a is fitted to its ionization potential.",
            tuple(IONIZATION_POTENTIALS),
            ("hydrogen", "helium", "neon", "argon", "krypton", "xenon"),
        ),
    ] = None
    ionization_potential: Annotated[
        float | None, Real("1D: fit a to this ionization potential.", Dimension.ENERGY, 0.02, 10)
    ] = None
    file: Annotated[str | None, File("A table of the potential against x, or in 3D against r.")] = (
        None
    )
    potential: Annotated[
        Literal["standard", "muller"],
        Choice(
            "3D: Muller's argon has the Cooper minimum nearer to the measured one.",
            ("standard", "muller"),
        ),
    ] = "standard"
    orbital: Annotated[
        str | None,
        Choice(
            "3D, with a file: the state to start in. Default: the valence state of its nucleus.",
            ORBITALS,
        ),
    ] = None
    electrons: Annotated[
        int | None,
        Whole(
            "The number of equivalent electrons, for ionized_atoms. Not for the fast atom. "
            "Default: 2 for a noble gas, and otherwise 1.",
            1,
            14,
        ),
    ] = None

    def ionized_atoms(self, ionization: float) -> float:
        """The share of the atoms that lose an electron, from the chance of one to leave."""
        return 1 - (1 - ionization) ** self.outer_electrons

    def ionization(self, ionized_atoms: float) -> float:
        """The chance of one electron to leave, from the share of the atoms that lose one."""
        return float(1 - (1 - ionized_atoms) ** (1 / self.outer_electrons))

    @property
    def outer_electrons(self) -> int:
        """Those of the outer shell with m = 0."""
        return self.electrons or (2 if self.element not in (None, "H") and self.corrections else 1)

    @property
    def has_revised_data(self) -> bool:
        return self.data == "revised"

    @classmethod
    def displaced_by(cls, key: str) -> set[str]:
        rivals = {"model", "dimensions"}
        return rivals - {key} if key in rivals else super().displaced_by(key)

    def resolved(self) -> dict[str, Any]:
        """With one spelling for each model, so that the other one reruns nothing."""
        tables = super().resolved()
        del tables["model" if self.model in ("1d", "3d") else "dimensions"]
        return tables

    @model_validator(mode="after")
    def _has_one_model(self) -> Self:
        given = self.model_fields_set
        dimensions = 1 if self.model == "1d" else 3
        if "model" not in given:
            vars(self)["model"] = f"{self.dimensions}d"
        elif "dimensions" not in given:
            vars(self)["dimensions"] = dimensions
        elif self.dimensions != dimensions:
            raise Conflict("{} and {} disagree; give only the first", "model", "dimensions")
        return self

    @model_validator(mode="after")
    def _has_the_data_of_its_model(self) -> Self:
        if not self.corrections and "data" not in self.model_fields_set:
            vars(self)["data"] = "henke"
        return self

    @model_validator(mode="after")
    def _is_an_atom(self) -> Self:
        if self.model == "sfa" and self.element in (None, "H"):
            gases = ", ".join(name for name in IONIZATION_POTENTIALS if name != "H")
            raise Conflict('{} = "sfa" needs {} to be one of ' + gases, "model", "element")
        if self.model == "3d" and not (self.element or self.file):
            raise Conflict(
                "an atom in 3D needs {} or {}, and no {} or {}",
                "element",
                "file",
                "softening",
                "ionization_potential",
            )
        if self.potential == "muller" and self.element != "Ar":
            raise Conflict('{} = "muller" is for {} = "Ar" alone', "potential", "element")
        return self


class GridSettings(Section):
    """The grid in space. In 3D and for a gas, it is chosen for you unless you give it."""

    half_width: Annotated[
        float, Real("1D: half the width of the box, with its absorbers.", Dimension.LENGTH, 1, 1e6)
    ] = 240.0
    points: Annotated[
        int,
        Whole("1D: the number of points. A number 64·2ᵃ3ᵇ5ᶜ is fastest.", 32, ceilings.GRID_POINTS),
    ] = 768
    radius: Annotated[
        float | None,
        Real("3D: the radius of the box, with its absorber.", Dimension.LENGTH, 15, 1e5),
    ] = None
    spacing: Annotated[
        float | None,
        Real(
            "3D: the radial step far from the nucleus.",
            Dimension.LENGTH,
            0.01,
            1.5,
        ),
    ] = None
    max_angular_momentum: Annotated[
        int | None,
        Whole(
            "3D: the highest ℓ, best one less than a multiple of 16.",
            3,
            ceilings.ANGULAR_MOMENTUM,
        ),
    ] = None
    box: Annotated[
        float | None,
        Quantity(
            "For a gas: the radius within which the laser is followed.",
            Dimension.DISTANCE,
            "µm",
            1,
            1e6,
        ),
    ] = None
    rings: Annotated[
        int | None, Whole("For a gas: the number of radii at which atoms are computed.", 2, 100_000)
    ] = None
    slices: Annotated[
        int | None, Whole("For a gas: the number of planes of atoms along the axis.", 2, 10_000)
    ] = None
    whole_spectrum: Annotated[
        bool | None,
        Flag(
            "For a gas: true computes every harmonic, and false only those near the target. "
            "Default: true, unless that takes much longer."
        ),
    ] = None


class AbsorberSettings(Section):
    """The complex absorbing potential at each end of the box."""

    choices = (OneOf(Form(None, "min_momentum", "max_momentum", "terms"), Form("file")),)

    width: Annotated[
        float,
        Real(
            "Its width. In 3D it is chosen for you unless you give it.",
            Dimension.LENGTH,
        ),
    ] = 40.0
    min_momentum: Annotated[
        float, Real("1D: the lowest momentum that it is designed for.", Dimension.MOMENTUM, 1e-3)
    ] = 0.2
    max_momentum: Annotated[
        float | None,
        Real(
            "1D: the highest such momentum. Default: the lower of 4.9 and 0.975 π/dx.",
            Dimension.MOMENTUM,
        ),
    ] = None
    terms: Annotated[
        int, Whole("1D: the number of terms in each of its two cosine series.", 2, 64)
    ] = 24
    file: Annotated[
        str | None,
        File("1D: a table to use in place of the designed absorber."),
    ] = None

    def derived(self) -> set[str]:
        return {"width"} if self.file else set()


class TimeSettings(Section):
    """The time grid."""

    duration: Annotated[
        float,
        Real(
            "The window T in which the pulse lies. For a gas it is chosen for you.",
            Dimension.TIME,
            1e-2,
            1e9,
        ),
    ] = 1000.0
    step: Annotated[
        float,
        Real(
            "The step dt. Except in 1D, it is chosen for you.",
            Dimension.TIME,
        ),
    ] = 0.2
    tail: Annotated[
        float,
        Real("Time without a field after T, whose emission counts too.", Dimension.TIME, 0, 1e9),
    ] = 0.0

    @property
    def steps(self) -> int:
        return round(self.duration / self.step)

    def grid(self, fade: float = 0.0, step: float | None = None) -> TimeGrid:
        """The fade comes after the tail, so that nothing which is to count is faded."""
        return TimeGrid.of(self.duration, step or self.step, self.tail + fade, fade)


class IonizationSettings(Section):
    """The penalty J_ion = s {tanh[k (y - y₀)] - tanh[k (1 - y₀)]}, where y is the survival."""

    strength: Annotated[float, Real("The height s.", low=0)] = 5e-3
    steepness: Annotated[float, Real("The steepness k.", high=1e6)] = 50.0
    min_survival: Annotated[
        float, Real("The threshold y₀. A run that ends below it has failed.", low=0, high=0.99999)
    ] = 0.9


class PenaltySettings(Section):
    """The paper's penalties on a free pulse."""

    alpha: Annotated[float, Real("The weight α in J_energy = -α ∫ ε̄²/f_ε dω.")] = 2e-6
    ionization: IonizationSettings = Field(default_factory=IonizationSettings)


class GuessSettings(Section):
    """The pulse that the optimization starts from. By default it is the paper's."""

    choices = (
        OneOf(
            Form(None),
            Form("envelope", "duration", "frequency", "carrier_envelope_phase", "chirp"),
            Form("file"),
        ),
        OneOf(Form("peak_field"), Form("intensity")),
    )

    file: Annotated[
        str | None,
        File(
            "A pulse, a mask or an earlier result to start from. In a gas, a mask stays as it is."
        ),
    ] = None
    envelope: Annotated[
        Literal["gaussian", "sin2"] | None,
        Choice("Start from a plain pulse whose field has this envelope.", ("gaussian", "sin2")),
    ] = None
    intensity: Annotated[
        float | None,
        Real(
            "The peak intensity, to which any guess is scaled. Default for an envelope: 1e14 "
            "W/cm^2.",
            Dimension.INTENSITY,
            high=1e4,
        ),
    ] = None
    peak_field: Annotated[
        float | None, Real("Instead of intensity: the peak field.", Dimension.FIELD, high=100)
    ] = None
    duration: Annotated[
        float | None,
        Real("The intensity's full width at half maximum. Default: T/4.", Dimension.TIME),
    ] = None
    frequency: Annotated[float | None, Real("The carrier ω. Default: ω₀.", Dimension.FREQUENCY)] = (
        None
    )
    carrier_envelope_phase: Annotated[
        float,
        Real("The phase φ in cos(ωτ + ½bτ² + φ), with τ = t - T/2.", Dimension.ANGLE, -1e3, 1e3),
    ] = 0.0
    chirp: Annotated[
        float, Real("The rate b. If it is positive, red comes first.", Dimension.CHIRP, _ANY)
    ] = 0.0

    @classmethod
    def displaced_by(cls, key: str) -> set[str]:
        """A new file is not scaled to a strength that was meant for another pulse."""
        return set(cls.model_fields) - {key} if key == "file" else super().displaced_by(key)
