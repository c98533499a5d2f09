"""What a run chose for a gas, as text for people."""

import json
from collections.abc import Iterator, Mapping
from typing import Any

from hhgopt.cli.terminal import print_table, say
from hhgopt.config.ranges import shown
from hhgopt.results.gas_summary import setting_name, stated
from hhgopt.results.result import Result

_STOPS = {
    "converged": "the best ascent converged",
    "max_iterations": "the best ascent reached optimizer.max_iterations before converging",
    "refused": "the best ascent ended at what the model cannot compute",
}


def design_rows(result: Result) -> Iterator[tuple[str, str]]:
    summary, config = result.summary, result.config
    if (mean := summary["ensemble_yield"]) is not None:
        ionized = config.atom.ionized_atoms(summary["ensemble_ionization"])
        yield (
            "with the errors",
            f"{mean:.1e} photons in the mean, and at most {ionized:.1%} ionized",
        )
    if summary["why_no_gain"]:
        yield "gain", f"undefined: {summary['why_no_gain']}"
    if (gain := summary["gain_over_ordinary"]) is not None and _has_extras(result):
        kind = "best" if summary["ordinary"]["within_limits"] else "nearest"
        verdict = ": THEY GAIN NOTHING" if gain < 1.02 else ""
        yield "gain", f"{gain:.3g} times the {kind} set-up with no further colour or mask{verdict}"
    if summary["stop"] in _STOPS:
        yield "search", f"{summary['evaluations']} gradients; {_STOPS[summary['stop']]}"
    if "spectra" not in summary["stages"]:
        yield "unfinished", "the run's command goes on with the checks and the tolerances"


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
                f"{end:.3g}" + "*" * mark for end, mark in zip(ends, is_open, strict=True)
            )
        cells = [_cell(each["design"], key) for each in (summary, *others.values())]
        rows.append([setting_name(result.config, key), cells[0], interval, *cells[1:]])
    photons = [
        f"{each['photons_per_shot']:.1e}"
        + " (past a limit)" * (not each.get("within_limits", True))
        for each in (summary, *others.values())
    ]
    rows.append(["photons a shot", photons[0], "", *photons[1:]])
    say("")
    print_table(["the design", "best", "keeps 80 % of the light", *others], rows)
    if any("*" in row[2] for row in rows):
        say("* It was moved no further, and the light was still above 80 %.")
    for edge in summary["range_edges"] or ():
        wider = f"{edge['widened_to']:.3g} {shown(edge['setting']).unit}".strip()
        gain = f"; widened to {wider}, it would gain {edge['gain'] - 1:.0%}" if edge["gain"] else ""
        say(f"{edge['setting']} is at the {edge['end']} value of its range{gain}.")


def _has_extras(result: Result) -> bool:
    config = result.config
    return bool(config.source.colours or config.shaper or config.guess.file)


def _cell(design: Mapping[str, Any], key: str) -> str:
    return "" if ".colours." in key and not design["colours"] else f"{stated(design, key):.4g}"
