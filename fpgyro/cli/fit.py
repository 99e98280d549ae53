"""`fpgyro fit`."""

from pathlib import Path
from typing import Any, Literal

import typer

import fpgyro as fg
from fpgyro.cli import options as opt
from fpgyro.cli.options import option
from fpgyro.cli.output import FORCE, OUTPUT, blank_figure, choose_path, write
from fpgyro.cli.table_options import TABLE
from fpgyro.errors import InputError, collected


def _ends(name: str, text: str, flag: str) -> tuple[Any, ...]:
    ends = text.split(":")
    if len(ends) != 2:
        raise InputError(f"{flag}{text} cannot be read. Write {flag}LOW:HIGH.")
    texts = [opt.plausible(name, end) or None for end in ends]
    return tuple(text if text is None or opt.bare(text) is None else float(text) for text in texts)


def fit(
    data: list[Path] = typer.Argument(
        ..., metavar="DATA", help="A table, a NetCDF file or a folder for each run."
    ),
    frequency: list[str] = option("Such as 7Hz. Repeat for each run.", "FREQUENCY", ...),
    radius: str = option("Inner radius R of the vessel.", "LENGTH", ...),
    method: Literal["fp", "gtd", "gaussian"] = option(
        "The full equation, the reduced one, or the paper's steady Gaussian.", default="fp"
    ),
    cells: Literal["auto", "identical", "varied"] = option(
        "auto fits a varied culture if the residuals reject identical cells.", default="auto"
    ),
    closure: opt.ClosureName | None = opt.CLOSURE,
    geometry: Literal["cylinder", "planar"] = option(
        "The experiment, or the paper's slab.", default="cylinder"
    ),
    gravity: str = opt.GRAVITY,
    fix: list[str] | None = option("Such as speed=100um/s. Repeatable.", "NAME=VALUE"),
    bound: list[str] | None = option("Such as time_shift=0s:60s. Repeatable.", "NAME=LOW:HIGH"),
    window: str | None = option("Fit only this far from the axis. By default, 0.85 R.", "LENGTH"),
    time_range: str | None = option("Fit only these times, such as 0s:300s or :5min.", "FROM:TO"),
    steady_after: str | None = option(
        "Average from this time on, and fit one steady profile.", "TIME"
    ),
    sheet_thickness: str | None = opt.SHEET_THICKNESS,
    dark: float | None = option("The camera's offset, if the data still hold it.", "NUMBER"),
    time_limit: str | None = option("Then, as at Ctrl-C, give the best result so far.", "TIME"),
    table: dict[str, Any] = TABLE,
    output: Path | None = OUTPUT,
    force: bool = FORCE,
) -> None:
    """Fit cell parameters, with error bars, to measured profiles."""
    if len(frequency) > 1:
        data = opt.named_files(data)
    # Several files with one frequency and a way to time them are the frames of one run.
    one_run = len(frequency) == 1 and (len(data) == 1 or table["interval"] or table["times"])
    sources: list[Any] = [data if len(data) > 1 else data[0]] if one_run else data
    if len(sources) != len(frequency):
        raise InputError(
            f"There are {len(data)} DATA and {len(frequency)} --frequency. Give a frequency for "
            "each run or, if the files are frames of one run, their --interval."
        )
    if closure and method != "gtd":
        raise InputError(f"--closure has no effect with --method {method}. Use --method gtd.")
    if time_limit and method == "gaussian":
        raise InputError("--time-limit has no effect with --method gaussian, which is quick.")
    if cells == "varied" and method == "gaussian":
        raise InputError("--method gaussian is for identical cells. Drop it, or --cells varied.")
    flows = [opt.vessel(each, radius, geometry, gravity) for each in frequency]
    fixed, bounds = opt.assignments(fix, "--fix").items(), opt.assignments(bound, "--bound").items()
    options: dict[str, Any] = {
        "fixed": {name: opt.plausible(name, text) for name, text in fixed},
        "bounds": {name: _ends(name, text, f"--bound {name}=") for name, text in bounds},
        "window": window and opt.plausible("window", window),
        "time_range": time_range and _ends("time_range", time_range, "--time-range "),
        "steady_after": steady_after,
        "sheet_thickness": sheet_thickness,
        "dark": dark,
    }
    path = choose_path(output, force, "fpgyro-fit")
    if any(path.resolve() == source.resolve() for source in opt.named_files(data)):
        raise InputError(f"--output {path} would replace the data. Choose another name.")
    runs = [fg.read_profiles(source, **table) for source in sources]
    with collected():  # the summary ends with the warnings
        if method == "gaussian":
            result = fg.fit_gaussian(runs, flows, **options)
        else:
            chosen = fg.GTD(closure) if method == "gtd" else None
            result = fg.fit(runs, flows, chosen, cells=cells, time_limit=time_limit, **options)
    typer.echo(result.attrs["summary"])
    write(result, fg.plot.fit(result, blank_figure()), path, force)
