"""One sheet with the whole story of a run."""

from collections.abc import Callable
from pathlib import Path

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from hhgopt.one_atom.report import maps, panels
from hhgopt.plots.style import literal, styled
from hhgopt.results.result import Result

# Each panel, and the stage or group that the result must hold for it.
_ROWS: list[list[tuple[Callable[[Axes, Result], None], str]]] = [
    [(maps.potential, "ground_state"), (panels.search, "search"), (panels.convergence, "history")],
    [
        (panels.pulse, ""),
        (panels.mask, "mask"),
        (panels.band, "no mask"),
        (panels.measured, "measured"),
    ],
    [(panels.emission, ""), (panels.emission_at_target, ""), (panels.survival, "")],
    [(panels.burst, "burst")],
    [(maps.gabor, ""), (maps.density, "density")],
    [(maps.partial_waves, "partial_waves"), (maps.plane, "plane")],
]


@styled
def sheet_figure(result: Result) -> Figure:
    stages, summary = result.stages, result.summary
    held = {*stages, *stages["optimize"].groups, *stages["spectra"].groups}
    held |= set() if "mask" in held else {"no mask"}
    shown = ([panel for panel, needs in row if not needs or needs in held] for row in _ROWS)
    rows = [row for row in shown if row]
    figure = Figure(figsize=(12, 3.125 * len(rows)))
    for row, strip in zip(rows, figure.subfigures(len(rows), 1, squeeze=False)[:, 0], strict=True):
        for panel, axes in zip(row, strip.subplots(1, len(row), squeeze=False)[0], strict=True):
            panel(axes, result)
    verdict = ", NOT TRUSTWORTHY" if summary["problems"] else ""
    gain, ionization = summary["gain_over_ordinary"], summary["ionized_atoms"]
    baseline = "best" if gain and summary["ordinary"]["within_limits"] else "nearest"
    gained = "" if gain is None else f", {gain:.3g} times the {baseline} ordinary pulse"
    loss = (
        f"survival {summary['survival']:.3f}"
        if ionization is None
        else f"{ionization:.1%} of the atoms ionized"
    )
    figure.suptitle(
        rf"{literal(Path(result.name).stem)}: $J_\mathrm{{max}}$ = {summary['J_max']:.4g}, "
        f"{loss}{gained}{verdict}"
    )
    return figure
