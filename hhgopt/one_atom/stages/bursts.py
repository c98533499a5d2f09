"""What a result says of its attosecond bursts, if its target is a flat band."""

from collections.abc import Sequence

import numpy as np

from hhgopt.objectives.burst import BandSignal, Burst
from hhgopt.one_atom.media.medium import Emission
from hhgopt.one_atom.problem import Problem
from hhgopt.records import Group


def _is_flat(problem: Problem) -> bool:
    bands = problem.target.filter.bands
    return len(bands) == 1 and bands[0].rectangular


def burst_figures(problem: Problem, shots: Sequence[Emission]) -> dict[str, float]:
    """The mean energy and width, and the worst satellites."""
    if not _is_flat(problem):
        return {}
    band, transform = problem.target.filter, problem.target.transform
    period = 2 * np.pi / problem.source.fundamental
    measures = [Burst(band, transform, period).read(each).measures for each in shots]
    widths = [BandSignal(each, band, transform).width(period / 4) for each in shots]
    satellites = max(each["satellites"] for each in measures)
    return {
        "burst_energy": float(np.mean([each["value"] for each in measures])),
        "burst_share": 1 - satellites,
        "satellites": satellites,
        "burst_fwhm": float(np.mean(widths)),
    }


def burst_records(problem: Problem, emission: Emission) -> dict[str, Group]:
    """The band's intensity over time."""
    if not _is_flat(problem):
        return {}
    signal = BandSignal(emission, problem.target.filter, problem.target.transform)
    t, intensity = signal.intensity()
    group = Group(
        {"moment": signal.brightest()[0], "reach": np.pi / 2 / problem.source.fundamental}
    )
    group.add("t", t, "a.u. of time")
    group.add("intensity", intensity, "a.u.", "t")
    return {"burst": group}
