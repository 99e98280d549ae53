"""`fpgyro simulate`."""

from pathlib import Path
from typing import Literal

import typer

import fpgyro as fg
from fpgyro.cli import options as opt
from fpgyro.cli.options import option
from fpgyro.model import Cells


def simulate(
    folder: Path = typer.Argument(Path("frames"), metavar="FOLDER", help="For the frames."),
    dark: Path = option("For the dark frame.", "FILE", Path("dark.tif")),
    cells: Cells = opt.SPHERES,
    frequency: str = option("Turns per second, or with a unit: 420rpm.", "FREQUENCY", "7Hz"),
    radius: str = option("Inner radius R of the vessel.", "LENGTH", "18mm"),
    depth: str | None = option("From floor to lid. The vessel is endless without it.", "LENGTH"),
    gravity: str = opt.GRAVITY,
    wall: Literal["reflecting", "no-flux"] = option(
        "No-flux needs a --translational-diffusivity.", default="reflecting"
    ),
    duration: str = opt.DURATION,
    interval: str = opt.INTERVAL,
    pixel_size: str = option("One pixel in the light sheet.", "LENGTH", "0.05mm"),
    height: str | None = option("Of the frames; by default 5mm, or the whole depth.", "LENGTH"),
    floor_gap: str | None = option("From the floor to the frames; by default centred.", "LENGTH"),
    background: float = option("Non-motile cells for each swimming one.", default=1.0),
    photons: float = option("The count in a pixel of the mixed suspension.", default=30.0),
    sheet_thickness: str | None = opt.SHEET_THICKNESS,
    seed: int | None = option("For the noise; drawn by default."),
    force: bool = typer.Option(False, "--force", help="Replace simulated frames."),
) -> None:
    """Write simulated camera frames of a spin, to try the tools or to rehearse a run."""
    run = fg.simulate(
        cells,
        opt.vessel(frequency, radius, "cylinder", gravity, wall, depth),
        opt.frames(duration, interval),
        folder,
        dark=dark,
        pixel_size=opt.plausible("pixel_size", pixel_size),
        height=height,
        floor_gap=floor_gap,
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
