"""A design's light against each of its settings, and against the pressure and the length."""

from collections.abc import Callable
from functools import partial

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import LogLocator, NullFormatter
from scipy.interpolate import PchipInterpolator

from hhgopt.config.units import NM_TIMES_OMEGA
from hhgopt.gas.design_json import stated
from hhgopt.gas.report.settings import heading
from hhgopt.plots.style import BLUE, GREY, VERMILION
from hhgopt.results.result import Result

_SHARE = "share of the design's light"


def design_panels(result: Result) -> list[Callable[[Axes], None]]:
    panels: list[Callable[[Axes], None]] = []
    if scans := result.stages["spectra"].groups.get("scans"):
        panels += [partial(_scan, result, key) for key in result.config.ranges()]
        if "map" in scans.groups:
            panels.append(partial(draw_map, result))
    if "masks" in result.stages["optimize"].groups:
        panels.append(partial(_mask, result))
    return panels


def _scan(result: Result, key: str, axes: Axes) -> None:
    data = result.stages["spectra"].groups["scans"].groups[key]
    value = data["value"]
    light = data["light"]
    summary = result.summary
    entry = result.config.settings()[key]
    axes.axvspan(*stated(summary["tolerances"], key, entry), color=BLUE, alpha=0.1, linewidth=0)
    if value.size > 1:
        between = np.linspace(value[0], value[-1], 200)
        axes.plot(between, PchipInterpolator(value, light)(between), color=BLUE)
    past = data["past_a_limit"] > 0
    axes.plot(value[~past], light[~past], ".", color=BLUE)
    if past.any():
        axes.plot(value[past], light[past], "x", color=VERMILION, label="past a limit")
    axes.plot(stated(summary["design"], key, entry), 1, "o", color=BLUE)
    ends = np.array([entry.value.low, entry.value.high]) / entry.setting.size
    for number, end in enumerate(ends[(value[0] <= ends) & (ends <= value[-1])]):
        axes.axvline(end, color=GREY, linestyle="--", label=None if number else "end of the range")
    axes.set(xlabel=heading(entry), ylabel=_SHARE, ylim=(0, 1.1 * light.max()))
    axes.locator_params("x", nbins=6)
    if axes.get_legend_handles_labels()[0]:
        axes.legend(loc="lower center")


def draw_map(result: Result, axes: Axes) -> None:
    data = result.stages["spectra"].groups["scans"].groups["map"]
    design = result.summary["design"]
    where = data["length"], data["pressure"]
    light = np.ma.masked_invalid(data["light"])
    axes.set(xscale="log", yscale="log", xlabel="length (mm)", ylabel="pressure (mbar)")
    levels = np.linspace(0, max(1.0, np.ceil(10 * light.max() - 0.2) / 10), 11)
    mesh = axes.contourf(*where, np.clip(light, 0, levels[-1]), levels)
    axes.figure.colorbar(mesh, ax=axes, label=_SHARE)
    past = np.nonzero(data["past_a_limit"] > 0)
    if past[0].size:  # An empty line that is not clipped would upset the layout.
        axes.plot(where[0][past[1]], where[1][past[0]], "x", color=VERMILION, clip_on=False)
    axes.plot(design["length_mm"], design["pressure_mbar"], "o", color="white", mec="black")
    for axis in (axes.xaxis, axes.yaxis):
        axis.set(major_locator=LogLocator(subs=(1, 2, 3, 5, 7)), major_formatter="{x:g}")
        axis.set_minor_formatter(NullFormatter())


def _mask(result: Result, axes: Axes) -> None:
    data = result.stages["optimize"].groups["masks"]
    lit = data["laser"] > 3e-3
    wavelength = NM_TIMES_OMEGA / data["omega"][lit]
    axes.fill_between(wavelength, data["laser"][lit], color=GREY, alpha=0.15, linewidth=0)
    axes.plot(wavelength, data["transmission"][0, lit], color=BLUE)
    axes.set(xlabel="wavelength (nm)", ylim=(0, 1.05))
    axes.set_ylabel("the mask's transmission", color=BLUE)
    twin = axes.twinx()
    twin.plot(wavelength, data["phase"][0, lit], color=VERMILION)
    twin.set_ylabel("its phase (rad)", color=VERMILION)
    twin.spines["right"].set_visible(True)
