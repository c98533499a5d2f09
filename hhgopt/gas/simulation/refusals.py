"""Set-ups that the model cannot describe, or the machine cannot hold."""

import math

import numpy as np

from hhgopt.atoms.cross_sections import SLOWEST, henke_table
from hhgopt.config.units import (
    HARTREE_IN_EV,
    HARTREE_IN_J,
    INTENSITY_IN_W_PER_CM2,
    LABORATORY_UNITS,
    LIGHT_SPEED,
    NM_TIMES_OMEGA,
    TIME_IN_FS,
    TIME_IN_S,
)
from hhgopt.errors import InputError, NoLightError
from hhgopt.gas.grids.active_gas import active_span
from hhgopt.gas.grids.cost import estimated_bytes, estimated_seconds
from hhgopt.gas.grids.laser_only import LaserOnlyRun, cutoff
from hhgopt.gas.model.dipoles.windowed import sources_on
from hhgopt.gas.model.plasma import strongest_field
from hhgopt.gas.model.setup import GasGrid
from hhgopt.gas.problem import GasProblem
from hhgopt.gas.simulation.table_refusals import check_optics, check_table
from hhgopt.runs.execution.memory import BASE_BYTES, available_memory

_WIDEST_DIVERGENCE = 0.1  # rad; the paraxial equation then errs by a few parts in a thousand
_WEAKEST = 0.2  # of the field that suppresses the barrier
_DENSE = 0.03  # of the greatest density. In thinner gas, no intensity is too high.
_NARROWEST = 0.05  # rad over the pulse: no line of its light is nearly so narrow
_STRONGER = "raise the pulse energy, tighten the focus, or move the gas nearer to it"
_MOST_SECONDS = 4 * 3600.0


def check_colours(problem: GasProblem) -> None:
    """Check the colours of the laser and the target, which no range changes."""
    setup = problem.setup
    binding = problem.fast_atom.ionization_potential
    if (colour := setup.highest_order * setup.frequency) > 0.7 * binding:
        raise InputError(
            f"the laser has light of {NM_TIMES_OMEGA / colour:.3g} nm, which {setup.element} "
            "absorbs in its resonances; check source.frequency, whose bare number is in atomic "
            "units"
        )
    _check_target(problem, binding)
    check_optics(problem)


def check_setup(problem: GasProblem) -> None:
    """All else that can be told before the laser has gone through the gas."""
    setup = problem.setup
    beam = setup.beam
    divergence = beam.divergence
    if divergence > _WIDEST_DIVERGENCE:
        waist = beam.waist / LABORATORY_UNITS["µm"]
        raise InputError(
            f"a waist of {waist:.3g} µm is too tight for the paraxial equation, as the "
            f"beam diverges by {divergence:.2g} rad; the least at this wavelength is "
            f"{waist * divergence / _WIDEST_DIVERGENCE:.2g} µm"
        )
    check_table(problem)
    peak = float(np.abs(problem.pulse.shot().field).max())
    span = active_span(setup)
    narrowest, widest = setup.radii(*span)
    _check_collapse(problem, peak, narrowest)
    profile = setup.profile
    entrance = profile.z[profile.density > _DENSE * profile.density.max()][0]
    _check_field(problem, peak * float(beam.strength(entrance)), "enters the gas with")
    strongest = peak * beam.waist / narrowest
    if strongest < _WEAKEST * problem.fast_atom.ionization_potential**2 / 4:
        raise _too_weak(strongest)
    box = problem.config.grid.box
    if box and box < widest:
        raise InputError(
            f"grid.box is narrower than the beam's {widest / LABORATORY_UNITS['µm']:.3g} µm; leave "
            "it out, and it is chosen"
        )
    duration = problem.config.time.duration
    if "time.duration" in problem.config.given() and duration < np.ptp(problem.pulse.t):
        raise InputError(
            f"time.duration = {duration * TIME_IN_FS:.3g} fs cuts the pulse, which needs "
            f"{np.ptp(problem.pulse.t) * TIME_IN_FS:.3g} fs; leave it out, and it is chosen"
        )


def check_laser_only_run(problem: GasProblem, laser_only: LaserOnlyRun) -> None:
    profile = problem.setup.profile
    z = laser_only.slices.z
    is_dense = np.interp(z, profile.z, profile.density) > _DENSE * profile.density.max()
    _check_field(problem, laser_only.peak_fields[is_dense].max(initial=0), "reaches")
    peak_field = laser_only.peak_fields[profile.in_core(z)].max()
    intensity = f"{peak_field**2 * INTENSITY_IN_W_PER_CM2:.2g} W/cm^2"
    if laser_only.rates.max() < 1e-14:
        raise _too_weak(peak_field)
    lowest = min(band.centre - band.reach for band in problem.wanted.bands)
    if lowest > 1.2 * (highest := cutoff(problem.setup, laser_only)) + 2 * problem.setup.frequency:
        raise NoLightError(
            f"the target starts at {lowest * HARTREE_IN_EV:.3g} eV, far beyond the cutoff of "
            f"{highest * HARTREE_IN_EV:.3g} eV for the {intensity} that the laser reaches in the "
            f"gas; aim lower, or {_STRONGER}"
        )


def check_laser_grid(grid: GasGrid) -> None:
    cells = grid.modes * grid.laser_steps
    needed = BASE_BYTES + cells * (200 + 16 * grid.slices) + 40 * grid.modes**2
    _check_memory(needed, f"{grid.modes} rings of the laser at {grid.laser_steps:,} times")


def check_grid(problem: GasProblem, grid: GasGrid) -> None:
    if (
        highest := max(problem.photon, (problem.setup.highest_order + 2) * problem.setup.frequency)
    ) > np.pi / grid.step:
        raise InputError(
            f"time.step = {grid.step:.3g} cannot hold light of {highest * HARTREE_IN_EV:.3g} eV; "
            "leave it out, and it is chosen"
        )
    sources = sources_on(problem.setup, grid)
    size = f"{grid.rings} rings on {grid.slices} slices at {sources.time.steps:,} frequencies"
    _check_memory(estimated_bytes(sources), size)
    if (seconds := estimated_seconds(problem.setup, grid)) > _MOST_SECONDS:
        raise InputError(
            f"the gas needs {size}, which would take an estimated {seconds / 3600:.2g} hours of "
            "one core for each shot; a shorter wavelength, pulse or gas, or a lower intensity, "
            "needs less"
        )


def _too_weak(field: float) -> NoLightError:
    return NoLightError(
        f"the laser reaches only {field**2 * INTENSITY_IN_W_PER_CM2:.2g} W/cm^2 in the gas, and "
        f"ionizes nothing; {_STRONGER}"
    )


def _check_memory(needed: float, size: str) -> None:
    if needed > (available := available_memory()):
        raise InputError(
            f"the gas needs {size}, or about {needed / 1e9:.3g} GB, and this process may use "
            f"{available / 1e9:.3g} GB; a shorter pulse or gas needs less, and so does a coarser "
            "[grid]"
        )


def _check_target(problem: GasProblem, binding: float) -> None:
    setup = problem.setup
    bands = problem.bands.bands
    lowest = min(band.centre - band.reach * band.rectangular for band in bands)
    if (
        min(band.centre for band in bands) < binding + SLOWEST / 2
        or lowest < binding - setup.frequency
    ):
        raise InputError(
            f"the target reaches down to {max(lowest, 0) * HARTREE_IN_EV:.3g} eV, under the "
            f"Ip = {binding * HARTREE_IN_EV:.3g} eV of {setup.element}, where the tables of its "
            "refraction and absorption end; aim at harmonic "
            f"{math.ceil(binding / setup.frequency)} or above"
        )
    span = 4 * problem.laser.compressed_duration + 3 * setup.period
    if min(band.width for band in bands) < (least := _NARROWEST / span):
        raise InputError(
            "the target is far narrower than any line of so short a pulse; set target.fwhm to at "
            f"least {3.5 * least * HARTREE_IN_EV:.2g} eV"
        )
    if problem.photon > (end := henke_table(setup.element)[0][-1]):
        raise InputError(
            f"the target reaches {problem.photon * HARTREE_IN_EV:.3g} eV, beyond the tables of "
            f"refraction and absorption, which end at {end * HARTREE_IN_EV:.3g} eV"
        )


def _check_collapse(problem: GasProblem, peak: float, radius: float) -> None:
    """Marburger's distance of self-focusing, for the narrowest beam and the densest gas."""
    setup = problem.setup
    profile = problem.setup.profile
    wave = setup.frequency / LIGHT_SPEED
    densest = profile.density.max()
    # P/P_cr, with P_cr = 0.148 λ²/n₂.
    ratio = setup.optics.kerr_index * densest * peak**2 * (wave * setup.beam.waist) ** 2 / 3.72
    if ratio <= 1.001:
        return
    distance = 0.367 * wave * radius**2 / 2 / math.sqrt((math.sqrt(ratio) - 0.852) ** 2 - 0.0219)
    if distance < profile.effective_length:
        power = LIGHT_SPEED * (peak * setup.beam.waist) ** 2 / 16 * HARTREE_IN_J / TIME_IN_S
        raise InputError(
            f"the laser's peak power of {power / 1e9:.3g} GW is {ratio:.2g} times the critical one "
            "at this pressure, so the beam would collapse after "
            f"{distance / LABORATORY_UNITS['mm']:.2g} mm of the gas; lower the pressure or the "
            "pulse energy"
        )


def _check_field(problem: GasProblem, field: float, verb: str) -> None:
    if field > (most := strongest_field(problem.setup.element)):
        reached, most = (each**2 * INTENSITY_IN_W_PER_CM2 for each in (field, most))
        raise InputError(
            f"the laser {verb} {reached:.2g} W/cm^2, which ionizes {problem.setup.element} fully "
            f"long before the pulse's peak; the model holds up to {most:.2g} W/cm^2. Lower the "
            "pulse energy, widen the focus, or move the gas further from it"
        )
