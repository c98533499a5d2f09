"""The `hhgopt` command, and its exit status."""

import os
import sys
from typing import Annotated

import typer

from hhgopt.cache import cache_folder
from hhgopt.cli import computing, inspecting, interrupts
from hhgopt.errors import HhgoptError, InputError
from hhgopt.terminal import note, set_up
from hhgopt.version import __version__
from hhgopt.warning import collecting

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)
for command in (
    computing.init,
    computing.run,
    computing.simulate,
    computing.sweep,
    computing.fit,
    inspecting.show,
    inspecting.validate,
    inspecting.spectrum,
    inspecting.plot,
    inspecting.export,
):
    app.command()(command)


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"hhgopt {__version__}")
        raise typer.Exit


@app.callback()
def _program(
    _version: Annotated[
        bool,
        typer.Option("--version", callback=_print_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    """Design high-harmonic sources: the focus, the gas, the colours and the pulse.

    Exit status: 0 done, 1 no trustworthy result, 2 bad input, 130 interrupted.
    """


def execute(arguments: list[str]) -> int:
    """Run one command line, and return its exit status."""
    set_up()
    try:
        with collecting():
            app(arguments, prog_name="hhgopt")
    except SystemExit as end:
        return int(end.code or 0)
    except HhgoptError as error:
        note(f"error: {error}", "red")
        return 2 if isinstance(error, InputError) else 1
    except MemoryError:
        note("error: out of memory; lower propagator.memory or --workers", "red")
        return 1
    return 0


def main() -> None:
    # OpenBLAS is held to one thread anyway, and is spared the start-up of its pool. Apple's
    # Accelerate can be held only in this way.
    for name in ("OPENBLAS_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"):
        os.environ.setdefault(name, "1")
    # matplotlib wants a writable folder before it is imported, and the home folder may be none.
    if not os.access(os.environ.get("HOME", "."), os.W_OK) and (
        folder := cache_folder("matplotlib")
    ):
        os.environ.setdefault("MPLCONFIGDIR", str(folder))
    try:
        interrupts.install()
        status = execute(sys.argv[1:])
    finally:
        if interrupts.requested():
            interrupts.leave()
    sys.exit(status)
