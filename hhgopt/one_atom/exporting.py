"""The pulse or the mask of one atom's result, for another program or for a pulse shaper."""

from pathlib import Path

from hhgopt.errors import InputError
from hhgopt.files.exports import octopus_text, samples_text, shaper_text
from hhgopt.files.shapers.masks import PixelMask
from hhgopt.files.writing import write_output
from hhgopt.one_atom.controls.shaper.shaping import MaskShaping
from hhgopt.one_atom.problem import make_problem
from hhgopt.one_atom.stages.outcome import stored_pulse
from hhgopt.results.result import Result
from hhgopt.runs.exporting import ExportFlags
from hhgopt.signals.cosine import CosineSeries
from hhgopt.signals.pulse_spectrum import to_shaper
from hhgopt.signals.time_grid import TimeGrid


def count_runners_up(result: Result) -> int:
    search = result.pulse_stage().groups.get("search")
    return len(search["amplitude"]) if search else 0


def export(result: Result, path: Path, flags: ExportFlags) -> None:
    if flags.config:
        raise InputError(f"--config is for the set-up of a gas, and {result.name} holds one atom")
    every = flags.every
    pulse = stored_pulse(result.pulse_stage(), flags.runner_up)
    time = TimeGrid(result.config.time.duration, result.time.size - 1)
    field = pulse.values(time)
    if flags.shaper:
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
        text = (octopus_text if flags.octopus else samples_text)(time.t[::every], field[::every])
    write_output(path, text.encode())


def pixel_mask(result: Result, runner_up: int) -> PixelMask:
    stage = result.pulse_stage()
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
