"""What a result says of its attosecond bursts, if its target is a flat band."""

import numpy as np

from hhgopt.medium.medium import Emission
from hhgopt.objectives.burst import BandSignal, Burst
from hhgopt.records import Group
from hhgopt.runs.problem import Problem


def _is_flat(problem: Problem) -> bool:
    bands = problem.target.filter.bands
    return len(bands) == 1 and bands[0].rectangular


def burst_figures(problem: Problem, emission: Emission) -> dict[str, float]:
    if not _is_flat(problem):
        return {}
    band, period = problem.target.filter, 2 * np.pi / problem.source.fundamental
    measures = Burst(band, period).read(emission).measures
    return {
        "burst_energy": measures["value"],
        "burst_share": 1 - measures["satellites"],
        "satellites": measures["satellites"],
        "burst_fwhm": BandSignal(emission, band).width(period / 4),
    }


def burst_records(problem: Problem, emission: Emission) -> dict[str, Group]:
    """The band's intensity over time."""
    if not _is_flat(problem):
        return {}
    signal = BandSignal(emission, problem.target.filter)
    t, intensity = signal.intensity()
    group = Group(
        {"moment": signal.brightest()[0], "reach": np.pi / 2 / problem.source.fundamental}
    )
    group.add("t", t, "a.u. of time")
    group.add("intensity", intensity, "a.u.", "t")
    return {"burst": group}
