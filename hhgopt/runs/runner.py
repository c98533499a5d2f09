"""Takes a job through its stages, skipping those that still hold and saving after each."""

from contextlib import nullcontext
from pathlib import Path

from hhgopt.config.text import PathName
from hhgopt.files.writing import exclusive
from hhgopt.results.result import Result, load_result, save_result
from hhgopt.results.summary import stored_warnings
from hhgopt.runs.execution.progress import Listener, Progress, ignore
from hhgopt.runs.execution.workers import Workers
from hhgopt.runs.job import Job, Run
from hhgopt.runs.reuse import reuse_stages


def carry_out(
    job: Job,
    workers: Workers,
    output: PathName | None = None,
    overwrite: bool = False,
    listener: Listener = ignore,
    until: str | None = None,
) -> Result:
    """The file at `output` stays locked until the stage `until`, or else the last one, is done."""
    path = None if output is None else Path(output)
    with exclusive(path) if path else nullcontext():
        job, result = reuse_stages(job, path, overwrite)
        has_saved = _run_stages(Run(job, result, workers, listener), until)
        if path and not has_saved and load_result(path).config.resolved() != job.config.resolved():
            save_result(result)  # A threshold or the like has changed.
    return result


def _run_stages(run: Run, until: str | None) -> bool:
    """Returns whether any stage had to be computed."""
    stages = run.job.begin(run)
    has_computed = False
    for name in run.job.stages:
        stage = run.result.stages.get(name)
        if stage and stage.attrs.get("complete", True):
            run.listener(Progress(name, "skipped: already done with these settings"))
        else:
            run.listener(Progress(name, "resuming" if stage and "memory" in stage.groups else ""))
            run.keep(stages.compute(name))
            has_computed = True
        stage = run.result.stages[name]
        run.warn(stored_warnings(stage))
        # After a collapse there is no pulse to check.
        if name == until or stage.attrs.get("stop") == "collapsed":
            break
    return has_computed
