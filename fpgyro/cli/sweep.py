"""`fpgyro sweep`."""

import contextlib
import math
from pathlib import Path
from typing import Any

import numpy as np
import typer

import fpgyro as fg
from fpgyro import units
from fpgyro.cli import options as opt
from fpgyro.cli.flow_options import FLOW, spun_up
from fpgyro.cli.options import option
from fpgyro.cli.output import FORCE, OUTPUT, blank_figure, choose_path, write
from fpgyro.errors import InputError
from fpgyro.model import QUANTITIES, AnyFlow, Cells, SolidBodyRotation, naming, repeats
from fpgyro.runs.sweeps.grid import axis_names

_FORMS = "NAME=A,B,C or NAME=FIRST:LAST:COUNT, with :log for even ratios"


def _axis(name: str, text: str, flow: AnyFlow) -> Any:
    meaning = naming.meaning(units.choice(name, "--axis", axis_names(flow)), flow)
    values = text.split(":")[:2] if ":" in text else text.split(",")
    if len({x is None for x in map(opt.bare, values) if x not in (0, math.inf)}) > 1:
        raise InputError(f"--axis {name}={text} has a unit on only some values. Give one to each.")
    if ":" not in text:
        return [opt.plausible(meaning, part.strip()) for part in values]
    parts = text.split(":")
    if len(parts) < 3 or parts[3:] not in ([], ["log"]):
        raise InputError(f"--axis {name}={text} cannot be read. Write {_FORMS}.")
    kind, geometric = QUANTITIES.get(meaning, ("number",))[0], len(parts) == 4
    ends = [
        units.scalar(
            opt.plausible(meaning, end), name, kind, positive=geometric, signed=not geometric
        )
        for end in values
    ]
    count = units.integer(units.scalar(parts[2], "COUNT", "number"), "COUNT", 2, units.LONGEST)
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
    axis: list[str] = typer.Option(
        ...,
        metavar="NAME=VALUES",
        help=f"{_FORMS}. Repeatable. NAME is an option of the cell or the flow, stability, "
        "epsilon, and gamma_radius or shear_number.",
    ),
    method: Any = opt.METHOD,
    swimmer: Cells = opt.CELLS,
    vessel: AnyFlow = FLOW,
    duration: str | None = option("Length of each run. By default, steady or periodic.", "TIME"),
    interval: str | None = option("Time between frames; 15s by default.", "TIME"),
    dispersion: bool = opt.DISPERSION,
    store: Path | None = option("Save each point here; the same command resumes.", "FOLDER"),
    workers: int | None = option("Processes; by default, all cores."),
    scheduler: str | None = option("Run on this Dask cluster instead.", "ADDRESS"),
    output: Path | None = OUTPUT,
    force: bool = FORCE,
) -> None:
    """Solve over a grid of parameters, as in --axis frequency=4,5,7,8."""
    from fpgyro.runs.posing import refuse_unused
    from fpgyro.solvers.pde import PDEMethod

    given_axes = opt.assignments(axis, "--axis")
    if "spin_up_time" in given_axes and isinstance(vessel, SolidBodyRotation):
        vessel = spun_up(vessel, "0")
    axes = {name: _axis(name, text, vessel) for name, text in given_axes.items()}
    if duration is None and (dispersion or repeats(vessel)):
        refuse_unused("no --duration", **{"--interval": interval})
    elif duration is None and (interval is not None or not isinstance(method, PDEMethod)):
        given = "--interval" if interval else f"--method {method.settings()['method']}"
        raise InputError(f"{given} needs --duration; without it the sweep is of steady states.")
    times = None if duration is None else opt.frames(duration, interval or "15s")
    path = choose_path(output, force, "fpgyro-sweep")
    with _client(scheduler) as client:
        where: dict[str, Any] = {"store": store, "client": client, "workers": workers}
        result = fg.sweep(swimmer, vessel, axes, times, method, dispersion=dispersion, **where)
    failed = result["failed"]
    sizes = " x ".join(f"{size} {name}" for name, size in failed.sizes.items())
    lost = int(failed.sum())
    typer.echo(f"{sizes}: {failed.size - lost} points solved, {lost} failed")
    if failed.all():
        raise InputError("Every point failed, so nothing was written. The warning says why.")
    typer.echo(f"Largest estimated error {float(result['error_estimate'].max()):.1e}")
    write(result, fg.plot.sweep(result, blank_figure().subplots()).figure, path, force)
