"""`fpgyro simulate`."""

from pathlib import Path
from typing import Annotated

import typer

import fpgyro as fg
from fpgyro.cli import options as opt
from fpgyro.cli.options import option


def simulate(
    folder: Annotated[Path, typer.Argument(metavar="FOLDER", help="For the frames.")] = Path(
        "frames"
    ),
    dark: Annotated[Path, option("For the dark frame.", "FILE")] = Path("dark.tif"),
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
    pixel_size: Annotated[str, option("One pixel in the light sheet.", "LENGTH")] = "0.05mm",
    height: Annotated[str, option("Of the frames.", "LENGTH")] = "5mm",
    background: Annotated[float, option("Non-motile cells for each swimming one.")] = 1.0,
    photons: Annotated[float, option("The count in a pixel of the mixed suspension.")] = 30.0,
    sheet_thickness: opt.SheetThickness = None,
    seed: Annotated[int | None, option("For the noise; drawn by default.")] = None,
    force: Annotated[bool, typer.Option("--force", help="Replace simulated frames.")] = False,
) -> None:
    """Write simulated camera frames of a spin, to try the tools or to rehearse a run."""
    cells = opt.cells(locals())
    run = fg.simulate(
        cells,
        opt.vessel(frequency, radius, "cylinder", gravity),
        opt.frames(duration, interval),
        folder,
        dark=dark,
        pixel_size=opt.plausible("pixel_size", pixel_size),
        height=height,
        background=background,
        photons=photons,
        sheet_thickness=sheet_thickness or 0.0,
        seed=seed,
        overwrite=force,
    )
    typer.echo(
        f"Wrote {run.sizes['time']} simulated frames to {folder} and a dark frame to {dark}, with "
        f"seed {run.noise_seed}"
    )
