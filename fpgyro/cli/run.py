"""`fpgyro run` and `fpgyro compare`."""

from typing import Any

import typer

import fpgyro as fg
from fpgyro.cli import flow_options as water, options as opt
from fpgyro.cli.output import Force, Output, blank_figure, choose_path, write
from fpgyro.model.flows import Flow

_RESOLUTION = {
    "fp": "Full Fokker-Planck equation, degree {degree} on {elements} elements: estimated error",
    "gtd": "GTD with the {closure} closure on {cells} cells: estimated numerical error",
    "particles": "{count:,} particles, step {time_step:.3g} s, seed {seed}: largest standard error",
}


_SPELLED = {"stability": "lambda", "gamma_radius": "gamma R", "shear_number": "S/d_r"}


def _describe(swimmer: Any, flow: Flow) -> None:
    numbers = fg.dimensionless(swimmer, flow)._asdict().items()
    values = ", ".join(f"{_SPELLED.get(name, name)} = {x:.3g}" for name, x in numbers)
    typer.echo(f"{flow.caption}: {values}")


def _mean(flow: Flow) -> tuple[str, str]:
    word = "height" if flow.space.vertical else "radius"
    return f"mean_{word}", word


def run(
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
    swimmer, vessel = opt.cells(locals()), water.chosen_flow(locals())
    chosen = opt.method(
        method, closure=closure, tolerance=tolerance, count=count, time_step=time_step, seed=seed
    )
    times, path = opt.frames(duration, interval), choose_path(output, force, "fpgyro-run")
    result = fg.solve(swimmer, vessel, times, chosen)
    _describe(swimmer, vessel)
    typer.echo((_RESOLUTION[method] + " {error_estimate:.1e}").format(**result.attrs))
    mean, word = _mean(vessel)
    first, last = 1e3 * result[mean].values[[0, -1]]
    typer.echo(
        f"Mean {word} {first:.3f} mm at 0 s, {last:.3f} mm at {times[-1]:g} s; "
        f"peak density {result['n'].values[-1].max():.4g} times the uniform one"
    )
    write(result, fg.plot.overview(result, blank_figure()), path, force)


def compare(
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
    duration: opt.Duration = "900s",
    interval: opt.Interval = "15s",
    tolerance: opt.Tolerance = 1e-4,
    count: opt.Count = None,
    time_step: opt.TimeStep = None,
    seed: opt.Seed = None,
    output: Output = None,
    force: Force = False,
) -> None:
    """Run the full equation, GTD and the particles, and show how they differ."""
    swimmer, vessel = opt.cells(locals()), water.chosen_flow(locals())
    settings: dict[str, Any] = {
        "particles": opt.method("particles", count=count, time_step=time_step, seed=seed),
        "tolerance": tolerance,
    }
    times, path = opt.frames(duration, interval), choose_path(output, force, "fpgyro-compare")
    result = fg.compare(swimmer, vessel, times, **settings)
    _describe(swimmer, vessel)
    typer.echo("Errors are in the enclosed fraction, against the full equation (fp).")
    mean, word = _mean(vessel)
    typer.echo(f"method     largest error   at (s)   numerical or sampling   last mean {word} (mm)")
    for label in result["solver"].values:
        one = result.sel(solver=label)
        error, when = float(one["error"].max()), float(one["error"].idxmax())
        gap = f"{error:13.4f} {when:8g}" if label != "fp" else f"{'-':>13} {'-':>8}"
        typer.echo(
            f"{label:<10} {gap} {float(one['error_estimate']):23.1e} "
            f"{1e3 * one[mean].values[-1]:23.4f}"
        )
    write(result, fg.plot.comparison(result, blank_figure()), path, force)
