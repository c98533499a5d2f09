"""The tables that say how the problem is solved and checked."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from hhgopt.config import ceilings
from hhgopt.config.rules import Choice, Real, Whole
from hhgopt.config.section import Conflict, Section
from hhgopt.config.units import Dimension


class LineSearchSettings(Section):
    """Fletcher's line search, in his symbols."""

    sigma: Annotated[
        float,
        Real(
            "Accept a step whose slope is at most this share of the first.", low=1e-6, high=0.9999
        ),
    ] = 0.9
    rho: Annotated[
        float, Real("Demand this share of the gain that the slope promises.", low=0, high=0.4999)
    ] = 0.0
    tau1: Annotated[float, Real("The largest factor by which a step grows.", low=1, high=1e3)] = 9.0
    tau2: Annotated[
        float, Real("Keep this share of the bracket away from its better end.", low=1e-3, high=0.5)
    ] = 0.1
    tau3: Annotated[
        float, Real("Keep this share of it away from its worse end.", low=1e-3, high=0.5)
    ] = 0.5
    initial_step: Annotated[float, Real("The first step that is tried.", low=1e-12, high=1e6)] = 1.0
    max_field: Annotated[
        float,
        Real(
            "A step is cut short where the field reaches this. That stalls an ascent, so "
            "prefer limits.peak_field.",
            Dimension.FIELD,
            high=100,
        ),
    ] = 0.15

    @model_validator(mode="after")
    def _can_be_met(self) -> Self:
        if self.rho >= self.sigma:
            raise Conflict("{} must be less than {}, or no step may be acceptable", "rho", "sigma")
        return self


class OptimizerSettings(Section):
    """One ascent, which is a climb to the nearest maximum."""

    method: Annotated[
        Literal["bfgs", "relaxation"],
        Choice(
            "The optimizer. Relaxation never updates its initial Hessian.", ("bfgs", "relaxation")
        ),
    ] = "bfgs"
    tolerance: Annotated[
        float,
        Real(
            "Stop when a step changes the pulse by less than this share. For a gas, stop when "
            "it would gain less than this, by default 0.001.",
            low=1e-14,
            high=1,
        ),
    ] = 1e-4
    max_iterations: Annotated[
        int, Whole("Stop after this many iterations. Default for a gas: 60.")
    ] = 1000
    hold_hessian: Annotated[
        int, Whole("BFGS keeps the initial Hessian for this many iterations.")
    ] = 0
    reset_after: Annotated[
        int, Whole("BFGS resets the Hessian after a line search of more trials than this.", 1, 30)
    ] = 10
    preparation_iterations: Annotated[
        int,
        Whole("If the guess has J < 0, first take up to this many with reduced penalties."),
    ] = 0
    line_search: LineSearchSettings = Field(default_factory=LineSearchSettings)

    @model_validator(mode="after")
    def _has_a_hessian_to_manage(self) -> Self:
        for key in ("hold_hessian", "reset_after"):
            changed = getattr(self, key) != type(self).model_fields[key].default
            if changed and self.method == "relaxation":
                raise Conflict("{} has no effect when {} is relaxation", key, "method")
        return self


class SearchSettings(Section):
    """A search of many ascents. For one atom, the other keys apply only if starts is above 1."""

    starts: Annotated[
        int,
        Whole("The number of ascents. Default for a gas: 6.", 1, ceilings.STARTS),
    ] = 1
    seed: Annotated[int, Whole("The seed of all random choices.", 0, 2**63 - 1)] = 0
    step: Annotated[
        float | None,
        Real(
            "The time step of the rough ascents. Default: up to 4 dt in 1D, 3 dt in 3D, and "
            "dt for the fast atom.",
            Dimension.TIME,
        ),
    ] = None
    finalists: Annotated[
        int,
        Whole(
            "How many of the best are finished at full accuracy and kept. Default for a gas: 3.",
            1,
            8,
        ),
    ] = 2
    confirm: Annotated[
        Literal["auto", "always", "never"],
        Choice(
            "For a gas: whether the 3D atom ranks the finalists and corrects the winner. With "
            '"auto" it does, if that takes under an estimated ten minutes of one core.',
            ("auto", "always", "never"),
        ),
    ] = "auto"
    window: Annotated[
        int,
        Whole("The number of ascents under way at a time.", 1, ceilings.WORKERS),
    ] = 8


class PropagatorSettings(Section):
    """How the Schrödinger equation is solved. In 3D and in a gas, only memory applies."""

    method: Annotated[
        Literal["splitting", "semi-global"],
        Choice("Splitting is faster; semi-global is the paper's.", ("splitting", "semi-global")),
    ] = "splitting"
    order: Annotated[int, Choice("Splitting: the scheme's order.", (4, 6))] = 4
    time_points: Annotated[int, Whole("Semi-global: the number of nodes in a step.", 4, 11)] = 7
    krylov_size: Annotated[int, Whole("Semi-global: the number of Arnoldi vectors.", 2, 30)] = 7
    tolerance: Annotated[
        float,
        Real("Semi-global: the error allowed in one step.", low=1e-15, high=1e-2),
    ] = 1e-7
    memory: Annotated[
        float,
        Real(
            "The bytes that each gradient may store. What does not fit is recomputed.",
            Dimension.BYTES,
        ),
    ] = 512e6


class ValidationSettings(Section):
    """The share by which a check may change the yield. Default: 0.02 outside 1D, 0.05 in a gas."""

    doubled_grid: Annotated[float, Real("With the box twice as wide.")] = 1e-2
    finer_grid: Annotated[float, Real("With a finer grid in space.")] = 3e-2
    finer_step: Annotated[float, Real("With half the time step.")] = 1e-3
    cross_check: Annotated[
        float,
        Real(
            "1D: with the other propagator. For a gas, the two atoms may differ by a factor "
            "of 1 plus this. The default is the stated uncertainty, or else a factor of 2."
        ),
    ] = 1e-3
    more_partial_waves: Annotated[float, Real("3D: with 1.5 times the partial waves.")] = 2e-2
    ionization: Annotated[
        float,
        Real(
            "The relative change allowed in the ionization, in 1 - survival and in the "
            "satellites. Values under 1 % count as 1 %."
        ),
    ] = 0.1
