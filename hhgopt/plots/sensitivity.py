"""The yield against the laser's errors."""

from pathlib import Path

from matplotlib.figure import Figure

from hhgopt.plots.style import BLUE, PINK, literal, styled
from hhgopt.results.result import Result
from hhgopt.runs.validating import Sensitivity


@styled
def sensitivity_figure(scan: Sensitivity, result: Result) -> Figure:
    figure = Figure(figsize=(7.5, 3.2))
    amplitude, phase = figure.subplots(1, 2, sharey=True)
    robustness = result.config.robustness
    for axes, errors, j_max, designed, label in (
        (
            amplitude,
            100 * scan.amplitude_errors,
            scan.j_max_by_amplitude,
            100 * (robustness.amplitude or 0),
            "error of the field's amplitude (%)",
        ),
        (
            phase,
            scan.phase_errors,
            scan.j_max_by_phase,
            robustness.phase,
            "error of the carrier-envelope phase (rad)",
        ),
    ):
        axes.plot(errors, j_max, ".-", color=BLUE)
        axes.set_xlabel(label)
        if designed:
            axes.axvspan(-designed, designed, color=PINK, alpha=0.2, lw=0, label="optimized for")
            axes.legend(loc="lower center")
    amplitude.set_ylabel(r"$J_\mathrm{max}$ (a.u.)")
    amplitude.set_ylim(bottom=min(0, scan.j_max_by_amplitude.min(), scan.j_max_by_phase.min()))
    figure.suptitle(literal(Path(result.name).stem))
    return figure
