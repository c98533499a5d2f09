"""The panels that show the atom, and the maps over time."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm

from hhgopt.arrays import Matrix, Vector
from hhgopt.one_atom.report.panels import TIME
from hhgopt.one_atom.report.spectrum import ORDER
from hhgopt.plots.style import BLACK, BLUE, VERMILION
from hhgopt.results.result import Result

_PER_VOLUME = r"$|\psi|^2$ (1/bohr$^3$)"
# By its units: the title, the label, and the decades that are shown.
_DENSITIES = {
    "1/bohr": ("Electron density", r"$|\psi|^2$ (1/bohr)", 6),
    "1/bohr^3": ("Electron density on the axis", _PER_VOLUME, 9),
}


def potential(axes: Axes, result: Result) -> None:
    ground, absorber = result.stages["ground_state"], result.stages["absorber"]
    threshold = ground.attrs["energy"] + ground.attrs["ionization_potential"]
    (name,) = ground.arrays["potential"].axes
    radial, edge = ground[name].min() > 0, np.abs(ground[name]).max()
    axes.plot(ground[name], ground["potential"] - threshold, color=BLACK, label="atom")
    place = edge - absorber["depth"][-1] + absorber["depth"]
    for part, label, colour in ((np.real, "real", BLUE), (np.imag, "imaginary", VERMILION)):
        axes.plot(place, part(absorber["potential"]), color=colour, label=f"absorber, {label}")
        if not radial:
            axes.plot(-place, part(absorber["potential"]), color=colour)
    axes.set(title="Potential and absorber", xlabel=f"{name} (bohr)", ylabel="energy (hartree)")
    if radial:
        axes.set_ylim(-2.2, 0.2)
    axes.legend(loc="lower center")


def gabor(axes: Axes, result: Result) -> None:
    spectra = result.stages["spectra"]
    data = spectra.groups["gabor"]
    order = data["omega"] / spectra.attrs["fundamental"]
    _map(axes, data["t"], order, data["intensity"], "intensity (a.u.)", decades=7)
    target = result.stages["optimize"].attrs["target_frequency"] / spectra.attrs["fundamental"]
    axes.axhline(target, color="white", linestyle="--", linewidth=0.8)
    axes.set(title="Gabor map of the emission; target dashed", ylabel=ORDER)


def density(axes: Axes, result: Result) -> None:
    data = result.stages["spectra"].groups["density"]
    _, units, (_, place) = data.arrays["density"]
    title, label, decades = _DENSITIES.get(units, ("Electron density", units, 6))
    _map(axes, data["t"], data[place], data["density"], label, decades)
    axes.set(title=title, ylabel=f"{place} (bohr)")


def plane(axes: Axes, result: Result) -> None:
    data = result.stages["spectra"].groups["plane"]
    angle = np.append(-data["angle"][:0:-1], data["angle"])[:, None]
    values = np.vstack([data["density"][:0:-1], data["density"]])
    z, x = data["r"] * np.cos(angle), data["r"] * np.sin(angle)
    _map(axes, z.T, x.T, values, _PER_VOLUME, decades=9, shading="gouraud")
    title = f"Electron density at t = {data.attrs['t']:.0f}"
    axes.set(title=title, xlabel="z (bohr)", ylabel="x (bohr)", aspect="equal")


def partial_waves(axes: Axes, result: Result) -> None:
    data = result.stages["spectra"].groups["partial_waves"]
    _map(axes, data["t"], data["l"], data["population"], "population", decades=7)
    axes.set(title="Population of each partial wave", ylabel=r"$\ell$")


def _map(
    axes: Axes, t: Vector, y: Vector, values: Matrix, label: str, decades: int, **style: Any
) -> None:
    top = max(float(values.max()), 1e-25)
    floor = top * 10.0**-decades
    mesh = axes.pcolormesh(
        t,
        y,
        np.maximum(values.T, floor),
        norm=LogNorm(floor, top),
        cmap="viridis",
        rasterized=True,
        **style,
    )
    axes.figure.colorbar(mesh, ax=axes, label=label)
    axes.set_xlabel(TIME)
