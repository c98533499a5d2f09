"""The manual's figures of results. `speed` and `fast_atom.compare` draw the other two."""

from pathlib import Path

from matplotlib.figure import Figure

import hhgopt
from hhgopt.gas.report.design_figures import draw_map
from hhgopt.gas.report.figures import draw_far_field, draw_laser, sheet_figure
from hhgopt.one_atom.report.spectrum import spectrum_figure
from hhgopt.plots.style import save_figure, styled

FOLDER = Path("docs/figures")


@styled
def overview(design):
    figure = Figure(figsize=(12, 3))
    first, second, third = figure.subplots(1, 3, gridspec_kw={"wspace": 0.08})
    draw_map(design, first)
    draw_laser(second, design)
    draw_far_field(third, design)
    first.set_title("The best cell (crosses break a limit)")
    second.set_title("The laser in that gas")
    third.set_title("The harmonics that leave it")
    return figure


def main():
    design = hhgopt.run("configs/gas.toml", "results/gas.h5")
    save_figure(overview(design), FOLDER / "overview.png", dpi=100)
    save_figure(sheet_figure(design), FOLDER / "design.png", dpi=80)
    best = [
        hhgopt.simulate(
            f"configs/h{n}.toml", f"results/best/h{n}.csv", f"results/best-h{n}.h5", overwrite=True
        )
        for n in (13, 14, 15, 17)
    ]
    save_figure(spectrum_figure(best, False), FOLDER / "best-spectra.png", dpi=100)


if __name__ == "__main__":
    main()
