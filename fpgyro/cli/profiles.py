"""``fpgyro profiles``: camera frames to radial profiles."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

import typer

import fpgyro as fg
from fpgyro.cli.options import bare, named_files, option, plausible
from fpgyro.cli.output import FORCE, OUTPUT, blank_figure, choose_path, write
from fpgyro.errors import InputError

if TYPE_CHECKING:
    import xarray as xr


def profiles(
    folder: list[Path] = typer.Argument(
        ..., metavar="FOLDER", help="A folder of frames, or files: images, a stack or a video."
    ),
    pixel_size: str | None = option(
        "One pixel in the light sheet, if it is not recorded: 0.05mm.", "LENGTH"
    ),
    interval: str | None = option("Between frames, if not recorded: 15s.", "TIME"),
    times: str | None = option("Or the time of each: 0s,15s,45s.", "LIST"),
    dark: str | None = option("A frame without cells, a folder of them, or a grey level.", "FILE"),
    flat: Path | None = option("A frame of uniform suspension, or a folder of them.", "FILE"),
    axis: str = option("find, or the axis's column: 1510.5px.", "POSITION", "find"),
    height: str | None = option(
        "To average over, about the middle: 30mm. By default, all.", "LENGTH"
    ),
    rows: tuple[int, int] | None = option("Or the rows to average, counted from 0.", "START STOP"),
    window: str | None = option("The largest distance from the axis: 12mm.", "LENGTH"),
    bin_width: str | None = option("Of the radial bins. By default, one pixel.", "LENGTH"),
    distortion: Path | None = option(
        "A table of true positions, with a header like pixel,x_mm.", "FILE"
    ),
    calibration: float | None = option("Cells per ml for one grey level.", "NUMBER"),
    flat_concentration: float | None = option("Or the cells per ml in the flat frame.", "NUMBER"),
    channel: str = option("A colour, or a stack's channel.", "red|green|blue|mean|N", "mean"),
    depth: int | None = option("Of a stack, counted from 1.", "N"),
    position: int | None = option("Of a stack, counted from 1.", "N"),
    rotate: int | None = option("90 for a camera on its side.", "DEGREES"),
    time_lapse: bool | None = typer.Option(
        None,
        "--time-lapse/--real-time",
        help="Whether a video's frames are --interval apart, or are to be thinned to it.",
    ),
    response: str | None = option(
        "The transfer curve to undo. By default, the one that the files name.",
        "linear|recorded|srgb",
    ),
    output: Path | None = OUTPUT,
    force: bool = FORCE,
) -> None:
    """Turn camera frames into radial density profiles, with a figure to check them."""
    # The other options have the names and the meanings of the reader's arguments.
    options = {key: x for key, x in locals().items() if key not in ("folder", "output", "force")}
    for key in ("pixel_size", "window"):
        options[key] = options[key] and plausible(key, options[key])
    options["dark"] = _level_or_path(dark)
    path = choose_path(output, force, "fpgyro-profiles")
    _protect_images(path, named_files([*folder, *(Path(name) for name in (dark, flat) if name)]))
    dataset = fg.read_frames(folder, **options)
    typer.echo(_summary(dataset))
    write(dataset, _figure(dataset), path, force)


def _protect_images(path: Path, inputs: list[Path]) -> None:
    """Even with --force, the figure must not replace a camera's image."""
    picture = path.with_suffix(".png")
    places = {picture.resolve(), picture.resolve().parent}
    if picture.exists() and not path.exists() and places & {item.resolve() for item in inputs}:
        raise InputError(f"The figure would replace the image {picture}. Choose another --output.")


def _level_or_path(dark: str | None) -> float | str | None:
    if dark is None or Path(dark).exists():
        return dark
    return dark if bare(dark) is None else float(dark)


def _summary(dataset: "xr.Dataset") -> str:
    attrs, r = dataset.attrs, dataset["r"].values * 1e3
    if "time" in dataset.dims:
        time = dataset["time"].values
        frames = f"{time.size}, from {time[0]:g} to {time[-1]:g} s"
    else:
        frames = "1, without a time"
    dark = "subtracted" if "dark" in attrs else "none given: a fit will ask for it"
    unit = "grey levels" if dataset["density"].attrs["units"] == "1" else "cells per ml"
    lines = {
        "Frames": frames + "; simulated" * ("simulated" in attrs),
        "Pixel": f"{attrs['pixel_size'] * 1e3:.4g} mm",
        "Axis": f"{attrs['axis_method']} at column {attrs['axis_pixel']:.1f}"
        + ", tilted and straightened" * ("axis_slope" in attrs),
        "Region": f"{attrs['height'] * 1e3:.3g} mm high, {r.size} radii up to {r[-1]:.3g} mm",
        "Curve": f"{attrs['curve']} undone" if "curve" in attrs else "none: taken as linear",
        "Dark": dark,
        "Density": f"{dataset['density'].min():.4g} to {dataset['density'].max():.4g} {unit}",
    }
    return "\n".join(f"{name:<9}{text}" for name, text in lines.items())


def _figure(dataset: "xr.Dataset") -> Any:
    figure = blank_figure()
    image, curves = figure.subplots(1, 2)
    figure.set_size_inches(11, 4.4)
    fg.plot.frames_check(dataset, image)
    fg.plot.profiles(dataset, curves)
    return figure
