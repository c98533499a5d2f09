"""The sheet of a fit: each file's data beside the model, and what is left over."""

from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure
from matplotlib.ticker import NullFormatter

from hhgopt.arrays import Vector
from hhgopt.gas.report.settings import heading, rounded
from hhgopt.plots.style import BLUE, GREY, PALETTE, literal
from hhgopt.records import Group
from hhgopt.results.result import Result

_ENERGY = "photon energy (eV)"
_MOST_CURVES = 6
_RATIOS = [1 / 3, 1 / 2, 1, 2, 3]
_RATIO_LABELS = ["1/3", "1/2", "1", "2", "3"]


def fit_figure(result: Result) -> Figure:
    scans = result.stages["optimize"].groups["fit"].groups
    columns = 3 if any("spectra" in scan.groups for scan in scans.values()) else 2
    figure = Figure(figsize=(4.3 * columns, 0.4 + 3.2 * len(scans)))
    rows = figure.subplots(len(scans), columns, squeeze=False)
    summary = result.summary
    for place, (panels, described) in enumerate(zip(rows, summary["data"], strict=True)):
        scan = scans[str(place)]
        draw_scan(panels[0], result, scan)
        _left_over(panels[1], result, scan)
        panels[0].set_title(literal(Path(described["file"]).name))
        panels[1].set_title(f"Left over: an r.m.s. factor of {described['rms_factor'] or 1:.2f}")
        if "spectra" in scan.groups:
            draw_spectra(panels[2], result, scan)
        elif columns == 3:
            panels[2].set_axis_off()
    values = (
        f"{key} = {rounded(f['value'])} {f['unit']}".strip() for key, f in summary["fitted"].items()
    )
    verdict = ", NOT TRUSTWORTHY" if summary["problems"] else ""
    title = f"{literal(Path(result.name).stem)}{verdict}\n{', '.join(values)}"
    figure.suptitle(title.strip(), fontsize="medium", wrap=True)
    return figure


def draw_scan(axes: Axes, result: Result, scan: Group) -> None:
    """Dots are the data, and lines are the model."""
    x, label = _axis(result, scan)
    data = scan["data"]
    model = scan["model"]
    if len(data) == 1:
        curves = {"": (data[0], model[0])}
    else:
        channels = np.unique(np.linspace(0, data.shape[1] - 1, _MOST_CURVES).round().astype(int))
        names = [f"{centre:.1f} eV" for centre in scan.get("centre", ())] or [""]
        curves = {names[each]: (data[:, each], model[:, each]) for each in channels}
    order = np.argsort(x)
    for colour, (name, (measured, computed)) in zip(PALETTE, curves.items(), strict=False):
        axes.plot(x, measured, ".", color=colour, label=None if name else "data")
        axes.plot(x[order], computed[order], color=colour, label=name or "model")
    axes.set(xlabel=label, ylabel="counts", yscale="log")
    low, high = np.nanmin(scan["floor"]) / 3, np.nanmax([data, model])
    axes.set_ylim(low, high * (high / low) ** (0.15 + 0.03 * len(curves)))  # The legend is on top.
    axes.legend(ncols=3, loc="upper center", columnspacing=1)


def draw_spectra(axes: Axes, result: Result, scan: Group) -> None:
    """Each is scaled to its measured peak, and stands above the one before."""
    spectra = scan.groups["spectra"]
    energy = spectra["energy"]
    keys = scan.attrs["scanned"].split()
    for level, point in enumerate(spectra["shown"]):
        data = spectra["data"][level]
        peak = 1.2 * max(np.nanmax(np.abs(data)), spectra["model"][level].max())
        first = level == 0
        axes.fill_between(
            energy,
            level,
            level + data / peak,
            color=GREY,
            alpha=0.4,
            lw=0,
            label="data" if first else None,
        )
        axes.plot(
            energy,
            level + spectra["model"][level] / peak,
            color=BLUE,
            label="model" if first else None,
        )
        words = ", ".join(f"{rounded(scan[key][point])} {scan.arrays[key].units}" for key in keys)
        axes.text(0.99, level + 0.6, words, ha="right", transform=axes.get_yaxis_transform())
    axes.set(title="The lines' shapes, which are not fitted", xlabel=_ENERGY, yticks=[])
    axes.set(ylabel="counts in each eV", ylim=(-0.05, len(spectra["shown"]) * 1.12))
    axes.legend(ncols=2, loc="upper right")


def _left_over(axes: Axes, result: Result, scan: Group) -> None:
    x, label = _axis(result, scan)
    ratios = np.exp(scan["log_ratio"])
    if min(ratios.shape) == 1:
        axes.axhline(1, color=GREY, linewidth=0.8)
        axes.plot(x, ratios.ravel(), ".", color=BLUE)
        axes.set(xlabel=label, ylabel="model over data", yscale="log")
        axes.set_yticks(_RATIOS, _RATIO_LABELS)
        axes.yaxis.set_minor_formatter(NullFormatter())
        return
    order = np.argsort(x)
    places = np.arange(x.size)
    mesh = axes.pcolormesh(
        places, scan["centre"], ratios[order].T, cmap="RdBu_r", norm=LogNorm(1 / 3, 3)
    )
    ticks = np.unique(np.linspace(0, x.size - 1, 7).round().astype(int))
    axes.set_xticks(ticks, map(rounded, x[order][ticks]))
    axes.set(xlabel=label, ylabel=_ENERGY, facecolor="0.85")
    bar = axes.figure.colorbar(mesh, ax=axes, label="model over data (grey: too faint)")
    bar.set_ticks(_RATIOS, labels=_RATIO_LABELS)
    bar.minorticks_off()


def _axis(result: Result, scan: Group) -> tuple[Vector, str]:
    """It is the scanned setting, the energy if there is one point, or else the point's number."""
    keys = scan.attrs["scanned"].split()
    if len(keys) == 1:
        return scan[keys[0]], heading(result.config.settings()[keys[0]])
    if not keys and "centre" in scan.arrays:
        return scan["centre"], _ENERGY
    return np.arange(1.0, len(scan["data"]) + 1), f"point, by {' and '.join(sorted(keys))}"
