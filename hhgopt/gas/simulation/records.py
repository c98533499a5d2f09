"""What a result holds of a gas. Its arrays are in a laboratory's units."""

import json
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from hhgopt.arrays import Vector
from hhgopt.config.units import (
    HARTREE_IN_EV,
    INTENSITY_IN_W_PER_CM2,
    LABORATORY_UNITS,
    LIGHT_SPEED,
    TIME_IN_FS,
    TIME_IN_S,
)
from hhgopt.gas.design_json import laid_out
from hhgopt.gas.model.dipoles.windowed import sources_on
from hhgopt.gas.model.line import Line
from hhgopt.gas.model.shot import Shot
from hhgopt.gas.problem import GasProblem, on_grid
from hhgopt.gas.simulation.light import MeanLight, harmonic_bands
from hhgopt.gas.simulation.refinement import Settled
from hhgopt.gas.simulation.uncertainty import Regime, uncertainty_factor
from hhgopt.laser.plausibility import in_nanometres
from hhgopt.laser.source import main_band
from hhgopt.objectives.burst import BandSignal, Burst
from hhgopt.records import Group
from hhgopt.signals.filters import Band, Bands
from hhgopt.signals.spectra import duration, fluence, mean_frequency
from hhgopt.signals.time_grid import TimeGrid

# Of several shots, these figures are the worst one's, since a limit can bound them.
WORST = ("ionization", "ionized_emitters", "peak_field_in_gas", "satellites", "linewidth_ev")
_ANGLES = 60
_TABLE_FIELDS = {
    "clipped": ("clipped", ""),
    "gas_flow": ("gas_flow_mbar_l_s", "mbar l/s"),
    "chamber_pressure": ("chamber_pressure_mbar", "mbar"),
}
_MAP_FREQUENCIES = 1500
_DARK = 1e-5  # of the brightest harmonic; the table ends there


def shot_figures(problem: GasProblem, shot: Shot) -> dict[str, float]:
    far_field = shot.delivered
    bands = on_grid(problem.bands, far_field.time)
    line = Line(far_field, problem.wanted)
    figures = {
        "value": problem.target(far_field.time).read(far_field).measures["value"],
        "ionization": problem.config.atom.ionization(shot.most_ionized),
        "ionized_emitters": shot.ionized_emitters,
        "peak_field_in_gas": shot.highest_field,
        "phase_matching": shot.growth.phase_matching,
        "laser_transmission": shot.transmission,
        "line_energy_ev": line.energy * HARTREE_IN_EV,
        "linewidth_ev": line.width * HARTREE_IN_EV,
        "xuv_duration_fs": line.duration * TIME_IN_FS,
    }
    if len(bands.bands) == 1 and bands.bands[0].rectangular and _holds_a_burst(problem):
        burst = Burst(bands, "fourier", problem.setup.period).read(far_field).measures
        width = BandSignal(far_field, bands, "fourier").width(problem.setup.period / 4)
        figures |= {
            "burst_energy": burst["value"],
            "satellites": burst["satellites"],
            "burst_fwhm": width,
        }
    return figures


def _holds_a_burst(problem: GasProblem) -> bool:
    """One harmonic has no attosecond structure."""
    wide = problem.bands.bands[0].reach > 1.5 * problem.setup.frequency
    return wide or problem.config.target.quantity == "burst"


def pulse_record(light: MeanLight, settled: Settled, shots: Sequence[Mapping[str, float]]) -> Group:
    """Yields are means over the shots, and what a limit can bound is the worst shot's."""
    problem = light.problem
    pulse = light.problem.pulse.shot()
    time = TimeGrid(float(np.ptp(pulse.t)), pulse.t.size - 1)
    omega = light.far_field.time.omega
    figures = {
        name: float((np.max if name in WORST else np.mean)([each[name] for each in shots]))
        for name in shots[0]
    }
    count = light.count(problem.wanted)
    counted = on_grid(problem.wanted, light.far_field.time)(omega) * light.spectrum + 1e-300
    cross_section = np.average(problem.setup.optics.cross_section(omega), weights=counted)
    weights = on_grid(problem.bands, light.far_field.time)(omega)
    wavelength, width = in_nanometres(problem.source)
    group = Group(
        {
            "medium": "gas",
            "complete": 1,
            "stop": "simulated",
            "J": figures["value"],
            "J_energy": 0.0,
            "J_ion": 0.0,
            **figures,
            "J_max": float(weights @ (light.spectrum * light.passed)),
            "first_value": shots[0]["value"],
            "first_ionization": shots[0]["ionization"],
            "survival": 1 - figures["ionization"],
            "photons_per_shot": float(count.photons),
            "delivered_per_shot": count.delivered,
            **_table_figures(light),
            "efficiency": count.efficiency,
            "divergence_mrad": 1000 * count.divergence,
            "absorption_lengths": float(cross_section * problem.setup.profile.column),
            "settled_to": settled.change,
            "shots": len(shots),
            "source_wavelength_nm": wavelength,
            "source_fwhm_nm": width,
            "ionization_potential": problem.fast_atom.ionization_potential,
            "fluence": fluence(time, pulse.field),
            "peak_field": np.abs(pulse.field).max(),
            "duration": duration(time, pulse.field),
            "mean_frequency": mean_frequency(time, pulse.field),
            "target_frequency": main_band(problem.bands).centre,
            "target_bands": json.dumps([_described(band) for band in problem.bands.bands]),
            "design": json.dumps(design_of(problem)),
            "gas_grid": json.dumps(settled.grid._asdict()),
        }
    )
    attrs = group.attrs
    config = problem.config
    attrs["limited_by"] = limited_by(figures["phase_matching"], attrs["absorption_lengths"])
    if rate := config.source.repetition_rate:
        attrs["photons_per_second"] = count.photons * rate / TIME_IN_S
        attrs["delivered_per_second"] = count.delivered * rate / TIME_IN_S
    energy = figures["line_energy_ev"] / HARTREE_IN_EV
    regime = Regime.of(problem, energy, figures["peak_field_in_gas"], figures["ionized_emitters"])
    if config.atom.corrections and (factor := uncertainty_factor(regime)):
        attrs["uncertainty_factor"] = factor
    if problem.pulse.throughput < 1 - 1e-9:
        attrs["throughput"] = problem.pulse.throughput
    if "satellites" in figures:
        attrs["burst_share"] = 1 - figures["satellites"]
    group.add("t", time.t, "a.u. of time")
    group.add("field", pulse.field, "a.u. of field", "t")
    return group


def _lasers_losses(problem: GasProblem) -> Iterator[tuple[str, float]]:
    """A further colour is narrower at the lens, and so it loses another share."""
    shares = {colour.order: colour.share for colour in problem.config.source.colours or ()}
    shares[1] = 1 - sum(shares.values())
    beam = problem.setup.beam
    before = 1.0
    for name in beam.passed(1):
        left = sum(share * beam.passed(order)[name] for order, share in shares.items())
        yield name, left / before
        before = left


def _table_figures(light: MeanLight) -> dict[str, Any]:
    problem = light.problem
    beam = problem.setup.beam
    losses = [
        {"name": name, "transmission": share, "light": kind}
        for kind, shares in (("laser", _lasers_losses(problem)), ("harmonics", light.losses()))
        for name, share in shares
    ]
    figures: dict[str, Any] = {
        "losses": json.dumps(losses),
        "rayleigh_length_mm": beam.spot.rayleigh_length / LABORATORY_UNITS["mm"],
        "focus_position_mm": beam.spot.position / LABORATORY_UNITS["mm"],
    }
    for name, value in problem.table_measures.items():
        field, unit = _TABLE_FIELDS[name]
        figures[field] = value / LABORATORY_UNITS[unit]
    return figures


def _described(band: Band) -> str:
    low, centre, high = HARTREE_IN_EV * (band.centre + band.reach * np.arange(-1, 2))
    width = HARTREE_IN_EV * band.width * np.sqrt(8 * np.log(2))
    shape = (
        f"{low:.4g} to {high:.4g} eV"
        if band.rectangular
        else f"{centre:.4g} eV, {width:.2g} eV FWHM"
    )
    return shape if band.weight == 1 else f"{shape} with a weight of {band.weight:g}"


def limited_by(phase_matching: float, absorption_lengths: float) -> str:
    """In phase, a gas gives (1 - exp(-L/2Lₐ))² of what an endless one would."""
    filled = np.expm1(-absorption_lengths / 2) ** 2
    if min(filled, phase_matching) > 0.5:
        return "absorption"
    return "phase mismatch" if phase_matching < filled else "too little gas"


def design_of(problem: GasProblem) -> dict[str, Any]:
    """The set-up in a laboratory's units."""
    entries = problem.config.settings()
    shown = {
        key: value if isinstance(value, str) else float(f"{value / entries[key].setting.size:.10g}")
        for key, value in problem.values.items()
    }
    design = laid_out(problem.config, shown)
    design.setdefault("colours", [])
    return design


def spectra_record(light: MeanLight, settled: Settled, first: Shot, growth: Vector) -> Group:
    problem = light.problem
    time = light.far_field.time
    lowest = settled.grid.band[0]
    orders, bands = harmonic_bands(problem, lowest, min(settled.grid.band[1], time.omega[-1]))
    counts = np.array([light.count(band) for band in bands]).reshape(-1, 4)
    kept = slice(0, np.flatnonzero(counts[:, 0] >= _DARK * counts[:, 0].max()).max() + 1)
    frequency = problem.setup.frequency
    binding = problem.fast_atom.ionization_potential
    top = max(problem.photon, (orders[kept][-1] + 1) * frequency)
    shown = (max(binding, lowest) <= time.omega) & (time.omega <= top)
    omega = time.omega[shown]
    interval = time.omega[1] * HARTREE_IN_EV

    group = Group({"medium": "gas", "fundamental": frequency})
    group.add("energy", omega * HARTREE_IN_EV, "eV")
    group.add("photons", light.spectrum[shown] / interval, "1/eV", "energy")
    delivered = (light.spectrum * light.passed)[shown] / interval
    group.add("delivered", _where_known(problem, omega, 0, delivered), "1/eV", "energy")
    group.add("target", problem.bands(omega), "1", "energy")
    group.add("harmonic", orders[kept], "1")
    group.add("yield", counts[kept, 0], "1", "harmonic")
    centres = frequency * orders[kept].astype(float)
    delivered = _where_known(problem, centres, bands[0].bands[0].reach, counts[kept, 3])
    group.add("delivered_yield", delivered, "1", "harmonic")
    group.add("efficiency", counts[kept, 1], "1", "harmonic")
    group.add("divergence", 1000 * counts[kept, 2], "mrad", "harmonic")
    group.add("settled_to", _changes(problem, settled, bands[kept]), "1", "harmonic")
    group.groups = {
        "far_field": _far_field_record(light, np.flatnonzero(shown)),
        "gas": _gas_record(problem, first, growth),
        "burst": _burst_record(problem, settled, first),
    }
    return group


def _where_known(problem: GasProblem, omega: Vector, reach: float, delivered: Vector) -> Vector:
    """It is NaN where a file's efficiency does not reach so far on either side."""
    for table in problem.efficiencies.values():
        is_covered = (table.omega[0] <= omega - reach) & (omega + reach <= table.omega[-1])
        delivered = np.where(is_covered, delivered, np.nan)
    return delivered


def _changes(problem: GasProblem, settled: Settled, bands: Sequence[Bands]) -> Vector:
    """How much each band's photons differed on the other grid, with what may be missing of them.

    They are NaN if there was no other grid.
    """
    if settled.compared is None:
        return np.full(len(bands), np.nan)
    time = settled.shot.far_field.time
    counted = np.array([on_grid(band, time)(time.omega) for band in bands]).reshape(
        -1, time.omega.size
    )
    new, old = np.array(settled.compared) @ counted.T
    changes = np.abs(old / np.maximum(new, 1e-300) - 1)
    if settled.every_ring:
        changes += [settled.missing(each) for each in counted @ settled.detected_photons.T]
    return np.asarray(changes)


def _far_field_record(light: MeanLight, places: Any) -> Group:
    far_field = light.far_field
    count = light.count(light.problem.wanted)
    places = places[:: -(-places.size // _MAP_FREQUENCIES)]
    edges = far_field.edges
    omega = far_field.time.omega[places]
    angles = np.linspace(0, 2.5 * count.divergence, _ANGLES)
    per_area = (
        light.photons[:, places].T / far_field.weights / (far_field.time.omega[1] * HARTREE_IN_EV)
    )
    rows = [
        wave**2 * 1e-6 * np.interp(wave * angles, (edges[1:] + edges[:-1]) / 2, row, right=0)
        for wave, row in zip(omega / LIGHT_SPEED, per_area, strict=True)
    ]
    group = Group()
    group.add("energy", omega * HARTREE_IN_EV, "eV")
    group.add("angle", 1000 * angles, "mrad")
    group.add("photons", np.array(rows, np.float32), "1/(eV mrad^2)", "energy", "angle")
    return group


def _gas_record(problem: GasProblem, shot: Shot, growth: Vector) -> Group:
    z = shot.slices.z
    gas = problem.config.gas
    profile = problem.setup.profile
    assert gas is not None
    pressure = np.interp(z, profile.z, profile.density) / gas.atoms_per_pressure
    group = Group()
    group.add("z", z / LABORATORY_UNITS["mm"], "mm")
    group.add("r", shot.r / LABORATORY_UNITS["µm"], "um")
    group.add("pressure", pressure / LABORATORY_UNITS["mbar"], "mbar", "z")
    group.add("growth", growth, "1", "z")
    group.add("intensity", shot.peak_field**2 * INTENSITY_IN_W_PER_CM2, "W/cm^2", "z", "r")
    group.add("ionized_atoms", shot.ionized, "1", "z", "r")
    return group


def _burst_record(problem: GasProblem, settled: Settled, shot: Shot) -> Group:
    """Time runs from the middle of the pulse in vacuum."""
    far_field = shot.delivered
    pulse = problem.pulse.shot()
    t, intensity = BandSignal(
        far_field, on_grid(problem.wanted, far_field.time), "fourier"
    ).intensity()
    start = sources_on(problem.setup, settled.grid).start - np.average(
        pulse.t, weights=pulse.field**2
    )
    group = Group()
    group.add("t", (t + start) * TIME_IN_FS, "fs")
    group.add("photons", intensity / TIME_IN_FS, "1/fs", "t")
    return group
