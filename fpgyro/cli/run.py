"""`fpgyro run` and `fpgyro compare`."""

from pathlib import Path
from typing import Any

import typer

import fpgyro as fg
from fpgyro.cli import options as opt
from fpgyro.cli.flow_options import FLOW
from fpgyro.cli.options import option
from fpgyro.cli.output import FORCE, OUTPUT, blank_figure, choose_path, write
from fpgyro.model import Cells, Flow

_SPELLED = {"stability": "lambda", "gamma_radius": "gamma R", "shear_number": "S/d_r"}


def _describe(swimmer: Any, flow: Flow) -> None:
    numbers = fg.dimensionless(swimmer, flow)._asdict().items()
    values = ", ".join(f"{_SPELLED.get(name, name)} = {x:.3g}" for name, x in numbers)
    typer.echo(f"{flow.caption}: {values}")


def run(
    method: Any = opt.METHOD,
    swimmer: Cells = opt.CELLS,
    vessel: Flow = FLOW,
    duration: str = opt.DURATION,
    interval: str = opt.INTERVAL,
    output: Path | None = OUTPUT,
    force: bool = FORCE,
) -> None:
    """Compute n(r, t), and write a dataset and a figure. The defaults are the paper's run."""
    times, path = opt.frames(duration, interval), choose_path(output, force, "fpgyro-run")
    result = fg.solve(swimmer, vessel, times, method)
    _describe(swimmer, vessel)
    typer.echo((method.summary + " {error_estimate:.1e}").format(**result.attrs))
    word = vessel.space.mean
    first, last = 1e3 * result[f"mean_{word}"].values[[0, -1]]
    typer.echo(
        f"Mean {word} {first:.3f} mm at 0 s, {last:.3f} mm at {times[-1]:g} s; "
        f"peak density {result['n'].values[-1].max():.4g} times the uniform one"
    )
    write(result, fg.plot.overview(result, blank_figure()), path, force)


def compare(
    swimmer: Cells = opt.CELLS,
    vessel: Flow = FLOW,
    particles: Any = opt.PARTICLES,
    duration: str = opt.DURATION,
    interval: str = opt.INTERVAL,
    tolerance: float = option("Bound on the error in the enclosed fraction.", default=1e-4),
    output: Path | None = OUTPUT,
    force: bool = FORCE,
) -> None:
    """Run the full equation, GTD and the particles, and show how they differ."""
    times, path = opt.frames(duration, interval), choose_path(output, force, "fpgyro-compare")
    result = fg.compare(swimmer, vessel, times, particles=particles, tolerance=tolerance)
    _describe(swimmer, vessel)
    typer.echo("Errors are in the enclosed fraction, against the full equation (fp).")
    word = vessel.space.mean
    typer.echo(f"method     largest error   at (s)   numerical or sampling   last mean {word} (mm)")
    for label in result["solver"].values:
        one = result.sel(solver=label)
        error, when = float(one["error"].max()), float(one["error"].idxmax())
        gap = f"{error:13.4f} {when:8g}" if label != "fp" else f"{'-':>13} {'-':>8}"
        typer.echo(
            f"{label:<10} {gap} {float(one['error_estimate']):23.1e} "
            f"{1e3 * one[f'mean_{word}'].values[-1]:23.4f}"
        )
    write(result, fg.plot.comparison(result, blank_figure()), path, force)
