"""One atom's J and its gradient as a function of a plain vector."""

from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from hhgopt.arrays import Vector
from hhgopt.config.schema import Config
from hhgopt.one_atom.functional.functional import Functional
from hhgopt.one_atom.job import plan_run
from hhgopt.optimize.landscape import AugmentedLagrangian
from hhgopt.results.result import Result
from hhgopt.runs.execution.progress import ignore
from hhgopt.runs.execution.workers import one_blas_thread, open_workers
from hhgopt.runs.job import Run
from hhgopt.runs.own_optimizer import Objective

# An excess of some 10 % over a hard limit costs the whole yield.
_BARRIER = AugmentedLagrangian(scale=10.0, relative=True)


class AtomObjective(Objective):
    """Its variables are free: any vector is a valid pulse."""

    def __init__(self, functional: Functional, guess: Vector) -> None:
        self._functional = functional
        with one_blas_thread():
            magnitude = functional.evaluate(guess).magnitude
        # In these variables the Hessian that a search starts from is the identity.
        self._directions = functional.control.free_directions(guess, magnitude)
        self._start = np.asarray(np.linalg.lstsq(self._directions, guess)[0], np.float64)
        self._guess = guess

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


def objective(config: Config) -> AtomObjective:
    with open_workers() as pool:
        job = plan_run(config, threads=1)
        run = Run(job, Result(job.config, job.inputs, {}), pool, ignore)
        stages = job.begin(run)
        for name in job.problem.atom.stages:
            run.keep(stages.compute(name))
        if (guess := job.guess) is None:
            guess = stages.problem.control.admitted(stages.starts()[0])
        return AtomObjective(replace(stages.problem.functional(), with_barrier=True), guess)
