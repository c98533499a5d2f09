"""What a fit found, as text for people."""

import math
import shlex
from collections.abc import Iterator, Mapping
from typing import Any

from hhgopt.config.ranges import ends
from hhgopt.gas.report.settings import rounded
from hhgopt.results.result import Result
from hhgopt.terminal import print_table, say


def print_fit(result: Result) -> None:
    summary = result.summary
    rows = [
        [each["file"], str(each["points"]), " and ".join(each["scanned"]), _factor(each)]
        for each in summary["data"]
    ]
    if len(rows) > 1:
        rows.append(["all", "", "", _factor(summary)])
    print_table(["data", "points", "scanned", "model against data, as an r.m.s. factor"], rows)
    if summary["fitted"]:
        say("")
        _print_values(result)
    if not summary["problems"]:
        for sentence in _what_is_not_known(summary):
            say(sentence)


def print_next_step(result: Result) -> None:
    """The ranges are those that were scanned, since the model has been tested there."""
    summary = result.summary
    if summary["problems"] or not result.path:
        return
    entries = result.config.settings()
    words = ["hhgopt", "run", "calibrated.toml"]
    spans = {key: ends for each in summary["data"] for key, ends in each["scanned"].items()}
    for key, (low, high) in spans.items():
        setting = entries[key].setting
        if setting.rule.low > 0:
            low = max(low, high / 100)
        unit = setting.unit.replace("µ", "u")
        words += ["--set", f"{key}=[{rounded(low)} {unit}, {rounded(high)} {unit}]"]
    say("")
    say("To design for this laboratory, give a range to each setting that you can change:")
    say(f"  hhgopt export {shlex.quote(str(result.path))} --config -o calibrated.toml")
    say(f"  {shlex.join(words)}")


def _print_values(result: Result) -> None:
    summary = result.summary
    entries = result.config.settings()
    others = summary["other_solutions"]
    rows = []
    for key, fitted in summary["fitted"].items():
        name = f"{key} ({fitted['unit']})" if fitted["unit"] else key
        interval = "unknown"
        if fitted["low"] is not None:
            own = fitted["low"], fitted["high"]
            allowed = (end / entries[key].setting.size for end in ends(entries[key].value))
            interval = " to ".join(
                rounded(end) + "*" * math.isclose(end, last, rel_tol=1e-3)
                for end, last in zip(own, allowed, strict=True)
            )
        alternatives = (rounded(each["values"][key]) for each in others)
        rows.append([name, rounded(fitted["value"]), interval, *alternatives])
    if others:
        rows.append(["r.m.s. factor", _factor(summary), "", *map(_factor, others)])
    headings = (f"solution {number}" for number in range(2, len(others) + 2))
    print_table(["unknown", "fitted", "interval", *headings], rows)
    if any("*" in row[2] for row in rows):
        say("* Your range ends here, and the data may allow more.")


def _what_is_not_known(summary: Mapping[str, Any]) -> Iterator[str]:
    if summary["other_solutions"]:
        yield "Other values explain the data about as well, and the intervals hold those too."
    for each in summary["trade_offs"]:
        first, second = each["settings"]
        other = "higher" if each["correlation"] > 0 else "lower"
        yield f"A higher {first} fits nearly as well with a {other} {second}."
    if scan := summary["further_scan"]:
        span = f"from {scan['low']:g} to {scan['high']:g} {scan['unit']}".strip()
        yield f"A further scan of {scan['setting']}, {span}, would tell the most."


def _factor(figures: Mapping[str, Any]) -> str:
    return f"{figures['rms_factor']:#.3g}" if figures["rms_factor"] else "all under the noise"
