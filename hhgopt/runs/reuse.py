"""Which stages of an earlier run a job may keep, and when it must not discard them.

A stage holds while its fingerprint does. A search's checkpoint also holds under the changes that
its job can go on with. Any other change is refused, unless the user has asked to overwrite.
"""

import json
from pathlib import Path

from hhgopt.config.loader import flatten
from hhgopt.config.schema import FORMER_DEFAULTS
from hhgopt.errors import DamagedFileError, InputError
from hhgopt.files.writing import is_vacant, move_aside
from hhgopt.programs import program_of
from hhgopt.results.result import Result, load_result
from hhgopt.runs.job import Change, Changes, Job
from hhgopt.warning import warn


def reuse_stages(job: Job, path: Path | None, overwrite: bool) -> tuple[Job, Result]:
    """The job to go on with, and its result with whatever still holds of the file at `path`."""
    result = Result(job.config, job.inputs, {}, path)
    if path is None or is_vacant(path):
        return job, result
    guess = job.config.guess.file
    if guess and Path(guess).resolve() == path.resolve():
        raise InputError(
            f"guess.file is {path}, the very file that this run replaces; choose another with -o"
        )
    earlier = _earlier_result(path, overwrite)
    if earlier is None:
        return job, result
    if earlier.former_defaults and (begun := _as_begun(job, earlier)):
        job = begun
        result = Result(job.config, job.inputs, {}, path, former_defaults=True)
    for name, stage in earlier.stages.items():
        changes = changes_since(job, earlier, name)
        if name == "optimize":
            if not has_checkpoint(earlier):  # A simulation is quickly made again.
                break
            if job.is_simulation or job.discarding(changes, stage):
                if not overwrite:
                    raise InputError(_refusal(job, earlier, changes))
                break
            if changes or job.is_outdated(stage):
                job.carry_over(earlier, changes)
                stage.attrs |= {"complete": 0, "fingerprint": json.dumps(job.fingerprint(name))}
                result.stages[name] = stage
                break
        if not changes:
            result.stages[name] = stage
    return job, result


def changes_since(job: Job, earlier: Result, name: str) -> Changes:
    """The settings in which the job differs from the earlier result, for the stage of this name.

    An old value is taken from the earlier result's config, which today's schema has read. A key
    that did not exist then has its default there, and so it is no change.
    """
    stored = json.loads(earlier.stages[name].attrs["fingerprint"])
    wanted = job.fingerprint(name)
    before = flatten(earlier.config.resolved())
    now = job.settings
    changes = {}
    for key in sorted({*stored, *wanted}):
        if stored.get(key) == wanted.get(key):
            continue
        # Only the fingerprint has the digest of a file.
        old = before[key] if key in before and key not in earlier.inputs else stored.get(key)
        if old != now.get(key):
            changes[key] = Change(old, now.get(key))
    return changes


def has_checkpoint(result: Result) -> bool:
    return "optimize" in result.stages and "memory" in result.stages["optimize"].groups


def _earlier_result(path: Path, overwrite: bool) -> Result | None:
    """It is None if it was damaged and has been moved aside."""
    try:
        return load_result(path)
    except DamagedFileError as error:
        if not overwrite:
            raise InputError(
                f"{error}. Give --overwrite to move it aside, or another file with -o"
            ) from None
        warn("%s. It is kept as %s", error, move_aside(path))
        return None
    except InputError as error:
        raise InputError(
            f"{error}. It may be whole, so not even --overwrite replaces it; try again, or "
            "choose another file with -o"
        ) from None


def _as_begun(job: Job, earlier: Result) -> Job | None:
    """The job with the defaults of an earlier release, if it then continues that one's work."""
    if not (job.given and has_checkpoint(earlier)):
        return None
    changed = set(changes_since(job, earlier, "optimize"))
    if "target.bands" in changed and earlier.config.target.shape == "rectangular":
        changed.add("target.shape")  # Today's default for that shows in the bands.
    keys = changed - job.given.given()
    kept = {key: value for key, value in FORMER_DEFAULTS.items() if key in keys}
    if not kept:
        return None
    begun = program_of(job.config).computing.plan_run(job.given.with_defaults(kept), threads=1)
    if begun.discarding(changes_since(begun, earlier, "optimize"), earlier.stages["optimize"]):
        return None
    warn(
        "%s was begun with %s, and keeps that. For today's default, choose another file with -o",
        earlier.name,
        " and ".join(f"{key} = {json.dumps(value)}" for key, value in kept.items()),
    )
    return begun


def _refusal(job: Job, earlier: Result, changes: Changes) -> str:
    return (
        f"{earlier.name} holds an optimization that would be discarded, as "
        f"{_cause(job, earlier, changes)}. Give --overwrite to discard it, or another file with -o"
    )


def _cause(job: Job, earlier: Result, changes: Changes) -> str:
    if job.is_simulation:
        return "this is a simulation"
    program = program_of(earlier.config)
    if program is not program_of(job.config):
        return f"its medium is {program.medium}, and this config's is not"
    stage = earlier.stages["optimize"]
    changes = job.discarding(changes, stage)
    listed = ", ".join(
        f"{key} (its content)" if key.endswith((".file", ".bands")) else job.describe(key, change)
        for key, change in changes.items()
    )
    cause = f"these settings have changed: {listed}"
    if "search.starts" in changes and (done := stage.attrs["starts"]) > 1:
        cause += f" (to end the search where it is, set search.starts = {done})"
    return cause
