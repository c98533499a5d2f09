"""A design's light and its gradient as a function of any vector, for another optimizer."""

from dataclasses import replace
from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike

from hhgopt.arrays import Vector
from hhgopt.config.schema import Config
from hhgopt.errors import InputError
from hhgopt.gas.design.ascent import REFUSED, DesignLandscape, Grids
from hhgopt.gas.design.journal import Journal
from hhgopt.gas.design.search import screened_starts
from hhgopt.gas.design.space.settings import FreeSettings
from hhgopt.gas.model.parts.smooth_mask import SmoothMask
from hhgopt.gas.problem import GasProblem
from hhgopt.gas.simulation.grids import FINE
from hhgopt.runs.execution.progress import ignore
from hhgopt.runs.execution.workers import in_this_thread, one_blas_thread, open_workers
from hhgopt.runs.own_optimizer import Objective

_BARRIER = 40.0  # an excess of 0.1, or 4 % more ionization than allowed, costs a third of the light
_INSIDE = 0.96  # of a range's half width; no start is nearer to its ends, where the slope vanishes
_CELL = 0.5
_REFUSED = -1000.0


class DesignObjective(Objective):
    """A bounded variable x is the tanh of a free one. Set-ups within one cell of a lattice share
    a grid, so the value is smooth within it, and the same whatever was asked before."""

    def __init__(self, problem: GasProblem) -> None:
        free = FreeSettings.of(problem)
        shaper = problem.config.shaper
        if not (free.variables or shaper):
            raise InputError("no setting of this gas is free; give a range, or a [shaper]")
        with open_workers() as workers:
            x = (
                screened_starts(free, Journal(workers, ignore))[0]
                if free.variables
                else np.zeros(0)
            )
        # Double precision, so that finite differences work too.
        double = replace(free.problem, atoms=problem.in_double_precision)
        self._free = replace(
            free, problem=double, mask=SmoothMask.open(problem.source, shaper) if shaper else None
        )
        x = self._free.x_of(free.values(x))
        domain = self._free.domain
        self._bounded = np.isfinite(domain.low)
        self._scale = 1 / np.linalg.norm(domain.jacobian(x), axis=0)
        low, high = np.where(self._bounded, [domain.low, domain.high], [[-1], [1]])
        self._middle = (high + low) / 2
        self._half = (high - low) / 2
        inside = np.arctanh(np.clip((x - self._middle) / self._half, -_INSIDE, _INSIDE))
        self._start = np.where(self._bounded, inside * self._half, x) / self._scale
        self._landscape = DesignLandscape(self._free, problem.ensemble, FINE, 0, 0)
        self._grids = lru_cache(64)(self._grids_of_cell)

    def value_and_gradient(self, variables: ArrayLike) -> tuple[float, Vector]:
        """The logarithm of the target's photons, less a barrier past a limit, and its gradient."""
        with one_blas_thread():
            return self._evaluate(self._checked(variables))

    def pulse(self, variables: ArrayLike) -> tuple[Vector, Vector]:
        """t and ε(t) at the focus in vacuum, in atomic units."""
        pulse = self._free.at(self._x(self._checked(variables))).pulse.shot()
        return pulse.t - pulse.t[0], pulse.field

    def config(self, variables: ArrayLike) -> Config:
        """The config with a value in the place of each range. It holds no mask."""
        return self._free.as_built(self._x(self._checked(variables))).config

    def _x(self, variables: Vector) -> Vector:
        scaled: Vector = variables * self._scale
        inside: Vector = self._middle + self._half * np.tanh(scaled / self._half)
        return np.asarray(np.where(self._bounded, inside, scaled))

    def _evaluate(self, variables: Vector) -> tuple[float, Vector]:
        x = self._x(variables)
        try:
            cell = np.round((x - self._x(self._start)) / (_CELL * self._scale))
            sample = self._landscape.sample(in_this_thread(), x, self._grids(tuple(cell)))
        except REFUSED:
            away = variables - self._start
            return _REFUSED - float(away @ away) / 2, -away
        over = np.maximum(sample.excess, 0)
        slope = self._scale * (1 - self._bounded * ((x - self._middle) / self._half) ** 2)
        gradient = sample.gradient - 2 * _BARRIER * over @ sample.by_excess
        return sample.value - _BARRIER * float(over @ over), slope * gradient

    def _grids_of_cell(self, cell: tuple[float, ...]) -> Grids:
        x = self._x(self._start) + _CELL * self._scale * cell
        domain = self._free.domain
        return self._landscape.grids(in_this_thread(), np.clip(x, domain.low, domain.high))
