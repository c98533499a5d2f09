"""Which stages of an earlier run a job may keep, and when it must not discard them."""

from collections.abc import Collection, Iterator, Mapping
from contextlib import contextmanager, nullcontext
from pathlib import Path
from typing import Any

from hhgopt.config.schema import FORMER_DEFAULTS, Config
from hhgopt.config.text import PathName
from hhgopt.errors import DamagedFileError, InputError
from hhgopt.files.writing import exclusive, is_vacant, move_aside
from hhgopt.records import Group
from hhgopt.results.result import Result, load_result
from hhgopt.runs.fingerprints import changes, fingerprint, fingerprint_text, only_extends
from hhgopt.runs.job import Job, plan_run
from hhgopt.warning import warn


@contextmanager
def open_result(job: Job, output: PathName | None, overwrite: bool) -> Iterator[tuple[Job, Result]]:
    """As `reuse_stages`, with the file locked."""
    path = None if output is None else Path(output)
    with exclusive(path) if path else nullcontext():
        yield reuse_stages(job, path, overwrite)


def reuse_stages(job: Job, path: Path | None, overwrite: bool) -> tuple[Job, Result]:
    """The job to go on with, and its result with whatever still holds of the file at `path`."""
    config = job.problem.config
    result = Result(config, job.inputs, {}, path)
    if path is None or is_vacant(path):
        return job, result
    if config.guess.file and Path(config.guess.file).resolve() == path.resolve():
        raise InputError(
            f"guess.file is {path}, the very file that this run replaces; choose another with -o"
        )
    if (earlier := _earlier_result(path, overwrite)) is None:
        return job, result
    if earlier.former_defaults and (begun := _as_begun(job, earlier)):
        job, config = begun, begun.problem.config
        result = Result(config, job.inputs, {}, path, former_defaults=True)
    optimizing = job.simulated is None
    for name, stage in earlier.stages.items():
        changed = changes(stage, earlier, fingerprint(name, job), config)
        if name == "optimize":
            if "memory" not in stage.groups:  # a simulation is quickly made again
                break
            # One from before the ordinary pulse was found is finished again, with that pulse.
            outdated = not changed and "ordinary" not in stage.groups
            if optimizing and (outdated or (changed and only_extends(changed, config, stage))):
                stage.attrs |= {"complete": 0, "fingerprint": fingerprint_text(name, job)}
                result.stages[name] = stage
                break
            if changed or not optimizing:
                if not overwrite:
                    raise InputError(_refusal(path, changed if optimizing else {}, stage))
                break
        if not changed:
            result.stages[name] = stage
    return job, result


@contextmanager
def open_for_gas(
    output: PathName | None,
    overwrite: bool,
    config: Config,
    wanted: Mapping[str, Any] | None = None,
    may_change: Collection[str] = (),
) -> Iterator[tuple[Path | None, Result | None]]:
    """The path, locked, and the result there if it is a run with the fingerprint `wanted`.

    A simulation has none, and keeps nothing of what is there.
    """
    path = None if output is None else Path(output)
    with exclusive(path) if path else nullcontext():
        earlier = _earlier_result(path, overwrite) if path and not is_vacant(path) else None
        stage = earlier.stages.get("optimize") if earlier else None
        if not (path and earlier and stage and "memory" in stage.groups):
            yield path, None
            return
        changed = changes(stage, earlier, wanted, config) if wanted else {}
        changed = {key: values for key, values in changed.items() if key not in may_change}
        if (differs := changed or not wanted) and not overwrite:
            raise InputError(_refusal(path, changed, stage))
        yield path, None if differs else earlier


def _earlier_result(path: Path, overwrite: bool) -> Result | None:
    """None, if it was damaged and has been moved aside."""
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
    stage = earlier.stages.get("optimize")
    if not (job.given and stage and "memory" in stage.groups):
        return None
    keys = (
        changes(stage, earlier, fingerprint("optimize", job), job.problem.config).keys()
        - job.given.given()
    )
    if not (kept := {key: value for key, value in FORMER_DEFAULTS.items() if key in keys}):
        return None
    begun = plan_run(job.given.with_defaults(kept), threads=1)
    changed = changes(stage, earlier, fingerprint("optimize", begun), begun.problem.config)
    if changed and not only_extends(changed, begun.problem.config, stage):
        return None
    warn(
        "%s was begun with %s, and keeps that. For today's default, choose another file with -o",
        earlier.name,
        " and ".join(f'{key} = "{value}"' for key, value in kept.items()),
    )
    return begun


def _refusal(path: Path, changed: dict[str, tuple[Any, Any]], stage: Group) -> str:
    def described(key: str, old: Any, new: Any) -> str:
        if key.endswith((".file", ".bands")):
            return f"{key} (its content)"
        if stage.attrs.get("medium") == "gas":  # whose values mean little in atomic units
            return key
        return f"{key} ({'unset' if old is None else old} → {'unset' if new is None else new})"

    if fast := changed.get("atom.model"):  # the other atom's keys would only confuse
        changed = {"atom.model": (fast[0] or "a grid's", fast[1] or "a grid's")}
    listed = ", ".join(described(key, *values) for key, values in changed.items())
    cause = f"these settings have changed: {listed}" if changed else "this is a simulation"
    if "search.starts" in changed and (done := stage.attrs["starts"]) > 1:
        cause += f" (to end the search where it is, set search.starts = {done})"
    return (
        f"{path} holds an optimization that would be discarded, as {cause}. "
        "Give --overwrite to discard it, or another file with -o"
    )
