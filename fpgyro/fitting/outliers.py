"""Outliers, such as dust, a bubble or a hot pixel, which a fit leaves out."""

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage, special

from fpgyro.fitting.noise import FALSE_ALARMS
from fpgyro.fitting.runs import MeasuredRun
from fpgyro.units import SLIGHT, Array

Mask = NDArray[np.bool_]

# More than this share of a run is no accident: the model does not fit.
_MOST_OUTLIERS = 0.05


def suspect(run: MeasuredRun) -> Mask:
    """Values that stand far out from their neighbours. It serves until there is a model."""
    typical = np.nanmedian(np.abs(np.diff(run.density, axis=1)))
    filled = run.density[*ndimage.distance_transform_edt(~run.seen, None, False, True)]
    found = np.zeros_like(run.seen)
    for size in ((1, 11), (9, 1)):
        median = ndimage.median_filter(filled, size, mode="nearest")
        found |= np.abs(filled - median) > np.fmax(0.3 * np.abs(median), 8 * typical)
    return found & run.seen if found.mean() <= 2 * _MOST_OUTLIERS else np.zeros_like(found)


def find(scores: Array) -> Mask:
    """The few values, if any, that are far outside the scatter of the rest.

    `scores` are residuals over their noise. An outlier is so large that noise would give one in
    the whole run only as a false alarm. Its neighbours go with it if noise seldom gives them.
    """
    sizes = np.abs(scores) / max(1.48 * np.nanmedian(np.abs(scores)), 1.0)
    count = np.isfinite(scores).sum()
    cores, fringes = (
        sizes > -special.stdtrit(count, chance / 2) for chance in (FALSE_ALARMS / count, SLIGHT)
    )
    found = ndimage.binary_propagation(cores, np.ones((3, 3)), fringes)
    most = max(_MOST_OUTLIERS * count, 1)
    return found if found.sum() <= most else cores & (cores.sum() <= most / 2)


def places(run: MeasuredRun, found: Mask, scores: Array, most: int = 4) -> list[str]:
    """Where the patches of outliers are, the worst first."""
    patches, count = ndimage.label(found, np.ones((3, 3)))
    worst = ndimage.maximum(np.abs(np.nan_to_num(scores)), patches, np.arange(1, count + 1))
    boxes = ndimage.find_objects(patches)

    def span(values: Array, unit: str) -> str:
        ends = dict.fromkeys(f"{value:.4g}" for value in values[[0, -1]])
        return f"{' to '.join(ends)} {unit}"

    named = []
    for rows, columns in (boxes[i] for i in np.argsort(worst)[::-1][:most]):
        when = "" if run.times is None else f" and time = {span(run.times[rows], 's')}"
        named.append(f"r = {span(1e3 * run.r[columns], 'mm')}{when}")
    return named + [f"{count - most} more places"] * (count > most)
