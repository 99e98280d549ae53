"""The symmetric peak that marks the axis. Smoothing here never reaches the data."""

from typing import NamedTuple

import numpy as np
from scipy import ndimage
from scipy.interpolate import CubicSpline
from scipy.optimize import minimize_scalar

from fpgyro.units import Array

_MOST_SAMPLES = 8000  # of a line that is smoothed, for the cost grows as their square
# Widths of smoothing, as fractions of the line. The second is for speckled profiles.
_BLURS = (0.005, 0.02)


class Peak(NamedTuple):
    """The centre of symmetry of a peak, and its half width at half height."""

    centre: float
    half_width: float
    grew: bool = False  # during a run, as no reflection does


def mean_profile(profiles: Array) -> Array:
    """The mean over the first dimension, NaN where there is no value."""
    counts = np.isfinite(profiles).sum(axis=0)
    return np.nansum(profiles, axis=0) / np.where(counts > 0, counts, np.nan)


def _smoothed(position: Array, profile: Array, blur: float) -> tuple[Array, Array, float] | None:
    """An even grid, the smoothed profile on it, and the noise that is left."""
    known = np.isfinite(profile)
    if known.sum() < 7:
        return None
    position, profile = position[known], profile[known]
    noise = 1.4826 * np.median(np.abs(np.diff(profile, 2))) / np.sqrt(6)
    grid = np.linspace(position[0], position[-1], min(position.size, _MOST_SAMPLES))
    if profile.size > 100:  # against hot columns; SciPy before 1.15.3 crashes here
        profile = ndimage.median_filter(profile, 5, mode="mirror")
    width = max(grid.size * blur, 0.5)
    smooth = ndimage.gaussian_filter1d(np.interp(grid, position, profile), width, mode="mirror")
    floor = 1e-9 * np.abs(profile).max()
    return grid, smooth, max(noise / np.sqrt(2 * np.sqrt(np.pi) * width), floor)


def _most_symmetric(grid: Array, smooth: Array, guess: Peak) -> Peak | None:
    curve = CubicSpline(grid, smooth)
    play = guess.half_width / 4
    reach = min(3 * guess.half_width, min(guess.centre - grid[0], grid[-1] - guess.centre) - play)
    offsets = np.linspace(0, reach, 400)

    def asymmetry(shift: float) -> float:
        centre = guess.centre + shift * play
        odd = (curve(centre + offsets) - curve(centre - offsets)) / 2
        if reach > 2 * guess.half_width:
            # Light fades across the vessel. Only the peak's tails tell that slope from a shift.
            odd -= offsets * (odd @ offsets) / (offsets @ offsets)
        return float(np.mean(odd**2))

    best = minimize_scalar(asymmetry, bounds=(-1, 1), method="bounded")
    centre = guess.centre + best.x * play
    even = (curve(centre + offsets) + curve(centre - offsets)) / 2
    return Peak(centre, guess.half_width) if best.fun < 0.3**2 * even.var() else None


def _peak(position: Array, profile: Array, blur: float) -> Peak | None:
    if (prepared := _smoothed(position, profile, blur)) is None:
        return None
    grid, smooth, noise = prepared
    top = int(np.argmax(smooth))
    base = max(smooth[: top + 1].min(), smooth[top:].min())
    height = smooth[top] - base
    if height <= max(8 * noise, np.ptp(smooth) / 2):
        return None
    level = base + height / 2
    (above,) = np.nonzero(smooth > level)
    first, last = above[0], above[-1]
    if first == 0 or last == grid.size - 1 or above.size < 0.8 * (last - first + 1):
        return None
    left = np.interp(level, smooth[[first - 1, first]], grid[[first - 1, first]])
    right = np.interp(level, smooth[[last + 1, last]], grid[[last + 1, last]])
    return _most_symmetric(grid, smooth, Peak((left + right) / 2, (right - left) / 2))


def central_peak(position: Array, profile: Array) -> Peak | None:
    """The one symmetric peak inside a profile, if it stands clear of the noise and all else."""
    return next(filter(None, (_peak(position, profile, blur) for blur in _BLURS)), None)


def peak_of_run(position: Array, profiles: Array) -> Peak | None:
    """The peak of profiles in order of time."""
    third = (len(profiles) + 2) // 3
    late, early = mean_profile(profiles[-third:]), mean_profile(profiles[:third])
    # What grew is free of reflections and other fixed marks. A peak that only moved leaves a
    # trough as deep as its crest, and that crest is not the axis.
    if prepared := _smoothed(position, late - early, _BLURS[0]):
        trough, usual, crest = np.percentile(prepared[1], [0, 50, 100])
        if crest - usual > 3 * (usual - trough) and (peak := central_peak(position, late - early)):
            return peak._replace(grew=True)
    return central_peak(position, late) or central_peak(position, mean_profile(profiles))
