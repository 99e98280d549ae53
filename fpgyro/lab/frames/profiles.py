"""From the frames of a run to its profiles: correct the light, find the axis, and fold."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr

from fpgyro.errors import InputError
from fpgyro.lab.frames import checks, lighting
from fpgyro.lab.frames.distortion import column_positions
from fpgyro.lab.frames.frame import Frame
from fpgyro.lab.frames.reduction import Camera, preview, reduce_frames
from fpgyro.lab.shared.axis import check_axis, given_axis, wants_finding
from fpgyro.lab.shared.dataset import assemble, check_size, names
from fpgyro.lab.shared.fold import fold, within
from fpgyro.lab.shared.lengths import in_pixels
from fpgyro.lab.shared.peak import peak_of_run
from fpgyro.lab.shared.report import Report, argument, some
from fpgyro.units import Array, Measure


@dataclass(frozen=True)
class Setup:
    """The arguments of `read_frames`, checked."""

    dark: Any
    axis: Measure
    window: float | None
    bin_width: float | None
    distortion: tuple[Array, Array] | None
    calibration: float | None
    flat_concentration: float | None
    rotate: int | None


def _files(frames: list[Frame]) -> list[Any]:
    return list(dict.fromkeys(frame.path for frame in frames))


def to_profiles(
    frames: list[Frame],
    seconds: Array | None,
    darks: list[Frame],
    flats: list[Frame],
    camera: Camera,
    setup: Setup,
    report: Report,
    progress: bool,
) -> xr.Dataset:
    """The dataset of `read_frames`."""
    name, pixel_size, table = some(_files(frames), 1), camera.pixel_size, setup.distortion
    dark, axis, window, bin_width = setup.dark, setup.axis, setup.window, setup.bin_width
    calibration, flat_concentration = setup.calibration, setup.flat_concentration
    width = camera.shape[1]
    check_size(name, len(frames), width)
    position = (
        column_positions(*table, width, pixel_size)
        if table
        else np.arange(width, dtype=np.float64) * pixel_size
    )
    centre = _given_centre(name, axis, position, pixel_size)

    offset = lighting.dark_level(dark, darks, camera)
    gain = np.full(width, calibration or 1.0)
    if flats:
        uniform = reduce_frames(flats, camera, reference=True)
        light, usual = lighting.illumination(
            uniform.mean.mean(axis=0) - offset, some(_files(flats), 1)
        )
        gain = (flat_concentration / usual if flat_concentration else gain) / light
    if dark is None and (flats or calibration):
        report.doubt(
            "Without dark, flat and calibration also scale the camera's offset. Pass a dark "
            f"frame, or {argument('dark', 0)} if there is no offset."
        )
    elif dark is None and camera.curve == "linear" and (black := camera.first.record.black):
        report.doubt(
            f"{name} has its black at {black}. Pass dark frames, or {argument('dark', black)}."
        )
    found = reduce_frames(frames, camera, progress=progress)
    checks.check_exposure(frames + darks + flats * bool(flat_concentration), report)
    if setup.rotate is None:  # else the user has said which way is up
        checks.check_upright(name, found)
    valid = np.isfinite(position + offset + gain) & np.isfinite(found.mean).any(axis=0)
    if valid.sum() < 2:
        raise InputError(f"{name}: fewer than two columns of pixels are usable. Check the images.")
    x, profiles = position[valid], ((found.mean - offset) * gain)[:, valid]

    peak = peak_of_run(x, profiles)
    if centre is None:
        if peak is None:
            raise InputError(
                f"{name}: no single symmetric peak shows where the axis is. If it runs across the "
                f"image, pass {argument('rotate', 90)}. If it is vertical, pass its column, like "
                f"{argument('axis', f'{width // 2} px')}."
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
        checks.saturation(flats, uniform, used, camera, report)
    checks.check_brightness(frames, np.abs(x - centre), profiles, report)
    inputs = {
        "source": names(_files(frames)),
        "origin": "frames",
        "pixel_size": pixel_size,
        "simulated": 1 if frames[0].record.simulated else None,
        "dark": names(_files(darks)) or (None if dark is None else float(offset[0])),
        "flat": names(_files(flats)) or None,
        "axis": centre,
        "axis_method": "found" if wants_finding(axis) or axis is None else "given",
        "axis_pixel": float(np.interp(centre, x, np.flatnonzero(valid))),
        "height": len(camera.rows) * camera.row_size,
        "rows": np.array([camera.rows.start, camera.rows.stop]),
        "columns": np.array([columns[0], columns[-1] + 1]),
        "window": window,
        "bin_width": bin_width,
        "distortion_pixels": table[0] if table else None,
        "distortion_positions": table[1] if table else None,
        "calibration": calibration,
        "flat_concentration": flat_concentration,
        "curve": None if camera.curve == "linear" else camera.curve,
    }
    unit = "1/mL" if calibration or flat_concentration else ""
    dataset = assemble(folded, seconds, unit, inputs, report)
    return _with_checks(dataset, saturated, frames[-1], camera)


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
