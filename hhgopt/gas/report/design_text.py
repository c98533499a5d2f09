"""What a run chose for a gas, as text for people."""

import json
from collections.abc import Iterator, Mapping
from typing import Any

from hhgopt.config.schema import Config
from hhgopt.config.section import SettingEntry
from hhgopt.gas.design_json import stated
from hhgopt.gas.guess_files import mask_file
from hhgopt.gas.limits import key_of
from hhgopt.gas.report.settings import heading, rounded
from hhgopt.results.result import Result
from hhgopt.terminal import print_table, say

ATOMS = {"sfa": "the fast atom", "table": "the table of the 3D atom", "3d": "the 3D atom"}
_STOPS = {
    "converged": "the best ascent converged",
    "max_iterations": "the best ascent reached optimizer.max_iterations before converging",
    "refused": "the best ascent ended at the edge of what the model can compute",
}


def design_rows(result: Result) -> Iterator[tuple[str, str]]:
    summary = result.summary
    config = result.config
    if (mean := summary["ensemble_yield"]) is not None:
        ionized = config.atom.ionized_atoms(summary["ensemble_ionization"])
        counted = f"{mean:.1e} {_counted(config)} in the mean"
        yield "with laser errors", f"{counted}, and at most {ionized:.1%} ionized"
    for name in summary["active_limits"] or ():
        yield "at a limit", f"a higher {key_of(config, name)} may allow more light"
    if summary["why_no_gain"]:
        yield "gain", f"undefined: {summary['why_no_gain']}"
    if summary["gain_over_ordinary"] is not None and _has_extras(result):
        yield "gain", _gain(config, summary)
    if gain := summary["gain_over_measured"]:
        words = f"{gain:.2f} times the best point that was measured, by {ATOMS[summary['model']]}"
        if not result.stages["optimize"].attrs["measured_within_limits"]:
            words += ". That point lies outside this config's limits"
        yield "gain", words
    if summary["stop"] in _STOPS:
        yield "search", f"{_STOPS[summary['stop']]}, with search.starts = {summary['starts']}"
    if summary["why_unconfirmed"]:
        yield "3D atom", f"not asked: {summary['why_unconfirmed']}"
    elif summary["quick_rank"] and config.ranges():
        yield "3D atom", _confirmation(summary)
    if "spectra" not in summary["stages"]:
        yield "unfinished", "run the same command again for the checks and the tolerances"


def print_design(result: Result) -> None:
    """Print the table of the free settings, and what their ranges hold back."""
    summary = result.summary
    config = result.config
    if not config.ranges():
        return
    others = {f"runner-up {n}": each for n, each in enumerate(summary["runners_up"], 1)}
    if summary["ordinary"] and _has_extras(result):
        others["ordinary"] = summary["ordinary"]
    set_ups = [summary, *others.values()]
    entries = config.settings()
    rows = []
    for key in config.ranges():
        best, *cells = (_cell(stated(each["design"], key, entries[key])) for each in set_ups)
        rows.append([heading(entries[key]), best, _tolerance(result, key, entries[key]), *cells])
    for name, field in _counts(config, summary).items():
        best, *cells = ("" if each[field] is None else f"{each[field]:.1e}" for each in set_ups)
        rows.append([name, best, "", *cells])
    are_within = [each["within_limits"] for each in others.values()]
    if not all(are_within):
        rows.append(
            ["within the limits", "", "", *("yes" if is_so else "no" for is_so in are_within)]
        )
    say("")
    print_table(["setting", "best", "keeps 80 % of the light", *others], rows)
    if any("*" in row[2] for row in rows):
        say("* The scan ended here, with the light still above 80 %.")
    for edge in summary["range_edges"] or ():
        sentences = f"{edge['setting']} is at the {edge['end']} value of its range."
        if edge["gain"]:
            wider = f"{rounded(edge['widened_to'])} {entries[edge['setting']].setting.unit}"
            sentences += f" Extending that to {wider.strip()} gains {edge['gain'] - 1:.0%}."
        say(sentences)


def _confirmation(summary: Mapping[str, Any]) -> str:
    choice = "kept the winner"
    if (rank := summary["quick_rank"]) > 1:
        choice = f"chose the set-up that {ATOMS[summary['model']]} had ranked number {rank}"
    if (gain := summary["correction_gain"]) > 1:
        words = f"{choice}, and gained {gain - 1:.0%} by correcting its settings"
    else:
        words = f"{choice}, and found nothing to correct"
    if any(each["maximized_3d"] is None for each in summary["runners_up"]):
        words += ". A runner-up was too slow to count; search.confirm=always tries it too"
    return words


def _gain(config: Config, summary: Mapping[str, Any]) -> str:
    gain = summary["gain_cross_checked"] or summary["gain_over_ordinary"]
    kind = "best" if summary["ordinary"]["within_limits"] else "nearest"
    text = f"{gain:.3g} times the {kind} ordinary set-up (one colour, no shaper)"
    if summary["gain_cross_checked"]:
        quick = f"{summary['gain_over_ordinary']:.3g} by {ATOMS[summary['model']]}"
        text += f" by the 3D atom, and {quick}"
    else:
        text += f", with its {summary['ordinary']['maximized']:.1e} {_counted(config)}"
    if gain < 0.98:
        return f"{text}: A LOSS"
    return f"{text}: NO GAIN" if gain < 1.02 else text


def _tolerance(result: Result, key: str, entry: SettingEntry) -> str:
    """A star marks an end at which the scan stopped before the light had fallen."""
    scans = result.stages["spectra"].groups.get("scans")
    if not scans:
        return ""
    ends = stated(result.summary["tolerances"], key, entry)
    marks = ["*" if is_open else "" for is_open in json.loads(scans.groups[key].attrs["open_ends"])]
    return " to ".join(rounded(end) + mark for end, mark in zip(ends, marks, strict=True))


def _counts(config: Config, summary: Mapping[str, Any]) -> dict[str, str]:
    """The field of each row of counts, by the row's name."""
    counts = {"photons a shot": "photons_per_shot"}
    if abs(summary["maximized"] / summary["photons_per_shot"] - 1) > 1e-6:
        name = _counted(config)
        if summary["ensemble_yield"] is not None:
            name += ", with laser errors"
        counts[name] = "maximized"
    if summary["quick_rank"]:
        name = list(counts)[-1]
        counts[f"{name}, by the 3D atom"] = "maximized_3d"
    return counts


def _counted(config: Config) -> str:
    """The name of what is maximized."""
    is_behind_something = config.beamline or (config.chamber and config.chamber.path)
    photons = "delivered photons" if is_behind_something else "photons"
    if config.target.quantity == "burst":
        return f"{photons} in the main burst"
    if any(band.weight != 1 for band in config.target.bands or ()):
        return f"weighted {photons}"
    return photons


def _has_extras(result: Result) -> bool:
    return bool(result.config.source.colours or result.config.shaper or mask_file(result.inputs))


def _cell(value: float | None) -> str:
    return "" if value is None else rounded(value)
