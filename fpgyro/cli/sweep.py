"""`fpgyro sweep`."""

import contextlib
from pathlib import Path
from typing import Annotated, Any

import numpy as np
import typer

import fpgyro as fg
from fpgyro import units
from fpgyro.cli import flow_options as water, options as opt
from fpgyro.cli.output import Force, Output, blank_figure, choose_path, write
from fpgyro.errors import InputError
from fpgyro.model.quantities import QUANTITIES
from fpgyro.runs.sweeps.grid import MAX_POINTS, axis_names

_FORMS = "NAME=A,B,C or NAME=FIRST:LAST:COUNT, with :log for even ratios"


def _axis(name: str, text: str, known: list[str]) -> Any:
    units.choice(name, "--axis", known)
    values = text.split(":")[:2] if ":" in text else text.split(",")
    if len({opt.bare(value) is None for value in values if opt.bare(value) != 0}) > 1:
        raise InputError(f"--axis {name}={text} has a unit on only some values. Give one to each.")
    if ":" not in text:
        return [opt.plausible(name, part.strip()) for part in values]
    parts = text.split(":")
    if len(parts) < 3 or parts[3:] not in ([], ["log"]):
        raise InputError(f"--axis {name}={text} cannot be read. Write {_FORMS}.")
    kind, geometric = QUANTITIES.get(name, ("number",))[0], len(parts) == 4
    ends = [
        units.scalar(opt.plausible(name, end), name, kind, positive=geometric, signed=not geometric)
        for end in values
    ]
    count = units.integer(units.scalar(parts[2], "COUNT", "number"), "COUNT", 2, MAX_POINTS)
    return (np.geomspace if geometric else np.linspace)(ends[0], ends[1], count)


def _client(address: str | None) -> Any:
    if address is None:
        return contextlib.nullcontext()
    try:
        from distributed import Client
    except ImportError:
        raise InputError("--scheduler needs Dask's distributed: pip install distributed") from None
    return Client(address, timeout=10)


def sweep(
    axis: Annotated[
        list[str],
        typer.Option(
            metavar="NAME=VALUES",
            help=f"{_FORMS}. Repeatable. NAME is an option of the cell or the flow, stability, "
            "epsilon, and gamma_radius or shear_number.",
        ),
    ],
    method: opt.MethodName = "fp",
    closure: opt.Closure = None,
    speed: opt.Speed = opt.PAPER_SPEED,
    reorientation_time: opt.ReorientationTime = opt.PAPER_REORIENTATION,
    rotational_diffusivity: opt.RotationalDiffusivity = opt.PAPER_DIFFUSIVITY,
    speed_spread: opt.SpeedSpread = 0.0,
    reorientation_time_spread: opt.ReorientationTimeSpread = 0.0,
    elongation: opt.Elongation = 0.0,
    flow: water.Name = "solid-body",
    geometry: water.Geometry = None,
    frequency: water.Frequency = None,
    radius: water.Radius = None,
    gravity: water.Gravity = None,
    peak_velocity: water.PeakVelocity = None,
    half_width: water.HalfWidth = None,
    depth: water.Depth = None,
    thickness: water.Thickness = None,
    height: water.Height = None,
    core_radius: water.CoreRadius = None,
    duration: Annotated[
        str | None, typer.Option(metavar="TIME", help="Length of each run. By default, steady.")
    ] = None,
    interval: Annotated[
        str | None, typer.Option(metavar="TIME", help="Time between frames; 15s by default.")
    ] = None,
    tolerance: opt.Tolerance = None,
    count: opt.Count = None,
    time_step: opt.TimeStep = None,
    seed: opt.Seed = None,
    store: Annotated[
        Path | None,
        typer.Option(metavar="FOLDER", help="Save each point here; the same command resumes."),
    ] = None,
    workers: Annotated[int | None, typer.Option(help="Processes; by default, all cores.")] = None,
    scheduler: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Run on this Dask cluster instead.")
    ] = None,
    output: Output = None,
    force: Force = False,
) -> None:
    """Solve over a grid of parameters, as in --axis frequency=4,5,7,8."""
    swimmer, vessel = opt.cells(locals()), water.chosen_flow(locals())
    chosen = opt.method(
        method, closure=closure, tolerance=tolerance, count=count, time_step=time_step, seed=seed
    )
    given_axes = opt.assignments(axis, "--axis").items()
    axes = {name: _axis(name, text, axis_names(vessel)) for name, text in given_axes}
    if duration is None and (interval is not None or method == "particles"):
        given = "--interval" if interval else "--method particles"
        raise InputError(f"{given} needs --duration; without it the sweep is of steady states.")
    times = None if duration is None else opt.frames(duration, interval or "15s")
    path = choose_path(output, force, "fpgyro-sweep")
    with _client(scheduler) as client:
        result = fg.sweep(
            swimmer, vessel, axes, times, chosen, store=store, client=client, workers=workers
        )
    failed = result["failed"]
    sizes = " x ".join(f"{size} {name}" for name, size in failed.sizes.items())
    typer.echo(
        f"{sizes}: {failed.size - int(failed.sum())} points solved, {int(failed.sum())} failed"
    )
    if failed.all():
        raise InputError(
            "Every point failed, so nothing was written. The warning gives the reason."
        )
    typer.echo(f"Largest estimated error {float(result['error_estimate'].max()):.1e}")
    write(result, fg.plot.sweep(result, blank_figure().subplots()).figure, path, force)
