"""Takes a job through its stages, skipping those that still hold and saving after each."""

import logging
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from hhgopt.assembly.absorbers import designed_absorber, worst_leakage
from hhgopt.assembly.job import Job
from hhgopt.assembly.model import Model
from hhgopt.driving.checkpoint import Checkpoint, load_checkpoint
from hhgopt.driving.optimization import Optimization
from hhgopt.errors import InputError
from hhgopt.execution.progress import Listener, Progress
from hhgopt.execution.workers import Workers
from hhgopt.optimize.search import Strategy
from hhgopt.physics.absorber import Absorber
from hhgopt.physics.atom import SoftCoulomb
from hhgopt.physics.ground_state import ground_state
from hhgopt.physics.system import tapered_potential
from hhgopt.records import Group
from hhgopt.results.result import Result, load_result, save_result
from hhgopt.results.summary import CHECKS
from hhgopt.stages.fingerprints import fingerprint_text
from hhgopt.stages.outcome import (
    checkpoint_record,
    evolve,
    optimization_record,
    pulse_record,
    ranking,
)
from hhgopt.stages.spectra import spectra_record
from hhgopt.stages.validation import validation_record

_log = logging.getLogger(__name__)

_LEAKY = 1e-2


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
        stage.attrs["fingerprint"] = fingerprint_text(name, self.result)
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
        checkpoint = Checkpoint()
        if earlier := self.result.stages.get("optimize"):
            try:
                checkpoint = load_checkpoint(earlier.groups["memory"])
            except (KeyError, ValueError, IndexError) as error:
                raise InputError(
                    f"{self.result.name} is damaged: its checkpoint lacks {error}"
                ) from None

        def save(reached: Checkpoint) -> None:
            self._keep("optimize", checkpoint_record(reached))

        settings = self.result.config.search
        strategy = Strategy(settings.seed, settings.window)
        checkpoint = Optimization(
            model, start, checkpoint, self.workers, save, self.listener, strategy
        ).run()
        save(checkpoint)
        pulse = model.problem.field_space().series(ranking(checkpoint)[0].here.x)
        return optimization_record(model, checkpoint, *self.workers.map(evolve, [(model, pulse)]))

    def _validate(self) -> Group:
        stage = self.result.pulse_stage()
        return validation_record(self._model(), stage, list(CHECKS), self.workers)

    def _spectra(self) -> Group:
        return spectra_record(self._model(), self.result, self.workers)
