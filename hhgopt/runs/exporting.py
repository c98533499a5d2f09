"""Writing a result's set-up, pulse or mask for another program or for a pulse shaper."""

import logging
from pathlib import Path
from typing import NamedTuple

import numpy as np

from hhgopt.config.text import PathName
from hhgopt.config.units import NM_TIMES_OMEGA, TIME_IN_FS
from hhgopt.errors import InputError
from hhgopt.files.shapers.devices import DEVICES, device_files
from hhgopt.files.shapers.masks import PixelMask, mask_text
from hhgopt.files.writing import write_output
from hhgopt.programs import program_of
from hhgopt.results.result import Result, as_result

_log = logging.getLogger(__name__)


class ExportFlags(NamedTuple):
    """These are the arguments of `export` that each program reads for itself."""

    config: bool
    shaper: bool
    octopus: bool
    runner_up: int
    every: int


def export(
    result: Result | PathName,
    output: PathName,
    *,
    shaper: bool = False,
    mask: bool = False,
    octopus: bool = False,
    runner_up: int = 0,
    every: int = 1,
    config: bool = False,
    device: str | None = None,
    other_sign: bool = False,
    sign_test: bool = False,
) -> None:
    """Write t and field in atomic units, at every so many time steps, or the pulse's
    spectrum, or the shaper's mask. Of a gas, write the set-up as a config, or its mask."""
    result = as_result(result)
    result.pulse_stage()
    computing = program_of(result.config).computing
    kept = computing.count_runners_up(result)
    if not 0 <= runner_up <= kept:
        raise InputError(f"--runner-up = {runner_up}, but {result.name} keeps {kept} of them")
    if shaper + mask + config + (octopus or every != 1) > 1:
        raise InputError(
            "--config, --shaper and --mask go with no other of those, nor with --octopus or --every"
        )
    if (device is not None or other_sign or sign_test) and not mask:
        raise InputError("--device, --other-sign and --sign-test go with --mask")
    if mask:
        _export_mask(result, Path(output), runner_up, device, other_sign, sign_test)
    else:
        flags = ExportFlags(config, shaper, octopus, runner_up, every)
        computing.export(result, Path(output), flags)


def _export_mask(
    result: Result,
    path: Path,
    runner_up: int,
    device: str | None,
    other_sign: bool,
    sign_test: bool,
) -> None:
    if device is not None and (device := device.strip().lower()) not in DEVICES:
        raise InputError(f"--device = {device!r} must be one of {', '.join(DEVICES)}")
    mask = program_of(result.config).computing.pixel_mask(result, runner_up)
    mask = _known_gdd(result, mask) if sign_test else mask
    mask = mask._replace(phase=-mask.phase) if other_sign else mask
    if device:
        files = device_files(mask, device, path)
    else:
        files = {path: mask_text(mask, float(result.time[-1]), other_sign)}
    for file, text in files.items():
        write_output(file, text.encode())
        if file != path:
            _log.info("wrote %s", file)
    if device and not sign_test:
        _log.info(
            "the sign of that phase is not confirmed on a device, and the other one plays the "
            "pulse backward. To test it, export with --sign-test too"
        )


def _known_gdd(result: Result, mask: PixelMask) -> PixelMask:
    """A mask on the same pixels, whose GDD makes a Gaussian pulse about twice as long."""
    summary = result.summary
    centre = NM_TIMES_OMEGA / summary["source_wavelength_nm"]
    duration = (
        4 * np.log(2) / (centre * summary["source_fwhm_nm"] / summary["source_wavelength_nm"])
    )
    gdd = float(f"{np.sqrt(3) * (duration * TIME_IN_FS) ** 2 / (4 * np.log(2)):.2g}")
    _log.info(
        "this mask is open, and has a GDD of +%g fs^2, as glass has. It should stretch your "
        "compressed pulse from about %.2g to %.2g fs, and a compressor should undo that with -%g "
        "fs^2. If that takes +%g fs^2 instead, export your mask with --other-sign",
        *(gdd, duration * TIME_IN_FS, 2 * duration * TIME_IN_FS, gdd, gdd),
    )
    phase = gdd / TIME_IN_FS**2 * (mask.omega - centre) ** 2 / 2
    return mask._replace(transmission=np.ones(phase.size), phase=phase)
