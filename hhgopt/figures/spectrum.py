"""Emission and driving field against harmonic order."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from hhgopt.arrays import Vector
from hhgopt.config.units import HARTREE_IN_EV
from hhgopt.figures.style import GREY, PINK, line_style, literal, styled
from hhgopt.storage.hdf5 import Group
from hhgopt.storage.result import Result

ORDER = r"harmonic order $\omega/\omega_0$"
FIELD_SPECTRUM = r"$|\bar\epsilon(\omega)|$ (a.u.)"
_SYMBOLS = {"acceleration": "C", "dipole": "x", "velocity": "p"}


def orders(spectra: Group) -> Vector:
    return np.asarray(spectra["omega"] / spectra.attrs["fundamental"])


def emission_label(results: Sequence[Result]) -> str:
    symbols = {_SYMBOLS[result.config.target.observable] for result in results}
    symbol = symbols.pop() if len(symbols) == 1 else "O"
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


@styled
def spectrum_figure(results: Sequence[Result], fourier: bool = False) -> Figure:
    figure = Figure(figsize=(7.5, 6))
    emission, field = figure.subplots(2, 1, height_ratios=[2, 1])
    last = max(max(result.harmonics) for result in results) + 0.5
    stems = [Path(result.name).stem for result in results]
    names = stems if len(set(stems)) == len(stems) else [result.name for result in results]
    curves, reach = [], 2.0
    for index, (result, name) in enumerate(zip(results, names, strict=True)):
        spectra, style = result.stages["spectra"], line_style(index)
        shown = orders(spectra) <= last
        curves.append(spectra["power"][shown] if fourier else np.abs(spectra["emission"][shown]))
        emission.plot(orders(spectra)[shown], curves[-1], label=literal(name), lw=0.8, **style)
        mark_target(emission, spectra, style["color"] if len(results) > 1 else PINK, index == 0)
        amplitude = np.abs(spectra["field"])
        field.plot(orders(spectra)[shown], amplitude[shown], **style)
        reach = max(reach, orders(spectra)[amplitude > 1e-2 * amplitude.max()].max(initial=0) + 0.3)
    limit_decades(emission, curves, 14 if fourier else 7)
    power = "Fourier power, Hann window (a.u.)"
    emission.set(
        xlim=(0, last),
        xlabel=ORDER,
        ylabel=power if fourier else f"emission {emission_label(results)}",
    )
    if last < 32:
        emission.set_xticks(np.arange(1, last, 2))
    emission.legend(loc="upper right", ncols=1 + len(results) // 4)
    field.set(xlim=(0, min(reach, last)), xlabel=ORDER, ylabel=f"driving field {FIELD_SPECTRUM}")
    field.set_ylim(bottom=0)
    fundamentals = {result.stages["spectra"].attrs["fundamental"] for result in results}
    if len(fundamentals) == 1:
        energy = fundamentals.pop() * HARTREE_IN_EV
        top = emission.secondary_xaxis(
            "top", (lambda n: np.multiply(n, energy), lambda e: np.divide(e, energy))
        )
        top.set_xlabel("photon energy (eV)")
    return figure
