"""What the runner asks of a program's job, and what it hands to that job's stages."""

import json
from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple, Protocol, TypeAlias

from hhgopt.config.loader import flatten, named_files
from hhgopt.config.schema import Config
from hhgopt.files.inputs import InputFile
from hhgopt.records import Group
from hhgopt.results.result import Result, in_order, save_result
from hhgopt.runs.execution.progress import Listener
from hhgopt.runs.execution.workers import Workers
from hhgopt.warning import repeat


class Change(NamedTuple):
    """Either value is None if the key was not set."""

    old: Any
    new: Any


Changes: TypeAlias = dict[str, Change]


class Stages(Protocol):
    def compute(self, name: str) -> Mapping[str, Group]:
        """The record of this stage, and of any later one that it begins, by their names."""


class Job(ABC):
    """A run or a simulation that has passed every check which needs no work."""

    inputs: dict[str, InputFile]
    given: Config | None  # A run keeps its config as the user gave it, and a simulation has none.

    @property
    @abstractmethod
    def config(self) -> Config:
        """The config with all that was chosen for the user written in."""

    @property
    @abstractmethod
    def stages(self) -> Sequence[str]: ...

    @abstractmethod
    def begin(self, run: "Run") -> Stages: ...

    @abstractmethod
    def fingerprint(self, stage: str) -> dict[str, Any]:
        """Those of the `settings` on which the stage depends."""

    @abstractmethod
    def discarding(self, changes: Changes, stage: Group) -> Changes:
        """Those of the changes under which the stage's checkpoint could not go on."""

    def carry_over(self, earlier: Result, changes: Changes) -> None:  # noqa: B027
        """Make the earlier result's checkpoint fit these changes, none of which discards it."""

    def is_outdated(self, stage: Group) -> bool:
        """Whether an earlier release's optimization lacks something that going on would add."""
        return False

    def describe(self, key: str, change: Change) -> str:
        """The change in words, for a refusal."""
        return key

    @property
    def is_simulation(self) -> bool:
        return self.given is None

    @property
    def settings(self) -> dict[str, Any]:
        """Every setting by its dotted key, with a digest in the place of each file."""
        digests = {key: file.digest for key, file in self.inputs.items()}
        tables = self.config.resolved()
        for key, table, last in named_files(tables):  # A list of tables stays one value.
            table[last] = digests.get(key, table[last])
        return flatten(tables) | digests


@dataclass
class Run:
    """A job that is under way."""

    job: Job
    result: Result
    workers: Workers
    listener: Listener
    _warned: set[str] = field(default_factory=set)

    def keep(self, stages: Mapping[str, Group]) -> None:
        """Put these records into the result, finished or not, and save it."""
        for name, stage in stages.items():
            stage.attrs["fingerprint"] = json.dumps(self.job.fingerprint(name))
        self.result.stages = in_order({**self.result.stages, **stages})
        save_result(self.result)

    def warn(self, warnings: Iterable[str]) -> None:
        """Log each of a stage's warnings once."""
        for warning in warnings:
            if warning not in self._warned:
                self._warned.add(warning)
                repeat(warning)
