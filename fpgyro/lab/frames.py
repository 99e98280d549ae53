"""Camera frames to a dataset."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import xarray as xr

from fpgyro import units
from fpgyro.errors import InputError
from fpgyro.lab import checks, files, lighting
from fpgyro.lab.axis import FIND, check_axis, given_axis, in_pixels, wants_finding
from fpgyro.lab.columns import Camera, describe_camera, preview, reduce_frames
from fpgyro.lab.dataset import assemble, check_size, names
from fpgyro.lab.distortion import column_positions, read_distortion
from fpgyro.lab.files import Source
from fpgyro.lab.fold import fold, within
from fpgyro.lab.images import SUFFIXES, Frame, list_frames
from fpgyro.lab.peak import peak_of_run
from fpgyro.lab.report import Report, argument, some
from fpgyro.units import Array, Measure


def read_frames(
    source: Source,
    *,
    pixel_size: Measure,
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
    channel: str = "mean",
    response: str | None = None,
    progress: bool = True,
) -> xr.Dataset:
    """Read side views of the vessel, one at a time, into radial density profiles.

    Each frame is averaged over its height, corrected, and folded about the axis, which must be
    vertical in the image. Bare numbers are SI. Pixels are counted from 0 at the top left.

    Parameters
    ----------
    source
        A folder, pattern or list of TIFF, PNG or JPEG frames, or one TIFF stack.
    pixel_size
        The length in m of one pixel in the plane of the light sheet.
    interval
        The time in s between frames, in natural order (2 before 10). The first is at 0.
    times
        Instead of `interval`, the time in s of each frame.
    dark
        Images without cells, which are averaged and subtracted, or one grey level. Without it,
        the camera's offset looks like cells that do not swim.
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
        ``"red"``, ``"green"``, ``"blue"`` or the ``"mean"`` of the three, for colour frames.
    response
        ``"linear"`` if values are proportional to light, or ``"srgb"`` to undo the usual gamma
        curve. By default linear, with a warning for JPEG.
    progress
        Whether a long job may show a progress bar.

    Returns
    -------
    xarray.Dataset
        ``density(time, r)`` in grey levels or cells per ml, with ``r`` in m and ``time`` in s,
        and a ``preview`` for the check figure. One frame without a time gives ``density(r)``.

    Warns
    -----
    ResultWarning
        For saturated pixels, dim or missing frames, and an axis that is tilted or moves.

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
    report = Report()
    pixel_size = units.scalar(pixel_size, "pixel_size", "length", positive=True)
    interval = _optional(interval, "interval", "time")
    height = _optional(height, "height", "length")
    window = _optional(window, "window", "length")
    bin_width = _optional(bin_width, "bin_width", "length")
    calibration = _optional(calibration, "calibration", "number")
    flat_concentration = _optional(flat_concentration, "flat_concentration", "number")
    if flat_concentration and (flat is None or calibration):
        raise InputError("flat_concentration needs flat, and takes the place of calibration.")
    table = None if distortion is None else read_distortion(distortion)
    darks, flats = lighting.reference_files(dark, "dark"), lighting.reference_files(flat, "flat")
    paths = files.series(
        source, SUFFIXES, report, keep_order=times is not None, without=darks + flats
    )
    name = some(paths, 1)
    frames, seconds = _in_order_of_time(name, list_frames(paths), interval, times, report)
    camera = describe_camera(frames[0], pixel_size, height, rows, channel, response, report)
    width = camera.shape[1]
    check_size(name, len(frames), width)
    position = (
        column_positions(*table, width, pixel_size) if table else np.arange(width) * pixel_size
    )
    centre = _given_centre(name, axis, position, pixel_size)

    offset = lighting.dark_level(dark, darks, camera)
    gain = np.full(width, calibration or 1.0)
    if flats:
        flat_frames = list_frames(flats)
        uniform = reduce_frames(flat_frames, camera, reference=True)
        light, usual = lighting.illumination(uniform.mean.mean(axis=0) - offset, some(flats, 1))
        gain = (flat_concentration / usual if flat_concentration else gain) / light
    if dark is None and (flats or calibration):
        report.doubt(
            "Without dark, flat and calibration also scale the camera's offset. Pass a dark "
            f"frame, or {argument('dark', 0)} if there is no offset."
        )
    found = reduce_frames(frames, camera, progress=progress)
    valid = np.isfinite(position + offset + gain) & np.isfinite(found.mean).any(axis=0)
    if valid.sum() < 2:
        raise InputError(f"{name}: fewer than two columns of pixels are usable. Check the images.")
    x, profiles = position[valid], ((found.mean - offset) * gain)[:, valid]

    peak = peak_of_run(x, profiles)
    if centre is None:
        if peak is None:
            raise InputError(
                f"{name}: no single symmetric peak shows where the axis is. It must be vertical "
                f"in the image. Pass its column, like {argument('axis', f'{width // 2} px')}."
            )
        centre = peak.centre
    check_axis(name, x, profiles, centre, peak, report)
    checks.check_tilt(x, profiles, (found.slant * gain)[:, valid], report)
    window = window or _default_window(x, centre)
    inside = within(x, centre, window)
    if inside.sum() < 2:
        raise InputError(
            f"window = {window:g} m holds fewer than two pixels. Give it like '12 mm'."
        )
    folded = fold(x[inside], profiles[:, inside], centre, bin_width)
    if bin_width and folded.r.size < 2:
        raise InputError(f"bin_width = {bin_width:g} m leaves one bin. Give it like '0.2 mm'.")

    columns = np.flatnonzero(valid)[inside]
    used = np.isin(np.arange(width), columns)
    saturated = checks.saturation(frames, found, used, camera, report)
    if flats:
        checks.saturation(flat_frames, uniform, used, camera, report)
    checks.check_brightness(frames, np.abs(x - centre), profiles, report)
    inputs = {
        "source": names(paths),
        "origin": "frames",
        "pixel_size": pixel_size,
        "interval": interval,
        "dark": names(darks) or (None if dark is None else float(offset[0])),
        "flat": names(flats) or None,
        "axis": centre,
        "axis_method": "found" if wants_finding(axis) or axis is None else "given",
        "axis_pixel": float(np.interp(centre, x, np.flatnonzero(valid))),
        "height": len(camera.rows) * pixel_size,
        "rows": np.array([camera.rows.start, camera.rows.stop]),
        "columns": np.array([columns[0], columns[-1] + 1]),
        "window": window,
        "bin_width": bin_width,
        "distortion_pixels": table[0] if table else None,
        "distortion_positions": table[1] if table else None,
        "calibration": calibration,
        "flat_concentration": flat_concentration,
        "channel": channel,
        "response": camera.response,
    }
    unit = "1/mL" if calibration or flat_concentration else ""
    dataset = assemble(folded, seconds, unit, inputs, report)
    dataset = _with_checks(dataset, saturated, frames[-1], camera)
    report.warn()
    return dataset


def _optional(value: Any, name: str, kind: str) -> float | None:
    return None if value is None else units.scalar(value, name, kind, positive=True)


def _in_order_of_time(
    name: str, frames: list[Frame], interval: float | None, times: Any, report: Report
) -> tuple[list[Frame], Array | None]:
    seconds = files.clock([frame.path for frame in frames], interval, times, report)
    if seconds is not None:
        return [frames[i] for i in np.argsort(seconds)], np.sort(seconds)
    if len(frames) > 1:
        raise InputError(
            f"{name}: there are {len(frames)} frames but no times. Pass "
            f"{argument('interval', '15 s')} or {argument('times', '0s,15s,45s')}."
        )
    return frames, None


def _given_centre(name: str, axis: Measure, position: Array, pixel_size: float) -> float | None:
    if axis is None or wants_finding(axis):
        return None
    (columns,) = np.nonzero(np.isfinite(position))
    pixel = in_pixels(axis)
    if pixel is None:
        return given_axis(name, axis, position[columns], pixel_size)
    if not columns[0] <= pixel <= columns[-1]:
        raise InputError(f"axis = {axis!r} must lie from column {columns[0]} to {columns[-1]}.")
    return float(np.interp(pixel, columns, position[columns]))


def _default_window(position: Array, centre: float) -> float:
    """As far as both sides reach, so that fading light cancels; all, if one side is cut off."""
    near, far = sorted([abs(centre - position[0]), abs(position[-1] - centre)])
    return float(near if near > far / 2 else far)


def _with_checks(dataset: xr.Dataset, saturated: Array, last: Frame, camera: Camera) -> xr.Dataset:
    rows, columns, small = preview(last, camera)
    fraction = xr.DataArray(
        saturated, dims="time", attrs={"units": "1", "long_name": "saturated part of the region"}
    )
    picture = xr.DataArray(
        small,
        coords={
            "row": ("row", rows, {"units": "pixel", "long_name": "image row"}),
            "column": ("column", columns, {"units": "pixel", "long_name": "image column"}),
        },
        dims=("row", "column"),
        attrs={"units": "1", "long_name": "grey level of the last frame"},
    )
    timed = "time" in dataset.dims
    return dataset.assign(saturated_fraction=fraction if timed else fraction[0], preview=picture)
