"""Takes a job through its stages, skipping those that still hold and saving after each."""

import json
import logging
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from hhgopt.errors import InputError
from hhgopt.optimize.search import Strategy
from hhgopt.physics.absorber import Absorber
from hhgopt.physics.atom import SoftCoulomb
from hhgopt.physics.ground_state import ground_state
from hhgopt.physics.system import tapered_potential
from hhgopt.pipeline.absorbers import designed_absorber, worst_leakage
from hhgopt.pipeline.fingerprints import changes, fingerprint, only_extends
from hhgopt.pipeline.job import Job
from hhgopt.pipeline.memory import Memory, load_memory
from hhgopt.pipeline.model import Model
from hhgopt.pipeline.optimization import Optimization
from hhgopt.pipeline.outcome import (
    checkpoint_record,
    evolve,
    optimization_record,
    pulse_record,
    ranking,
)
from hhgopt.pipeline.progress import Listener, Progress
from hhgopt.pipeline.spectra import spectra_record
from hhgopt.pipeline.validation import validation_record
from hhgopt.pipeline.workers import Workers
from hhgopt.storage.hdf5 import Group
from hhgopt.storage.result import Result, load_result, save_result
from hhgopt.storage.summary import CHECKS

_log = logging.getLogger(__name__)

_LEAKY = 1e-2


def inherit(job: Job, path: Path | None, overwrite: bool) -> Result:
    """A result for this job, with whatever still holds of the file at `path`."""
    config = job.problem.config
    result = Result(config, job.inputs, {}, path)
    if path is None or not path.exists() or path.stat().st_size == 0:
        return result
    if config.guess.file and Path(config.guess.file).resolve() == path.resolve():
        raise InputError(
            f"guess.file is {path}, the very file that this run replaces; choose another with -o"
        )
    try:
        earlier = load_result(path).stages
    except InputError as error:
        if overwrite:
            return result
        raise InputError(
            f"{error}. Give --overwrite to replace it, or another file with -o"
        ) from None
    optimizing = isinstance(job.start, np.ndarray)
    for name, stage in earlier.items():
        changed = changes(stage, fingerprint(name, config, job.inputs))
        if name == "optimize":
            if "memory" not in stage.groups:  # a simulation is quickly made again
                break
            if optimizing and changed and only_extends(changed, config, stage):
                stage.attrs |= {"complete": 0, "fingerprint": _fingerprint_text(name, result)}
                result.stages[name] = stage
                break
            if changed or not optimizing:
                if not overwrite:
                    raise InputError(_refusal(path, changed if optimizing else {}, stage))
                break
        if not changed:
            result.stages[name] = stage
    return result


def _refusal(path: Path, changed: dict[str, tuple[Any, Any]], stage: Group) -> str:
    def described(key: str, old: Any, new: Any) -> str:
        if key.endswith((".file", ".bands")):
            return f"{key} (its content)"
        return f"{key} ({'unset' if old is None else old} → {'unset' if new is None else new})"

    listed = ", ".join(described(key, *values) for key, values in changed.items())
    cause = f"these settings have changed: {listed}" if changed else "this is a simulation"
    if "search.starts" in changed and (done := stage.attrs["starts"]) > 1:
        cause += f" (to end the search where it is, set search.starts = {done})"
    return (
        f"{path} holds an optimization that would be discarded, as {cause}. "
        "Give --overwrite to discard it, or another file with -o"
    )


def _fingerprint_text(name: str, result: Result) -> str:
    return json.dumps(fingerprint(name, result.config, result.inputs))


@dataclass
class Stages:
    job: Job
    result: Result
    workers: Workers
    listener: Listener

    def run(self, names: Sequence[str]) -> Result:
        saved = False
        for name in names:
            stage = self.result.stages.get(name)
            if stage and stage.attrs.get("complete", True):
                self.listener(Progress(name, "skipped: already done with these settings"))
            else:
                self.listener(Progress(name, "resuming" if stage else ""))
                self._keep(name, getattr(self, f"_{name}")())
                saved = True
            if self.result.summary["stop"] == "collapsed" and name == "optimize":
                break  # there is no pulse to check
        path = self.result.path
        if (
            not saved
            and path
            and load_result(path).config.resolved() != self.result.config.resolved()
        ):
            save_result(self.result)  # a threshold or the like has changed
        return self.result

    def _keep(self, name: str, stage: Group) -> None:
        stage.attrs["fingerprint"] = _fingerprint_text(name, self.result)
        self.result.stages[name] = stage
        save_result(self.result)

    def _model(self) -> Model:
        return Model.of(self.result, self.job.problem)

    def _absorber(self) -> Group:
        config, spacing = self.result.config, self.job.problem.grid.spacing
        absorber = self.job.absorber or designed_absorber(config, config.absorber.width, spacing)
        leakage = worst_leakage(config, absorber)
        if leakage > _LEAKY:
            _log.warning(
                "the absorber lets back up to %.1f%% of a wave; raise absorber.width", 100 * leakage
            )
        group = Group({"leakage": leakage})
        group.add("depth", absorber.depth, "bohr")
        group.add("potential", absorber.potential, "hartree", "depth")
        return group

    def _ground_state(self) -> Group:
        atom, grid = self.job.problem.atom, self.job.problem.grid
        width = Absorber(grid.spacing, self.result.stages["absorber"]["potential"]).width
        potential = tapered_potential(atom, grid, width)
        energy, state = ground_state(grid, potential)
        if energy >= atom.threshold:
            raise InputError(
                f"the potential binds no state in grid.half_width = {grid.half_width:g}; "
                "check the sign of atom.file, or lower atom.softening"
            )
        group = Group({"energy": energy, "ionization_potential": atom.threshold - energy})
        if isinstance(atom, SoftCoulomb):
            group.attrs["softening"] = atom.softening
        group.add("x", grid.x, "bohr")
        group.add("state", state, "1", "x")
        group.add("potential", potential, "hartree", "x")
        return group

    def _optimize(self) -> Group:
        model, start = self._model(), self.job.start
        if not isinstance(start, np.ndarray):
            return pulse_record(model, start, *self.workers.map(evolve, [(model, start)]))
        memory = Memory()
        if earlier := self.result.stages.get("optimize"):
            try:
                memory = load_memory(earlier.groups["memory"])
            except (KeyError, ValueError, IndexError) as error:
                raise InputError(
                    f"{self.result.name} is damaged: its checkpoint lacks {error}"
                ) from None

        def save(reached: Memory) -> None:
            self._keep("optimize", checkpoint_record(reached))

        settings = self.result.config.search
        strategy = Strategy(settings.seed, settings.window)
        memory = Optimization(
            model, start, memory, self.workers, save, self.listener, strategy
        ).run()
        save(memory)
        pulse = model.problem.field_space().series(ranking(memory)[0].here.x)
        return optimization_record(model, memory, *self.workers.map(evolve, [(model, pulse)]))

    def _validate(self) -> Group:
        stage = self.result.pulse_stage()
        return validation_record(self._model(), stage, list(CHECKS), self.workers)

    def _spectra(self) -> Group:
        return spectra_record(self._model(), self.result, self.workers)
