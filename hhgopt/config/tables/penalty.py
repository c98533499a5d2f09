"""The tables of the paper's penalties."""

from typing import Annotated

from pydantic import Field

from hhgopt.config.rules import Real
from hhgopt.config.section import Section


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
