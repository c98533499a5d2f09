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
        float, Real("σ: accept a slope of at most this share of the first.", low=1e-6, high=0.9999)
    ] = 0.9
    rho: Annotated[
        float, Real("ρ: demand this share of the gain that the slope promises.", low=0, high=0.4999)
    ] = 0.0
    tau1: Annotated[
        float, Real("τ₁: the most that a stride grows, while bracketing.", low=1, high=1e3)
    ] = 9.0
    tau2: Annotated[
        float, Real("τ₂: stay this share of the bracket from its better end.", low=1e-3, high=0.5)
    ] = 0.1
    tau3: Annotated[float, Real("τ₃: the same, from its worse end.", low=1e-3, high=0.5)] = 0.5
    initial_step: Annotated[float, Real("κ⁽⁰⁾: the first step tried.", low=1e-12, high=1e6)] = 1.0
    max_field: Annotated[
        float,
        Real(
            "ε_max, the paper's safeguard: a step ends where the field reaches this. An ascent "
            "jams there, so use limits.peak_field for a limit.",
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
    """One ascent."""

    method: Annotated[
        Literal["bfgs", "relaxation"],
        Choice("Relaxation keeps the energy term's Hessian throughout.", ("bfgs", "relaxation")),
    ] = "bfgs"
    tolerance: Annotated[
        float,
        Real(
            "Stop when a step changes ε̄ by less than this share. With a gas, when it promises "
            "less than this share of the light; the default is then 0.001.",
            low=1e-14,
            high=1,
        ),
    ] = 1e-4
    max_iterations: Annotated[int, Whole("Or stop after this many iterations. With a gas, 60.")] = (
        1000
    )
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
    """Many ascents. For one atom, the other keys apply when starts is above 1."""

    starts: Annotated[
        int,
        Whole(
            "The number of ascents. 1 is the paper's procedure. With a gas, 6.", 1, ceilings.STARTS
        ),
    ] = 1
    seed: Annotated[int, Whole("Decides every random start and hop.", 0, 2**63 - 1)] = 0
    step: Annotated[
        float | None,
        Real(
            "The time step for exploring. Default: 4 dt, or less if the grid or target needs it; "
            "in 3D, 3 dt; for the fast atom, dt.",
            Dimension.TIME,
        ),
    ] = None
    finalists: Annotated[
        int,
        Whole(
            "How many of the best pulses are polished at full accuracy and kept. With a gas, 3.",
            1,
            8,
        ),
    ] = 2
    window: Annotated[
        int,
        Whole("Ascents under way at a time, and so the most workers in use.", 1, ceilings.WORKERS),
    ] = 8


class PropagatorSettings(Section):
    """How the Schrödinger equation is solved. In 3D and in a gas, only memory applies."""

    method: Annotated[
        Literal["splitting", "semi-global"],
        Choice("Splitting is faster; semi-global is the paper's.", ("splitting", "semi-global")),
    ] = "splitting"
    order: Annotated[int, Choice("Splitting: the scheme's order.", (4, 6))] = 4
    time_points: Annotated[int, Whole("Semi-global: M, the nodes in a step.", 4, 11)] = 7
    krylov_size: Annotated[int, Whole("Semi-global: K, the Arnoldi vectors.", 2, 30)] = 7
    tolerance: Annotated[
        float,
        Real("Semi-global: the most for each estimated error of a step.", low=1e-15, high=1e-2),
    ] = 1e-7
    memory: Annotated[
        float,
        Real(
            "Bytes that each gradient under way keeps of its forward run. What does not fit is "
            "recomputed.",
            Dimension.BYTES,
        ),
    ] = 512e6


class ValidationSettings(Section):
    """The share by which a check may change the target. Default: 0.02 outside 1D, 0.05 in a gas."""

    doubled_grid: Annotated[float, Real("With the box twice as wide.")] = 1e-2
    finer_grid: Annotated[float, Real("With dx halved.")] = 3e-2
    finer_step: Annotated[float, Real("With dt halved.")] = 1e-3
    cross_check: Annotated[
        float,
        Real("1D: with the other propagator. A gas: with the other atom, by 1, or a factor 2."),
    ] = 1e-3
    more_partial_waves: Annotated[float, Real("3D: with half as many again.")] = 2e-2
    ionization: Annotated[
        float,
        Real(
            "A check that keeps the box also fails when it changes the ionization, 1 - "
            "survival or a burst's satellites by more than this share of itself or of 1 %, "
            "whichever is larger."
        ),
    ] = 0.1
