"""``fpgyro profiles``: camera frames to radial profiles."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from fpgyro.cli.options import bare, plausible
from fpgyro.cli.output import Force, Output, choose_path, write
from fpgyro.errors import InputError

if TYPE_CHECKING:
    import xarray as xr


def _option(metavar: str, text: str) -> Any:
    return typer.Option(metavar=metavar, help=text)


def profiles(
    folder: Annotated[
        list[Path],
        typer.Argument(metavar="FOLDER", help="TIFF, PNG or JPEG frames: a folder, or files."),
    ],
    pixel_size: Annotated[str, _option("LENGTH", "One pixel in the light sheet: 0.05mm.")],
    interval: Annotated[str | None, _option("TIME", "Between frames: 15s.")] = None,
    times: Annotated[str | None, _option("LIST", "Or the time of each: 0s,15s,45s.")] = None,
    dark: Annotated[
        str | None, _option("FILE", "A frame without cells, a folder of them, or a grey level.")
    ] = None,
    flat: Annotated[
        Path | None, _option("FILE", "A frame of uniform suspension, or a folder of them.")
    ] = None,
    axis: Annotated[str, _option("POSITION", "find, or the axis's column: 1510.5px.")] = "find",
    height: Annotated[
        str | None, _option("LENGTH", "To average over, about the middle: 30mm. By default, all.")
    ] = None,
    rows: Annotated[
        tuple[int, int] | None, _option("START STOP", "Or the rows to average, counted from 0.")
    ] = None,
    window: Annotated[
        str | None, _option("LENGTH", "The largest distance from the axis: 12mm.")
    ] = None,
    bin_width: Annotated[
        str | None, _option("LENGTH", "Of the radial bins. By default, one pixel.")
    ] = None,
    distortion: Annotated[
        Path | None, _option("FILE", "A table of true positions, with a header like pixel,x_mm.")
    ] = None,
    calibration: Annotated[
        float | None, _option("NUMBER", "Cells per ml for one grey level.")
    ] = None,
    flat_concentration: Annotated[
        float | None, _option("NUMBER", "Or the cells per ml in the flat frame.")
    ] = None,
    channel: Annotated[str, _option("red|green|blue|mean", "Of colour frames.")] = "mean",
    response: Annotated[
        str | None, _option("linear|srgb", "srgb undoes the gamma curve. By default, linear.")
    ] = None,
    output: Output = None,
    force: Force = False,
) -> None:
    """Turn camera frames into radial density profiles, with a figure to check them."""
    from fpgyro.lab import read_frames

    path = choose_path(output, force, "fpgyro-profiles")
    _protect_images(path, [*folder, *(Path(name) for name in (dark, flat) if name)])
    dataset = read_frames(
        folder,
        pixel_size=plausible("pixel_size", pixel_size),
        interval=interval,
        times=times,
        dark=_level_or_path(dark),
        flat=flat,
        axis=axis,
        height=height,
        rows=rows,
        window=window and plausible("window", window),
        bin_width=bin_width,
        distortion=distortion,
        calibration=calibration,
        flat_concentration=flat_concentration,
        channel=channel,
        response=response,
    )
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
    dark = "subtracted" if "dark" in attrs else "none given: any offset counts as background cells"
    unit = "grey levels" if dataset["density"].attrs["units"] == "1" else "cells per ml"
    lines = {
        "Frames": frames,
        "Axis": f"{attrs['axis_method']} at column {attrs['axis_pixel']:.1f}",
        "Region": f"{attrs['height'] * 1e3:.3g} mm high, {r.size} radii up to {r[-1]:.3g} mm",
        "Dark": dark,
        "Density": f"{dataset['density'].min():.4g} to {dataset['density'].max():.4g} {unit}",
    }
    return "\n".join(f"{name:<9}{text}" for name, text in lines.items())


def _figure(dataset: "xr.Dataset") -> Any:
    import numpy as np
    from matplotlib import colormaps
    from matplotlib.figure import Figure

    from fpgyro.plot.frames import frames_check

    figure = Figure(figsize=(11, 4.4), layout="constrained")
    image, curves = figure.subplots(1, 2)
    frames_check(dataset, image)
    density = np.atleast_2d(dataset["density"].values)
    shown = np.unique(np.linspace(0, len(density) - 1, 6).round().astype(int))
    colours = colormaps["viridis"](np.linspace(0, 0.85, shown.size))
    for index, colour in zip(shown, colours, strict=True):
        label = f"{dataset['time'].values[index]:g} s" if "time" in dataset.dims else "the frame"
        curves.plot(dataset["r"].values * 1e3, density[index], color=colour, label=label)
    unit = "grey levels" if dataset["density"].attrs["units"] == "1" else "cells per ml"
    curves.set(xlabel="distance from the axis (mm)", ylabel=f"density ({unit})")
    curves.legend(frameon=False)
    return figure
