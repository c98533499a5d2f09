"""The two programs, and all that the core and the command line ask of them.

This is the one place that chooses between a gas and one atom. Each program is four modules, which
are loaded on first use, so that showing a result waits for no compiler and no figure.
"""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, Protocol

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from hhgopt.config.schema import Config
    from hhgopt.files.inputs import InputFile
    from hhgopt.files.shapers.masks import PixelMask
    from hhgopt.records import Group
    from hhgopt.results.layout import Layout
    from hhgopt.results.result import Result
    from hhgopt.results.verdict import Comparison
    from hhgopt.runs.execution.progress import Listener
    from hhgopt.runs.execution.workers import Workers
    from hhgopt.runs.exporting import ExportFlags
    from hhgopt.runs.job import Job
    from hhgopt.runs.own_optimizer import Objective


class Computing(Protocol):
    """The work behind the public functions."""

    RUNS_IN_PROCESSES: bool  # Otherwise the workers of a run are threads.
    IDLE_IN_A_SIMULATION: tuple[str, ...]  # These are the beginnings of keys.

    def plan_run(self, config: Config, threads: int) -> Job: ...

    def plan_simulation(self, config: Config, pulse: InputFile | None) -> Job: ...

    def plan_fit(self, config: Config, data: Sequence[str]) -> Job: ...

    def needs_a_run(self, config: Config) -> bool:
        """Otherwise nothing is free, and a sweep only simulates."""

    def objective(self, config: Config) -> Objective: ...

    def validate(
        self, result: Result, checks: Sequence[str] | None, workers: Workers, listener: Listener
    ) -> dict[str, Group]:
        """The stages that these checks renew. None stands for the checks that a run makes."""

    def with_spectra(self, result: Result) -> Result:
        """The result, with its spectra stage computed in memory if the file has none."""

    def count_runners_up(self, result: Result) -> int: ...

    def pixel_mask(self, result: Result, runner_up: int) -> PixelMask: ...

    def export(self, result: Result, path: Path, flags: ExportFlags) -> None:
        """Write whatever the flags ask for, other than a mask."""


class Summary(Protocol):
    """What the stages of a result hold, and what they mean."""

    FIELDS: tuple[str, ...]  # These are None in the other program's summary.
    LAYOUT: Layout

    def fields(self, config: Config, stages: Mapping[str, Group]) -> dict[str, Any]:
        """Those of its own FIELDS that are known, and any shared ones that it reads otherwise."""

    def problems(self, config: Config, stages: Mapping[str, Group]) -> list[str]:
        """Why the optimization cannot be trusted, apart from any failed check."""

    def compare(self, config: Config, stages: Mapping[str, Group], check: str) -> Comparison:
        """What a check found of the light."""


class Text(Protocol):
    """Results as text for people, and as tables for spreadsheets."""

    SWEEP_FIELDS: tuple[str, ...]  # These open a row of a sweep's table.

    def print_result(self, result: Result) -> None: ...

    def print_harmonics(self, results: Sequence[Result]) -> None: ...

    def headline(self, summary: Mapping[str, Any]) -> str: ...

    def overview(self, summary: Mapping[str, Any]) -> dict[str, str]:
        """One row of a table of several results, by its headings."""

    def sweep_details(self, summary: Mapping[str, Any]) -> dict[str, Any]:
        """What ends a row of a sweep's table, by its headings."""

    def why_incomparable(self, summaries: Sequence[Mapping[str, Any]]) -> Iterable[str]: ...

    def write_spectra(self, path: Path, results: Sequence[Result]) -> list[Path]:
        """Returns the files that it wrote."""


class Figures(Protocol):
    def sweep_panels(self, summaries: Sequence[Mapping[str, Any]]) -> dict[str, str]:
        """The label of each field of the summaries that is drawn."""

    def sheet_figure(self, result: Result) -> Figure: ...

    def spectrum_figure(self, results: Sequence[Result], fourier: bool) -> Figure: ...


class Program(Protocol):
    medium: str  # This is its name in a summary.

    @property
    def computing(self) -> Computing: ...

    @property
    def summary(self) -> Summary: ...

    @property
    def text(self) -> Text: ...

    @property
    def figures(self) -> Figures: ...


class _Gas:
    medium = "gas"

    @property
    def computing(self) -> Computing:
        from hhgopt.gas import computing

        return computing

    @property
    def summary(self) -> Summary:
        from hhgopt.gas.report import summary

        return summary

    @property
    def text(self) -> Text:
        from hhgopt.gas.report import text

        return text

    @property
    def figures(self) -> Figures:
        from hhgopt.gas.report import figures

        return figures


class _OneAtom:
    medium = "one atom"

    @property
    def computing(self) -> Computing:
        from hhgopt.one_atom import computing

        return computing

    @property
    def summary(self) -> Summary:
        from hhgopt.one_atom.report import summary

        return summary

    @property
    def text(self) -> Text:
        from hhgopt.one_atom.report import text

        return text

    @property
    def figures(self) -> Figures:
        from hhgopt.one_atom.report import figures

        return figures


GAS: Program = _Gas()
ONE_ATOM: Program = _OneAtom()
PROGRAMS = (GAS, ONE_ATOM)


def program_of(config: Config) -> Program:
    return GAS if config.gas else ONE_ATOM


def common_program(summaries: Iterable[Mapping[str, Any]]) -> Program:
    """The program of all these results. A mixture has only the figures of one atom in common."""
    media = {summary["medium"] for summary in summaries} - {None}
    return next((program for program in PROGRAMS if media == {program.medium}), ONE_ATOM)
