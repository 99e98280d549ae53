"""From the frames of a run to its profiles: correct the light, find the axis, and fold."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from fpgyro.errors import InputError
from fpgyro.lab.frames import checks
from fpgyro.lab.frames.distortion import column_positions
from fpgyro.lab.frames.frame import Frame
from fpgyro.lab.frames.lighting import Lighting, Measured, measure
from fpgyro.lab.frames.reduction import Sensor, preview
from fpgyro.lab.frames.response import LINEAR
from fpgyro.lab.shared.axis import about_one_axis, given_axis
from fpgyro.lab.shared.dataset import assemble, check_size, names
from fpgyro.lab.shared.fold import fold, within
from fpgyro.lab.shared.messages import argument, some
from fpgyro.lab.shared.peak import peak_of_run
from fpgyro.units import Array, Measure

_PASSES = 4  # the most readings of the frames that may be made to straighten the axis


@dataclass(frozen=True)
class Setup:
    """The arguments of `read_frames`, checked."""

    light: Lighting
    axis: Measure
    window: float | None
    bin_width: float | None
    distortion: tuple[Array, Array] | None
    rotate: int | None
    response: str | None


def _files(frames: list[Frame]) -> list[Any]:
    return list(dict.fromkeys(frame.path for frame in frames))


def _straightened(
    name: str, frames: list[Frame], placed: Array, camera: Sensor, setup: Setup, progress: bool
) -> tuple[Measured, NDArray[np.intp], Sensor]:
    """The frames averaged along the axis, the columns that are usable, and the axis's slope."""
    for _ in range(_PASSES):
        found, margin = measure(frames, setup.light, camera, progress), camera.shifts[-1]
        (columns,) = np.nonzero(np.isfinite(placed) & np.isfinite(found.density).any(axis=0))
        columns = columns[(abs(margin) <= columns) & (columns < placed.size - abs(margin))]
        if columns.size < 2:
            raise InputError(f"{name}: fewer than two columns of pixels are usable. Check them.")
        parts = columns.astype(float), found.density[:, columns], found.slant[:, columns]
        if not (slope := checks.slope_of_axis(*parts, len(camera.rows))):
            return found, columns, camera
        camera = replace(camera, slope=camera.slope + slope)
    raise InputError(
        f"{name}: the axis is not straight. Pass a smaller {argument('height', '9 mm')}."
    )


def to_profiles(
    frames: list[Frame],
    seconds: Array | None,
    camera: Sensor,
    setup: Setup,
    progress: bool,
) -> xr.Dataset:
    """The dataset of `read_frames`."""
    name, width, table = some(_files(frames), 1), camera.shape[1], setup.distortion
    check_size(name, len(frames), width)
    position = (
        column_positions(*table, width, camera.pixel_size)
        if table
        else np.arange(width, dtype=np.float64) * camera.pixel_size
    )
    given = given_axis(name, setup.axis, position, position)
    found, columns, camera = _straightened(name, frames, position, camera, setup, progress)
    checks.check_full_scale(name, found.frames, camera, setup.response == "recorded")
    if setup.rotate is None:  # else the user has said which way is up
        checks.check_upright(name, found.frames)

    x, profiles = position[columns], found.density[:, columns]
    peak = peak_of_run(x, profiles)
    if (centre := peak.centre if peak and given is None else given) is None:
        raise InputError(
            f"{name}: no single symmetric peak shows where the axis is. If it runs across the "
            f"image, pass {argument('rotate', 90)}. If it is vertical, pass its column, like "
            f"{argument('axis', f'{width // 2} px')}."
        )
    profiles[checks.unlit(frames, np.abs(x - centre), profiles)] = np.nan
    across = centre + (x - centre) / np.hypot(1, camera.slope * camera.pixel_size / camera.row_size)
    window = setup.window or _default_window(across, centre)
    inside = within(across, centre, window)
    if inside.sum() < 2:
        raise InputError(
            f"window = {window:g} m holds fewer than two pixels. Give it like '12 mm'."
        )
    used = np.isin(np.arange(width), columns[inside])
    spoiled, saturated = checks.saturation(frames, found.frames, used, camera)
    if found.flats:
        spoiled |= checks.saturation(setup.light.flats, found.flats, used, camera)[0].any(0)
    profiles[spoiled[:, columns]] = np.nan
    profiles = about_one_axis(name, x, profiles, centre, given is not None, peak)
    folded = fold(across[inside], profiles[:, inside], centre, setup.bin_width)
    if setup.bin_width and folded.r.size < 2:
        raise InputError(
            f"bin_width = {setup.bin_width:g} m leaves one bin. Give it like '0.2 mm'."
        )

    inputs = _inputs(frames, camera, setup) | {
        "axis": centre,
        "axis_method": "found" if given is None else "given",
        "axis_pixel": float(np.interp(centre, x, columns)),
        "columns": columns[inside][[0, -1]] + [0, 1],
        "window": window,
        "surface_row": checks.surface_row(name, found.frames, found.level, camera),
    }
    unit = "1/mL" if setup.light.calibration or setup.light.flat_concentration else ""
    dataset = assemble(folded, seconds, unit, inputs)
    if seconds is not None and len(camera.rows) > 1:
        fading = fold(across[inside], found.slant[:, columns[inside]], centre, setup.bin_width)
        ratio = fading.density / np.where(folded.density == 0, np.nan, folded.density)
        labels = {
            "units": "1",
            "long_name": "upper half of the region less the lower, over its mean",
        }
        dataset["fading"] = dataset["density"].copy(data=ratio).assign_attrs(labels)
    return _with_checks(dataset, saturated, frames[-1], camera)


def _inputs(frames: list[Frame], camera: Sensor, setup: Setup) -> dict[str, Any]:
    """What the dataset records of the files and the arguments."""
    light, table = setup.light, setup.distortion or (None, None)
    return {
        "source": names(_files(frames)),
        "origin": "frames",
        "pixel_size": camera.pixel_size,
        "simulated": 1 if frames[0].record.simulated else None,
        "dark": names(_files(light.darks)) or light.dark,
        "flat": names(_files(light.flats)) or None,
        "height": len(camera.rows) * camera.row_size,
        "rows": np.array([camera.rows.start, camera.rows.stop]),
        "axis_slope": camera.slope or None,
        "bin_width": setup.bin_width,
        "distortion_pixels": table[0],
        "distortion_positions": table[1],
        "calibration": light.calibration,
        "flat_concentration": light.flat_concentration,
        "response": setup.response or ("linear" if camera.curve is LINEAR else "recorded"),
        "curve": None if camera.curve is LINEAR else camera.curve.name,
        "rotate": setup.rotate,
    }


def _default_window(position: Array, centre: float) -> float:
    """The reach of both sides, so that fading light cancels; or all, if one side is cut off."""
    near, far = sorted([abs(centre - position[0]), abs(position[-1] - centre)])
    return float(near if near > far / 2 else far)


def _with_checks(dataset: xr.Dataset, saturated: Array, last: Frame, camera: Sensor) -> xr.Dataset:
    rows, columns, small = preview(last, camera)
    labels = {"units": "1", "long_name": "saturated part of the region"}
    picture = xr.DataArray(
        small,
        coords={
            "row": ("row", rows, {"units": "pixel", "long_name": "image row"}),
            "column": ("column", columns, {"units": "pixel", "long_name": "image column"}),
        },
        dims=("row", "column"),
        attrs={"units": "1", "long_name": "grey level of the last frame"},
    )
    fraction = ("time", saturated, labels) if "time" in dataset.dims else ((), saturated[0], labels)
    return dataset.assign(saturated_fraction=fraction, preview=picture)
