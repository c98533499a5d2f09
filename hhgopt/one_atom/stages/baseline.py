"""The record of the best ordinary pulse, which is kept with the optimized one."""

import numpy as np

from hhgopt.one_atom.ascents.baseline import find_ordinary
from hhgopt.one_atom.media.medium import mean_emission
from hhgopt.one_atom.problem import Problem
from hhgopt.one_atom.stages.bursts import burst_figures, burst_records
from hhgopt.one_atom.stages.outcome import emit_shots
from hhgopt.records import Group
from hhgopt.runs.execution.workers import Workers


def ordinary_record(problem: Problem, workers: Workers) -> Group:
    best, control, time = (
        find_ordinary(problem, workers),
        problem.shaping.ordinary.control,
        problem.time,
    )
    pulse, variables = control.pulse(best.x), control.variables(best.x)
    shots, field = emit_shots(problem, pulse, workers), pulse.values(time)
    given = problem.config.source.carrier_envelope_phase
    phase = variables[0] + (given if isinstance(given, float) else 0.0)
    group = Group(
        {
            **problem.figures(shots),
            **burst_figures(problem, shots),
            "peak_field": problem.peak_field(pulse),
            "gdd": variables[1] / problem.source.main.width**2,
            "carrier_envelope_phase": np.angle(np.exp(1j * phase)),
            "feasible": int(best.feasible),
        }
    )
    if len(problem.ensemble) > 1:
        group.attrs["ensemble_yield"] = best.terms["J_max"]
    group.groups |= burst_records(problem, shots[0])
    group.add("variables", variables, "1", "variable")
    group.add("t", time.t, "a.u. of time")
    group.add("field", field, "a.u. of field", "t")
    group.add("omega", time.whole.omega, "hartree")
    group.add("emission", mean_emission(shots).amplitude(problem.target.transform), "a.u.", "omega")
    return group
