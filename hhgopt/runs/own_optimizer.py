"""J and its gradient as a function of a plain vector, for an optimizer of the user's own."""

from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from hhgopt.arrays import Vector
from hhgopt.config.schema import Config
from hhgopt.config.text import PathName
from hhgopt.errors import InputError
from hhgopt.objectives.functional import Functional
from hhgopt.optimize.landscape import AugmentedLagrangian
from hhgopt.results.result import Result
from hhgopt.runs.design.objective import DesignObjective
from hhgopt.runs.design.running import plan_design
from hhgopt.runs.execution.progress import ignore
from hhgopt.runs.execution.workers import one_blas_thread, open_workers
from hhgopt.runs.job import plan_run
from hhgopt.runs.running import as_config
from hhgopt.runs.work import Run

# An excess of some 10 % over a hard limit costs the whole yield.
_BARRIER = AugmentedLagrangian(scale=10.0, relative=True)


class Objective:
    """Made by `hhgopt.objective`. Its variables are free: any vector is a valid pulse."""

    def __init__(self, functional: Functional, guess: Vector) -> None:
        self._functional = functional
        with one_blas_thread():
            magnitude = functional.evaluate(guess).magnitude
        # In these variables the Hessian that a search starts from is the identity.
        self._directions = functional.control.free_directions(guess, magnitude)
        self._start = np.asarray(np.linalg.lstsq(self._directions, guess)[0], np.float64)
        self._guess = guess

    @property
    def start(self) -> Vector:
        """The pulse that `run` would start from."""
        return self._start.copy()

    def value_and_gradient(self, variables: ArrayLike) -> tuple[float, Vector]:
        """J, less a steep barrier where the pulse passes a limit, and the gradient of that."""
        with one_blas_thread():
            point = self._functional.evaluate(self._x(variables), _BARRIER)
        return point.value, point.gradient @ self._directions

    def pulse(self, variables: ArrayLike) -> tuple[Vector, Vector]:
        """t and ε(t), in atomic units."""
        control = self._functional.control
        return control.time.t.copy(), control.pulse(self._x(variables)).values(control.time)

    def _x(self, variables: ArrayLike) -> Vector:
        return self._guess + self._directions @ (self._checked(variables) - self._start)

    def _checked(self, variables: ArrayLike) -> Vector:
        try:
            vector = np.asarray(variables, np.float64)
        except (TypeError, ValueError):
            vector = np.zeros(0)
        if vector.shape != self._start.shape or not np.isfinite(vector).all():
            raise InputError(f"the objective takes a vector of {self._start.size} finite numbers")
        return vector


class GasObjective(Objective):
    """For a config with [gas]. Any vector is a set-up within the ranges."""

    def __init__(self, design: DesignObjective) -> None:
        self._design, self._start = design, design.start

    def value_and_gradient(self, variables: ArrayLike) -> tuple[float, Vector]:
        """The logarithm of the target's photons, less a barrier past a limit, and its gradient."""
        with one_blas_thread():
            return self._design.evaluate(self._checked(variables))

    def pulse(self, variables: ArrayLike) -> tuple[Vector, Vector]:
        """t and ε(t) at the focus in vacuum, in atomic units."""
        pulse = self._design.free.at(self._x(variables)).pulse.shot()
        return pulse.t - pulse.t[0], pulse.field

    def config(self, variables: ArrayLike) -> Config:
        """The config with a value in the place of each range. It holds no mask."""
        return self._design.free.as_built(self._x(variables)).config

    def _x(self, variables: ArrayLike) -> Vector:
        return self._design.x(self._checked(variables))


def objective(config: Config | PathName) -> Objective:
    """The function that `run` would maximize for this config."""
    config = as_config(config)
    if config.gas:
        with one_blas_thread():
            problem = plan_design(config).problem
        return GasObjective(DesignObjective(problem))
    with open_workers() as pool:
        job = plan_run(config, threads=1)
        run = Run(job, Result(job.config, job.inputs, {}), pool, ignore)
        stages = job.begin(run)
        for name in job.problem.atom.stages:
            run.keep(stages.compute(name))
        if (guess := job.guess) is None:
            guess = stages.problem.control.admitted(stages.starts()[0])
        return Objective(replace(stages.problem.functional(), with_barrier=True), guess)
