"""Warnings that a grid is too small or too coarse, with values that would do."""

import math

import numpy as np
from scipy.fft import next_fast_len

from hhgopt.atoms.atom import Atom, Wave
from hhgopt.atoms.one_d.absorber_choice import momentum_range
from hhgopt.atoms.one_d.grid import Grid
from hhgopt.atoms.one_d.potentials import TAPER_MARGIN, Potential
from hhgopt.atoms.one_d.resolution import estimate_needs
from hhgopt.config.schema import Config
from hhgopt.signals.cosine import CosineSeries
from hhgopt.signals.time_grid import TimeGrid

_IDLE_LOSS = 1e-5


def grid_advice(
    config: Config,
    v0: Potential,
    grid: Grid,
    absorber_width: float,
    strongest: Wave,
    photon: float,
) -> list[str]:
    """`photon` is the highest frequency of the emission that counts."""
    time, field = TimeGrid(config.time.duration, config.time.steps), strongest.field
    needs = estimate_needs(
        v0, field, strongest.frequency, photon, (math.pi / grid.spacing) ** 2 / 2
    )
    wave = f"in a field of {field:.3g}"
    spacings = {
        "the atom's core": needs.spacing_for_atom,
        f"the electron's momentum {wave}": needs.spacing_for_electron,
        "an electron with the target's energy": needs.spacing_for_target,
    }
    reaches = {
        "the bound state": needs.reach_for_atom,
        f"the electron's excursion {wave}": needs.reach_for_electron,
    }
    margin = absorber_width + TAPER_MARGIN
    half_width = max(grid.half_width, 10 * math.ceil((max(reaches.values()) + margin) / 10))
    spacing = min(grid.spacing, *spacings.values())
    blocks = math.ceil(min(2 * half_width / spacing / 64, 1e12) - 1e-9)
    points = f"grid.points = {64 * next_fast_len(blocks, real=True)}"
    remedy = (
        points
        if half_width == grid.half_width
        else f"grid.half_width = {half_width:g} and {points}"
    )

    advice = [
        f"dx = {grid.spacing:.3g} is too coarse for {cause}, which needs {needed:.3g}; set {remedy}"
        for cause, needed in spacings.items()
        if grid.spacing > needed
    ]
    advice += [
        f"the box is too small for {cause}, which reaches {needed:.0f} while the absorber's taper "
        f"is at {grid.half_width - margin:.0f}; set {remedy}"
        for cause, needed in reaches.items()
        if grid.half_width - margin < needed
    ]
    steps = {"the target's frequency": needs.step_for_target}
    if config.propagator.method == "splitting":  # the other one shortens its own steps
        steps[f"splitting, with the electron's energy {wave}"] = needs.step_for_splitting
    advice += [
        f"time.step = {time.step:g} is too long for {cause}; "
        f"set time.step = {0.9 * min(steps.values()):.2g}"
        for cause, needed in steps.items()
        if time.step > needed
    ]
    absorbed = momentum_range(config, grid.spacing)[1]
    if absorbed < needs.momentum <= 0.8 * math.pi / grid.spacing and not config.absorber.file:
        advice.append(
            f"the absorber is designed up to k = {absorbed:.3g}, short of the electron's momentum "
            f"{wave}; set absorber.max_momentum = {1.15 * needs.momentum:.2g}"
        )
    return advice


def false_ionization(atom: Atom) -> list[str]:
    """What a long step does to the ground state is measured, since no rule tells it."""

    def lost(atom: Atom) -> float:
        return atom.propagator().evolve(CosineSeries(atom.time.duration, np.zeros(1))).ionization

    if (loss := lost(atom)) <= _IDLE_LOSS:
        return []
    remedy = f"The box is too small for the atom. {atom.checks['doubled_grid'].remedy}"
    for _ in range(3):
        if lost(atom := atom.checks["finer_step"].atom()) <= _IDLE_LOSS:
            remedy = f"The step is too long for the atom; set time.step = {atom.time.step:.3g}"
            break
    return [f"{100 * loss:.3g} % of the atoms ionize with no field at all, falsely. {remedy}"]
