"""One atom's result as text for people, and as tables for spreadsheets."""

from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from hhgopt.arrays import Vector
from hhgopt.config.units import HARTREE_IN_EV, NM_TIMES_OMEGA, TIME_IN_FS
from hhgopt.config.writing import grid_text
from hhgopt.results.csv_files import write_results
from hhgopt.results.result import Result
from hhgopt.results.verdict import check_rows
from hhgopt.terminal import print_table

_TERMS = ("J", "J_max", "J_energy", "J_ion", "survival", "fluence", "peak_field")
_LEADING_FIELDS = ("gain_over_ordinary", "ionization")
_SPECTRA = ("emission", "field", "power", "target")
SWEEP_FIELDS: tuple[str, ...] = _TERMS

_STOPS = {
    "converged": "converged to optimizer.tolerance",
    "max_iterations": "reached optimizer.max_iterations before converging",
    "max_field": "blocked by optimizer.line_search.max_field; use limits.peak_field instead",
    "ordinary": "no ascent beat the best ordinary pulse, which is the result",
    "collapsed": "collapsed to zero field",
    "simulated": "a given pulse was simulated, not optimized",
}


_FAST_ATOM = {
    True: "the fast atom, with two electrons and the measured cross-section",
    False: "the textbook strong-field approximation, which gives far less light than a real atom",
}


def print_result(result: Result) -> None:
    print_table(None, _rows(result, result.summary))


def headline(summary: Mapping[str, Any]) -> str:
    return f"J_max = {summary['J_max']:.6e}, ionization = {summary['ionization']:.4g}"


def overview(summary: Mapping[str, Any]) -> dict[str, str]:
    return {name: _shown(name, summary[name]) for name in (*_LEADING_FIELDS, *_TERMS)}


def sweep_details(summary: Mapping[str, Any]) -> dict[str, Any]:
    return {name: summary[name] for name in _LEADING_FIELDS}


def why_incomparable(summaries: Sequence[Mapping[str, Any]]) -> Iterator[str]:
    cosine = [str(each["file"]) for each in summaries if each["transform"] == "cosine"]
    if cosine and any(each["transform"] == "fourier" for each in summaries):
        yield f"{', '.join(cosine)}: counted by the cosine transform, the rest by Fourier's"
    models = {each["model"] for each in summaries} - {None}
    if len(models) > 1 and "sfa" in models:
        yield "the fast atom's J_max is on another scale than the other atoms'"


def write_spectra(path: Path, results: Sequence[Result]) -> list[Path]:
    """The intensity over time of any flat band goes into a second file."""
    write_results(path, ["harmonic", "omega", "energy_ev", *_SPECTRA], results, _spectra_columns)
    if not any("burst" in result.stages["spectra"].groups for result in results):
        return [path]
    beside = path.with_stem(f"{path.stem}-burst")
    write_results(beside, ["t", "t_fs", "intensity"], results, _burst_columns)
    return [path, beside]


def print_harmonics(results: Sequence[Result]) -> None:
    """The yield of each order. The target's are marked."""
    fundamentals = {result.stages["spectra"].attrs["fundamental"] for result in results}
    energy = fundamentals.pop() * HARTREE_IN_EV if len(fundamentals) == 1 else None
    columns = []
    for result in results:
        spectra = result.stages["spectra"]
        places = spectra["omega"].searchsorted(spectra["harmonic"] * spectra.attrs["fundamental"])
        wanted = spectra["target"].take(places, mode="clip") > spectra["target"].max() / 4
        yields = zip(result.harmonics.items(), wanted, strict=True)
        columns.append(
            {n: f"{value:.4e}{' target' if mark else ''}" for (n, value), mark in yields}
        )
    rows = [
        [str(n), *([f"{n * energy:.2f}"] if energy else []), *(c.get(n, "") for c in columns)]
        for n in range(1, max(map(len, columns)) + 1)
    ]
    names = [f"yield in {result.name}" for result in results]
    print_table(["harmonic", *(["energy (eV)"] if energy else []), *names], rows)


def _spectra_columns(result: Result) -> list[Vector]:
    spectra = result.stages["spectra"]
    omega = spectra["omega"]
    axes = [omega / spectra.attrs["fundamental"], omega, omega * HARTREE_IN_EV]
    return axes + [spectra[name] for name in _SPECTRA]


def _burst_columns(result: Result) -> list[Vector]:
    burst = result.stages["spectra"].groups.get("burst")
    return [burst["t"], burst["t"] * TIME_IN_FS, burst["intensity"]] if burst else [np.zeros(0)]


def _shown(name: str, value: float | None) -> str:
    if value is None:
        return "undefined"
    return f"{value:.6e}" if name.startswith("J") else f"{value:.6g}"


def _rows(result: Result, summary: dict[str, Any]) -> Iterator[tuple[str, str]]:
    yield from _against_ordinary(summary)
    if (binding := summary["ionization_potential"]) is not None:
        softening = f", softening a = {summary['softening']:.5g}" if summary["softening"] else ""
        orbital = f", from {summary['orbital']}" if summary["orbital"] else ""
        yield "atom", f"Ip = {binding:.6f} ({binding * HARTREE_IN_EV:.3f} eV){softening}{orbital}"
    if summary["model"] == "sfa":
        yield "model", _FAST_ATOM[result.config.atom.corrections]
    yield "grid", grid_text(summary["grid"])
    if centre := summary["source_wavelength_nm"]:
        yield "laser", f"{centre:.1f} nm, {summary['source_fwhm_nm']:.1f} nm FWHM"
    if summary["target_energy_ev"]:
        transform = "Fourier" if summary["transform"] == "fourier" else summary["transform"]
        averaged = ", as a mean over all phases" if result.config.source.random_phase else ""
        yield (
            "target",
            f"{_photon(summary['target_energy_ev'])}, by the {transform} transform{averaged}",
        )
    for name in _TERMS:
        idle = summary["throughput"] is not None and name in ("J_energy", "J_ion")
        if not idle and (result.has_pulse or summary[name] is not None):
            yield name.replace("peak_", "peak "), _shown(name, summary[name])
        if name == "survival" and summary["ionization"] is not None:
            yield "ionization", _shown("ionization", summary["ionization"])
            electrons = result.config.atom.outer_electrons
            counted = f"{electrons} outer electrons" if electrons > 1 else "one electron"
            yield "ionized atoms", f"{100 * summary['ionized_atoms']:.3g} %, with {counted}"
        elif name == "survival" and result.has_pulse:
            yield "ionization", "not in this older file; `hhgopt validate` computes it"
    if summary["why_undefined"]:
        yield "note", summary["why_undefined"]
    if summary["stop"] in ("converged", "max_iterations", "max_field") and summary["J"] <= 0:
        yield "note", "J is not positive: by this functional, the pulse is worse than none"
    if summary["duration_fs"] is not None:
        yield "peak intensity", f"{summary['peak_intensity_w_per_cm2']:.3e} W/cm^2"
        yield (
            "duration",
            f"{summary['duration_fs']:.4g} fs (the FWHM of a Gaussian of the same r.m.s. width)",
        )
        yield "photon energy", _photon(summary["photon_energy_ev"]) + ", mean"
    if summary["burst_energy"] is not None:
        width = f", {summary['burst_fwhm_as']:.0f} as FWHM" if summary["burst_fwhm_as"] else ""
        yield "main burst", _burst(summary) + width
    if (passed := summary["throughput"]) is not None:
        outside = f"{summary['spill']:.1e} of which lies outside the window"
        yield "throughput", f"{passed:.3f} of the laser's energy, {outside}"
    if (pixelated := summary["J_max_pixelated"]) is not None:
        longer = f"{summary['J_max_longer_window']:.6e} in a window a third longer"
        yield "pixelated mask", f"J_max {pixelated:.6e}, and {longer}"
    if left := summary["fragility"]:
        for name, key, size in (("field", "field", "2 %"), ("GDD", "gdd", "2 fs^2")):
            high = left[f"{key}_high"]
            low = left[f"{key}_low"]
            yield (
                f"{name} error",
                f"{high:.2f} of the yield is left at +{size}, {low:.2f} at -{size}",
            )
        yield "random CEP", f"{left['random_phase']:.2f} of the yield is left"
    if (mean := summary["ensemble_J"]) is not None:
        yield (
            "with laser errors",
            f"mean J {mean:.6e}, least survival {summary['ensemble_survival']:.6g}",
        )
    for name, words in (("same_fluence", "fluence"), ("same_peak", "peak field")):
        if (gain := summary[f"enhancement_{name}"]) is not None:
            yield "enhancement", f"{gain:.4g} times the reference pulse of the same {words}"
    if (order := summary["neighbour"]) is not None:
        ratio = summary["neighbour_ratio"]
        yield "strongest neighbour", f"harmonic {order}, at {ratio:.3g} times the target"
    yield from check_rows(result.config, result.stages)
    if summary["iterations"] is not None:
        ascents = f"{summary['starts']} ascents, " if result.config.search.starts > 1 else ""
        yield (
            "effort",
            f"{ascents}{summary['iterations']} iterations, {summary['evaluations']} evaluations",
        )
    if summary["stop"]:
        yield "stopped", _STOPS.get(summary["stop"], str(summary["stop"]))
    else:
        yield (
            "unfinished",
            f"done so far: {', '.join(summary['stages'])}; run the same command again to go on",
        )
    yield "file", summary["file"] or "none written; give -o to keep the result"


def _against_ordinary(summary: dict[str, Any]) -> Iterator[tuple[str, str]]:
    if (gain := summary["gain_over_ordinary"]) is not None:
        if summary["ordinary"]["within_limits"]:
            verdict = ", in the mean over the laser's errors" if summary["ensemble_yield"] else ""
            verdict += ": SHAPING GAINED NOTHING" if gain < 1.005 else ""
            yield "gain", f"{gain:.3g} times the best ordinary pulse{verdict}"
        else:
            yield "gain", f"{gain:.3g} times the nearest ordinary pulse; none meets the limits"
    if summary["why_no_gain"]:
        yield "gain", f"undefined: {summary['why_no_gain']}"
    if ordinary := summary["ordinary"]:
        yield (
            "best ordinary pulse" if ordinary["within_limits"] else "nearest ordinary pulse",
            f"J_max {ordinary['J_max']:.4e} at {ordinary['peak_intensity_w_per_cm2']:.3g} W/cm^2, "
            f"GDD {ordinary['gdd_fs2']:+.3g} fs^2, "
            f"CEP {ordinary['carrier_envelope_phase']:.2f} rad, "
            f"ionization {ordinary['ionization']:.3g}",
        )
        if "burst_energy" in ordinary:
            yield "its main burst", _burst(ordinary)


def _burst(figures: Mapping[str, Any]) -> str:
    return (
        f"energy {figures['burst_energy']:.4e}, with {1 - figures['burst_share']:.1%} in satellites"
    )


def _photon(energy: float) -> str:
    return (
        f"{energy:.4g} eV ({NM_TIMES_OMEGA * HARTREE_IN_EV / energy:.4g} nm)" if energy else "0 eV"
    )
