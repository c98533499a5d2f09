"""The record of the best ordinary pulse, which is kept with the optimized one."""

import numpy as np

from hhgopt.records import Group
from hhgopt.runs.ascents.baseline import find_ordinary
from hhgopt.runs.execution.workers import Workers
from hhgopt.runs.problem import Problem
from hhgopt.runs.stages.bursts import burst_figures, burst_records


def ordinary_record(problem: Problem, workers: Workers) -> Group:
    x, feasible = find_ordinary(problem, workers)
    control, time = problem.shaping.ordinary.control, problem.time
    pulse = control.pulse(x)
    emission = workers.call(problem.medium.emit, pulse)
    field, (phase, chirp, angle) = pulse.values(time), x
    group = Group(
        {
            **problem.figures(emission),
            **burst_figures(problem, emission),
            "peak_field": np.abs(field).max(),
            "gdd": chirp / problem.source.main.width**2,
            "carrier_envelope_phase": np.angle(np.sin(angle) * np.exp(1j * phase)),
            "feasible": int(feasible),
        }
    )
    group.groups |= burst_records(problem, emission)
    group.add("variables", x, "1", "variable")
    group.add("t", time.t, "a.u. of time")
    group.add("field", field, "a.u. of field", "t")
    group.add("omega", time.whole.omega, "hartree")
    group.add("emission", emission.amplitude, "a.u.", "omega")
    return group
