"""Settings that cannot work together, or do not fit the machine, refused before any work."""

import numpy as np

from hhgopt.config import ceilings
from hhgopt.config.units import HARTREE_IN_EV
from hhgopt.errors import InputError
from hhgopt.kernels.segments import segment_length
from hhgopt.laser.source import highest_frequency, main_band
from hhgopt.one_atom.controls.field_space import FILTER_FLOOR
from hhgopt.one_atom.problem import Problem
from hhgopt.runs.execution.memory import BASE_BYTES, available_memory

_FEWEST_FREQUENCIES = 4  # the boundary conditions use up two


def check_bands(problem: Problem) -> int:
    """Returns the number of frequencies in the source's band."""
    config, time = problem.config, problem.time
    key = "target." + next(
        (name for name in ("bands", "max_energy", "energy") if getattr(config.target, name)),
        f"harmonic = {config.target.harmonic:g}",
    )
    top = highest_frequency(problem.target.filter)
    steps = {"time.step": time.step}
    if config.search.starts > 1:
        steps["search.step"] = problem.atom.coarse.time.step
    band = time.omega[problem.source.filter(time.omega) >= FILTER_FLOOR]
    for name, step in steps.items():
        if max(band.max(initial=0), problem.source.main.centre) >= 0.9 * np.pi / step:
            raise InputError(
                f"the source (source.frequency, source.width) reaches above {np.pi / step:.4g}, "
                f"the highest frequency for {name} = {step:g}; a bare number is in atomic units"
            )
    for name, step in steps.items():
        if top > np.pi / step:
            raise InputError(
                f"{key} reaches ω = {top:.4g}, above {np.pi / step:.4g}, the highest frequency "
                f"for {name} = {step:g}"
            )
    problem.atom.check_settings(key)
    extent = 2 * main_band(problem.target.filter).reach
    if config.target.quantity == "burst" and extent < problem.source.fundamental:
        raise InputError(
            f"a band of {extent * HARTREE_IN_EV:.3g} eV is narrower than the laser's photon, and "
            "so holds no burst; move target.min_energy and target.max_energy apart"
        )
    window = f"time.duration = {time.duration:g}"
    narrowest = min(band.width for band in problem.target.filter.bands)
    if narrowest < 0.3 * (spacing := np.pi / time.whole.duration):
        raise InputError(
            f"target.width = {narrowest:.3g} falls between the frequencies of {window}, "
            f"which are π/T = {spacing:.3g} apart"
        )
    parities = np.round(band * time.duration / np.pi) % 2
    if not _FEWEST_FREQUENCIES <= band.size <= ceilings.BAND_FREQUENCIES or np.ptp(parities) == 0:
        raise InputError(
            f"the source's band (source.width = {problem.source.main.width:.3g}) holds {band.size} "
            f"frequencies of {window}; from {_FEWEST_FREQUENCIES} to {ceilings.BAND_FREQUENCIES} "
            "are allowed, and their number grows with either setting"
        )
    return band.size


def check_memory(problem: Problem, frequencies: int, gradients: int) -> None:
    """`gradients` is the number under way at once in this process."""
    config, steps = problem.config, problem.time.whole.steps
    footprint, budget, stored = problem.atom.footprint, config.propagator.memory, 0
    if gradients and footprint.stored_step:
        segment_length(steps, footprint.stored_step, footprint.stored_start, budget)
        stored = int(min(budget, steps * footprint.stored_step))
    # A check doubles the steps, with some 12 complex samples each.
    each = stored + footprint.work + 1500 * steps
    hessians = 8 * frequencies**2 * (4 + 3 * min(config.search.starts, config.search.window))
    needed = BASE_BYTES + max(1, gradients) * each + bool(gradients) * hessians
    if needed > (available := available_memory()):
        raise InputError(
            f"{footprint.settings} with {steps:,} steps of time.step needs about "
            f"{needed / 1e9:.3g} GB, and this process may use {available / 1e9:.3g} GB; "
            "reduce those, propagator.memory or --workers"
        )
