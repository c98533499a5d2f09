"""One sheet with the whole story of a run."""

from pathlib import Path

from matplotlib.figure import Figure

from hhgopt.plots import maps, panels
from hhgopt.plots.style import literal, styled
from hhgopt.results.result import Result


@styled
def sheet_figure(result: Result) -> Figure:
    groups, summary = result.stages["optimize"].groups, result.summary
    top = [maps.potential]
    top += [panels.search] if "search" in groups else []
    top += [panels.convergence] if "history" in groups else []
    rows = [
        top,
        [panels.pulse, panels.mask if "mask" in groups else panels.band],
        [panels.emission, panels.emission_at_target, panels.survival],
        [maps.gabor, maps.density],
    ]
    if "measured" in result.stages["spectra"].groups:
        rows[1].append(panels.measured)
    if "burst" in result.stages["spectra"].groups:
        rows.insert(3, [panels.burst])
    if "partial_waves" in result.stages["spectra"].groups:
        rows.append([maps.partial_waves, maps.plane])
    figure = Figure(figsize=(12, 3.125 * len(rows)))
    for row, strip in zip(rows, figure.subfigures(len(rows), 1, squeeze=False)[:, 0], strict=True):
        for panel, axes in zip(row, strip.subplots(1, len(row), squeeze=False)[0], strict=True):
            panel(axes, result)
    verdict = ", NOT TRUSTWORTHY" if summary["problems"] else ""
    gain, ionization = summary["gain_over_ordinary"], summary["ionization"]
    baseline = "best" if gain and summary["ordinary"]["within_limits"] else "nearest"
    gained = "" if gain is None else f", {gain:.3g} times the {baseline} ordinary pulse"
    loss = (
        f"survival {summary['survival']:.3f}" if ionization is None else f"{ionization:.1%} ionized"
    )
    figure.suptitle(
        rf"{literal(Path(result.name).stem)}: $J_\mathrm{{max}}$ = {summary['J_max']:.4g}, "
        f"{loss}{gained}{verdict}"
    )
    return figure
