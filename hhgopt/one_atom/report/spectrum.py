"""Emission and driving field against harmonic order."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from hhgopt.arrays import Vector
from hhgopt.config.units import HARTREE_IN_EV
from hhgopt.plots.style import GREY, PINK, VERMILION, line_style, literal, styled
from hhgopt.records import Group
from hhgopt.results.result import Result

ORDER = r"harmonic order $\omega/\omega_0$"
FIELD_SPECTRUM = r"$|\bar\epsilon(\omega)|$ (a.u.)"
_SYMBOLS = {"acceleration": "C", "dipole": "x", "velocity": "p"}


def orders(spectra: Group) -> Vector:
    return np.asarray(spectra["omega"] / spectra.attrs["fundamental"])


def emission_label(results: Sequence[Result]) -> str:
    symbols = {_SYMBOLS[result.config.target.observable] for result in results}
    symbol = symbols.pop() if len(symbols) == 1 else "O"
    if any(result.config.target.transform == "fourier" for result in results):
        return rf"emitted amplitude, of $\langle {symbol}\rangle$ (a.u.)"
    return rf"$|\overline{{\langle {symbol}\rangle}}(\omega)|$ (a.u.)"


def mark_target(axes: Axes, spectra: Group, colour: str = PINK, labelled: bool = True) -> None:
    """Shade where f_C is positive, and hatch where it is negative."""
    for sign, name, hatch in ((1, "target", None), (-1, "suppressed", "////")):
        values = sign * spectra["target"]
        if values.max() > 1e-3 * np.abs(values).max():
            axes.fill_between(
                orders(spectra),
                0,
                1,
                where=values > 0.1 * values.max(),
                transform=axes.get_xaxis_transform(),
                facecolor=colour if sign > 0 else "none",
                edgecolor=GREY,
                hatch=hatch,
                alpha=0.25,
                linewidth=0,
                label=name if labelled else None,
            )


def limit_decades(axes: Axes, curves: Sequence[Vector], decades: int) -> None:
    """A logarithmic axis from the highest value down to where the curves mostly end."""
    values = np.concatenate(curves)
    if (top := values.max()) > 0:
        axes.set_yscale("log")
        axes.set_ylim(max(top * 10.0**-decades, np.quantile(values, 0.03) / 2), 3 * top)


def target_region(results: Sequence[Result]) -> tuple[float, float]:
    """The orders from four below every target to four above."""
    stages = [result.stages["spectra"] for result in results]
    aimed = np.concatenate([orders(s)[s["target"] > 0.5 * s["target"].max()] for s in stages])
    return max(0.0, aimed.min() - 4), aimed.max() + 4


def draw_region(
    axes: Axes, order: Vector, values: Vector, region: tuple[float, float], **style: Any
) -> None:
    shown = (region[0] <= order) & (order <= region[1])
    axes.plot(order[shown], values[shown], **style)
    axes.set(xlim=region, xlabel=ORDER)
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))


@styled
def spectrum_figure(results: Sequence[Result], fourier: bool = False) -> Figure:
    figure = Figure(figsize=(8.5, 6.2))
    panels = figure.subplot_mosaic("ee;zf")
    emission, zoom, field = panels["e"], panels["z"], panels["f"]
    last = max(max(result.harmonics) for result in results) + 0.5
    stems = [Path(result.name).stem for result in results]
    names = stems if len(set(stems)) == len(stems) else [result.name for result in results]
    curves, reach = [], 2.0
    for index, (result, name) in enumerate(zip(results, names, strict=True)):
        spectra, style = result.stages["spectra"], line_style(index)
        order, amplitude = orders(spectra), np.abs(spectra["field"])
        values = spectra["power"] if fourier else np.abs(spectra["emission"])
        curves.append(values[order <= last])
        draw_region(emission, order, values, (0, last), label=literal(name), lw=0.7, **style)
        draw_region(zoom, order, values, target_region(results), **style)
        if (
            len(results) == 1
            and not fourier
            and (ordinary := result.stages["optimize"].groups.get("ordinary"))
        ):
            baseline = {"color": VERMILION, "label": "best ordinary pulse", "zorder": 1}
            draw_region(
                emission, order, np.abs(ordinary["emission"]), (0, last), lw=0.7, **baseline
            )
            draw_region(
                zoom, order, np.abs(ordinary["emission"]), target_region(results), **baseline
            )
        for axes in (emission, zoom):
            mark_target(axes, spectra, style["color"] if len(results) > 1 else PINK, index == 0)
        field.plot(order[order <= last], amplitude[order <= last], **style)
        reach = max(reach, order[amplitude > 1e-2 * amplitude.max()].max(initial=0) + 0.3)
    limit_decades(emission, curves, 14 if fourier else 7)
    label = "Fourier power, Hann window (a.u.)" if fourier else emission_label(results)
    emission.set(title="Emission", ylabel=label)
    emission.legend(loc="upper right", ncols=1 + len(results) // 3)
    zoom.set(title="Emission about the target", ylabel=label, ylim=(0, None))
    field.set(title="Driving field", xlabel=ORDER, ylabel=FIELD_SPECTRUM)
    field.set(xlim=(0, min(reach, last)), ylim=(0, None))
    fundamentals = {result.stages["spectra"].attrs["fundamental"] for result in results}
    if len(fundamentals) == 1:
        energy = fundamentals.pop() * HARTREE_IN_EV
        top = emission.secondary_xaxis(
            "top", functions=(lambda n: np.multiply(n, energy), lambda e: np.divide(e, energy))
        )
        top.set_xlabel("photon energy (eV)")
    return figure
