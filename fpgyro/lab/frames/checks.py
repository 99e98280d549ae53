"""Faults of the camera work that would bias a fit: saturation, no light, a slant, the surface."""

import math
from collections.abc import Sequence
from itertools import compress

import numpy as np
from numpy.typing import NDArray

from fpgyro.errors import InputError, warn
from fpgyro.lab.frames.frame import Frame
from fpgyro.lab.frames.reduction import ColumnStatistics, Sensor
from fpgyro.lab.frames.response import LINEAR
from fpgyro.lab.shared.messages import argument, some
from fpgyro.lab.shared.peak import central_peak, mean_profile, peak_of_run
from fpgyro.units import SLIGHT, Array

_LAYER = 4e-3  # m: several times the thickness of the layer of cells at the surface


def _is_ceiling(top: float, counts: NDArray[np.float32], noisy: bool, camera: Sensor) -> bool:
    """Whether the largest value is the sensor's limit. `counts` are its pixels, by column."""
    # Video may pass its white a little. Data that are far past it were shifted to fill 16 bits.
    largest = np.iinfo(camera.dtype).max if camera.dtype.kind != "f" else None
    if camera.white <= top < 1.1 * camera.white or top == largest:
        return True
    # 12-bit data end at 4095 in a 16-bit file, or at 65520 if they are shifted to fill it.
    full_scale = any(2**bits * (1 - 2**-10) <= top < 2**bits for bits in (10, 12, 14, 16))
    if (full_scale or top == 255) and counts.sum() >= 5:
        return True
    # Any other limit shows as a pile-up that noise would have spread, if levels are fine enough.
    return noisy and top not in range(2, 256) and counts.max() >= max(10, len(camera.rows) / 4)


def saturation(
    frames: Sequence[Frame],
    found: ColumnStatistics,
    used: NDArray[np.bool_],
    camera: Sensor,
) -> tuple[NDArray[np.bool_], Array]:
    """The columns of each frame that saturation spoils, and the saturated part of its region."""
    top = float(np.fmax.reduce(found.brightest[:, used], axis=None))
    clipped, rows = np.where(found.brightest == top, found.at_brightest, 0), len(camera.rows)
    noisy = bool(np.median(found.at_brightest[:, used]) < rows / 4)
    clipped *= _is_ceiling(top, clipped[:, used], noisy, camera)
    fraction = clipped[:, used].mean(axis=1, dtype=float) / rows
    spoiled = clipped * top > SLIGHT * rows * np.abs(found.mean)
    if spoiled[:, used].all():
        raise InputError(
            f"Every column of {some(frames, 3)} holds saturated pixels (value {top:g}). If they "
            f"are glare from the meniscus or the floor, pass {argument('height', '30 mm')}."
        )
    if spoiled[:, used].any():
        warn(
            f"Saturated pixels (value {top:g}) make up to {100 * fraction.max():.2g}% of the "
            f"region in {some(compress(frames, fraction), 3)}. What they spoil is missing."
        )
    return spoiled, fraction


def check_full_scale(name: str, found: ColumnStatistics, camera: Sensor, confirmed: bool) -> None:
    """Refuse to undo a curve if the full scale is in doubt: a 16-bit file may hold 12 bits."""
    top = float(np.fmax.reduce(found.brightest, axis=None))
    least = 0 if confirmed or camera.white <= 255 else 0.25
    if camera.curve is not LINEAR and not least <= top / camera.white < 1.1:
        raise InputError(
            f"{name} reaches {top:g}, which does not suit {camera.curve.name} up to a full scale "
            f"of {camera.white:g}. Scale the values to fill 16 bits, or pass "
            f"{argument('response', 'linear')} if they are proportional to the light, or "
            f"{argument('response', 'recorded')} if they are only dim."
        )


def unlit(frames: Sequence[Frame], distance: Array, profiles: Array) -> NDArray[np.bool_]:
    """The frames that are damaged, or in which the laser did not fire."""
    # Weighted by distance, the light counts the cells, and so stays the same as they focus.
    levels = mean_profile((profiles * distance).T)
    if not (usual := np.median(levels[np.isfinite(levels)])) > 0:
        raise InputError(f"{frames[0].path} is no brighter than the dark level. Check dark.")
    if (dim := ~(levels > usual / 10)).any():
        warn(
            f"{some(compress(frames, dim), 3)}: damaged, or under a tenth of the usual brightness. "
            "Their values are missing."
        )
    return dim


def slope_of_axis(columns: Array, profiles: Array, slant: Array, rows: int) -> float:
    """The axis's slope in columns for each row down, or 0 if it hardly widens the peak."""
    upper, lower = (peak_of_run(columns, profiles + side * slant / 2) for side in (1, -1))
    if not (upper and lower and 2 / 3 < upper.half_width / lower.half_width < 3 / 2):
        return 0.0
    # The halves' centres d apart add d²/3 to the variance: 0.5% in width at the first threshold. A
    # tilt also smears each half over d, so peaks past the second are of two different things.
    apart, width = lower.centre - upper.centre, upper.half_width
    return apart / (rows / 2) if max(0.15 * width, 1) < abs(apart) < 2.5 * width else 0.0


def check_upright(name: str, found: ColumnStatistics) -> None:
    """Refuse frames in which the cells gather to a horizontal line.

    The light can have a peak of its own, so late frames are divided by early ones.
    """
    if len(found.mean) < 2:
        return
    third = (len(found.mean) + 2) // 3
    across, down = (
        mean_profile(each[-third:]) / np.maximum(mean_profile(each[:third]), 1e-300)
        for each in (found.mean, found.by_row.astype(float))
    )
    if not (np.isfinite(across).any() and central_peak(np.arange(down.size, dtype=float), down)):
        return
    wide, tall = (np.ptp(np.nanpercentile(each, [2, 98])) for each in (across, down))
    if tall > max(3 * wide, 0.2 * np.nanmedian(down)):
        raise InputError(
            f"{name}: the peak that grows runs across the image, so the camera seems to lie on "
            f"its side. Pass {argument('rotate', 90)}, or {argument('rotate', 0)} if it does not."
        )


def surface_row(name: str, found: ColumnStatistics, level: float, camera: Sensor) -> int | None:
    """The row of the region, if any, in which a thin layer of cells grows. Warn of it.

    It ends several times brighter than the first frame's `level`, and than the rows that are a
    little lower ever become, though those are lit as well.
    """
    light, spacing = found.by_row, -(-camera.shape[0] // found.by_row.shape[1])
    rows, growth = spacing * np.arange(light.shape[1]), light - light[0]
    end = np.where(np.isin(rows, camera.rows), np.median(growth[-3:], axis=0), 0)
    top = int(np.nan_to_num(end).argmax())
    lower = top + math.ceil(_LAYER / (spacing * camera.row_size))
    if lower >= rows.size:
        return None
    uneven = abs(light[0, top] - light[0, lower])
    if not end[top] > 3 * max(growth[:, lower].max(), level, 2 * uneven) > 0:
        return None
    warn(
        f"{name}: cells gather at the surface, in row {rows[top]}, and the fit refuses such a "
        f"region. Start it below row {rows[lower]}, with rows or {argument('height', '30 mm')}."
    )
    return int(rows[top])
