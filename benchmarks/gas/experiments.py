"""hhgopt against three measured sources, whose files are in $HHGOPT_PUBLISHED_DATA/measured.

python -m benchmarks.gas.experiments [NAME ...]     fits, predictions and the manual's figure

The helium cell and the argon jet are from G. Smith's dissertation (Ohio State University, chapter
3), and the argon cell is from I. C. Withanawasam's data of a course at ELI ALPS. Each config has
the stated settings. Only a scan is fitted where there is one, and its spectra are then predicted.
"""

import os
import sys
from pathlib import Path
from typing import NamedTuple

import numpy as np
from matplotlib.figure import Figure

import hhgopt
from hhgopt.gas.report.fit_figures import draw_scan
from hhgopt.plots.style import PALETTE, save_figure, styled

FOLDER = Path("results/experiments")
FIGURE = Path("docs/figures/experiments.png")


class Experiment(NamedTuple):
    stated: dict
    unknowns: dict
    fitted: str  # This is a file, with the names of its columns.
    predicted: tuple = ()  # Each is a function that returns a file.


def measured(name):
    return f"{os.environ['HHGOPT_PUBLISHED_DATA']}/measured/{name}"


def helium_spectrum(torr, lowest, columns=""):
    """Under its `lowest` energy in eV, a spectrum holds the grating's second order."""

    def write():
        rows = np.loadtxt(measured("helium-spectra.csv"), delimiter=",", skiprows=1)
        rows = rows[(rows[:, 0] == torr) & (rows[:, 1] > lowest)]
        path = FOLDER / f"helium-{torr}-torr.csv"
        names, _, values = columns.partition("=")
        lines = (",".join(map(str, row)) + values for row in rows)
        header = "pressure (torr),energy (eV),counts (1/eV)" + names
        path.write_text("\n".join([header, *lines]), encoding="utf-8")
        return str(path)

    return write


def jet_spectra():
    return measured("argon-jet-spectra.csv:jet pressure (torr),energy (eV),counts (1/eV)")


# The beams' diameters are those that give the stated waists. The energies are after 8 % of losses.
EXPERIMENTS = {
    "helium": Experiment(
        {
            "atom": {"element": "He"},
            "source": {"frequency": "800 nm", "duration": "65 fs", "energy": "1.96 mJ"},
            "focus": {"focal_length": "40 cm", "beam_diameter": "7.8 mm"},
            "gas": {"pressure": "650 torr", "length": "3.2 mm", "position": "0 mm"},
            "beamline": [{"filter": "Zr", "thickness": "200 nm"}],
            "target": {"min_energy": "60 eV", "max_energy": "150 eV"},
            "spectrometer": {"background": "none"},
            "search": {"finalists": 1},  # One gradient of this gas takes many seconds.
        },
        {
            "calibration.energy": [0.2, 1.5],
            "calibration.pressure": [0.3, 1.3],
            "calibration.position": ["-3 mm", "3 mm"],
            "focus.iris": ["4 mm", "12 mm"],
        },
        "helium-pressure-scan.csv",
        (
            helium_spectrum(650, 75),
            helium_spectrum(17, 54, ",length (mm),pulse energy (mJ)=,2.03,1.70"),
        ),
    ),
    "argon-jet": Experiment(
        {
            "atom": {"element": "Ar"},
            "source": {"frequency": "1450 nm", "duration": "44 fs", "energy": "884 uJ"},
            "focus": {"focal_length": "40 cm", "beam_diameter": "6.5 mm"},
            "gas": {
                "profile": "nozzle",
                "backing_pressure": "900 torr",
                "nozzle": "500 um",
                "height": "573 um",
            },
            "beamline": [{"filter": "Al", "thickness": "200 nm"}],
            "target": {"min_energy": "25 eV", "max_energy": "72.7 eV", "divergence": "3.5 mrad"},
        },
        {
            "calibration.energy": [0.2, 1.5],
            "calibration.pressure": [0.3, 1.3],
            "calibration.position": ["-5 mm", "5 mm"],
            "focus.iris": ["4 mm", "12 mm"],
        },
        "argon-jet-pressure-scan.csv:jet pressure (torr),yield",
        (jet_spectra,),
    ),
    "argon-cell": Experiment(
        {
            "atom": {"element": "Ar"},
            "source": {"frequency": "1030 nm", "duration": "40 fs", "energy": "0.8 mJ"},
            "focus": {"focal_length": "90 cm", "beam_diameter": "9.7 mm", "obscuration": "6 mm"},
            "gas": {"pressure": "120 mbar"},
            "target": {"min_energy": "31 eV", "max_energy": "70 eV"},
            "spectrometer": {"response": "flat"},
        },
        {
            "calibration.energy": [0.2, 1.5],
            "calibration.pressure": [0.3, 1.3],
            "gas.position": ["-15 mm", "15 mm"],
            "gas.length": ["2 mm", "15 mm"],
        },
        "argon-cell-spectrum.csv:_,energy (eV),counts,_,_",
    ),
}


def results_of(name):
    """The fit comes first. A prediction has one free factor, and no unknown."""
    experiment = EXPERIMENTS[name]
    FOLDER.mkdir(parents=True, exist_ok=True)
    config = hhgopt.load_config(None, experiment.stated | experiment.unknowns)
    results = [hhgopt.fit(config, measured(experiment.fitted), FOLDER / f"{name}.h5")]
    fitted = results[0].summary["fitted"]
    found = {key: f"{each['value']} {each['unit']}" for key, each in fitted.items()}
    print(name, fitted, results[0].summary["other_solutions"], flush=True)
    config = hhgopt.load_config(None, experiment.stated | found | {"spectrometer.response": "flat"})
    for place, file in enumerate(experiment.predicted):
        results.append(hhgopt.fit(config, file(), FOLDER / f"{name}-predicted-{place}.h5"))
    for result in results:
        scan = scan_of(result)
        of_all = np.exp(np.sqrt(np.nanmean(np.log(scan["model"] / np.abs(scan["data"])) ** 2)))
        factors = f"{result.summary['rms_factor']:.2f}, and {of_all:.2f} with the faint values"
        print(f"{Path(result.name).stem}: an r.m.s. factor of {factors}", flush=True)
    return results


def scan_of(result):
    return result.stages["optimize"].groups["fit"].groups["0"]


def draw(axes, result):
    """Several spectra are drawn against the energy."""
    scan = scan_of(result)
    if min(scan["data"].shape) == 1:
        draw_scan(axes, result, scan)
        return
    each = zip(PALETTE, scan["gas.backing_pressure"], scan["data"], scan["model"], strict=False)
    for colour, mbar, data, model in each:
        axes.plot(scan["centre"], data, ".", color=colour)
        axes.plot(scan["centre"], model, color=colour, label=f"{mbar:.0f} mbar")
    peak = np.nanmax(scan["data"])
    axes.set(
        xlabel="photon energy (eV)", ylabel="counts", yscale="log", ylim=(peak / 2e3, 20 * peak)
    )
    axes.legend(ncols=3, loc="upper center", columnspacing=1)


@styled
def figure_of(results):
    figure = Figure(figsize=(12, 6.4))
    panels = iter(figure.subplots(2, 3).flat)
    for own in results.values():
        for place, result in enumerate(own):
            draw(axes := next(panels), result)
            what = Path(result.summary["data"][0]["file"]).stem.replace("-", " ")
            kind = "predicted" if place else "fitted"
            axes.set_title(f"{what.capitalize()}, {kind}: {result.summary['rms_factor']:.2f}")
    return figure


if __name__ == "__main__":
    found = {name: results_of(name) for name in sys.argv[1:] or EXPERIMENTS}
    if len(found) == len(EXPERIMENTS):
        save_figure(figure_of(found), FIGURE, dpi=90)
