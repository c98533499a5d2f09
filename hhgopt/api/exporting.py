"""Writing a result's pulse for another program or for a pulse shaper."""

import math
from pathlib import Path

from hhgopt.config.text import PathName
from hhgopt.errors import InputError
from hhgopt.files.pulse_files import Samples, ShaperSpectrum, samples_text, shaper_text
from hhgopt.files.writing import write_output
from hhgopt.results.result import Result, as_result
from hhgopt.signals.cosine import CosineSeries
from hhgopt.signals.pulses import Pulse
from hhgopt.signals.shaper import to_shaper
from hhgopt.signals.time_grid import TimeGrid
from hhgopt.stages.outcome import stored_pulse


def export(
    result: Result | PathName,
    output: PathName,
    *,
    shaper: bool = False,
    runner_up: int = 0,
    every: int = 1,
) -> None:
    """Write t and field in atomic units, at every so many time steps, or the shaper's table."""
    result = as_result(result)
    pulse = _chosen(result, runner_up)
    time = TimeGrid(result.config.time.duration, result.time.size - 1)
    field = pulse.values(time)
    if shaper:
        if every != 1:
            raise InputError("--every thins out times, and --shaper writes none; give only one")
        text = shaper_text(ShaperSpectrum(*to_shaper(time, field)), time.duration)
    else:
        fewest = pulse.amplitudes.size + 8 if isinstance(pulse, CosineSeries) else math.inf
        if every < 1 or time.steps % every or (every > 1 and time.steps // every < fewest):
            raise InputError(
                f"--every = {every} must divide the {time.steps} time steps, and leave enough "
                "of them to hold the pulse exactly"
            )
        text = samples_text(Samples(time.t[::every], field[::every]))
    write_output(Path(output), text.encode())


def _chosen(result: Result, runner_up: int) -> Pulse:
    stage = result.pulse_stage()
    if runner_up == 0:
        return stored_pulse(stage)
    kept = stage.groups["search"]["amplitude"] if "search" in stage.groups else ()
    if not 1 <= runner_up <= len(kept):
        raise InputError(f"--runner-up = {runner_up}, but {result.name} keeps {len(kept)} of them")
    return CosineSeries(result.config.time.duration, kept[runner_up - 1])
