"""`fpgyro run` and `fpgyro compare`."""

from typing import Any

import typer

import fpgyro as fg
from fpgyro.cli import options as opt
from fpgyro.cli.output import Force, Output, blank_figure, choose_path, write
from fpgyro.flows import Flow

_RESOLUTION = {
    "fp": "Full Fokker-Planck equation, degree {degree} on {elements} elements: estimated error",
    "gtd": "GTD with the {closure} closure on {cells} cells: estimated numerical error",
    "particles": "{count:,} particles, step {time_step:.3g} s, seed {seed}: largest standard error",
}


_SPELLED = {"stability": "lambda", "gamma_radius": "gamma R"}


def _describe(swimmer: Any, flow: Flow) -> None:
    numbers = fg.dimensionless(swimmer, flow)._asdict().items()
    values = ", ".join(f"{_SPELLED.get(name, name)} = {x:.3g}" for name, x in numbers)
    typer.echo(f"{flow.caption}: {values}")


def run(
    method: opt.MethodName = "fp",
    closure: opt.Closure = None,
    geometry: opt.Geometry = "cylinder",
    speed: opt.Speed = opt.PAPER_SPEED,
    reorientation_time: opt.ReorientationTime = opt.PAPER_REORIENTATION,
    rotational_diffusivity: opt.RotationalDiffusivity = opt.PAPER_DIFFUSIVITY,
    speed_spread: opt.SpeedSpread = 0.0,
    reorientation_time_spread: opt.ReorientationTimeSpread = 0.0,
    frequency: opt.Frequency = "7Hz",
    radius: opt.Radius = "18mm",
    gravity: opt.Gravity = opt.GRAVITY,
    duration: opt.Duration = "900s",
    interval: opt.Interval = "15s",
    tolerance: opt.Tolerance = None,
    count: opt.Count = None,
    time_step: opt.TimeStep = None,
    seed: opt.Seed = None,
    output: Output = None,
    force: Force = False,
) -> None:
    """Compute n(r, t), and write a dataset and a figure. The defaults are the paper's run."""
    swimmer = opt.cells(
        speed, reorientation_time, rotational_diffusivity, speed_spread, reorientation_time_spread
    )
    flow = opt.vessel(frequency, radius, geometry, gravity)
    chosen = opt.method(
        method, closure=closure, tolerance=tolerance, count=count, time_step=time_step, seed=seed
    )
    times, path = opt.frames(duration, interval), choose_path(output, force, "fpgyro-run")
    result = fg.solve(swimmer, flow, times, chosen)
    _describe(swimmer, flow)
    typer.echo((_RESOLUTION[method] + " {error_estimate:.1e}").format(**result.attrs))
    first, last = 1e3 * result["mean_radius"].values[[0, -1]]
    typer.echo(
        f"Mean radius {first:.3f} mm at 0 s, {last:.3f} mm at {times[-1]:g} s; "
        f"peak density {result['n'].values[-1].max():.4g} times the uniform one"
    )
    write(result, fg.plot.overview(result, blank_figure()), path, force)


def compare(
    geometry: opt.Geometry = "cylinder",
    speed: opt.Speed = opt.PAPER_SPEED,
    reorientation_time: opt.ReorientationTime = opt.PAPER_REORIENTATION,
    rotational_diffusivity: opt.RotationalDiffusivity = opt.PAPER_DIFFUSIVITY,
    speed_spread: opt.SpeedSpread = 0.0,
    reorientation_time_spread: opt.ReorientationTimeSpread = 0.0,
    frequency: opt.Frequency = "7Hz",
    radius: opt.Radius = "18mm",
    gravity: opt.Gravity = opt.GRAVITY,
    duration: opt.Duration = "900s",
    interval: opt.Interval = "15s",
    tolerance: opt.Tolerance = 1e-4,
    count: opt.Count = None,
    time_step: opt.TimeStep = None,
    seed: opt.Seed = None,
    output: Output = None,
    force: Force = False,
) -> None:
    """Run the full equation, both closures and the particles, and show how they differ."""
    swimmer = opt.cells(
        speed, reorientation_time, rotational_diffusivity, speed_spread, reorientation_time_spread
    )
    flow = opt.vessel(frequency, radius, geometry, gravity)
    settings: dict[str, Any] = {
        "particles": opt.method("particles", count=count, time_step=time_step, seed=seed),
        "tolerance": tolerance,
    }
    times, path = opt.frames(duration, interval), choose_path(output, force, "fpgyro-compare")
    result = fg.compare(swimmer, flow, times, **settings)
    _describe(swimmer, flow)
    typer.echo("Errors are in the enclosed fraction, against the full equation (fp).")
    typer.echo("method     largest error   at (s)   numerical or sampling   last mean radius (mm)")
    for label in result["solver"].values:
        one = result.sel(solver=label)
        error, when = float(one["error"].max()), float(one["error"].idxmax())
        gap = f"{error:13.4f} {when:8g}" if label != "fp" else f"{'-':>13} {'-':>8}"
        typer.echo(
            f"{label:<10} {gap} {float(one['error_estimate']):23.1e} "
            f"{1e3 * one['mean_radius'].values[-1]:23.4f}"
        )
    write(result, fg.plot.comparison(result, blank_figure()), path, force)
