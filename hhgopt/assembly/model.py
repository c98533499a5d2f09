"""A problem with its absorber and ground state: all that a propagation needs."""

from dataclasses import dataclass, replace

from hhgopt.arrays import Vector
from hhgopt.assembly.absorbers import finer_absorber
from hhgopt.assembly.problem import Problem, make_problem
from hhgopt.functional.response import emission_spectrum, filtered_yield
from hhgopt.physics.absorber import Absorber
from hhgopt.physics.system import System, build_system
from hhgopt.propagation.protocol import Evolution, Propagator
from hhgopt.results.result import Result


@dataclass(frozen=True)
class Model:
    problem: Problem
    absorber: Absorber
    initial_state: Vector | None = None  # found anew if None

    @classmethod
    def of(cls, result: Result, problem: Problem | None = None) -> "Model":
        problem = problem or make_problem(result.config, result.inputs)
        absorber = Absorber(problem.grid.spacing, result.stages["absorber"]["potential"])
        return cls(problem, absorber, result.stages["ground_state"]["state"])

    def system(self) -> System:
        problem = self.problem
        observable = problem.config.target.observable
        return build_system(
            problem.atom, problem.grid, self.absorber, observable, self.initial_state
        )

    def propagator(self, draft: bool = False) -> Propagator:
        # Numba is loaded only here, after all input has been checked.
        from hhgopt.propagation.fourier_grid.draft import draft_splitting
        from hhgopt.propagation.fourier_grid.semi_global import SemiGlobal
        from hhgopt.propagation.fourier_grid.splitting import Splitting, scheme_weights

        system, time, settings = self.system(), self.problem.time, self.problem.config.propagator
        if draft:
            return draft_splitting(system, self.problem.draft_time, settings.memory)
        if settings.method == "splitting":
            return Splitting(system, time, scheme_weights(settings.order), settings.memory)
        sizes = (settings.time_points, settings.krylov_size)
        return SemiGlobal(system, time, *sizes, settings.tolerance, settings.memory)

    def j_max(self, evolution: Evolution) -> float:
        time = self.problem.time
        return filtered_yield(
            time, emission_spectrum(time, evolution.expectation), self.problem.target
        )

    def checked_by(self, check: str) -> "Model":
        """The same physics, computed another way."""
        config = self.problem.config
        grid, other = config.grid, {"splitting": "semi-global", "semi-global": "splitting"}
        table, changes = {
            "doubled_grid": (
                "grid",
                {"points": 2 * grid.points, "half_width": 2 * grid.half_width},
            ),
            "finer_grid": ("grid", {"points": 2 * grid.points}),
            "finer_step": ("time", {"step": self.problem.time.step / 2}),
            "cross_check": ("propagator", {"method": other[config.propagator.method]}),
        }[check]
        varied = config.model_copy(
            update={table: getattr(config, table).model_copy(update=changes)}
        )
        absorber = finer_absorber(config, self.absorber) if check == "finer_grid" else self.absorber
        state = None if table == "grid" else self.initial_state
        return Model(replace(self.problem, config=varied), absorber, state)
