"""The table that describes the atom."""

import re
from typing import Annotated, Any, Literal, Self

from pydantic import model_validator

from hhgopt.config.rules import Choice, File, Flag, Real, Whole
from hhgopt.config.section import Conflict, Form, OneOf, Section
from hhgopt.config.units import Dimension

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
