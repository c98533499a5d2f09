"""The commands that start from a config: init, run, simulate, sweep and fit.

Each imports what it needs only when it runs, so that help and errors come quickly.
"""

import shlex
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

import hhgopt
from hhgopt.cli import options
from hhgopt.cli.options import RESULTS_FOLDER, output_option, parse_axes, parse_settings
from hhgopt.errors import InputError
from hhgopt.programs import common_program, program_of
from hhgopt.terminal import note, print_json, say
from hhgopt.warning import warn

if TYPE_CHECKING:
    from hhgopt.results.result import Result
    from hhgopt.runs.execution.progress import Listener


def init(
    name: Annotated[str, typer.Argument(metavar="[NAME]", help="The file's name.")] = "hhgopt.toml",
    template: Annotated[
        str | None,
        typer.Option(
            metavar="gas|paper|laboratory",
            help="A short config for a gas source, the paper's problem, or a shaper's mask for one "
            "atom (laboratory). Default: every key, commented out.",
        ),
    ] = None,
) -> None:
    """Write a config to start from."""
    from hhgopt.config.reference import TEMPLATES, commented_config
    from hhgopt.files.writing import check_writable, write_atomically

    path = Path(name if name.lower().endswith(".toml") else f"{name}.toml")
    if not name.strip():
        raise InputError("the config needs a name")
    if template is not None and template.lower() not in TEMPLATES:
        raise InputError(f"--template = {template!r} must be one of {', '.join(TEMPLATES)}")
    check_writable(path)
    if path.exists():
        raise InputError(f"{path} exists already; give another name")
    write_atomically(
        path, (TEMPLATES[template.lower()] if template else commented_config()).encode()
    )
    say(f"wrote {path}; edit it, then: hhgopt run {shlex.quote(str(path))}")


def run(
    config: options.ConfigFile,
    output: Annotated[Path | None, output_option("RESULT", "Default: results/<config>.h5.")] = None,
    settings: options.Settings = None,
    until: Annotated[
        str,
        typer.Option(
            metavar="STAGE",
            help="Stop after absorber, ground_state, optimize, validate or spectra.",
        ),
    ] = "spectra",
    overwrite: options.Overwrite = False,
    workers: options.WorkerCount = None,
    scheduler: options.Scheduler = None,
    json: options.Json = False,
) -> None:
    """Design a gas source or optimize a pulse, and check the result. Run it again to resume."""
    loaded = hhgopt.load_config(config, parse_settings(settings))
    from hhgopt.cli.progress import show_progress

    with show_progress() as listener:
        result = hhgopt.run(
            loaded,
            output or RESULTS_FOLDER / f"{config.stem}.h5",
            until=until,
            overwrite=overwrite,
            workers=workers,
            scheduler=scheduler,
            progress=listener,
        )
    _conclude(result, json)


def simulate(
    config: options.ConfigFile,
    pulse: Annotated[
        str | None,
        typer.Option(
            metavar="FILE",
            help="A table of the field, a mask, a spectrum, or a result. Default: the config's own "
            "pulse.",
        ),
    ] = None,
    output: Annotated[Path | None, output_option("RESULT", "Default: write nothing.")] = None,
    settings: options.Settings = None,
    overwrite: options.Overwrite = False,
    json: options.Json = False,
) -> None:
    """Compute the light from a gas or an atom, with no optimization."""
    overrides = parse_settings(settings)
    loaded = hhgopt.load_config(config, overrides)
    idle = program_of(loaded).computing.IDLE_IN_A_SIMULATION + (("guess.",) if pulse else ())
    used = {"robustness.phase_samples"} if loaded.source.random_phase else set()
    for key in (key for key in overrides if key.startswith(idle) and key not in used):
        warn("%s has no effect on the simulation of this pulse", key)
    from hhgopt.cli.progress import show_progress

    with show_progress() as listener:
        renamed = _with_the_stage("simulate", listener)
        result = hhgopt.simulate(loaded, pulse, output, overwrite=overwrite, progress=renamed)
    _conclude(result, json)


def sweep(
    config: options.ConfigFile,
    over: Annotated[
        list[str],
        typer.Option(metavar="KEY=A,B,C", help="A key and its values. It may be repeated."),
    ],
    output: Annotated[
        Path | None, output_option("FOLDER", "Default: results/<config>-sweep.")
    ] = None,
    settings: options.Settings = None,
    overwrite: options.Overwrite = False,
    workers: options.WorkerCount = None,
    scheduler: options.Scheduler = None,
    json: options.Json = False,
) -> None:
    """Run a config for each combination of values. A rerun does only what is missing."""
    axes = parse_axes(over)
    overrides = parse_settings(settings)
    from hhgopt.cli import reports
    from hhgopt.cli.progress import show_progress

    folder = output or RESULTS_FOLDER / f"{config.stem}-sweep"
    with show_progress() as listener:
        summaries = hhgopt.sweep(
            config,
            axes,
            folder,
            overrides=overrides,
            overwrite=overwrite,
            workers=workers,
            scheduler=scheduler,
            progress=listener,
        )
    from hhgopt.plots.style import save_figure
    from hhgopt.plots.sweep import sweep_figure

    reports.write_sweep(folder / "summary.csv", summaries)
    panels = common_program(summaries).figures.sweep_panels(summaries)
    save_figure(sweep_figure(summaries, panels), folder / "summary.png")
    if json:
        print_json(summaries)
    else:
        values = [list(map(str, summary["point"].values())) for summary in summaries]
        reports.print_overview(list(axes), values, summaries)
    note(f"wrote {folder / 'summary.csv'} and {folder / 'summary.png'}")
    reports.exit_if_untrustworthy(summaries)


def fit(
    config: options.ConfigFile,
    data: Annotated[
        list[str],
        typer.Argument(metavar="DATA...", help="Measured spectra or scans, as tables of text."),
    ],
    output: Annotated[
        Path | None, output_option("RESULT", "Default: results/<config>-fit.h5.")
    ] = None,
    settings: options.Settings = None,
    overwrite: options.Overwrite = False,
    workers: options.WorkerCount = None,
    scheduler: options.Scheduler = None,
    json: options.Json = False,
) -> None:
    """Choose a config's ranges so that it explains your data. With no range, only compare."""
    loaded = hhgopt.load_config(config, parse_settings(settings))
    from hhgopt.cli.progress import show_progress

    with show_progress() as listener:
        result = hhgopt.fit(
            loaded,
            data,
            output or RESULTS_FOLDER / f"{config.stem}-fit.h5",
            overwrite=overwrite,
            workers=workers,
            scheduler=scheduler,
            progress=_with_the_stage("fit", listener),
        )
    _conclude(result, json)


def _with_the_stage(name: str, listener: "Listener") -> "Listener":
    """The stage that a file calls optimize goes by the command's own name."""
    return lambda progress: listener(
        replace(progress, stage=progress.stage.replace("optimize", name))
    )


def _conclude(result: "Result", json: bool) -> None:
    from hhgopt.cli import reports

    if json:
        print_json(result.summary)
    else:
        program_of(result.config).text.print_result(result)
    reports.exit_if_untrustworthy([result.summary])
