"""A gas's result as text for people. Counts get two digits, which is more than they are good to."""

from collections.abc import Iterator, Mapping
from typing import Any

from hhgopt.cli.terminal import print_table
from hhgopt.config.schema import Config
from hhgopt.config.units import LABORATORY_UNITS

_UNSETTLED = 0.1


def gas_rows(config: Config, summary: Mapping[str, Any]) -> Iterator[tuple[str, str]]:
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
        f"uncertain by a factor of {factor:g}"
        + ", or more by the warnings" * bool(summary["warnings"])
        if factor
        else "the textbook atom's, and far too few"
    )
    yield "photons", f"{summary['photons_per_shot']:.1e} a shot{each_second} ({trust})"
    yield "efficiency", f"{summary['efficiency']:.1e} of the laser's energy"
    yield "divergence", f"{summary['divergence_mrad']:.2g} mrad, the half angle that holds 86.5 %"
    yield "limited by", summary["limited_by"]
    yield "phase matching", f"{summary['phase_matching']:.2f} of the light of a gas all in phase"
    yield "absorption", f"the gas is {summary['absorption_lengths']:.2g} absorption lengths long"
    yield "ionized atoms", f"{100 * summary['ionized_atoms']:.2g} %, where most are"
    within = f", within {angle / LABORATORY_UNITS['mrad']:.3g} mrad" if angle else ""
    yield "target", "; ".join(summary["target_bands"]) + within
    if any(band.weight != 1 for band in config.target.bands or ()):
        yield "with its weights", f"{summary['J_max']:.1e} photons"
    if summary["burst_energy"] is not None:
        width = f", {summary['burst_fwhm_as']:.0f} as FWHM" if summary["burst_fwhm_as"] else ""
        satellites = f"{1 - summary['burst_share']:.0%} of the band is in satellites"
        yield "main burst", f"{summary['burst_energy']:.1e} photons{width}; {satellites}"
    phase = design["carrier_envelope_phase"]
    yield (
        "laser",
        f"{summary['source_wavelength_nm']:.0f} nm, {design['energy_uj']:.3g} µJ, "
        f"{summary['duration_fs']:.3g} fs by its spread, a GDD of "
        f"{design['gdd_fs2']:.3g} fs^2, and "
        + ("a random phase" if phase == "random" else f"a phase of {phase:.3g} rad"),
    )
    for colour in design["colours"]:
        yield (
            f"harmonic {colour['order']}",
            f"{100 * colour['share']:.3g} % of the energy, a phase of {colour['phase']:.3g} rad, "
            f"and a delay of {colour['delay_fs']:.3g} fs",
        )
    if passed := summary["throughput"]:
        yield "shaper", f"passes {passed:.0%} of the energy"
    yield (
        "focus",
        f"a waist of {design['waist_um']:.3g} µm; {summary['peak_intensity_w_per_cm2']:.2g} W/cm^2 "
        f"in vacuum, and at most {summary['intensity_in_gas_w_per_cm2']:.2g} in the gas",
    )
    yield (
        "gas",
        f"{config.atom.element} ({config.gas.profile}), {design['pressure_mbar']:.3g} mbar, "
        f"{design['length_mm']:.3g} mm long, at {design['position_mm']:+.3g} mm; "
        f"{summary['laser_transmission']:.0%} of the laser gets through",
    )
    yield "atom", "the fast one" if summary["model"] == "sfa" else "in 3D"
    rings, slices = (summary["grid"][f"grid.{name}"] for name in ("rings", "slices"))
    yield "grid", f"{rings} rings on {slices} slices, settled to {summary['settled_to']:.1%}"


def print_gas_harmonics(summary: Mapping[str, Any]) -> None:
    rows, each_second = summary["by_harmonic"], summary["photons_per_second"] is not None
    header = [
        "harmonic",
        "eV",
        "photons a shot",
        *["a second"] * each_second,
        "efficiency",
        "mrad",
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
            "not settled on this grid" * (row["settled_to"] > _UNSETTLED),
        ]
        for row in rows
    ]
    print_table(header, lines)
