"""The yield across a focus, and its far field."""

from pathlib import Path

import numpy as np
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure

from hhgopt.one_atom.focusing import Focus
from hhgopt.one_atom.report.spectrum import ORDER
from hhgopt.plots.style import BLACK, BLUE, literal, styled
from hhgopt.results.result import Result

_DECADES = 4


@styled
def focus_figure(focus: Focus, result: Result) -> Figure:
    figure = Figure(figsize=(12, 3.8))
    profile, *maps = figure.subplots(1, 3)
    baseline = "best ordinary pulse"
    profile.plot(focus.ordinary_radius, focus.ordinary_yield_by_radius, color=BLACK, label=baseline)
    profile.plot(focus.radius, focus.yield_by_radius, color=BLUE, label="pulse")
    profile.set(title="Yield of one atom", xlabel="radius (waists)", ylabel="yield (a.u.)")
    profile.margins(x=0)
    profile.legend(loc="upper right")
    top = max(float(focus.far_field.max()), float(focus.ordinary_far_field.max()), 1e-30)
    norm = LogNorm(top * 10.0**-_DECADES, top, clip=True)
    for axes, name, values in zip(
        maps, ("pulse", baseline), (focus.far_field, focus.ordinary_far_field), strict=True
    ):
        mesh = axes.pcolormesh(
            focus.order, focus.angle, np.maximum(values, 1e-99), norm=norm, rasterized=True
        )
        axes.set(
            title=f"Far field of the {name}", xlabel=ORDER, ylabel="angle (laser's divergence)"
        )
    figure.colorbar(mesh, ax=maps, label="power per solid angle (a.u.)")
    figure.suptitle(
        f"{literal(Path(result.name).stem)}: gain {focus.gain_total:.3g} in all the light, "
        f"{focus.gain_on_axis:.3g} on the axis"
    )
    return figure
