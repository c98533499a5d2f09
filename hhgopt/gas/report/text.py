"""A gas's result as text for people. Counts get two digits, which is more than they are good to."""

import math
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

from hhgopt.arrays import Vector
from hhgopt.config.schema import Config
from hhgopt.config.units import LABORATORY_UNITS
from hhgopt.gas.report.design_text import design_rows, print_design, rounded
from hhgopt.gas.report.summary import flat_design
from hhgopt.results.csv_files import write_results
from hhgopt.results.result import Result
from hhgopt.results.verdict import check_rows
from hhgopt.terminal import print_table, say

SWEEP_FIELDS: tuple[str, ...] = (
    "photons_per_shot",
    "efficiency",
    "divergence_mrad",
    "ionized_atoms",
)
_MAIN_SETTINGS = ("waist_um", "pressure_mbar", "length_mm", "position_mm")
_UNSETTLED = 0.1


def print_result(result: Result) -> None:
    summary = result.summary
    file = ("file", summary["file"] or "none written; give -o to keep the result")
    if not result.has_pulse:
        print_table(None, [("unfinished", "run the same command again to go on"), file])
        return
    _print_harmonics(summary)
    rows = [*_rows(result.config, summary), *design_rows(result)]
    rows += check_rows(result.config, result.stages)
    if "validate" in result.stages and summary["model"] == "sfa" and summary["cross_check"] is None:
        rows.append(("cross check", "not made; `hhgopt validate --cross-check` tests the count"))
    print_table(None, [*rows, file])
    print_design(result)


def print_harmonics(results: Sequence[Result]) -> None:
    for result in results:
        say(result.name, "bold")
        _print_harmonics(result.summary)


def headline(summary: Mapping[str, Any]) -> str:
    return f"{summary['photons_per_shot']:.1e} photons a shot"


def overview(summary: Mapping[str, Any]) -> dict[str, str]:
    design = summary["design"]
    if not design:
        return dict.fromkeys(SWEEP_FIELDS, "undefined") | dict.fromkeys(_MAIN_SETTINGS, "")
    figures = {
        name: "undefined" if summary[name] is None else f"{summary[name]:.2g}"
        for name in SWEEP_FIELDS
    }
    return figures | {name: rounded(design[name]) for name in _MAIN_SETTINGS}


def sweep_details(summary: Mapping[str, Any]) -> dict[str, Any]:
    return {"gain_over_ordinary": summary["gain_over_ordinary"], **flat_design(summary["design"])}


def why_incomparable(summaries: Sequence[Mapping[str, Any]]) -> list[str]:
    """All gases count photons, so any two can be compared."""
    return []


def write_spectra(path: Path, results: Sequence[Result]) -> list[Path]:
    def columns(result: Result) -> list[Vector]:
        return [result.stages["spectra"][name] for name in ("energy", "photons", "target")]

    write_results(path, ["energy_ev", "photons_per_ev", "target"], results, columns)
    return [path]


def _rows(config: Config, summary: Mapping[str, Any]) -> Iterator[tuple[str, str]]:
    assert config.gas is not None
    design, angle, factor = (
        summary["design"],
        config.target.divergence,
        summary["uncertainty_factor"],
    )
    each_second = (
        f", {summary['photons_per_second']:.1e} a second" if summary["photons_per_second"] else ""
    )
    trust = (
        f"uncertain by a factor of about {factor:g}"
        + "; see also the warnings" * bool(summary["warnings"])
        if factor
        else "by the textbook model, which gives far too few"
    )
    yield "photons", f"{summary['photons_per_shot']:.1e} a shot{each_second} ({trust})"
    yield "efficiency", f"{summary['efficiency']:.1e} of the laser's energy"
    before = ", before the aperture" * bool(angle)
    yield "divergence", f"{summary['divergence_mrad']:.2g} mrad, as a half angle{before}"
    yield "limited by", summary["limited_by"]
    yield "phase matching", f"{summary['phase_matching']:.2f}, where 1 is perfect"
    yield "absorption", f"the gas is {summary['absorption_lengths']:.2g} absorption lengths long"
    yield (
        "ionized atoms",
        f"{100 * summary['ionized_atoms']:.2g} % after the pulse, at the worst point",
    )
    within = f", within {angle / LABORATORY_UNITS['mrad']:.3g} mrad" if angle else ""
    yield "target", "; ".join(summary["target_bands"]) + within
    if any(band.weight != 1 for band in config.target.bands or ()):
        yield "weighted count", f"{summary['J_max']:.1e} photons"
    if summary["burst_energy"] is not None:
        width = f", {summary['burst_fwhm_as']:.0f} as FWHM" if summary["burst_fwhm_as"] else ""
        satellites = f"{1 - summary['burst_share']:.0%} of the band is in satellites"
        yield "main burst", f"{summary['burst_energy']:.1e} photons{width}; {satellites}"
    phase = design["carrier_envelope_phase"]
    yield (
        "laser",
        f"{summary['source_wavelength_nm']:.0f} nm, {rounded(design['energy_uj'])} µJ, "
        f"{summary['duration_fs']:.3g} fs (from its r.m.s. width), a GDD of "
        f"{rounded(design['gdd_fs2'])} fs^2, and "
        + ("a random CEP" if phase == "random" else f"a CEP of {phase:.3g} rad"),
    )
    for colour in design["colours"]:
        yield (
            f"colour {colour['order']}ω",
            f"{100 * colour['share']:.3g} % of the energy, a phase of {colour['phase']:.3g} rad, "
            f"and a delay of {colour['delay_fs']:.3g} fs",
        )
    if passed := summary["throughput"]:
        yield "shaper", f"passes {passed:.0%} of the energy"
    waist = design["waist_um"]
    rayleigh = math.pi * waist**2 / summary["source_wavelength_nm"]  # µm² / nm = mm
    yield "focus", f"a waist of {waist:.3g} µm, and a Rayleigh length of {rounded(rayleigh)} mm"
    yield (
        "intensity",
        f"{summary['peak_intensity_w_per_cm2']:.2g} W/cm^2 at the focus without gas, and at most "
        f"{summary['intensity_in_gas_w_per_cm2']:.2g} in the gas",
    )
    yield (
        "gas",
        f"{config.atom.element} ({config.gas.profile}), {rounded(design['pressure_mbar'])} mbar, "
        f"{design['length_mm']:.3g} mm long, at {design['position_mm']:+.3g} mm; "
        f"{summary['laser_transmission']:.0%} of the laser gets through",
    )
    yield "model", "the fast atom" if summary["model"] == "sfa" else "the 3D atom"
    rings, slices = (summary["grid"][f"grid.{name}"] for name in ("rings", "slices"))
    change = f"the last refinement changed the light by {summary['settled_to']:.1%}"
    yield "grid", f"{rings} rings on {slices} slices; {change}"


def _print_harmonics(summary: Mapping[str, Any]) -> None:
    rows, each_second = summary["by_harmonic"], summary["photons_per_second"] is not None
    header = [
        "harmonic",
        "energy (eV)",
        "photons a shot",
        *["photons a second"] * each_second,
        "efficiency",
        "divergence (mrad)",
        "",
    ]
    lines = [
        [
            str(row["harmonic"]),
            f"{row['energy_ev']:.1f}",
            f"{row['photons_per_shot']:.1e}",
            *([f"{row['photons_per_second']:.1e}"] if each_second else []),
            f"{row['efficiency']:.1e}",
            f"{row['divergence_mrad'] or 0:.2g}",
            "needs a finer grid" * (row["settled_to"] > _UNSETTLED),
        ]
        for row in rows
    ]
    print_table(header, lines)
