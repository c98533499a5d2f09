"""Results as text for people."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Any

from hhgopt.cli.design_reports import design_rows, print_design
from hhgopt.cli.gas_reports import gas_rows, print_gas_harmonics, rounded
from hhgopt.config.units import HARTREE_IN_EV, NM_TIMES_OMEGA
from hhgopt.results.result import Result
from hhgopt.results.summary import CHECKS, grid_text
from hhgopt.results.verdict import checked_quantity, faults
from hhgopt.terminal import note, print_table

if TYPE_CHECKING:
    from hhgopt.runs.focusing import Focus
    from hhgopt.runs.validating import Sensitivity

TABLE_FIELDS = ("J", "J_max", "J_energy", "J_ion", "survival", "fluence", "peak_field")
LEADING_FIELDS = ("gain_over_ordinary", "ionization")

GAS_FIELDS = ("photons_per_shot", "efficiency", "divergence_mrad", "ionized_atoms")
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


def shown(name: str, value: float | None) -> str:
    if value is None:
        return "undefined"
    if name in GAS_FIELDS:
        return f"{value:.2g}"
    return f"{value:.6e}" if name.startswith("J") else f"{value:.6g}"


def print_result(result: Result) -> None:
    summary = result.summary
    if not result.config.gas:
        print_table(None, _rows(result, summary))
        return
    file = ("file", summary["file"] or "none written; give -o to keep the result")
    if not result.has_pulse:
        print_table(None, [("unfinished", "run the same command again to go on"), file])
        return
    print_gas_harmonics(summary)
    rows = [*gas_rows(result.config, summary), *design_rows(result), *_checks(result)]
    if "validate" in result.stages and summary["model"] == "sfa" and summary["cross_check"] is None:
        rows.append(("cross check", "not made; `hhgopt validate --cross-check` tests the count"))
    print_table(None, [*rows, file])
    print_design(result)


def print_problems(summaries: Sequence[dict[str, Any]], warnings: bool = True) -> None:
    cosine = [str(each["file"]) for each in summaries if each["transform"] == "cosine"]
    if cosine and any(each["transform"] == "fourier" for each in summaries):
        note(
            f"warning: {', '.join(cosine)}: counted by the cosine transform, the rest by Fourier's",
            "yellow",
        )
    if len({bool(each["design"]) for each in summaries if each["J_max"] is not None}) > 1:
        note("warning: a gas's J_max is a number of photons, and one atom's is not", "yellow")
    elif (
        not summaries[0]["design"]
        and len(models := {each["model"] for each in summaries} - {None}) > 1
        and "sfa" in models
    ):
        note("warning: the fast atom's J_max is on another scale than the other atoms'", "yellow")
    for summary in summaries:
        name = summary["file"] or summary.get("point")
        for warning in summary["warnings"] if warnings else ():
            note(f"warning: {name}: {warning}", "yellow")
        for problem in summary["problems"]:
            note(
                f"not trustworthy: {name}: {problem}" if name else f"not trustworthy: {problem}",
                "red",
            )


def exit_if_untrustworthy(summaries: Sequence[dict[str, Any]]) -> None:
    """For a command that has given the warnings as they came."""
    print_problems(summaries, warnings=False)
    if any(summary["problems"] for summary in summaries):
        raise SystemExit(1)


def print_overview(
    labels: Sequence[str], rows: Sequence[Sequence[str]], summaries: Sequence[dict[str, Any]]
) -> None:
    """One line for each summary, after its own `rows` entries."""
    fields: tuple[str, ...] = (*LEADING_FIELDS, *TABLE_FIELDS)
    settings: tuple[str, ...] = ()
    if are_gases(summaries):
        fields, settings = GAS_FIELDS, ("waist_um", "pressure_mbar", "length_mm", "position_mm")
    lines = [
        [
            *row,
            *(shown(name, summary[name]) for name in fields),
            *(rounded(summary["design"][name]) if summary["design"] else "" for name in settings),
            status(summary),
        ]
        for row, summary in zip(rows, summaries, strict=True)
    ]
    print_table([*labels, *fields, *settings, "status"], lines)


def are_gases(summaries: Sequence[dict[str, Any]]) -> bool:
    """Of those that have a result."""
    return {bool(each["design"]) for each in summaries if each["J_max"] is not None} == {True}


def status(summary: dict[str, Any]) -> str:
    return "FAILED" if summary["problems"] else summary["stop"] or "unfinished"


def print_checks(result: Result) -> None:
    if rows := list(_checks(result)):
        print_table(None, rows)


def print_sensitivity(scan: Sensitivity) -> None:
    def cells(error: str, label: str, place: int) -> list[str]:
        own, *shares = scan.curves(error).values()
        nominal = own[own.size // 2]
        kept = f"{own[place] / nominal:.1%}" if nominal else "undefined"
        return [label, f"{own[place]:.4e}", kept, *(f"{share[place]:.4f}" for share in shares)]

    rows = [
        cells("amplitude", f"{scan.amplitude_errors[i]:+.1%}", i)
        + cells("phase", f"{scan.phase_errors[i]:+.2f} rad", i)
        for i in range(0, scan.amplitude_errors.size, 4)
    ]
    first, *others = scan.curves("phase")
    measured = [first, "share left", *others]
    print_table(["amplitude error", *measured, "phase error", *measured], rows)


def print_focus(focus: Focus) -> None:
    def gain(value: float) -> str:
        return f"{value:.3g} times the best ordinary pulse" if math.isfinite(value) else "undefined"

    rings = f"{focus.radius.size}; half as many change the sums by up to {focus.settled_to:.1%}"
    print_table(
        None,
        [
            ("gain for one atom", gain(focus.gain_single_atom)),
            ("gain in all the light", gain(focus.gain_total)),
            ("gain on the axis", gain(focus.gain_on_axis)),
            ("rings", rings),
        ],
    )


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
        columns.append({n: f"{value:.4e}" + " target" * int(mark) for (n, value), mark in yields})
    rows = [
        [str(n), *([f"{n * energy:.2f}"] if energy else []), *(c.get(n, "") for c in columns)]
        for n in range(1, max(map(len, columns)) + 1)
    ]
    names = [f"yield in {result.name}" for result in results]
    print_table(["harmonic", *(["energy (eV)"] if energy else []), *names], rows)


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
        averaged = ", as a mean over all phases" * result.config.source.random_phase
        yield (
            "target",
            f"{_photon(summary['target_energy_ev'])}, by the {transform} transform{averaged}",
        )
    for name in TABLE_FIELDS:
        idle = summary["throughput"] is not None and name in ("J_energy", "J_ion")
        if not idle and (result.has_pulse or summary[name] is not None):
            yield name.replace("peak_", "peak "), shown(name, summary[name])
        if name == "survival" and summary["ionization"] is not None:
            yield "ionization", shown("ionization", summary["ionization"])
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
            high, low = left[f"{key}_high"], left[f"{key}_low"]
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
    yield from _checks(result)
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
            verdict = ", in the mean over the laser's errors" * bool(summary["ensemble_yield"])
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


def _checks(result: Result) -> Iterator[tuple[str, str]]:
    differences = result.stages["validate"].attrs if "validate" in result.stages else {}
    for check in CHECKS:
        if check in differences:
            verdict = "FAILED" if faults(result.config, result.stages, check) else "passed"
            limit = getattr(result.config.validation, check)
            outcome = f"differs by {100 * differences[check]:+.2g} % (limit {100 * limit:g} %)"
            if result.config.gas and check == "cross_check":
                other = "3D" if result.config.atom.model == "sfa" else "fast"
                outcome = f"is {1 + differences[check]:.2f} times that of the {other} atom"
            yield check.replace("_", " "), f"{verdict}: {checked_quantity(result.stages)} {outcome}"
    if gain := differences.get("gain_cross_checked"):
        yield "gain in 3D", f"{gain:.3g} times the best ordinary set-up"


def _photon(energy: float) -> str:
    return (
        f"{energy:.4g} eV ({NM_TIMES_OMEGA * HARTREE_IN_EV / energy:.4g} nm)" if energy else "0 eV"
    )
