"""What a simulation warns of: its grid, the limits, and what the model lacks."""

import json
import math
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
from scipy.integrate import cumulative_trapezoid

from hhgopt.config.units import HARTREE_IN_EV, LABORATORY_UNITS, TIME_IN_FS
from hhgopt.gas.atom_choice import is_short
from hhgopt.gas.limits import limits_of, past_a_limit
from hhgopt.gas.model.setup import GasGrid
from hhgopt.gas.model.shot import Shot
from hhgopt.gas.problem import GasProblem, on_grid
from hhgopt.gas.simulation.light import MeanLight, detected_spectrum
from hhgopt.gas.simulation.refinement import MISSING, NO_LIGHT, SETTLED, SETTLED_WINDOWED, Settled
from hhgopt.signals.time_grid import TimeGrid

_MUCH = 0.2  # of the light
_FLOOR = 3e-8  # On a windowed grid, the lowest harmonics scatter a little of their light.
_CELLS_RATE = 500 * LABORATORY_UNITS["kHz"]  # A plasma at rest lives for some microseconds.
_CROSSING = 0.1  # A jet should cross the beam within this share of the time between two shots.
_ROUND = 1.3  # A greater M² is hardly ever that of a round beam.
_PAST_THE_HOLE = 0.05
_NEARLY_OPAQUE = 0.01
_NEAREST_LINE = 0.65  # A line is looked for within this share of the harmonics' spacing.
_BETWEEN = 0.15  # Under this share of a line's peak, the light lies between two lines.
_WING = 1.5  # A target lies on a wing if it would count so many times the light on the peak.
_FEWEST_CYCLES = 5


def remedy_for(check: str, grid: GasGrid) -> str:
    box = grid.box / LABORATORY_UNITS["µm"]
    duration = grid.duration * TIME_IN_FS
    return {
        "doubled_grid": f'Set grid.box = "{box:.3g} um" and time.duration = "{duration:.3g} fs"',
        "finer_grid": f"Set grid.rings = {grid.rings} and grid.slices = {grid.slices}",
        "finer_step": f"Set time.step = {grid.step:.2g}",
        "cross_check": "Believe the 3D atom. For a design, let it pick the winner, with "
        'search.confirm = "always"',
    }[check]


def grid_warnings(problem: GasProblem, settled: Settled, first: Shot) -> Iterator[str]:
    grid = settled.grid
    given = problem.config.grid.rings or problem.config.grid.slices
    remedy = (
        "Leave out grid.rings and grid.slices" if given else remedy_for("finer_grid", grid.finer())
    )
    yield from settled.doubts
    if not given and settled.has_no_light(problem):
        yield (
            f"the grid is too coarse for so little light, under {NO_LIGHT:.0e} of the laser's "
            "energy. Read the count as no light: the target lies beyond the cutoff in the gas, or "
            "far out of phase. Lower the pressure or the target's energy"
        )
        return
    if settled.change >= (SETTLED_WINDOWED if grid.births else SETTLED):
        other = "on the grid that it would choose" if given else "on a slightly coarser one"
        change = f"{other}, the target's spectrum differs by {settled.change:.0%}"
        yield f"the grid may be too coarse: {change}. {remedy}"
    elif not (given or settled.compared):
        yield f"the grid may be too coarse: a finer one would be too large to try. {remedy}"
    if grid.births and grid.band[0] == 0 and _share_of_the_peak(problem, first) < _FLOOR:
        yield (
            f"the grid may be too coarse for a target with under {_FLOOR:.0e} of the brightest "
            "harmonic's light, and can give twice the true count. Set grid.whole_spectrum = false"
        )
    if settled.missing(settled.targets_photons(problem)) >= MISSING:
        if settled.compared:  # Otherwise the grid has been called unchecked.
            yield (
                "the grid may be too coarse: light reaches the widest angles that its rings can "
                f"hold, and any beyond them is missing. {remedy}, or give target.divergence"
            )
    elif problem.config.target.divergence:
        time = first.far_field.time
        leaving = first.far_field.photons() @ on_grid(problem.wanted, time)(time.omega)
        if settled.missing(leaving) > _MUCH:
            yield (
                "light far outside target.divergence was not computed, so the divergence and the "
                "far field are too narrow. The count is not affected"
            )


def _share_of_the_peak(problem: GasProblem, shot: Shot) -> float:
    """The mean of the spectrum in the wanted bands, over its greatest value."""
    time = shot.detected.time
    spectrum = detected_spectrum(shot)
    mean = np.average(spectrum, weights=on_grid(problem.wanted, time)(time.omega))
    return float(mean / (spectrum.max() or 1))


def limit_warnings(problem: GasProblem, pulse: Mapping[str, Any]) -> Iterator[str]:
    """`pulse` has the attributes of the simulation's record."""
    config = problem.config
    measured = {
        "ionized_atoms": config.atom.ionized_atoms(pulse["ionization"]),
        "ionized_emitters": pulse["ionized_emitters"],
        "peak_field": pulse["peak_field_in_gas"],
        "satellites": pulse.get("satellites", 0),
        "linewidth": pulse["linewidth_ev"] / HARTREE_IN_EV,
        **problem.table_measures,
        "clipped": pulse.get("clipped", 0),
    }
    wider = "widen gas.hole" if problem.setup.density.settings.hole else "raise gas.height"
    remedies = {
        "clipped": f"; {wider}, or move the gas nearer to the focus",
        "chamber_pressure": "; raise chamber.pumping_speed, or let in less gas",
    }
    for limit in limits_of(config):
        if (value := measured[limit.name]) > limit.bound:
            remedy = remedies.get(limit.name, "")
            yield f"this set-up has {past_a_limit(config, limit, value)}{remedy}"


def loss_warnings(pulse: Mapping[str, Any]) -> Iterator[str]:
    for loss in json.loads(pulse["losses"]):
        if loss["light"] == "harmonics" and loss["transmission"] < _NEARLY_OPAQUE:
            yield (
                f"the beamline is nearly opaque to the target: only {loss['transmission']:.1e} of "
                f"it passes {loss['name']}"
            )


def line_warnings(light: MeanLight, energy: float) -> Iterator[str]:
    """A target of one harmonic may lie between two lines, or on the wing of one.

    `energy` is the mean of its light.
    """
    problem = light.problem
    spacing = problem.setup.frequency * (1 if problem.has_even_colour else 2)
    band, *others = problem.wanted.bands
    if others or band.reach > 0.51 * spacing:
        return
    omega = light.far_field.time.omega
    near = np.flatnonzero(np.abs(omega - band.centre) <= _NEAREST_LINE * spacing)
    peak = near[np.argmax(light.spectrum[near])]
    if not near[0] < peak < near[-1]:
        return
    is_between = np.interp(energy, omega, light.spectrum) < _BETWEEN * light.spectrum[peak]
    counted = band(omega)
    on_the_peak = replace(band, centre=omega[peak])(omega) @ light.spectrum
    is_beside = counted[peak] < band.weight / 2 and on_the_peak > _WING * counted @ light.spectrum
    if is_between or is_beside:
        yield (
            f"the target, at {band.centre * HARTREE_IN_EV:.2f} eV, is not on a line. The brightest "
            f"one nearby is at {omega[peak] * HARTREE_IN_EV:.2f} eV, and the plasma may have "
            "shifted it. For a single line, aim there or give limits.linewidth"
        )


def atom_warnings(problem: GasProblem, grid: GasGrid, first: Shot) -> Iterator[str]:
    config = problem.config
    cycles = problem.laser.compressed_duration / problem.setup.period
    if config.atom.model == "table" and cycles < _FEWEST_CYCLES:
        yield (
            f"the table is made of steady waves, and this pulse has only {cycles:.2g} cycles. "
            'Check the result with atom.model = "3d"'
        )
    if config.atom.model == "table" and not is_short(config, problem.setup.frequency):
        yield (
            "at so long a wavelength, the table can give a quarter of the 3D atom's light in a "
            "dense gas; leave out atom.model"
        )
    if config.atom.model != "sfa":
        return
    field, ionized = first.strongest
    steps = field.size - 1
    atom = replace(problem.fast_atom, time=TimeGrid(steps * grid.step, steps))
    for warning in atom.pulse_warnings(field, config.atom.ionization(ionized), problem.bands):
        # A chosen step holds the light of the atoms that are left, if not of the whole pulse.
        if "time.step" in config.given() or not warning.startswith("time.step"):
            yield warning


def table_warnings(problem: GasProblem, first: Shot) -> Iterator[str]:
    config = problem.config
    gas = problem.setup.density.settings
    if (rate := config.source.repetition_rate or 0) > _highest_rate(problem):
        yield (
            f"at {rate / LABORATORY_UNITS['kHz'] / 1000:.3g} MHz, plasma and heat are probably "
            "left from the previous shot. The model lacks them, and they lower the light"
        )
    if gas.nozzle and gas.height and gas.height < 0.9 * gas.nozzle:
        yield (
            "gas.height is under the nozzle's diameter, where the jet is wider than the model's "
            "far-field shape, and holds more gas"
        )
    if gas.hole and gas.length and gas.length < gas.hole:
        yield "the cell is shorter than its holes are wide, so its true pressure is lower"
    if config.focus and (config.focus.m_squared or 1) > _ROUND:
        yield (
            f"an M² over {_ROUND} is mostly astigmatism, which a round model lacks. It is taken "
            "for spherical aberration, so the count is only a rough guide"
        )
    if gas.hole and _past_the_exit(problem, first, gas.hole / 2) > max(
        _PAST_THE_HOLE, 2 * problem.table_measures["clipped"]
    ):
        yield (
            f"the plasma spreads the laser, and over {_PAST_THE_HOLE:.0%} of it hits the rim of "
            "the exit hole. limits.clipped counts only the beam without gas"
        )


def _highest_rate(problem: GasProblem) -> float:
    """A noble gas's jet ends up with the speed √(5kT/m)."""
    setup = problem.setup
    if setup.density.settings.profile == "cell":
        return _CELLS_RATE
    diameter = 2 * setup.beam.waist / float(setup.beam.strength(setup.profile.middle))
    return _CROSSING * math.sqrt(5) * setup.density.thermal_speed / diameter


def _past_the_exit(problem: GasProblem, shot: Shot, radius: float) -> float:
    """It is an estimate, which takes the fluence to go as the peak intensity."""
    plane = np.argmin(np.abs(shot.slices.z - problem.setup.density.obstacles[1]))
    within = cumulative_trapezoid(shot.peak_field[plane] ** 2 * shot.r, shot.r, initial=0)
    return float(1 - np.interp(radius, shot.r, within) / within[-1])
