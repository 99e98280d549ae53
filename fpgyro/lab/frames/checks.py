"""Faults of the camera work that would bias a fit: exposure, dim frames and a slanted axis."""

from collections.abc import Sequence
from itertools import compress

import numpy as np
from numpy.typing import NDArray

from fpgyro.errors import InputError
from fpgyro.lab.frames.frame import Frame
from fpgyro.lab.frames.reduction import Camera, ColumnStatistics
from fpgyro.lab.shared.peak import central_peak, mean_profile, peak_of_run
from fpgyro.lab.shared.report import Report, argument, some
from fpgyro.units import Array


def _is_ceiling(top: float, counts: NDArray[np.float32], noisy: bool, camera: Camera) -> bool:
    """Whether the largest value is the sensor's limit. `counts` are its pixels, by column."""
    # Video may pass its white a little. Data that are far past it were shifted to fill 16 bits.
    largest = np.iinfo(camera.dtype).max if camera.dtype.kind != "f" else None
    if camera.white <= top < 1.1 * camera.white or top == largest:
        return True
    # 12-bit data end at 4095 in a 16-bit file, or at 65520 if they are shifted to fill it.
    full_scale = any(2**bits * (1 - 2**-10) <= top < 2**bits for bits in (10, 12, 14, 16))
    if (full_scale or top == 255) and counts.sum() >= 5:
        return True
    # Any other limit shows as a pile-up that noise would have spread.
    return noisy and top > 255 and counts.max() >= max(10, len(camera.rows) / 4)


def saturation(
    frames: Sequence[Frame],
    found: ColumnStatistics,
    used: NDArray[np.bool_],
    camera: Camera,
    report: Report,
) -> Array:
    """The fraction of each frame's region that is saturated, with a doubt if any is."""
    brightest, counts = found.brightest[:, used], found.at_brightest[:, used]
    top = float(np.fmax.reduce(brightest, axis=None))
    clipped = np.where(brightest == top, counts, 0)
    if camera.curve != "linear" and camera.white > 255 and not 0.25 < top / camera.white < 1.1:
        report.doubt(
            f"{camera.curve} was undone for a full scale of {camera.white:g}, but {frames[0].path} "
            f"and its like reach {top:g}. If the camera has another bit depth, the result is "
            "wrong: scale its values to fill 16 bits."
        )
    if not _is_ceiling(top, clipped, bool(np.median(counts) < len(camera.rows) / 4), camera):
        return np.zeros(len(frames))
    fraction = clipped.sum(axis=1, dtype=float) / (used.sum() * len(camera.rows))
    report.doubt(
        f"Saturated pixels (value {top:g}) make up to {100 * fraction.max():.2g}% of the region "
        f"in {some(compress(frames, fraction), 3)}. The light there is "
        "underestimated: shorten the exposure, or leave those frames out."
    )
    return fraction


def check_brightness(
    frames: Sequence[Frame], distance: Array, profiles: Array, report: Report
) -> None:
    """Doubt frames in which the laser did not fire, and a dark level above the signal."""
    # Weighted by distance, the light counts the cells, and so stays the same as they focus.
    levels = mean_profile((profiles * distance).T)
    usual = np.median(levels[np.isfinite(levels)])
    if usual <= 0:
        report.doubt("The frames are no brighter than the dark level. Check dark.")
    elif (dim := ~(levels > usual / 10)).any():
        report.doubt(
            f"{some(compress(frames, dim), 3)}: under a tenth of the usual brightness. If the "
            "light was off, leave such frames out and pass the times of the others."
        )


def check_tilt(position: Array, profiles: Array, slant: Array, report: Report) -> None:
    """Doubt an axis that is not vertical, since averaging over the height widens its peak."""
    upper = peak_of_run(position, profiles + slant / 2)
    lower = peak_of_run(position, profiles - slant / 2)
    # The halves' centres d apart add d²/3 to the variance: 2% in width at this threshold.
    if upper and lower and abs(upper.centre - lower.centre) > 0.3 * upper.half_width:
        report.doubt(
            f"The axis is tilted: the peak moves by {abs(upper.centre - lower.centre) * 1e3:.2g} "
            "mm between the upper and the lower half of the region, which widens it. Rotate the "
            "frames, or pass a smaller height."
        )


def check_exposure(frames: Sequence[Frame], report: Report) -> None:
    """Doubt frames whose records show another exposure or gain than the first."""
    for name, first in sorted(frames[0].record.exposure.items()):
        if other := next((f for f in frames if f.record.exposure.get(name, first) != first), None):
            report.doubt(
                f"{name} changes from {first} to {other.record.exposure[name]} at {other}, so grey "
                "levels do not stand for the same density throughout. Record with fixed settings. "
                "A fit can make up for it in the run's own frames, but not in dark or flat."
            )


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
