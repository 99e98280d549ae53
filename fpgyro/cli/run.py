"""`fpgyro run`."""

from pathlib import Path
from typing import Any

import typer

import fpgyro as fg
from fpgyro.cli import options as opt
from fpgyro.cli.flow_options import FLOW
from fpgyro.cli.output import FORCE, OUTPUT, blank_figure, choose_path, describe, write
from fpgyro.model import AnyFlow, Cells


def run(
    method: Any = opt.METHOD,
    swimmer: Cells = opt.CELLS,
    vessel: AnyFlow = FLOW,
    duration: str = opt.DURATION,
    interval: str = opt.INTERVAL,
    output: Path | None = OUTPUT,
    force: bool = FORCE,
) -> None:
    """Compute n(r, t), and write a dataset and a figure. The defaults are the paper's run."""
    from fpgyro.results.rebinning import pooled

    times, path = opt.frames(duration, interval), choose_path(output, force, "fpgyro-run")
    result = fg.solve(swimmer, vessel, times, method)
    describe(swimmer, vessel)
    typer.echo((method.summary + " {error_estimate:.1e}").format(**result.attrs))
    word = (vessel.domain.column or vessel.domain).mean
    first, last = 1e3 * result[f"mean_{word}"].values[[0, -1]]
    peak = pooled(result.isel(time=-1))["n"].max().item()
    typer.echo(
        f"Mean {word} {first:.3f} mm at 0 s, {last:.3f} mm at {times[-1]:g} s; "
        f"peak density {peak:.4g} times the uniform one"
    )
    write(result, fg.plot.overview(result, blank_figure()), path, force)
