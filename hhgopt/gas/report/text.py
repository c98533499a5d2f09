"""A gas's result as text for people. Counts get two digits, which is more than they are good to."""

import math
from collections.abc import Iterator, Mapping, Sequence
from itertools import chain
from pathlib import Path
from typing import Any

from hhgopt.arrays import Vector
from hhgopt.config.schema import Config
from hhgopt.config.units import LABORATORY_UNITS
from hhgopt.gas.design_json import flat_design
from hhgopt.gas.report.design_text import ATOMS, design_rows, print_design
from hhgopt.gas.report.fit_text import print_fit, print_next_step
from hhgopt.gas.report.settings import per_cent, roughly, rounded
from hhgopt.gas.report.summary import LINE_AND_VACUUM
from hhgopt.gas.report.table_text import has_a_beamline, print_losses, set_up_rows
from hhgopt.results.csv_files import write_results
from hhgopt.results.result import Result
from hhgopt.results.verdict import check_rows
from hhgopt.terminal import print_table, say

SWEEP_FIELDS: tuple[str, ...] = (
    "photons_per_shot",
    "efficiency",
    "divergence_mrad",
    "ionized_atoms",
    "ionized_emitters",
)
_OF_A_TABLE = ("delivered_per_shot", *LINE_AND_VACUUM)
_OF_THE_ATOM = ("model", "photons_per_shot_3d", "delivered_per_shot_3d")
_MAIN_SETTINGS = ("waist_um", "pressure_mbar", "length_mm", "position_mm")
_UNSETTLED = 0.1
_MOST_ROWS = 60


def print_result(result: Result) -> None:
    summary = result.summary
    file = ("file", summary["file"] or "none written; give -o to keep the result")
    if not result.has_pulse:
        print_table(None, [("unfinished", "run the same command again to go on"), file])
        return
    if summary["data"]:
        _print_fit(result, file)
        return
    _print_harmonics(summary)
    rows = [
        *_light_rows(result.config, summary),
        *set_up_rows(result.config, summary),
        *_method_rows(summary),
        *design_rows(result),
        *check_rows(result.config, result.stages),
    ]
    print_table(None, [*rows, file])
    print_losses(summary)
    print_design(result)


def _print_fit(result: Result, file: tuple[str, str]) -> None:
    """The values of a poor fit describe no real source, so nothing is said of that."""
    summary = result.summary
    print_fit(result)
    rows = list(check_rows(result.config, result.stages))
    say("")
    if "why_poor" not in result.stages["optimize"].attrs:
        say("At the best point that was measured:", "bold")
        of_the_source = _light_rows(result.config, summary), set_up_rows(result.config, summary)
        rows = [*chain(*of_the_source), *_method_rows(summary), *rows]
    print_table(None, [*rows, file])
    print_next_step(result)


def print_harmonics(results: Sequence[Result]) -> None:
    for result in results:
        say(result.name, "bold")
        _print_harmonics(result.summary)


def headline(summary: Mapping[str, Any]) -> str:
    delivered = " delivered" if has_a_beamline(summary) else ""
    if count := summary["delivered_per_shot_3d"]:
        return f"{count:.1e} photons a shot{delivered}, by the 3D atom"
    return f"{summary['delivered_per_shot']:.1e} photons a shot{delivered}"


def overview(summary: Mapping[str, Any]) -> dict[str, str]:
    design = summary["design"]
    names = (SWEEP_FIELDS[0], "delivered_per_shot", *SWEEP_FIELDS[1:])
    if not design:
        return dict.fromkeys(names, "undefined") | dict.fromkeys(_MAIN_SETTINGS, "")
    figures = {
        name: "undefined" if summary[name] is None else f"{summary[name]:.2g}" for name in names
    }
    return figures | {name: rounded(design[name]) for name in _MAIN_SETTINGS}


def sweep_details(summary: Mapping[str, Any]) -> dict[str, Any]:
    design = flat_design(summary["design"]) if summary["design"] else {}
    of_the_table = {name: summary[name] for name in _OF_A_TABLE}
    of_the_atom = {name: summary[name] for name in _OF_THE_ATOM}
    return {
        "gain_over_ordinary": summary["gain_over_ordinary"],
        **design,
        **of_the_table,
        **of_the_atom,
    }


def why_incomparable(summaries: Sequence[Mapping[str, Any]]) -> list[str]:
    """All gases count photons, but each atom has errors of its own."""
    models = [name for model, name in ATOMS.items() if any(s["model"] == model for s in summaries)]
    if len(models) < 2:
        return []
    return [
        f"these counts are by {' and '.join(models)}, so they differ by those atoms' errors too"
    ]


def write_spectra(path: Path, results: Sequence[Result]) -> list[Path]:
    def columns(result: Result) -> list[Vector]:
        energy, photons, delivered = result.spectrum
        return [energy, photons, result.stages["spectra"]["target"], delivered][: len(headings)]

    headings = ["energy_ev", "photons_per_ev", "target"]
    if any(has_a_beamline(result.summary) for result in results):
        headings.append("delivered_per_ev")
    write_results(path, headings, results, columns)
    return [path]


def _light_rows(config: Config, summary: Mapping[str, Any]) -> Iterator[tuple[str, str]]:
    yield from _count_rows(config, summary)
    yield "efficiency", f"{summary['efficiency']:.1e} of the laser's energy"
    divergence = f"{summary['divergence_mrad'] or math.nan:.2g} mrad, as a half angle"
    target = "; ".join(summary["target_bands"])
    if angle := config.target.divergence:
        divergence += ", before the aperture"
        target += f", within {angle / LABORATORY_UNITS['mrad']:.3g} mrad"
    yield "divergence", divergence
    matching = summary["phase_matching"] or 0
    is_mismatched_too = summary["limited_by"] == "too little gas" and matching < 0.5
    yield (
        "limited by",
        summary["limited_by"] + (", and phase mismatch" if is_mismatched_too else ""),
    )
    yield "phase matching", f"{matching:#.2g}, where 1 is perfect"
    lengths = roughly(summary["absorption_lengths"])
    yield "absorption", f"the gas is {lengths} absorption lengths long"
    ionized = per_cent(summary["ionized_atoms"])
    assert config.gas is not None
    but = ", except in the table's thin ends" if config.gas.file else ""
    yield "ionized atoms", f"{ionized} after the pulse, at the worst point{but}"
    if (emitters := summary["ionized_emitters"]) is not None:
        yield "ionized emitters", f"{per_cent(emitters)} where and when the light is made"
    yield "target", target
    if width := summary["linewidth_ev"]:
        wide = f"{1000 * width:.0f} meV" if width < 1 else f"{width:.3g} eV"
        lasting = f"{roughly(summary['xuv_duration_fs'])} fs"
        yield "line", f"at {summary['line_energy_ev']:.2f} eV, {wide} wide, and {lasting} long"
    if any(band.weight != 1 for band in config.target.bands or ()):
        yield "weighted count", f"{summary['J_max']:.1e} photons"
    if summary["burst_energy"] is not None:
        width = f", {summary['burst_fwhm_as']:.0f} as FWHM" if summary["burst_fwhm_as"] else ""
        satellites = f"{1 - summary['burst_share']:.0%} of the band is in satellites"
        yield "main burst", f"{summary['burst_energy']:.1e} photons{width}; {satellites}"


def _count_rows(config: Config, summary: Mapping[str, Any]) -> Iterator[tuple[str, str]]:
    """The 3D atom's counts come first, if there are any."""
    rate = (summary["photons_per_second"] or 0) / (summary["photons_per_shot"] or 1)
    model = summary["model"]

    def counted(name: str) -> str:
        count = count_of(summary, name)
        return f"{count:.1e} a shot" + (f", {count * rate:.1e} a second" if rate else "")

    is_in_3d = summary["photons_per_shot_3d"] is not None
    trust = trust_in(config, summary)
    if summary["warnings"]:
        trust += "; see also the warnings"
    yield "photons", f"{counted('photons_per_shot')} ({trust})"
    if has_a_beamline(summary):
        yield "delivered", f"{counted('delivered_per_shot')}, behind the chamber and the beamline"
    if is_in_3d and model != "3d":
        quick = f"{summary['photons_per_shot']:.1e} photons a shot"
        yield "other figures", f"by {ATOMS[model]}, which gives {quick}"


def count_of(summary: Mapping[str, Any], name: str) -> float:
    """It is the 3D atom's, if there is one."""
    return float(summary[name] if summary[f"{name}_3d"] is None else summary[f"{name}_3d"])


def trust_in(config: Config, summary: Mapping[str, Any]) -> str:
    if summary["photons_per_shot_3d"] is not None:
        return "by the 3D atom"
    if not config.atom.corrections:
        return "by the textbook model, which gives far too few"
    if factor := summary["uncertainty_factor"]:
        return f"uncertain by a factor of about {factor:g} against the 3D atom"
    return "of unknown uncertainty; `hhgopt validate --cross-check` tests it"


def _method_rows(summary: Mapping[str, Any]) -> Iterator[tuple[str, str]]:
    yield "model", ATOMS[summary["model"]]
    grid = summary["grid"]
    if summary["settled_to"] is None:
        change = "it is as given, and was not checked by refining it"
    else:
        change = f"the last refinement changed the light by {summary['settled_to']:.1%}"
    yield "grid", f"{grid['grid.rings']} rings on {grid['grid.slices']} slices; {change}"
    if not summary["whole_spectrum"]:
        yield "spectrum", "only near the target; grid.whole_spectrum = true computes all of it"


def _print_harmonics(summary: Mapping[str, Any]) -> None:
    rows = [_harmonic_cells(row, has_a_beamline(summary)) for row in summary["by_harmonic"]]
    stride = math.ceil(len(rows) / _MOST_ROWS)
    if rows:
        print_table(list(rows[0]), [list(cells.values()) for cells in rows[::stride]])
    if stride > 1:
        say(f"That is one in {stride} of the {len(rows)} harmonics; --json lists them all.")


def _harmonic_cells(row: Mapping[str, Any], is_delivered: bool) -> dict[str, str]:
    cells = {
        "harmonic": str(row["harmonic"]),
        "energy (eV)": f"{row['energy_ev']:.1f}",
        "photons a shot": f"{row['photons_per_shot']:.1e}",
    }
    if row["photons_per_second"] is not None:
        cells["photons a second"] = f"{row['photons_per_second']:.1e}"
    if is_delivered:
        delivered = row["delivered_per_shot"]
        cells["delivered a shot"] = "unknown" if delivered is None else f"{delivered:.1e}"
    return cells | {
        "efficiency": f"{row['efficiency']:.1e}",
        "divergence (mrad)": f"{row['divergence_mrad'] or 0:.2g}",
        "": "needs a finer grid" if (row["settled_to"] or 0) > _UNSETTLED else "",
    }
