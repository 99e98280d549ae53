"""How frames fade from below. It shows the floor, for neither the lamp nor sinking can mimic it."""

from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from fpgyro.fitting.runs import MeasuredRun
from fpgyro.units import Array

#: A signal, and what each parameter does to it, as stacks with a factor for each change.
Changes: TypeAlias = tuple[Array, list[tuple[Array, Array]]]

_ACCURACY = 0.005  # no frame's fading is trusted to better than this


def fading_rows(run: MeasuredRun, counted: NDArray[np.bool_], *views: Changes) -> Array:
    """A row for each frame: the slopes of its fading over its mean, and then the residual of that.

    The `views` are of the region and of its lower half. A sheet that is brighter in one half, or a
    dark level that is, makes no difference.
    """
    counted = counted & np.isfinite(fading := np.nan if run.fading is None else run.fading)
    light = np.sum(run.filled, axis=1, where=counted)
    if (lit := light > 0).sum() < 4:
        return np.empty((0, 1 + sum(by.size for by, _ in views[0][1])))
    stacks = ([*changes, (np.ones(1), signal[None])] for signal, changes in views)
    whole, lower = (
        np.vstack([by[:, None] * x.sum(2, where=counted) for by, x in each]) for each in stacks
    )
    measured = np.sum(fading, axis=1, where=counted)[lit] / light[lit]
    whole, lower = (x[:, lit] / np.maximum(whole[-1, lit], 1e-300) for x in (whole, lower))
    rows = 2 * (lower[-1] * whole - lower).T
    rows[:, -1] = 2 * (1 - lower[-1]) - measured
    uneven = np.linalg.qr(np.vander(light[lit].min() / light[lit], 2))[0]
    scatter = 1.48 * np.median(np.abs(np.diff(measured, 2))) / np.sqrt(6)
    return np.asarray((rows - uneven @ (uneven.T @ rows)) / np.hypot(scatter, _ACCURACY))
