"""`fpgyro compare`."""

from pathlib import Path
from typing import Any, get_args

import typer

import fpgyro as fg
from fpgyro.cli import options as opt
from fpgyro.cli.flow_options import FLOW
from fpgyro.cli.options import option
from fpgyro.cli.output import FORCE, OUTPUT, blank_figure, choose_path, describe, write
from fpgyro.model import AnyFlow, Cells

_CLOSURES = option(
    f"Repeatable: {', '.join(get_args(opt.ClosureName))}. By default local, with paper in the "
    "spinning vessel and gradient in any other flow.",
    "NAME",
)


def _density_table(result: Any, word: str) -> None:
    typer.echo("Errors are in the enclosed fraction, against the full equation (fp).")
    width, timed = max(10, *map(len, result["solver"].values)), "time" in result.dims
    when, last = ("   at (s)", "last ") if timed else ("", "     ")
    heads = f"largest error{when}   numerical or sampling   {last}mean {word} (mm)"
    typer.echo(f"{'method':<{width}} {heads}")
    for label in result["solver"].values:
        one = result.sel(solver=label)
        gap = f"{float(one['error'].max()):13.4f}" if label != "fp" else f"{'-':>13}"
        if timed:
            gap += f" {float(one['error'].idxmax()):8g}" if label != "fp" else f" {'-':>8}"
        typer.echo(
            f"{label:<{width}} {gap} {float(one['error_estimate']):23.1e} "
            f"{1e3 * one[f'mean_{word}'].values.flat[-1]:23.4f}"
        )


def _dispersion_table(result: Any) -> None:
    when = f" at {float(result['time']):g} s" if "time" in result.coords else ""
    typer.echo(f"Errors are in the dispersivity{when}, against the full equation (fp).")
    typer.echo(
        f"{'method':<19}drift (mm/s)   dispersivity (mm2/s)     error   numerical or sampling"
    )
    for label in result["solver"].values:
        one = result.sel(solver=label)
        gap = f"{float(one['dispersivity_error']):+.1%}" if label != "fp" else "-"
        typer.echo(
            f"{label:<19}{1e3 * one['drift']:12.5g} {1e6 * one['dispersivity']:22.5g} {gap:>9} "
            f"{float(one['error_estimate']):23.1e}"
        )


def compare(
    swimmer: Cells = opt.CELLS,
    vessel: AnyFlow = FLOW,
    closure: list[str] | None = _CLOSURES,
    correlation_time: str | None = opt.CORRELATION_TIME,
    particles: Any = opt.PARTICLES,
    duration: str | None = option("Length of the run; 900s by default.", "TIME"),
    interval: str | None = option("Time between frames; 15s by default.", "TIME"),
    steady: bool = typer.Option(False, "--steady", help="Of the steady state, or of the cycle."),
    dispersion: bool = opt.DISPERSION,
    tolerance: float | None = opt.TOLERANCE,
    output: Path | None = OUTPUT,
    force: bool = FORCE,
) -> None:
    """Run the full equation, GTD and the particles, and show how they differ."""
    from fpgyro.runs.posing import refuse_unused

    if dispersion:
        refuse_unused("--dispersion", **{"--steady": steady or None})
    if timeless := steady or (dispersion and not duration):
        timed = {"--duration": duration, "--interval": interval}
        refuse_unused("--steady" if steady else "--dispersion and no --duration", **timed)
    times = None if timeless else opt.frames(duration or "900s", interval or "15s")
    path = choose_path(output, force, "fpgyro-compare")
    result = fg.compare(
        swimmer,
        vessel,
        times,
        closures=closure or None,
        correlation_time=correlation_time,
        dispersion=dispersion,
        particles=particles,
        tolerance=fg.FokkerPlanck.tolerance if tolerance is None else tolerance,
    )
    describe(swimmer, vessel)
    if dispersion and vessel.domain.column:
        for way in result["i"].values:
            typer.echo(f"Along {way}:")
            _dispersion_table(result.sel(i=way, j=way))
    elif dispersion:
        _dispersion_table(result.isel(time=-1, missing_dims="ignore"))
    else:
        _density_table(result, (vessel.domain.column or vessel.domain).mean)
    write(result, fg.plot.comparison(result, blank_figure()), path, force)
