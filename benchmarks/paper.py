"""`make paper`: the paper's four ascents, its three tables and its kinds of figure."""

import sys
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

import hhgopt
from benchmarks.harness import markdown
from benchmarks.published import PUBLISHED, PULSES
from hhgopt import terminal
from hhgopt.cli.progress import show_progress
from hhgopt.one_atom.problem import make_problem
from hhgopt.one_atom.report import panels
from hhgopt.one_atom.report.spectrum import (
    draw_region,
    emission_label,
    mark_target,
    orders,
    spectrum_figure,
)
from hhgopt.plots.style import BLACK, BLUE, VERMILION, save_figure, styled

FOLDER = Path("results/paper")


def tables(results):
    ours = {"optimized": results[13].summary}
    ours |= {name: group.attrs for name, group in results[13].stages["spectra"].groups.items()}

    def pair(own, published, form):
        return [format(own, form), format(published, form)]

    pulses = [
        [
            name.replace("same_", "reference, same "),
            *pair(ours[name]["survival"], survival, ".3f"),
            *pair(ours[name]["fluence"], fluence, ".3g"),
            *pair(ours[name]["J_max"], j_max, ".2e"),
        ]
        for name, (survival, fluence, j_max) in PULSES.items()
    ]
    summaries = [(n, result.summary, PUBLISHED[n]) for n, result in results.items()]
    targets = [
        [
            n,
            *pair(own["survival"], their.survival, ".3f"),
            *pair(own["J_max"], their.j_max, ".2e"),
            *pair(own["J"], their.j, ".2e"),
        ]
        for n, own, their in summaries
    ]
    boxes = [
        [n, *pair(own["doubled_grid"], their.doubled_grid, ".2e")] for n, own, their in summaries
    ]
    return "\n".join(
        [
            "### The 13th harmonic against its reference pulses\n",
            markdown(
                ["Pulse", "Survival", "published", "Fluence", "published", "J_max", "published"],
                pulses,
            ),
            "### The four targets\n",
            markdown(
                ["n", "Survival", "published", "J_max", "published", "J", "published"], targets
            ),
            "### The relative difference of J_max on the doubled grid\n",
            markdown(["n", "Difference", "published"], boxes),
        ]
    )


def model_figure(result):
    problem = make_problem(result.config, result.inputs)
    figure = Figure(figsize=(10, 3))
    atom, band, cliff = figure.subplots(1, 3)
    x, omega, y = np.linspace(-20, 20, 401), np.linspace(0, 0.12, 241), np.linspace(0.8, 1, 201)
    atom.plot(x, problem.atom.potential(x), color=BLACK, label="no field")
    atom.plot(x, problem.atom.potential(x) - 0.05 * x, "--", color=VERMILION, label="ε = 0.05")
    atom.set(xlabel="x (bohr)", ylabel="potential (hartree)")
    atom.legend()
    band.plot(omega, problem.source.filter(omega), color=BLACK)
    band.set(xlabel="ω (hartree)", ylabel=r"$f_\epsilon(\omega)$")
    cliff.plot(y, [problem.shaping.penalty(survival) for survival in y], color=BLACK)
    cliff.axvline(problem.shaping.penalty.min_survival, color=VERMILION, linestyle="--")
    cliff.set(xlabel="survival y", ylabel="σ(y) (a.u.)")
    return figure


def harmonics_figure(results):
    figure = Figure(figsize=(6, 7))
    for axes, (n, result) in zip(figure.subplots(4, 1), results.items(), strict=True):
        spectra = result.stages["spectra"]
        draw_region(axes, orders(spectra), np.abs(spectra["emission"]), (10, 20), color=BLUE)
        mark_target(axes, spectra)
        axes.set(title=f"n = {n}", ylabel=emission_label([result]), ylim=(0, None))
        axes.label_outer()
    return figure


def pulses_figure(results):
    figure = Figure(figsize=(6, 7))
    for axes, (n, result) in zip(figure.subplots(4, 1), results.items(), strict=True):
        axes.plot(result.time, result.field, color=BLUE)
        axes.set(title=f"n = {n}", xlabel=panels.TIME, ylabel=panels.FIELD)
        axes.label_outer()
    return figure


def panel_figure(panel, result):
    figure = Figure(figsize=(5.5, 3.4))
    panel(figure.subplots(), result)
    return figure


@styled
def draw(results):
    figures = {
        "model": model_figure(results[13]),
        "spectra-13": spectrum_figure([results[13]]),
        "harmonics": harmonics_figure(results),
        "pulses": pulses_figure(results),
    }
    for panel in (panels.convergence, panels.band, panels.pulse, panels.emission_at_target):
        figures[f"{panel.__name__.replace('_', '-')}-13"] = panel_figure(panel, results[13])
    for name, figure in figures.items():
        for suffix in ("png", "pdf"):
            save_figure(figure, FOLDER / f"{name}.{suffix}", dpi=110)


def main():
    terminal.set_up()
    over, single = {"target.harmonic": list(PUBLISHED)}, {"search.starts": 1}
    with show_progress() as listener:
        points = hhgopt.sweep("configs/h13.toml", over, FOLDER, overrides=single, progress=listener)
    problems = [f"{point['point']}: {text}" for point in points for text in point["problems"]]
    if all("spectra" in point["stages"] for point in points):
        results = {n: hhgopt.load_result(p["file"]) for n, p in zip(PUBLISHED, points, strict=True)}
        (FOLDER / "tables.md").write_text(tables(results), encoding="utf-8")
        draw(results)
        print(f"{tables(results)}\nThe tables and figures are in {FOLDER}/.")
    sys.exit("\n".join(problems) or 0)


if __name__ == "__main__":
    main()
