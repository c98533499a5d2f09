"""The set-up as text for people, and where its light is lost."""

from collections.abc import Iterator, Mapping, Sequence
from functools import partial
from typing import Any, NamedTuple

from hhgopt.config.loader import flatten
from hhgopt.config.schema import Config
from hhgopt.config.units import LABORATORY_UNITS, NM_TIMES_OMEGA
from hhgopt.config.writing import unusual_settings
from hhgopt.gas.defaults import with_gas_defaults
from hhgopt.gas.report.settings import per_cent, phrases, rounded
from hhgopt.terminal import print_table, say

_SHOWN = (
    "atom.element",
    "source.frequency",
    "gas.profile",
    "gas.duty_cycle",
    "chamber.",
    "calibration.",
    *(f"target.{key}" for key in ("harmonic", "energy", "min_energy", "max_energy", "divergence")),
)


class Loss(NamedTuple):
    name: str
    transmission: float
    left: float  # This is the laser's energy in µJ, or else the target's photons in a shot.
    is_of_the_laser: bool


def set_up_rows(config: Config, summary: Mapping[str, Any]) -> Iterator[tuple[str, str]]:
    """Each table's settings come in one row, with what follows from them."""
    assert config.gas is not None and config.focus is not None
    design = dict(summary["design"])
    # These follow from other settings, and get rows of their own.
    spot = design.pop("waist_um") if config.focus.focal_length else None
    if config.gas.nozzle:
        pressure, length = (rounded(design.pop(name)) for name in ("pressure_mbar", "length_mm"))
    tables = phrases(config, design)
    wavelength = summary["source_wavelength_nm"]
    duration = f"{summary['duration_fs']:.3g} fs (from its r.m.s. width)"
    yield "laser", _listed([f"{wavelength:.0f} nm", duration, *tables.pop("source")])
    for place, colour in enumerate(config.source.colours or ()):
        yield f"colour {colour.title}", _listed(tables.pop(f"source.colours.{place}"))
    if passed := summary["throughput"]:
        yield "shaper", f"passes {passed:.0%} of the energy"
    rayleigh = f"a Rayleigh length of {rounded(summary['rayleigh_length_mm'])} mm"
    if spot:
        yield "lens", _listed(tables.pop("focus"))
        where = f"at {round(summary['focus_position_mm'], 2) + 0:+g} mm"
        yield "focus", f"a spot with a 1/e² radius of {rounded(spot)} µm {where}, and {rayleigh}"
    else:
        yield "focus", _listed([*tables.pop("focus"), rayleigh])
    if ratio := summary["signs_ratio"]:
        yield (
            "M²",
            f"taken for spherical aberration, of which a positive one gives {ratio:.2g} times the "
            "light of a negative one. A real M² is mostly astigmatism, which the model lacks",
        )
    yield (
        "intensity",
        f"{summary['peak_intensity_w_per_cm2']:.2g} W/cm^2 at the focus without gas, and at most "
        f"{summary['intensity_in_gas_w_per_cm2']:.2g} in the gas",
    )
    gas = ", ".join([f"{config.atom.element} ({config.gas.profile})", *tables.pop("gas")])
    yield "gas", f"{gas}; {summary['laser_transmission']:.0%} of the laser gets through"
    if config.gas.nozzle:
        yield "jet", f"the laser meets up to {pressure} mbar, over an effective {length} mm"
    yield from _vacuum_rows(config, summary)
    if truth := tables.pop("calibration", None):
        yield "calibration", f"those settings are readings, and the truth has {_listed(truth)}"
    for table, words in tables.items():
        if not table.startswith("beamline"):  # The table of the losses names those.
            yield f"{table} settings", _listed(words)
    if others := _other_settings(config, wavelength):
        yield "other settings", ", ".join(others)
    if lacking := list(_left_out(config)):
        yield "left out", f"{_listed(lacking)}; a real table has less light"


def has_a_beamline(summary: Mapping[str, Any]) -> bool:
    return any(each["light"] == "harmonics" for each in summary["losses"] or ())


def losses_of(summary: Mapping[str, Any]) -> list[Loss]:
    left = {"laser": summary["design"]["energy_uj"], "harmonics": summary["photons_per_shot"]}
    left["laser"] *= (summary["throughput"] or 1) * summary["design"].get("energy_factor", 1)
    losses = []
    for each in summary["losses"]:
        kind = each["light"]
        left[kind] *= each["transmission"]
        losses.append(Loss(each["name"], each["transmission"], left[kind], kind == "laser"))
    return losses


def print_losses(summary: Mapping[str, Any]) -> None:
    if not (losses := losses_of(summary)):
        return
    of_the_laser = [each for each in losses if each.is_of_the_laser]
    rows = [
        *([e.name, _passing(e.transmission), f"{rounded(e.left)} µJ"] for e in of_the_laser),
        ["the gas", "", f"{summary['photons_per_shot']:.1e} photons"],
        *(
            [each.name, _passing(each.transmission), f"{each.left:.1e} photons"]
            for each in losses[len(of_the_laser) :]
        ),
    ]
    say("")
    print_table(["where the light goes", "passes", "left in a shot"], rows)


def _passing(share: float) -> str:
    return f"{100 * share:.1f} %" if share > 0.99 else per_cent(share)


def _vacuum_rows(config: Config, summary: Mapping[str, Any]) -> Iterator[tuple[str, str]]:
    assert config.gas is not None
    if (clipped := summary["clipped"]) is not None:
        share = per_cent(clipped) if clipped >= 1e-4 else "under 0.01 %"
        obstacle = "the rim of a hole" if config.gas.hole else "the nozzle"
        yield "clipped", f"{share} of the laser hits {obstacle}"
    if flow := summary["gas_flow_mbar_l_s"]:
        duty = config.gas.duty_cycle
        valve = f", with the valve open for {per_cent(duty)} of the time" if duty else ""
        yield "gas flow", f"{rounded(flow)} mbar l/s{valve}"
    if chamber := config.chamber:
        words = f"{summary['chamber_pressure_mbar']:.1e} mbar"
        if chamber.pumping_speed:
            words += (
                f" with a pump of {rounded(chamber.pumping_speed / LABORATORY_UNITS['l/s'])} l/s"
            )
        if chamber.path:
            words += f", over a path of {rounded(chamber.path / LABORATORY_UNITS['mm'])} mm"
        yield "chamber", words


def _other_settings(config: Config, wavelength: float) -> list[str]:
    """Those that differ from their defaults, and that no other row shows."""
    tables = config.resolved()
    keys = {key for key in flatten(tables) if not key.startswith(_SHOWN)} - config.settings().keys()
    completed = partial(with_gas_defaults, fundamental=NM_TIMES_OMEGA / wavelength)
    return unusual_settings(tables, completed, keys)


def _left_out(config: Config) -> Iterator[str]:
    assert config.gas is not None and config.focus is not None
    if config.focus.waist:
        yield "the beam's iris and flaws"
    if config.gas.profile == "cell" and not config.gas.hole:
        yield "the cell's holes"
    if not (config.chamber and config.chamber.path):
        yield "the chamber's gas"
    if not config.beamline:
        yield "any filter or mirror"


def _listed(words: Sequence[str]) -> str:
    *first, last = words
    return ", ".join([*first, f"and {last}"]) if first else last
