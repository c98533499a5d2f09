"""The config reference, made from the schema, and the configs of `hhgopt init`."""

import json
import textwrap
from collections.abc import Iterator
from typing import Any, NamedTuple

from hhgopt.config.loader import subsection
from hhgopt.config.rules import Rule
from hhgopt.config.schema import Config
from hhgopt.config.section import Section

_UNITS = (
    'A bare number is in atomic units. A quoted one may carry a unit: "800 nm", "24 fs", '
    '"2e14 W/cm^2".'
)

_PAPER = """\
# The paper's problem: a free pulse for a model atom in one dimension. Numbers are in atomic units.
# `hhgopt init` without --template writes every key.

[source]
frequency = 0.06                  # 759 nm
width = 0.01

[target]
harmonic = 13

[search]
starts = 100                      # the number of starting pulses; 1 is the paper's procedure
"""

_LABORATORY = """\
# A pulse shaper's mask for one harmonic of a real atom. A plain `hhgopt init` writes every key.

[atom]
element = "Ar"                    # H, He, Ne, Ar, Kr or Xe
model = "3d"

[source]
frequency = "800 nm"
fwhm = "200 nm"                   # of the spectral intensity
# file = "spectrum.txt"           # a measured spectrum, in place of the two lines above
peak_intensity = "3e14 W/cm^2"    # in the focus, when compressed and with the mask open
# carrier_envelope_phase = "random"    # uncomment this if your CEP is not locked

[target]
harmonic = 23
fwhm = "0.3 eV"

[shaper]
kind = "amplitude-phase"          # or "phase"
pixels = 640

[time]
duration = "30 fs"                # the window that the shaped pulse may fill

[limits]
ionized_atoms = "10 %"

[search]
starts = 12                       # the number of starting masks; raise it to search further
"""

_GAS = """\
# The lens and the gas cell that deliver the most photons from a common titanium-sapphire laser.
# A range lets the run choose within it, and a single value is fixed.

[atom]
element = "Ar"                    # He, Ne, Ar, Kr or Xe

[source]
wavelength = "800 nm"
duration = "30 fs"                # the intensity's full width at half maximum, when compressed
energy = "400 uJ"                 # of one pulse, before the iris
repetition_rate = "1 kHz"

[focus]
focal_length = ["30 cm", "150 cm"]
beam_diameter = "8 mm"            # at 1/e² of the intensity
iris = "14 mm"                    # its diameter

[gas]
profile = "cell"                  # or "nozzle", with backing_pressure, nozzle and height
pressure = ["2 mbar", "500 mbar"]
length = ["0.5 mm", "30 mm"]
position = ["-30 mm", "15 mm"]    # where the middle of the gas is; negative is before the focus
hole = ["100 um", "1 mm"]         # the diameter of both

[chamber]
pumping_speed = "500 l/s"
path = "50 cm"                    # from the gas to the filter

[[beamline]]
filter = "Al"
thickness = "200 nm"

[target]
harmonic = 23

[limits]
linewidth = "1 eV"
"""

TEMPLATES = {"gas": _GAS, "paper": _PAPER, "laboratory": _LABORATORY}
_OPTIONAL = [name for name, field in Config.model_fields.items() if field.default is None]


class _Table(NamedTuple):
    heading: str
    summary: str
    keys: list[tuple[str, Any, Rule]]  # name, default (None if there is none), rule


def _tables(section: type[Section] = Config, path: str = "") -> Iterator[_Table]:
    for name in section.model_fields:
        if inner := subsection(section, name):
            repeated = name in ("bands", "colours", "beamline")
            keys = [
                (
                    key,
                    None
                    if field.is_required()
                    or (repeated and key in ("harmonic", "width", "shape") and "target" in path)
                    else field.default,
                    rule,
                )
                for key, field in inner.model_fields.items()
                for rule in field.metadata
                if isinstance(rule, Rule)
            ]
            keys.sort(key=lambda key: key[0] not in ("frequency", "harmonic") or name == "guess")
            heading = f"[[{path}{name}]]" if repeated else f"[{path}{name}]"
            yield _Table(heading, " ".join((inner.__doc__ or "").split()), keys)
            yield from _tables(inner, f"{path}{name}.")


def reference_page() -> str:
    lines = [
        "# Config reference",
        "",
        "<!-- Generated from the schema by `make docs`. Edit hhgopt/config/, not this page. -->",
        "",
        _UNITS,
        "The defaults reproduce the paper's problem. A path is relative to the config, and a",
        "`[[…]]` table may be repeated. For a gas, a range is written `[lowest, highest]`.",
        "`hhgopt init` writes every key with its bounds, and the [glossary](glossary.md) explains",
        "the words.",
    ]
    listed: set[tuple[str, str]] = set()
    for table in _tables():
        repeated = table.heading.startswith("[[")
        again = [f"`{k}`" for k, _, rule in table.keys if repeated and (k, rule.meaning) in listed]
        summary = table.summary
        if again:
            summary += f" It also takes {', '.join(again)}, as above."
        lines += ["", f"## `{table.heading}`", "", summary, ""]
        lines += ["| Key | Default | Meaning | Units or choices |", "|---|---|---|---|"]
        for key, default, rule in table.keys:
            shown = "" if default is None else f"`{json.dumps(default)}`"
            if f"`{key}`" not in again:
                lines.append(f"| `{key}` | {shown} | {rule.meaning} | {rule.brief} |")
            listed.add((key, rule.meaning))
    return "\n".join(lines) + "\n"


def commented_config() -> str:
    """The paper's problem, with every key explained and commented out."""

    def comment(text: str) -> list[str]:
        return textwrap.wrap(text, 96, initial_indent="## ", subsequent_indent="## ")

    lines = comment(
        "An hhgopt config. As it stands, it is the paper's problem: the 13th harmonic of a model "
        f'atom. To change a key, remove the "# " before it. {_UNITS}'
    )
    for table in _tables():
        lines += ["", *comment(table.summary)]
        lines.append(
            f"# {table.heading}"
            if table.heading.startswith("[[") or table.heading.strip("[]") in _OPTIONAL
            else table.heading
        )
        for key, default, rule in table.keys:
            lines += comment(f"{rule.meaning} ({rule.allowed})")
            lines.append(f"# {key} = {'' if default is None else json.dumps(default)}".rstrip())
    return "\n".join(lines) + "\n"
