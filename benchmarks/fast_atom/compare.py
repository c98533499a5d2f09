"""The fast atom against the 3D atom, for pulses that were not in the fit."""

from pathlib import Path
from typing import NamedTuple

import numpy as np
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from scipy.signal import zoom_fft

import hhgopt
from benchmarks.fast_atom.reference import WAVELENGTHS, judged_cases, responses
from benchmarks.harness import markdown
from hhgopt.atoms.atom import GridRequirements, Wave
from hhgopt.atoms.cross_sections import forward_cross_section
from hhgopt.atoms.sfa.atom import FastAtom
from hhgopt.atoms.three_d.photoionization import own_forward
from hhgopt.atoms.three_d.potentials import ELEMENTS
from hhgopt.plots.style import GREY, PALETTE, save_figure, styled

FIGURE = Path("docs/figures/fast-atom.png")
MARKERS = {1: "o", 2: "^", 3: "s"}


class Ratios(NamedTuple):
    """The fast atom's, over the 3D atom's."""

    ionization: float  # NaN unless the 3D atom's is from 0.5 to 30 %
    light: float


def plateau_band(case):
    """From 0.3 to 0.8 of the way from Ip to the cutoff, and at least six orders wide."""
    span = case.cutoff - case.binding
    low = case.binding + max(0.3 * span, 1.5 * case.frequency)
    return low, max(case.binding + 0.8 * span, low + 6 * case.frequency)


def band_power(t, signal, band):
    return np.abs(t[1] * zoom_fft(signal, band, 2000, fs=2 * np.pi / t[1], endpoint=True)) ** 2


def ratios(case, reference, corrections=True):
    settings = {"atom.element": case.element, "atom.model": "sfa", "time.duration": case.duration}
    config = hhgopt.load_config(None, settings | {"atom.corrections": corrections})
    band, pulse = plateau_band(case), case.pulse()
    peak, period = np.abs(pulse.field).max(), 2 * np.pi / case.frequency
    requirements = GridRequirements(band[1], Wave(peak, case.frequency), 1, peak, period)
    atom = FastAtom.of(config, {}, requirements)
    fast, t = atom.propagator().evolve(pulse), atom.time.whole.t

    # Two electrons emit, each while the other is bound, and by the measured cross-section.
    exposure = np.interp(
        reference.t, atom.time.t, np.log(fast.survival) / np.log(fast.survival[-1])
    )
    whole = 2 * reference.acceleration * (1 - reference.ionization) ** exposure
    omega = np.linspace(*band, 2000)
    measured = forward_cross_section(case.element, omega)
    measured /= own_forward(ELEMENTS[case.element], case.element, omega)
    light = band_power(t, fast.expectation * atom.time.fading(t), band).sum()
    light /= measured @ band_power(reference.t, whole, band)
    counts = 0.005 <= reference.ionization <= 0.3
    return Ratios(fast.ionization / reference.ionization if counts else np.nan, light)


def gains(found):
    """What each further colour gains in the fast atom, over what it gains in 3D."""
    return {c: r.light / found[c.one_colour].light for c, r in found.items() if c.order > 1}


def row(name, found):
    def within(values, low, high):
        values = [value for value in values if np.isfinite(value)]
        count = sum(low <= value <= high for value in values)
        return f"{count} of {len(values)} ({min(values):.2g} to {max(values):.2g})"

    by_order = [[g for case, g in gains(found).items() if case.order == n] for n in (2, 3)]
    return [
        name,
        within([each.ionization for each in found.values()], 0.75, 1.25),
        within([each.light for each in found.values()], 1 / 2, 2),
        *(within(each, 1 / 1.5, 1.5) for each in by_order),
    ]


@styled
def draw(found):
    figure = Figure(figsize=(9.5, 3.5))
    panels = [
        ("Ionization", {case: each.ionization for case, each in found.items()}, (0.75, 1.25)),
        ("Light in the plateau", {case: each.light for case, each in found.items()}, (1 / 2, 2)),
        ("Gain of a further colour", gains(found), (1 / 1.5, 1.5)),
    ]
    colours, all_axes = (
        dict(zip(WAVELENGTHS, PALETTE, strict=False)),
        figure.subplots(1, 3, sharey=True),
    )
    for axes, (title, values, aim) in zip(all_axes, panels, strict=True):
        axes.axhspan(*aim, color=GREY, alpha=0.15, linewidth=0)
        for case, value in values.items():
            axes.plot(case.nm, value, MARKERS[case.order], color=colours[case.element], ms=4.5)
        axes.set(title=title, xlabel="wavelength (nm)", yscale="log", ylim=(0.09, 4))
        axes.set_yticks([0.125, 0.25, 0.5, 1, 2, 4], ["1/8", "1/4", "1/2", "1", "2", "4"])
        axes.minorticks_off()
    all_axes[0].set_ylabel("fast atom / 3D atom")
    names = {1: "one colour", 2: "with 2ω", 3: "with 3ω"}
    handles = [Line2D([], [], color=colour, lw=5, label=name) for name, colour in colours.items()]
    handles += [Line2D([], [], color=GREY, ls="", marker=MARKERS[n], label=names[n]) for n in names]
    figure.legend(handles=handles, loc="outside lower center", ncols=8)
    save_figure(figure, FIGURE, dpi=110)


def main():
    references = responses(judged_cases())
    found, textbook = ({c: ratios(c, r, on) for c, r in references.items()} for on in (True, False))
    rows = [
        row(", ".join(gases), {case: each for case, each in found.items() if case.element in gases})
        for gases in (["Ar", "Ne", "He"], ["Kr", "Xe"])
    ]
    rows.append(row("All five, by the textbook", textbook))
    header = ["Gases", "Ionization within 25 %", "Light within a factor 2"]
    header += [f"Gain of the {n} harmonic within a factor 1.5" for n in ("second", "third")]
    print(markdown(header, rows))
    draw(found)


if __name__ == "__main__":
    main()
