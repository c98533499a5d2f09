"""The commands that start from results: show, validate, spectrum, plot and export.

None of them changes a result file, except that validate adds its verdict.
"""

import math
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

import hhgopt
from hhgopt.cli import options
from hhgopt.cli.options import RESULTS_FOLDER, output_option
from hhgopt.errors import HhgoptError, InputError
from hhgopt.programs import program_of
from hhgopt.terminal import note, print_json, say
from hhgopt.warning import collected, warn

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from hhgopt.results.result import Result


def show(files: options.ResultFiles, json: options.Json = False) -> None:
    """Show one result in full, or several as a table. It may still be running."""
    from hhgopt.cli import reports

    results = [hhgopt.load_result(file) for file in files]
    summaries = [result.summary for result in results]
    if json:
        print_json(summaries)
        return
    if len(results) == 1:
        program_of(results[0].config).text.print_result(results[0])
    else:
        reports.print_overview(["file"], [[result.name] for result in results], summaries)
    reports.print_problems(summaries)


def validate(
    files: Annotated[
        list[Path] | None,
        typer.Argument(metavar="[RESULT]...", help="Default: all in results/.", readable=False),
    ] = None,
    doubled_grid: Annotated[
        bool, typer.Option("--doubled-grid", help="Check with a box twice as wide.")
    ] = False,
    finer_grid: Annotated[
        bool, typer.Option("--finer-grid", help="Check with a finer grid in space.")
    ] = False,
    finer_step: Annotated[
        bool, typer.Option("--finer-step", help="Check with half the time step.")
    ] = False,
    cross_check: Annotated[
        bool,
        typer.Option(
            "--cross-check",
            help="Check a gas with the 3D atom, or the 1D atom with the other propagator.",
        ),
    ] = False,
    more_partial_waves: Annotated[
        bool,
        typer.Option(
            "--more-partial-waves", help="Check the 3D atom with 1.5 times the partial waves."
        ),
    ] = False,
    sensitivity: Annotated[
        bool,
        typer.Option(
            "--sensitivity", help="Plot one atom's yield against errors of amplitude and phase."
        ),
    ] = False,
    focus: Annotated[
        bool,
        typer.Option("--focus", help="Sum one atom's yield over a Gaussian focus, and plot it."),
    ] = False,
    json: options.Json = False,
) -> None:
    """Check results by computing them again in other ways, and store the verdict in them."""
    from hhgopt.cli import reports
    from hhgopt.cli.progress import show_progress
    from hhgopt.results.summary import CHECKS
    from hhgopt.runs.validating import store_checks

    flags = (doubled_grid, finer_grid, finer_step, cross_check, more_partial_waves)
    flagged = [name for name, on in zip(CHECKS, flags, strict=True) if on]
    checks = flagged if flagged or sensitivity or focus else None
    results = [hhgopt.load_result(file) for file in files] if files else _finished_results()
    for result in results:
        result.pulse_stage()  # any error comes before the work
    summaries = []
    for result in results:
        before = len(collected())
        with show_progress() as listener:
            checked = hhgopt.validate(result, checks, progress=listener)
        store_checks(checked)
        summaries.append(summary := checked.summary)
        if not json:
            say(f"{result.name}: {program_of(result.config).text.headline(summary)}", "bold")
            reports.print_checks(checked)
        for problem in (text for text in result.problems if text not in checked.problems):
            warn("%s: earlier, %s", result.name, problem)
        if sensitivity:
            from hhgopt.one_atom.report.scans import print_sensitivity
            from hhgopt.one_atom.report.sensitivity import sensitivity_figure

            scan = hhgopt.sensitivity(result)
            summary["sensitivity"] = {name: _plain(array) for name, array in asdict(scan).items()}
            if not json:
                print_sensitivity(scan)
            _save_beside(sensitivity_figure(scan, result), Path(result.name), "-sensitivity")
        if focus:
            from hhgopt.one_atom.report.focus import focus_figure
            from hhgopt.one_atom.report.scans import print_focus

            jet = hhgopt.focus(result)
            summary["focus"] = {name: _plain(value) for name, value in asdict(jet).items()}
            if not json:
                print_focus(jet)
            _save_beside(focus_figure(jet, result), Path(result.name), "-focus")
        summary["warnings"] = list(dict.fromkeys([*summary["warnings"], *collected()[before:]]))
    if json:
        print_json(summaries)
    reports.exit_if_untrustworthy(summaries)


def spectrum(
    files: options.ResultFiles,
    output: Annotated[
        Path | None,
        output_option("FILE", "A .png, .pdf, .svg or .csv. Default: a PNG beside the result."),
    ] = None,
    fourier: Annotated[
        bool,
        typer.Option("--fourier", help="Draw the power spectrum under a Hann window instead."),
    ] = False,
    json: options.Json = False,
) -> None:
    """List the harmonics, and draw the spectrum."""
    from hhgopt.cli import reports

    as_csv = output is not None and output.suffix.lower() == ".csv"
    results = _with_spectra(files, None if as_csv else output)
    program, *others = {program_of(result.config) for result in results}
    if others or (fourier and "power" not in results[0].stages["spectra"].arrays):
        raise InputError(
            "a gas's spectrum counts photons, so it goes neither with one atom's nor with --fourier"
        )
    if json:
        print_json([{**result.summary, "harmonics": result.harmonics} for result in results])
    else:
        program.text.print_harmonics(results)
    if output and as_csv:
        for path in program.text.write_spectra(output, results):
            note(f"wrote {path}")
    else:
        kind = "-fourier" if fourier else ""
        suffix = kind + ("-spectrum" if len(results) == 1 else "-spectra")
        _save_beside(program.figures.spectrum_figure(results, fourier), files[0], suffix, output)
    reports.print_problems([result.summary for result in results])


def plot(
    file: options.ResultFile,
    output: Annotated[
        Path | None, output_option("FIGURE", "A .png, .pdf or .svg. Default: beside the result.")
    ] = None,
) -> None:
    """Draw a result on one sheet."""
    from hhgopt.cli import reports

    (result,) = _with_spectra([file], output)
    _save_beside(program_of(result.config).figures.sheet_figure(result), file, "", output)
    reports.print_problems([result.summary])


def export(
    file: options.ResultFile,
    output: Annotated[Path, output_option("FILE", "The text file to write.")],
    config: Annotated[
        bool, typer.Option("--config", help="Write a gas's set-up as a config with no ranges.")
    ] = False,
    shaper: Annotated[
        bool,
        typer.Option("--shaper", help="Write the pulse's spectral amplitude and phase instead."),
    ] = False,
    mask: Annotated[
        bool, typer.Option("--mask", help="Write the transmission and phase of each pixel instead.")
    ] = False,
    device: Annotated[
        str | None,
        typer.Option(
            metavar="dazzler|waveshaper",
            help="With --mask: write what that shaper loads. For a Dazzler, -o is a folder.",
        ),
    ] = None,
    sign_test: Annotated[
        bool,
        typer.Option(
            "--sign-test", help="With --mask: write a known GDD, to test a shaper's sign."
        ),
    ] = False,
    other_sign: Annotated[
        bool, typer.Option("--other-sign", help="With --mask: negate the phase.")
    ] = False,
    octopus: Annotated[
        bool, typer.Option("--octopus", help="Write t and field as Octopus reads them.")
    ] = False,
    runner_up: Annotated[
        int, typer.Option(metavar="N", help="Write the N-th runner-up in place of the best.")
    ] = 0,
    every: Annotated[int, typer.Option(metavar="N", help="Write only every N-th time point.")] = 1,
) -> None:
    """Write a set-up, a mask or a pulse. With no flag, the field in atomic units."""
    from hhgopt.cli import reports

    result = hhgopt.load_result(file)
    hhgopt.export(
        result,
        output,
        shaper=shaper,
        mask=mask,
        octopus=octopus,
        runner_up=runner_up,
        every=every,
        config=config,
        device=device,
        other_sign=other_sign,
        sign_test=sign_test,
    )
    note(f"wrote {output}")
    reports.print_problems([result.summary])


def _plain(value: Any) -> Any:
    """For JSON, which has no arrays and no NaN."""
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    return None if value is None else value.tolist()


def _finished_results() -> list["Result"]:
    results = []
    for file in sorted(RESULTS_FOLDER.glob("*.h5")):
        try:
            (result := hhgopt.load_result(file)).pulse_stage()
        except InputError as error:
            note(f"warning: {file} is skipped: {error}", "yellow")
        else:
            results.append(result)
    if not results:
        raise InputError(f"there is no finished result in {RESULTS_FOLDER}/; name a file")
    return results


def _with_spectra(files: list[Path], figure: Path | None) -> list["Result"]:
    results = [hhgopt.load_result(file) for file in files]
    if figure:
        from hhgopt.plots.style import check_figure_path

        check_figure_path(figure)
    if all("spectra" in result.stages for result in results):
        return results
    return [program_of(result.config).computing.with_spectra(result) for result in results]


def _save_beside(figure: "Figure", result: Path, suffix: str, chosen: Path | None = None) -> None:
    """Unless a file was chosen, fall back on the working directory, and then on a warning."""
    from hhgopt.plots.style import save_figure

    name = f"{result.stem}{suffix}.png"
    failure: HhgoptError | None = None
    for path in [chosen] if chosen else [result.with_name(name), Path(name)]:
        try:
            save_figure(figure, path)
        except HhgoptError as error:
            if chosen:
                raise
            failure = failure or error
        else:
            note(f"wrote {path}")
            return
    warn("no figure was written: %s", failure)
