"""The `fpgyro` command."""

import io
import sys
import warnings
from concurrent.futures import BrokenExecutor
from typing import Any

import typer

from fpgyro.cli import compare, fit, profiles, run, simulate, sweep
from fpgyro.cli.groups import expanded
from fpgyro.errors import InputError, ResultWarning, ToleranceError
from fpgyro.version import __version__

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)
_COMMANDS = run.run, compare.compare, sweep.sweep, simulate.simulate, profiles.profiles, fit.fit
for command in _COMMANDS:
    app.command()(expanded(command))


def _show_version(asked: bool) -> None:
    if asked:
        typer.echo(f"fpgyro {__version__}")
        raise typer.Exit


@app.callback()
def _about(
    version: bool = typer.Option(
        False, "--version", callback=_show_version, help="Show the version."
    ),
) -> None:
    """Gyrotactic swimmers in a spinning vessel, and in sheared flows.

    Bare numbers are in SI units, and frequencies in turns per second. Units may be written out,
    as in 100um/s, 18mm or 420rpm.
    """


def _show_warning(message: Warning | str, *_: Any, **__: Any) -> None:
    typer.echo(f"Warning: {message}", err=True)


def main(arguments: list[str] | None = None) -> None:
    """Run a command and exit. Mistakes and warnings are shown as plain lines."""
    if isinstance(sys.stdout, io.TextIOWrapper):  # a narrow encoding must not lose a result
        sys.stdout.reconfigure(errors="backslashreplace")
    with warnings.catch_warnings():
        warnings.simplefilter("default", ResultWarning)
        warnings.showwarning = _show_warning
        try:
            # On Windows, Typer would make several words of a pattern like --dark "dark*.tif".
            app(arguments, prog_name="fpgyro", windows_expand_args=False)
        except (InputError, ToleranceError, OSError, MemoryError, BrokenExecutor) as error:
            typer.echo(f"Error: {str(error) or 'out of memory. Ask for less.'}", err=True)
            sys.exit(2 if isinstance(error, InputError) else 1)
