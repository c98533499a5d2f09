"""What a run chose for a gas, as text for people."""

import json
from collections.abc import Iterator, Mapping
from typing import Any

from hhgopt.config.ranges import shown
from hhgopt.config.schema import Config
from hhgopt.gas.report.summary import setting_name, stated
from hhgopt.results.result import Result
from hhgopt.terminal import print_table, say

_STOPS = {
    "converged": "the best ascent converged",
    "max_iterations": "the best ascent reached optimizer.max_iterations before converging",
    "refused": "the best ascent ended at the edge of what the model can compute",
}


def rounded(value: float) -> str:
    """It has three digits, and no exponent for a few thousand."""
    return f"{float(f'{value:.3g}'):g}"


def design_rows(result: Result) -> Iterator[tuple[str, str]]:
    summary, config = result.summary, result.config
    if (mean := summary["ensemble_yield"]) is not None:
        ionized = config.atom.ionized_atoms(summary["ensemble_ionization"])
        counted = f"{mean:.1e} {_counted(config)} in the mean"
        yield "with laser errors", f"{counted}, and at most {ionized:.1%} ionized"
    for name in summary["active_limits"] or ():
        yield "at a limit", f"a higher limits.{name} may allow more light"
    if summary["why_no_gain"]:
        yield "gain", f"undefined: {summary['why_no_gain']}"
    if (gain := summary["gain_over_ordinary"]) is not None and _has_extras(result):
        kind = "best" if summary["ordinary"]["within_limits"] else "nearest"
        verdict = "A LOSS" if gain < 0.98 else "NO GAIN" if gain < 1.02 else ""
        own = f"{summary['ordinary']['maximized']:.1e} {_counted(config)}"
        yield (
            "gain",
            f"{gain:.3g} times the {kind} ordinary set-up (one colour, no shaper), with its {own}"
            + f": {verdict}" * bool(verdict),
        )
    if summary["stop"] in _STOPS:
        yield "search", f"{_STOPS[summary['stop']]}, with search.starts = {summary['starts']}"
    if "spectra" not in summary["stages"]:
        yield "unfinished", "run the same command again for the checks and the tolerances"


def print_design(result: Result) -> None:
    summary, ranges = result.summary, result.config.ranges()
    if not (ranges and summary["design"]):
        return
    scans = result.stages["spectra"].groups.get("scans")
    others = {f"runner-up {n}": each for n, each in enumerate(summary["runners_up"], 1)}
    if summary["ordinary"] and _has_extras(result):
        others["ordinary"] = summary["ordinary"]
    rows = []
    for key in ranges:
        interval = ""
        if scans:
            ends, is_open = (
                stated(summary["tolerances"], key),
                json.loads(scans.groups[key].attrs["open_ends"]),
            )
            interval = " to ".join(
                rounded(end) + "*" * mark for end, mark in zip(ends, is_open, strict=True)
            )
        cells = [_cell(each["design"], key) for each in (summary, *others.values())]
        rows.append([setting_name(result.config, key), cells[0], interval, *cells[1:]])
    met = [each["within_limits"] for each in others.values()]
    counts = {"photons a shot": "photons_per_shot"}
    if abs(summary["maximized"] / summary["photons_per_shot"] - 1) > 1e-6:
        mean = ", with laser errors" * (summary["ensemble_yield"] is not None)
        counts[_counted(result.config) + mean] = "maximized"
    for name, field in counts.items():
        first, *cells = (f"{each[field]:.1e}" for each in (summary, *others.values()))
        rows.append([name, first, "", *cells])
    if not all(met):
        rows.append(["within the limits", "", "", *("yes" if each else "no" for each in met)])
    say("")
    print_table(["setting", "best", "keeps 80 % of the light", *others], rows)
    if any("*" in row[2] for row in rows):
        say("* The scan ended here, with the light still above 80 %.")
    for edge in summary["range_edges"] or ():
        wider = f"{rounded(edge['widened_to'])} {shown(edge['setting']).unit}".strip()
        gain = f" Extending that to {wider} gains {edge['gain'] - 1:.0%}." if edge["gain"] else ""
        say(f"{edge['setting']} is at the {edge['end']} value of its range.{gain}")


def _counted(config: Config) -> str:
    """What is maximized."""
    if config.target.quantity == "burst":
        return "photons in the main burst"
    return (
        "weighted photons" if any(b.weight != 1 for b in config.target.bands or ()) else "photons"
    )


def _has_extras(result: Result) -> bool:
    config = result.config
    return bool(config.source.colours or config.shaper or config.guess.file)


def _cell(design: Mapping[str, Any], key: str) -> str:
    return "" if ".colours." in key and not design["colours"] else rounded(stated(design, key))
