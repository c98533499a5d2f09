"""The figures of a gas."""

from collections.abc import Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure

from hhgopt.gas.report.design_figures import design_panels
from hhgopt.gas.report.fit_figures import fit_figure
from hhgopt.gas.report.table_text import has_a_beamline, losses_of
from hhgopt.gas.report.text import count_of, trust_in
from hhgopt.plots.style import BLUE, GREY, PINK, VERMILION, line_style, literal, styled
from hhgopt.results.result import Result

_ENERGY = "photon energy (eV)"
_PLACE = "z from the focus (mm)"
_DECADES = 4


def sweep_panels(summaries: Sequence[Mapping[str, Any]]) -> dict[str, str]:
    second = {"efficiency": "efficiency"}
    if any(map(has_a_beamline, summaries)):
        second = {"delivered_per_shot": "delivered a shot"}
    return {
        "photons_per_shot": "photons a shot",
        **second,
        "divergence_mrad": "divergence (mrad)",
        "ionized_atoms": "share of atoms ionized",
    }


@styled
def sheet_figure(result: Result) -> Figure:
    summary = result.summary
    if summary["data"]:
        return fit_figure(result)
    scans = design_panels(result)
    if summary["losses"]:
        scans.append(partial(_losses, result))
    rows = -(-len(scans) // 4)
    figure = Figure(figsize=(12, 9.4 + 2.6 * rows))
    heights = [2.6 * rows, 9.4] if rows else [9.4]
    *above, below = figure.subfigures(len(heights), height_ratios=heights, squeeze=False)[:, 0]
    for place, panel in enumerate(scans, 1):
        panel(above[0].add_subplot(rows, -(-len(scans) // rows), place))
    panels = below.subplots(3, 2).ravel()
    draw_far_field(panels[0], result)
    _spectra(panels[1], [result])
    _growth(panels[2], result)
    _burst(panels[3], result)
    draw_laser(panels[4], result)
    _over_the_gas(panels[5], result, "ionized_atoms", 100, "Ionization", "atoms ionized (%)")
    trust = trust_in(result.config, summary).partition(";")[0]
    verdict = ", NOT TRUSTWORTHY" if summary["problems"] else ""
    photons = f"{count_of(summary, 'photons_per_shot'):.1e} photons a shot"
    if has_a_beamline(summary):
        photons += f", and {count_of(summary, 'delivered_per_shot'):.1e} delivered"
    figure.suptitle(
        f"{literal(Path(result.name).stem)}: {photons} "
        f"({trust}), limited by {summary['limited_by']}{verdict}"
    )
    return figure


@styled
def spectrum_figure(results: Sequence[Result], fourier: bool) -> Figure:
    assert not fourier, "a gas keeps no power spectrum, so the flag has been refused"
    figure = Figure(figsize=(8.5, 4))
    _spectra(figure.subplots(), results)
    return figure


def _spectra(axes: Axes, results: Sequence[Result]) -> None:
    stages = [result.stages["spectra"] for result in results]
    for index, (result, data) in enumerate(zip(results, stages, strict=True)):
        label = literal(Path(result.name).stem) if len(results) > 1 else None
        axes.plot(data["energy"], data["photons"], label=label, **line_style(index))
    if len(results) == 1 and has_a_beamline(results[0].summary):
        axes.lines[0].set_label("leaving the gas")
        axes.plot(stages[0]["energy"], stages[0]["delivered"], label="delivered", **line_style(1))
    shade: dict[str, Any] = {
        "transform": axes.get_xaxis_transform(),
        "color": PINK,
        "alpha": 0.25,
        "linewidth": 0,
    }
    for index, data in enumerate(stages):
        wanted = data["target"] > 0.1 * data["target"].max()
        axes.fill_between(
            data["energy"], 0, 1, where=wanted, label=None if index else "target", **shade
        )
    top = max(data["photons"].max() for data in stages)
    axes.set(title="Spectrum", xlabel=_ENERGY, ylabel="photons a shot in each eV", yscale="log")
    axes.set_ylim(top * 10.0 ** -(_DECADES + 1), 3 * top)
    axes.margins(x=0)
    axes.legend(loc="upper right")


def _losses(result: Result, axes: Axes) -> None:
    losses = losses_of(result.summary)
    shares = [100 * each.transmission for each in losses]
    colours = [VERMILION if each.is_of_the_laser else BLUE for each in losses]
    bars = axes.barh(range(len(losses)), shares, 0.35, color=colours)
    axes.bar_label(bars, [f"{share:.3g}" for share in shares], padding=3)
    for place, each in enumerate(losses):
        of_what = ", of the laser" if each.is_of_the_laser else ""
        axes.text(1, place - 0.2, literal(each.name + of_what), va="bottom", size="small")
    axes.set(title="Where the light goes", xlabel="share that passes (%)", xlim=(0, 115))
    axes.set(yticks=[], ylim=(len(losses) - 0.6, -0.7))


def draw_far_field(axes: Axes, result: Result) -> None:
    data = result.stages["spectra"].groups["far_field"]
    angle = np.append(-data["angle"][:0:-1], data["angle"])
    values = data["photons"].T
    norm = LogNorm(floor := values.max() * 10.0**-_DECADES, values.max())
    both = np.maximum(np.vstack([values[:0:-1], values]), floor)
    mesh = axes.pcolormesh(data["energy"], angle, both, norm=norm, rasterized=True)
    axes.figure.colorbar(mesh, ax=axes, label="photons in each eV and mrad$^2$")
    if counted := result.config.target.divergence:
        for side in (-1000, 1000):
            axes.axhline(side * counted, color="white", linestyle="--", linewidth=0.8)
    axes.set(title="Far field", xlabel=_ENERGY, ylabel="angle (mrad)", ylim=angle[[0, -1]])


def _growth(axes: Axes, result: Result) -> None:
    data = result.stages["spectra"].groups["gas"]
    axes.plot(data["z"], data["growth"], color=BLUE, marker=".", markersize=3)
    title = "The target along the gas"
    passed = result.summary["photons_per_shot"] / (data["growth"][-1] or 1)
    if passed < 0.9 and not result.config.target.divergence:
        title += f"\n(the gas further on absorbs {1 - passed:.0%})"
    axes.set(
        title=title,
        xlabel=_PLACE,
        ylabel="photons at all angles",
        ylim=(0, None),
    )
    twin = axes.twinx()
    twin.fill_between(data["z"], data["pressure"], color=GREY, alpha=0.15, linewidth=0)
    twin.set_ylabel("pressure (mbar)", color=GREY)
    twin.set_ylim(0, 1.05 * data["pressure"].max())
    twin.spines["right"].set_visible(True)


def _burst(axes: Axes, result: Result) -> None:
    data = result.stages["spectra"].groups["burst"]
    lit = data["t"][data["photons"] > 2e-3 * data["photons"].max()]
    axes.plot(data["t"], data["photons"], color=BLUE)
    axes.set(title="The target over time, in one shot", ylabel="photons in each fs", ylim=(0, None))
    axes.set(
        xlabel="time from the middle of the laser's pulse (fs)", xlim=(lit[0] - 1, lit[-1] + 1)
    )


def draw_laser(axes: Axes, result: Result) -> None:
    _over_the_gas(axes, result, "intensity", 1e-14, "Laser", "peak intensity ($10^{14}$ W/cm$^2$)")


def _over_the_gas(
    axes: Axes, result: Result, name: str, unit: float, title: str, label: str
) -> None:
    data = result.stages["spectra"].groups["gas"]
    lit = (data["intensity"] > 0.05 * data["intensity"].max()).any(axis=0)
    shown = slice(0, np.flatnonzero(lit)[-1] + 2)
    r = data["r"][shown]
    values = unit * data[name].T[shown]
    both = np.append(-r[:0:-1], r), np.vstack([values[:0:-1], values])
    mesh = axes.pcolormesh(data["z"], *both, shading="gouraud", vmin=0, rasterized=True)
    axes.figure.colorbar(mesh, ax=axes, label=label)
    axes.set(title=title, xlabel=_PLACE, ylabel="r (µm)")
