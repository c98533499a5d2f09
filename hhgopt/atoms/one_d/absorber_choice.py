"""The absorber of a problem: read from its file, or designed and cached."""

import logging
import threading
from collections.abc import Mapping
from pathlib import Path

import numpy as np

from hhgopt.arrays import ComplexArray
from hhgopt.atoms.files import read_absorber
from hhgopt.atoms.one_d import absorber as design
from hhgopt.atoms.one_d import scattering
from hhgopt.atoms.one_d.absorber import Absorber, design_absorber, interpolate_absorber
from hhgopt.atoms.one_d.grid import Grid
from hhgopt.atoms.one_d.potentials import TAPER_MARGIN
from hhgopt.cache import cached_array
from hhgopt.config.schema import Config
from hhgopt.errors import InputError
from hhgopt.files.inputs import InputFile

_log = logging.getLogger(__name__)

_designing = threading.Lock()  # the points of a sweep mostly want the same design
_MEASURABLE_STEPS = 160
_FEWEST_ABSORBER_STEPS = 4


def momentum_range(config: Config, spacing: float) -> tuple[float, float]:
    settings = config.absorber
    return settings.min_momentum, settings.max_momentum or min(4.9, 0.975 * np.pi / spacing)


def absorber_from_file(
    config: Config, inputs: Mapping[str, InputFile], spacing: float
) -> Absorber | None:
    settings = config.absorber
    if not settings.file:
        return None
    depth, potential = read_absorber(inputs["absorber.file"], settings.width)
    if "width" in settings.model_fields_set and abs(depth[-1] - settings.width) > spacing / 2:
        raise InputError(
            f"absorber.file is {depth[-1]:g} deep, but absorber.width = {settings.width:g}; "
            "leave the width out, or make the two agree"
        )
    if depth[-1] >= config.grid.half_width:
        raise InputError(
            f"absorber.file is {depth[-1]:g} deep, which is wider than the box, "
            f"grid.half_width = {config.grid.half_width:g}"
        )
    return interpolate_absorber(depth, potential, spacing)


def designed_absorber(config: Config, width: float, spacing: float) -> Absorber:
    steps = round(width / spacing)
    request = (steps, spacing, *momentum_range(config, spacing), config.absorber.terms)
    sources = [Path(str(module.__file__)) for module in (design, scattering)]

    def compute() -> ComplexArray:
        _log.info("designing the absorber for dx = %.4g (once; it is cached)", spacing)
        return design_absorber(*request).potential

    with _designing:
        return Absorber(spacing, cached_array("absorbers", sources, request, compute))


def finer_absorber(config: Config, absorber: Absorber) -> Absorber:
    """The same absorber at half the spacing: designed anew, or a file's interpolated."""
    if config.absorber.file:
        return interpolate_absorber(absorber.depth, absorber.potential, absorber.spacing / 2)
    return designed_absorber(config, absorber.width, absorber.spacing / 2)


def worst_leakage(config: Config, absorber: Absorber) -> float:
    """The largest |R|² + |T|² up to 0.8 π/dx, or NaN if the absorber is too deep to solve."""
    if absorber.potential.size > _MEASURABLE_STEPS + 1:
        return np.nan
    low, high = momentum_range(config, absorber.spacing)
    momenta = np.linspace(low, max(low, min(high, 0.8 * np.pi / absorber.spacing)), 77)
    waves = scattering.Scattering(absorber.potential.size, absorber.spacing, momenta)
    return float(waves.leakage(absorber.potential).max())


def check_absorber(config: Config, grid: Grid, width: float) -> None:
    box = f"grid.half_width = {grid.half_width:g}"
    if width + 2 * TAPER_MARGIN + grid.spacing >= grid.half_width:
        raise InputError(
            f"absorber.width = {width:g} leaves no room for the atom in a box of {box}"
        )
    spacing = f"dx = {grid.spacing:.4g}, from {box} and grid.points = {grid.points}"
    if round(width / grid.spacing) < _FEWEST_ABSORBER_STEPS:
        raise InputError(
            f"absorber.width = {width:g} is under {_FEWEST_ABSORBER_STEPS} steps of {spacing}"
        )
    low, high = momentum_range(config, grid.spacing)
    if high > 0.99 * np.pi / grid.spacing:
        raise InputError(
            f"absorber.max_momentum = {high:g} is above {0.99 * np.pi / grid.spacing:.4g}, "
            f"the most for {spacing}"
        )
    if low >= high:
        raise InputError(
            f"absorber.min_momentum = {low:g} must be below absorber.max_momentum = {high:.4g} "
            f"({spacing})"
        )
