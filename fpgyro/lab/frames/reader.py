"""Camera frames to a dataset."""

from collections.abc import Sequence
from contextlib import ExitStack
from numbers import Real
from typing import Any

import xarray as xr

from fpgyro import units
from fpgyro.errors import InputError, collected, warn
from fpgyro.lab.frames import recording
from fpgyro.lab.frames.distortion import read_distortion
from fpgyro.lab.frames.frame import Choice, Frame
from fpgyro.lab.frames.lighting import Lighting
from fpgyro.lab.frames.profiles import Setup, to_profiles
from fpgyro.lab.frames.reduction import describe_camera
from fpgyro.lab.frames.response import curve_to_undo
from fpgyro.lab.shared.axis import FIND
from fpgyro.lab.shared.dataset import with_warnings
from fpgyro.lab.shared.lengths import optional_length
from fpgyro.lab.shared.messages import argument
from fpgyro.lab.shared.series import Source
from fpgyro.units import Measure, optional_size


def read_frames(
    source: Source,
    *,
    pixel_size: Measure | None = None,
    interval: Measure | None = None,
    times: Any = None,
    dark: Source | float | None = None,
    flat: Source | None = None,
    axis: Measure = FIND,
    height: Measure | None = None,
    rows: Sequence[int] | None = None,
    window: Measure | None = None,
    bin_width: Measure | None = None,
    distortion: Any = None,
    calibration: float | None = None,
    flat_concentration: float | None = None,
    channel: str | int = "mean",
    depth: int | None = None,
    position: int | None = None,
    rotate: int | None = None,
    time_lapse: bool | None = None,
    response: str | None = None,
    progress: bool = True,
) -> xr.Dataset:
    """Read side views of the vessel, one at a time, into radial density profiles.

    Each frame is averaged along the axis, which must be about vertical in the image, corrected, and
    folded. Bare numbers are SI. Pixels are counted from 0 at the top left.
    `height`, `window` and `bin_width` may be in pixels, like ``"60 px"``.

    Parameters
    ----------
    source
        A folder, pattern or list of still images, a TIFF stack, or a video.
    pixel_size
        The width in m of one pixel in the plane of the light sheet, if OME, ImageJ or
        Micro-Manager has not recorded it.
    interval
        The time in s between frames that record no times, in their metadata or in their
        names. The first is at 0. A video is thinned to it.
    times
        The time in s of each frame, whatever is recorded.
    dark
        Images without cells, which are averaged and subtracted, or one grey level. A fit needs
        it, and so do `flat`, `calibration` and a change of exposure.
    flat
        Images of a uniform suspension, which correct uneven light.
    axis
        ``"find"``, a column like ``"1510.5 px"``, or its position in m from column 0 (with
        `distortion`, on that table's scale).
    height
        The height in m to average over, about the middle of the image. By default, all.
    rows
        Instead of `height`, the first row and the row after the last.
    window
        The largest distance in m from the axis. By default, to the image's nearer side.
    bin_width
        The width in m of the radial bins, rounded to whole pixels. By default, one pixel.
    distortion
        The true positions of some pixel columns: a table with a header like ``pixel,x_mm``,
        or a pair of lists, pixels and m. Columns beyond it are dropped.
    calibration
        Cells per ml for one grey level above the dark level.
    flat_concentration
        Instead of `calibration`, the cells per ml in `flat`.
    channel
        ``"red"``, ``"green"``, ``"blue"`` or the ``"mean"`` of the three, for colour frames. For
        the channels of a stack, a name or a number counted from 1.
    depth, position
        Which of a stack's depths or stage positions to read, counted from 1.
    rotate
        Degrees anticlockwise by which to turn the frames first: 90 for a camera on its side.
    time_lapse
        Whether a video's own clock is only that of playback, and frames are `interval` apart.
        By default it is not, but a video that could be either is refused.
    response
        ``"linear"`` if values are proportional to light, ``"recorded"`` to undo the transfer
        curve that the files name, or ``"srgb"`` to undo the usual one. By default the recorded
        one. JPEG and compressed video that name none are refused.
    progress
        Whether a long job may show a progress bar.

    Returns
    -------
    xarray.Dataset
        ``density(time, r)`` in grey levels or cells per ml, with ``r`` in m and ``time`` in s,
        and a ``preview`` for the check figure. Saturated, unlit and damaged values are NaN. One
        frame without a time gives ``density(r)``.

    Warns
    -----
    ResultWarning
        For an argument that overrules the record, and for files or values that are left out.

    Examples
    --------
    >>> import numpy as np, tifffile
    >>> peak = np.exp(-(((np.arange(200) - 90.3) / 20) ** 2))
    >>> for i in range(3):  # simulated frames
    ...     _ = tifffile.imwrite(f"frame{i}.tif", np.uint16([600 + 900 * i * peak] * 50))
    >>> run = fg.read_frames("frame*.tif", pixel_size="0.1 mm", interval="15 s", dark=100)
    >>> round(run.attrs["axis_pixel"], 1), run.density.isel(r=-1).values
    (90.3, array([500., 500., 500.]))
    """
    interval = optional_size(interval, "interval", "time")
    table = None if distortion is None else read_distortion(distortion)
    calibration = optional_size(calibration, "calibration", "number")
    flat_concentration = optional_size(flat_concentration, "flat_concentration", "number")
    if flat_concentration and (flat is None or calibration):
        raise InputError("flat_concentration needs flat, and takes the place of calibration.")
    pixel_size = optional_size(pixel_size, "pixel_size", "pixel size")
    turns, rest = divmod(units.optional_integer(rotate, "rotate", -270, 270) or 0, 90)
    if rest:
        raise InputError(f"rotate = {rotate} must be a multiple of 90. A tilt is found unasked.")
    channel = int(channel) if isinstance(channel, str) and channel.isdecimal() else channel
    choice = Choice(channel, depth, position)

    level = units.scalar(dark, "dark", "number") if isinstance(dark, Real) else None
    references = [
        [] if images is None else recording.gather(images, name)[0]
        for name, images in (
            ("dark", None if isinstance(dark, int | float | Real) else dark),
            ("flat", flat),
        )
    ]
    paths, found = recording.gather(source, "source")
    excluded = {path.resolve() for each in references for path in each}
    if not (paths := [path for path in paths if path.resolve() not in excluded]):
        raise InputError("There are no frames: every file is also given as dark or flat.")
    with collected() as notes, ExitStack() as files:
        frames = recording.list_frames(paths, found, times is not None, choice, files)
        frames, seconds = recording.in_order_of_time(frames, interval, times, time_lapse, found)
        darks, flats = (
            [frame for path in each for frame in recording.frames_in(path, choice, files)]
            for each in references
        )
        pixel_size = _pixel_size(frames[0], pixel_size, turns)
        window = optional_length(window, "window", pixel_size)
        bin_width = optional_length(bin_width, "bin_width", pixel_size)
        light = Lighting(level, darks, flats, calibration, flat_concentration)
        setup = Setup(light, axis, window, bin_width, table, rotate, response)
        curve = curve_to_undo([*frames, *darks, *flats], response)
        camera = describe_camera(frames[0], pixel_size, height, rows, choice, curve, turns)
        dataset = to_profiles(frames, seconds, camera, setup, progress)
    inputs = dict(vars(choice), interval=interval)
    return with_warnings(dataset, notes).assign_attrs({k: x for k, x in inputs.items() if x})


def _pixel_size(first: Frame, given: float | None, turns: int) -> float:
    record = first.record.turned(turns)
    recorded = record.pixel_size
    if not recorded and given is None:
        raise InputError(
            f"{first.path} records no pixel size. Pass that in the plane of the light sheet, like "
            f"{argument('pixel_size', '0.05 mm')}."
        )
    if recorded and given and abs(given / recorded - 1) > 0.005:
        warn(
            f"pixel_size = {1e6 * given:.4g} um was used, but by {record.source} of {first.path} "
            f"it is {1e6 * recorded:.4g} um. Leave out pixel_size to use that."
        )
    if not recorded and abs(record.aspect - 1) > 0.005:
        warn(
            f"The pixels of {first.path} are {record.aspect:.4g} times as wide as they are high. "
            "pixel_size was taken as their width: measure it across the frames as they are "
            "stored, not as a player stretches them."
        )
    return given or recorded or 0.0
