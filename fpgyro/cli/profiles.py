"""``fpgyro profiles``: camera frames to radial profiles."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from fpgyro.cli.options import bare, option, plausible
from fpgyro.cli.output import Force, Output, blank_figure, choose_path, write
from fpgyro.errors import InputError

if TYPE_CHECKING:
    import xarray as xr


def profiles(
    folder: Annotated[
        list[Path],
        typer.Argument(
            metavar="FOLDER", help="A folder of frames, or files: images, a stack or a video."
        ),
    ],
    pixel_size: Annotated[
        str | None, option("One pixel in the light sheet, if it is not recorded: 0.05mm.", "LENGTH")
    ] = None,
    interval: Annotated[str | None, option("Between frames, if not recorded: 15s.", "TIME")] = None,
    times: Annotated[str | None, option("Or the time of each: 0s,15s,45s.", "LIST")] = None,
    dark: Annotated[
        str | None, option("A frame without cells, a folder of them, or a grey level.", "FILE")
    ] = None,
    flat: Annotated[
        Path | None, option("A frame of uniform suspension, or a folder of them.", "FILE")
    ] = None,
    axis: Annotated[str, option("find, or the axis's column: 1510.5px.", "POSITION")] = "find",
    height: Annotated[
        str | None, option("To average over, about the middle: 30mm. By default, all.", "LENGTH")
    ] = None,
    rows: Annotated[
        tuple[int, int] | None, option("Or the rows to average, counted from 0.", "START STOP")
    ] = None,
    window: Annotated[
        str | None, option("The largest distance from the axis: 12mm.", "LENGTH")
    ] = None,
    bin_width: Annotated[
        str | None, option("Of the radial bins. By default, one pixel.", "LENGTH")
    ] = None,
    distortion: Annotated[
        Path | None, option("A table of true positions, with a header like pixel,x_mm.", "FILE")
    ] = None,
    calibration: Annotated[
        float | None, option("Cells per ml for one grey level.", "NUMBER")
    ] = None,
    flat_concentration: Annotated[
        float | None, option("Or the cells per ml in the flat frame.", "NUMBER")
    ] = None,
    channel: Annotated[
        str, option("A colour, or a stack's channel.", "red|green|blue|mean|N")
    ] = "mean",
    depth: Annotated[int | None, option("Of a stack, counted from 1.", "N")] = None,
    position: Annotated[int | None, option("Of a stack, counted from 1.", "N")] = None,
    rotate: Annotated[int | None, option("90 for a camera on its side.", "DEGREES")] = None,
    time_lapse: Annotated[
        bool, typer.Option("--time-lapse", help="A video's frames are --interval apart.")
    ] = False,
    response: Annotated[
        str | None, option("srgb undoes the gamma curve. By default, linear.", "linear|srgb")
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
        pixel_size=pixel_size and plausible("pixel_size", pixel_size),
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
        depth=depth,
        position=position,
        rotate=rotate,
        time_lapse=time_lapse,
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
        "Frames": frames + "; simulated" * ("simulated" in attrs),
        "Pixel": f"{attrs['pixel_size'] * 1e3:.4g} mm",
        "Axis": f"{attrs['axis_method']} at column {attrs['axis_pixel']:.1f}",
        "Region": f"{attrs['height'] * 1e3:.3g} mm high, {r.size} radii up to {r[-1]:.3g} mm",
        "Dark": dark,
        "Density": f"{dataset['density'].min():.4g} to {dataset['density'].max():.4g} {unit}",
    }
    return "\n".join(f"{name:<9}{text}" for name, text in lines.items())


def _figure(dataset: "xr.Dataset") -> Any:
    from fpgyro import plot
    from fpgyro.plot.style import panels

    figure, (image, curves) = panels(blank_figure(), 2)
    figure.set_size_inches(11, 4.4)
    plot.frames_check(dataset, image)
    plot.profiles(dataset, curves)
    return figure
