"""The panels of the sheet. Each draws one aspect of a result on the axes that it is given."""

import numpy as np
from matplotlib.axes import Axes

from hhgopt.config.units import NM_TIMES_OMEGA, TIME_IN_FS
from hhgopt.one_atom.report.spectrum import (
    FIELD_SPECTRUM,
    ORDER,
    draw_region,
    emission_label,
    limit_decades,
    mark_target,
    orders,
    target_region,
)
from hhgopt.plots.style import BLACK, BLUE, GREEN, GREY, ORANGE, PINK, SKY, VERMILION
from hhgopt.records import Group
from hhgopt.results.result import Result

TIME = "time (a.u.)"
FIELD = r"field $\epsilon$ (a.u.)"


def _references(result: Result) -> list[tuple[str, str, Group]]:
    """The pulses to compare with: the paper's two references, and the best ordinary one."""
    groups = result.stages["spectra"].groups
    references = [
        ("reference, same peak", GREEN, groups["same_peak"]),
        ("reference, same fluence", ORANGE, groups["same_fluence"]),
    ]
    if ordinary := result.stages["optimize"].groups.get("ordinary"):
        references.append((_ordinary_name(ordinary), BLACK, ordinary))
    return references


def convergence(axes: Axes, result: Result) -> None:
    history = result.stages["optimize"].groups["history"]
    iteration = history["iteration"]
    axes.plot(iteration, history["J_max"], color=ORANGE, label=r"$J_\mathrm{max}$")
    axes.plot(iteration, history["J"], color=BLUE, label="$J$")
    legs = iteration[1:][np.diff(history["phase"]) != 0]
    for marks, name, colour, dashes in (
        (iteration[history["reset"] != 0], "Hessian reset", VERMILION, ":"),
        (legs, "new leg", GREY, "--"),
    ):
        for count, mark in enumerate(marks):
            axes.axvline(mark, color=colour, linestyle=dashes, label=None if count else name)
    if (top := history["J_max"].max()) > 0:
        axes.set_ylim(max(-top, min(0, history["J"].min())) - 0.03 * top, 1.05 * top)
    axes.set(title="Convergence", xlabel="iteration", ylabel="functional (a.u.)")
    axes.legend(loc="lower center", frameon=True, edgecolor="none")


def search(axes: Axes, result: Result) -> None:
    log = result.stages["optimize"].groups["search"]
    spent, value = np.cumsum(log["evaluations"]), log["value"]
    dropped, hop = log["dropped"] != 0, log["parent"] >= 0
    for chosen, name, colour, marker in (
        (dropped, "dropped", GREY, "."),
        (~dropped & ~hop, "fresh start", ORANGE, "s"),
        (~dropped & hop, "hop", BLUE, "o"),
    ):
        if chosen.any():
            axes.plot(spent[chosen], value[chosen], marker, color=colour, markersize=3, label=name)
    best = np.fmax.accumulate(value)
    axes.step(spent, best, where="post", color=BLACK, label="best so far")
    if best[-1] > 0:
        axes.set_ylim(0, 1.3 * best[-1])
    axes.set(title="Search", xlabel="evaluations", ylabel="$J$ (a.u.)")
    axes.legend(loc="upper left", ncols=4, columnspacing=0.8, handletextpad=0.3)


def pulse(axes: Axes, result: Result) -> None:
    name, colour, reference = _references(result)[-1]
    axes.plot(reference["t"], reference["field"], color=colour, linewidth=0.9, label=name)
    axes.plot(result.time, result.field, color=BLUE, label="pulse")
    axes.margins(x=0, y=0.15)
    axes.set(
        title="Pulse", xlabel=f"{TIME}; T = {result.time[-1] * TIME_IN_FS:.3g} fs", ylabel=FIELD
    )
    axes.legend(loc="upper right", ncols=2, borderaxespad=0)


def band(axes: Axes, result: Result) -> None:
    spectra = result.stages["spectra"]
    amplitude = np.abs(spectra["field"])
    matters = (spectra["source"] > 1e-4) | (amplitude > 1e-2 * amplitude.max())
    shown = slice(0, int(1.15 * np.flatnonzero(matters).max(initial=8)) + 1)
    order = orders(spectra)[shown]
    axes.plot(order, amplitude[shown], color=VERMILION, label="pulse")
    scaled = spectra["source"][shown] * amplitude.max()
    axes.plot(order, scaled, color=BLACK, linestyle="--", label=r"$f_\epsilon$, scaled")
    axes.set(title="Spectrum of the pulse", xlabel=ORDER, ylabel=FIELD_SPECTRUM)
    axes.legend(loc="upper left")


def measured(axes: Axes, result: Result) -> None:
    data = result.stages["spectra"].groups["measured"]
    wavelength = NM_TIMES_OMEGA / data["omega"]
    axes.plot(wavelength, data["raw"], color=GREY, linewidth=0.6, label="as measured")
    axes.plot(wavelength, data["cleaned"], color=BLUE, label="as used")
    axes.set(
        title="Laser's spectrum",
        xlabel="wavelength (nm)",
        ylabel="intensity per unit of frequency",
        ylim=(-0.1, 1.35),
    )
    axes.legend(loc="upper center", ncols=2, borderaxespad=0)


def mask(axes: Axes, result: Result) -> None:
    data = result.stages["optimize"].groups["mask"]
    light = data["laser"]
    lit = light > 2e-3
    shown = slice(*np.flatnonzero(lit)[[0, -1]]) if lit.sum() > 1 else slice(None)
    wavelength, light = NM_TIMES_OMEGA / data["omega"][shown], light[shown]
    transmission, phase = (
        np.where(lit, data[name], np.nan)[shown] for name in ("transmission", "phase")
    )
    axes.fill_between(wavelength, light, color=GREY, alpha=0.2, lw=0, label="laser")
    axes.fill_between(wavelength, light * transmission, color=SKY, alpha=0.6, lw=0, label="passed")
    axes.plot(wavelength, transmission, color=BLUE, label="transmission")
    axes.set(
        title="Mask", xlabel="wavelength (nm)", ylabel="share of the intensity", ylim=(0, 1.25)
    )
    axes.legend(loc="upper center", ncols=3, borderaxespad=0)
    twin = axes.twinx()
    twin.plot(wavelength, phase, color=VERMILION)
    twin.margins(y=0.25)
    twin.set_ylabel("phase (rad)", color=VERMILION)
    twin.spines["right"].set_visible(True)


def emission(axes: Axes, result: Result) -> None:
    last = max(result.harmonics) + 0.5
    spectra = result.stages["spectra"]
    _against_references(axes, result, (0, last), linewidth=0.6)
    limit_decades(axes, [np.abs(spectra["emission"][orders(spectra) <= last])], 6)
    axes.set_title("Emission")


def emission_at_target(axes: Axes, result: Result) -> None:
    _against_references(axes, result, target_region([result]), linewidth=1.0)
    axes.set(title="Emission about the target", ylim=(0, 1.35 * axes.get_ylim()[1]))
    axes.legend(loc="upper center", ncols=2, borderaxespad=0, columnspacing=1)


def _against_references(
    axes: Axes, result: Result, region: tuple[float, float], linewidth: float
) -> None:
    spectra = result.stages["spectra"]
    for name, colour, group in (*_references(result), ("pulse", BLUE, spectra)):
        values = np.abs(group["emission"])
        draw_region(axes, orders(spectra), values, region, color=colour, lw=linewidth, label=name)
    mark_target(axes, spectra)
    axes.set_ylabel(emission_label([result]))


def burst(axes: Axes, result: Result) -> None:
    own = result.stages["spectra"].groups["burst"]
    curves = [("pulse", BLUE, own)]
    if ordinary := result.stages["optimize"].groups.get("ordinary"):
        curves.insert(0, (_ordinary_name(ordinary), BLACK, ordinary.groups["burst"]))
    for name, colour, data in curves:
        since = (data["t"] - data.attrs["moment"]) * TIME_IN_FS
        axes.plot(since, data["intensity"], color=colour, label=name)
    reach = own.attrs["reach"] * TIME_IN_FS
    axes.axvspan(-reach, reach, color=PINK, alpha=0.2, lw=0, label="main burst")
    axes.set(title="The band's intensity over time", xlim=(-10 * reach, 10 * reach), ylim=(0, None))
    axes.set(xlabel="time from the brightest moment (fs)", ylabel="$|b|^2$ (a.u.)")
    axes.legend(loc="upper right")


def _ordinary_name(ordinary: Group) -> str:
    return "best ordinary pulse" if ordinary.attrs["feasible"] else "nearest ordinary pulse"


def survival(axes: Axes, result: Result) -> None:
    stage, config = result.stages["optimize"], result.config
    axes.plot(result.time, stage["survival"], color=BLUE, label="survival")
    if (ionization := stage.attrs.get("ionization")) is not None:
        axes.plot(result.time[-1], 1 - ionization, "o", color=BLACK, label="bound at the end")
    hard, soft = config.max_ionization, config.min_survival
    name, least = ("least bound", 1 - hard) if hard else ("min_survival", soft)
    axes.axhline(least, color=VERMILION, linestyle="--", label=name)
    axes.legend(loc="center left")
    axes.set(title="Survival", xlabel=TIME, ylabel="share of one electron")
