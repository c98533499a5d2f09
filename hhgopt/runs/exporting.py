"""Writing a result's pulse for another program or for a pulse shaper."""

import logging
from pathlib import Path

from hhgopt.config.text import PathName
from hhgopt.errors import InputError
from hhgopt.files.exports import octopus_text, samples_text, shaper_text
from hhgopt.files.shapers.masks import PixelMask, mask_text
from hhgopt.files.writing import write_output
from hhgopt.laser.shaper.shaping import MaskShaping
from hhgopt.results.result import Result, as_result
from hhgopt.runs.gas.exporting import gas_mask_text, write_config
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
) -> None:
    """Write t and field in atomic units, at every so many time steps, or the pulse's
    spectrum, or the shaper's mask. Of a gas, write the set-up as a config, or its mask."""
    result = as_result(result)
    stage = result.pulse_stage()
    kept = len(stage.groups["search"]["amplitude"]) if "search" in stage.groups else 0
    kept = kept or len(result.summary["runners_up"] or ())
    if not 0 <= runner_up <= kept:
        raise InputError(f"--runner-up = {runner_up}, but {result.name} keeps {kept} of them")
    if result.config.gas:
        if config == mask or shaper or octopus or every != 1:
            raise InputError(f"{result.name} holds a gas, so give --config or --mask, and no more")
        _export_gas(result, Path(output), runner_up, mask)
        return
    if config:
        raise InputError(f"--config is for the set-up of a gas, and {result.name} holds one atom")
    if shaper + mask + (octopus or every != 1) > 1:
        raise InputError(
            "--shaper and --mask go with no other of --shaper, --mask, --octopus and --every"
        )
    pulse = stored_pulse(stage, runner_up)
    time = TimeGrid(result.config.time.duration, result.time.size - 1)
    field = pulse.values(time)
    if mask:
        text = mask_text(_pixels(result, runner_up), time.duration)
    elif shaper:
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


def _export_gas(result: Result, path: Path, runner_up: int, mask: bool) -> None:
    problem = stored_problem(result, runner_up)
    if not mask:
        for beside in write_config(problem, result.inputs, path):
            _log.info("wrote %s, which the config needs", beside)
    elif text := gas_mask_text(problem):
        write_output(path, text.encode())
    else:
        raise InputError(f"{result.name} has no mask; run a config with a [shaper] table")


def _pixels(result: Result, runner_up: int) -> PixelMask:
    stage = result.pulse_stage()
    if not (stored := stage.groups.get("mask")):
        raise InputError(
            f"{result.name} has no mask, as its pulse was not made by one. Run a config with a "
            "[shaper] table, or export the pulse's whole spectrum with --shaper"
        )
    if "variables" not in stored.arrays:  # a mask that was simulated
        return PixelMask(*(stored[name][::-1] for name in PixelMask._fields))
    shaping = make_problem(result.config, result.inputs).shaping
    assert isinstance(shaping, MaskShaping)
    x = stage.groups["search"]["variables"][runner_up - 1] if runner_up else stored["variables"]
    return shaping.pixels(x)
