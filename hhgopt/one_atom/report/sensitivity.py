"""The yield against the laser's errors."""

from pathlib import Path

from matplotlib.figure import Figure

from hhgopt.one_atom.sensitivity import Sensitivity
from hhgopt.plots.style import BLUE, GREEN, PINK, VERMILION, literal, styled
from hhgopt.results.result import Result


@styled
def sensitivity_figure(scan: Sensitivity, result: Result) -> Figure:
    errors, (own, *shares) = result.config.robustness, scan.curves("phase")
    shares = [name for name in shares if name != "survival"]
    figure = Figure(figsize=(7.5, 5))
    panels = figure.subplots(2, 2, sharex="col", sharey="row", height_ratios=(3, 2))
    columns = (
        (
            "amplitude",
            100 * scan.amplitude_errors,
            100 * (errors.amplitude or 0),
            "field's amplitude (%)",
        ),
        ("phase", scan.phase_errors, errors.phase, "carrier-envelope phase (rad)"),
    )
    for (top, bottom), (error, sizes, designed, label) in zip(panels.T, columns, strict=True):
        curves = scan.curves(error)
        top.plot(sizes, curves[own], ".-", color=BLUE)
        for name, colour in zip(shares[::-1], (VERMILION, GREEN), strict=False):
            bottom.plot(sizes, curves[name], ".-", color=colour, label=name)
        bottom.set_xlabel(f"error of the {label}")
        if designed:
            top.axvspan(-designed, designed, color=PINK, alpha=0.2, lw=0, label="optimized for")
            top.legend(loc="lower center")
    name = r"$J_\mathrm{max}$" if own == "J_max" else "the main burst's energy"
    panels[0, 0].set(ylabel=f"{name} (a.u.)", ylim=(min(0, panels[0, 0].get_ylim()[0]), None))
    panels[1, 0].set(ylabel="share", ylim=(0, None))
    panels[1, 0].legend()
    figure.suptitle(literal(Path(result.name).stem))
    return figure
