"""Writing a result's pulse for another program or for a pulse shaper."""

import logging
from pathlib import Path

import numpy as np

from hhgopt.config.text import PathName
from hhgopt.config.units import NM_TIMES_OMEGA, TIME_IN_FS
from hhgopt.errors import InputError
from hhgopt.files.exports import octopus_text, samples_text, shaper_text
from hhgopt.files.shapers.devices import DEVICES, device_files
from hhgopt.files.shapers.masks import PixelMask, mask_text
from hhgopt.files.writing import write_output
from hhgopt.laser.shaper.shaping import MaskShaping
from hhgopt.results.result import Result, as_result
from hhgopt.runs.gas.exporting import write_config
from hhgopt.runs.gas.validation import stored_problem
from hhgopt.runs.problem import make_problem
from hhgopt.runs.stages.outcome import stored_pulse
from hhgopt.signals.cosine import CosineSeries
from hhgopt.signals.pulse_spectrum import to_shaper
from hhgopt.signals.time_grid import TimeGrid

_log = logging.getLogger(__name__)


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
    stage = result.pulse_stage()
    kept = len(stage.groups["search"]["amplitude"]) if "search" in stage.groups else 0
    kept = kept or len(result.summary["runners_up"] or ())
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
        return
    if config != bool(result.config.gas):
        raise InputError(
            f"--config is for the set-up of a gas, and {result.name} holds one atom"
            if config
            else f"{result.name} holds a gas, so give --config, or --mask if it has a shaper"
        )
    if config:
        for beside in write_config(stored_problem(result, runner_up), result.inputs, Path(output)):
            _log.info("wrote %s, which the config needs", beside)
        return
    pulse = stored_pulse(stage, runner_up)
    time = TimeGrid(result.config.time.duration, result.time.size - 1)
    field = pulse.values(time)
    if shaper:
        text = shaper_text(*to_shaper(time, field), time.duration)
    else:
        if every > 1 and not isinstance(pulse, CosineSeries):
            raise InputError(
                "--every is for a free pulse within the source's band, which fewer rows hold "
                "exactly. This one needs them all"
            )
        fewest = pulse.amplitudes.size + 8 if isinstance(pulse, CosineSeries) else 0
        if every < 1 or time.steps % every or (every > 1 and time.steps // every < fewest):
            raise InputError(
                f"--every = {every} must divide the {time.steps} time steps, and leave enough "
                "of them to hold the pulse exactly"
            )
        text = (octopus_text if octopus else samples_text)(time.t[::every], field[::every])
    write_output(Path(output), text.encode())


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
    mask = _pixels(result, runner_up)
    mask = _known_gdd(result, mask) if sign_test else mask
    mask = mask._replace(phase=-mask.phase) if other_sign else mask
    if device:
        files = device_files(mask, device, path)
    else:
        files = {path: mask_text(mask, float(result.time[-1]), other_sign)}
    for own, text in files.items():
        write_output(own, text.encode())
        if own != path:
            _log.info("wrote %s", own)
    if device and not sign_test:
        _log.info(
            "the sign of that phase is not confirmed on a device, and the other one plays the "
            "pulse backward. To test it, export with --sign-test too"
        )


def _known_gdd(result: Result, mask: PixelMask) -> PixelMask:
    """On the same pixels. It makes a Gaussian pulse about twice as long."""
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


def _pixels(result: Result, runner_up: int) -> PixelMask:
    stage = result.pulse_stage()
    if result.config.gas:
        if not isinstance(mask := stored_problem(result, runner_up).mask, PixelMask):
            raise InputError(f"{result.name} has no mask; run a config with a [shaper] table")
        return mask
    if not (stored := stage.groups.get("mask")):
        raise InputError(
            f"{result.name} has no mask, as its pulse was not made by one. Run a config with a "
            "[shaper] table, or export the pulse's whole spectrum with --shaper"
        )
    if "variables" not in stored.arrays:  # a mask that was simulated
        order = 1 if stored.attrs.get("in_order") else -1  # format 2 sorted its rows
        columns = (stored[name][::order] for name in ("omega", "transmission", "phase"))
        return PixelMask._make([*columns, stored.get("pixel", None)])
    shaping = make_problem(result.config, result.inputs).shaping
    assert isinstance(shaping, MaskShaping)
    x = stage.groups["search"]["variables"][runner_up - 1] if runner_up else stored["variables"]
    return shaping.pixels(x)
