"""`fpgyro fit`."""

from pathlib import Path
from typing import Annotated, Any, Literal

import typer

import fpgyro as fg
from fpgyro.cli import options as opt, table_options as table
from fpgyro.cli.output import Force, Output, blank_figure, choose_path, write
from fpgyro.errors import InputError, collected


def _bounds(name: str, text: str) -> tuple[Any, ...]:
    ends = text.split(":")
    if len(ends) != 2:
        raise InputError(f"--bound {name}={text} cannot be read. Write {name}=LOW:HIGH.")
    texts = [opt.plausible(name, end) or None for end in ends]
    return tuple(text if text is None or opt.bare(text) is None else float(text) for text in texts)


def fit(
    data: Annotated[
        list[Path],
        typer.Argument(metavar="DATA", help="A table, a NetCDF file or a folder for each run."),
    ],
    frequency: Annotated[
        list[str], typer.Option(metavar="FREQUENCY", help="Such as 7Hz. Repeat for each run.")
    ],
    radius: opt.Radius,
    method: Annotated[
        Literal["fp", "gtd", "gaussian"],
        typer.Option(help="The full equation, the reduced one, or the paper's steady Gaussian."),
    ] = "fp",
    cells: Annotated[
        Literal["auto", "identical", "varied"],
        typer.Option(help="auto fits a varied culture if the residuals reject identical cells."),
    ] = "auto",
    closure: opt.Closure = None,
    geometry: opt.Geometry = "cylinder",
    gravity: opt.Gravity = opt.GRAVITY,
    fix: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME=VALUE", help="Such as speed=100um/s. Repeatable."),
    ] = None,
    bound: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME=LOW:HIGH", help="Such as time_shift=0s:60s. Repeatable."),
    ] = None,
    window: Annotated[
        str | None, typer.Option(metavar="LENGTH", help="Fit only this far from the axis.")
    ] = None,
    steady_after: Annotated[
        str | None,
        typer.Option(metavar="TIME", help="Average from this time on, and fit one steady profile."),
    ] = None,
    sheet_thickness: opt.SheetThickness = None,
    length_unit: table.LengthUnit = None,
    pixel_size: table.PixelSize = None,
    axis: table.Axis = None,
    time_unit: table.TimeUnit = None,
    interval: table.Interval = None,
    times: table.Times = None,
    layout: table.Layout = None,
    position_column: table.PositionColumn = None,
    density_columns: table.DensityColumns = None,
    time_column: table.TimeColumn = None,
    decimal: table.Decimal = None,
    sheet: table.Sheet = None,
    output: Output = None,
    force: Force = False,
) -> None:
    """Fit cell parameters, with error bars, to measured profiles."""
    # Several files with one frequency and a way to time them are the frames of one run.
    one_run = len(frequency) == 1 and (len(data) == 1 or interval or times)
    sources: list[Any] = [data if len(data) > 1 else data[0]] if one_run else data
    if len(sources) != len(frequency):
        raise InputError(
            f"There are {len(data)} DATA and {len(frequency)} --frequency. Give a frequency for "
            "each run or, if the files are frames of one run, their --interval."
        )
    if closure and method != "gtd":
        raise InputError(f"--closure has no effect with --method {method}. Use --method gtd.")
    if cells == "varied" and method == "gaussian":
        raise InputError("--method gaussian is for identical cells. Drop it, or --cells varied.")
    flows = [opt.vessel(each, radius, geometry, gravity) for each in frequency]
    options: dict[str, Any] = {
        "fixed": {
            name: opt.plausible(name, text) for name, text in opt.assignments(fix, "--fix").items()
        },
        "bounds": {
            name: _bounds(name, text) for name, text in opt.assignments(bound, "--bound").items()
        },
        "window": window and opt.plausible("window", window),
        "steady_after": steady_after,
        "sheet_thickness": sheet_thickness,
    }
    path = choose_path(output, force, "fpgyro-fit")
    if any(path.resolve() == source.resolve() for source in data):
        raise InputError(f"--output {path} would replace the data. Choose another name.")
    runs = [
        fg.read_profiles(
            source,
            length_unit=length_unit,
            pixel_size=pixel_size and opt.plausible("pixel_size", pixel_size),
            axis=axis,
            time_unit=time_unit,
            interval=interval,
            times=times,
            layout=layout,
            position_column=position_column,
            density_columns=density_columns,
            time_column=time_column,
            decimal=decimal,
            sheet=sheet,
        )
        for source in sources
    ]
    with collected():  # the summary ends with the warnings
        if method == "gaussian":
            result = fg.fit_gaussian(runs, flows, **options)
        else:
            chosen = fg.GTD(closure or "local") if method == "gtd" else None
            result = fg.fit(runs, flows, chosen, cells=cells, **options)
    typer.echo(result.attrs["summary"])
    write(result, fg.plot.fit(result, blank_figure()), path, force)
