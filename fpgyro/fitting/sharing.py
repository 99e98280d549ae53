"""Whether runs that are fitted together share their cells."""

import numpy as np

from fpgyro.fitting.estimate import Estimate
from fpgyro.fitting.parameters import CELL, SHIFT
from fpgyro.units import Array

_STEP = 1e-3


def _other_cells(estimate: Estimate, i: int) -> Array:
    """What another B, d_r or background does to run `i`, and cells that do everything sooner."""
    model, values, times = estimate.model, estimate.values, estimate.model.times(estimate.values, i)
    here, names = model.signal(values, i), (*CELL[1:], "background_ratio")
    changes = [model.signal(values | {x: values[x] * (1 + _STEP) + 1e-9}, i) - here for x in names]
    if times is not None:
        shift = model.settings.label(SHIFT, i)
        later = model.signal(values | {shift: values[shift] + _STEP}, i)
        changes.append(times[:, None] * (later - here))
    return np.array(changes)


def runs_differ(estimate: Estimate) -> bool:
    """Whether cells of each run's own lower χ² beyond chance, and remove most of any misfit."""
    if len(runs := estimate.model.runs) == 1:
        return False
    estimate, own = estimate.reweighed(), [_other_cells(estimate, i) for i in range(len(runs))]
    owners = np.concatenate([np.full(len(x), i) for i, x in enumerate(own)])[len(own[0]) :]
    extra = [np.zeros((owners.size, *run.density.shape)) for run in runs]
    for i in range(1, len(runs)):
        extra[i][owners == i] = own[i]
    linear = estimate.linear_with(extra)
    before, after = linear.unbounded_cost(), linear.unbounded_cost(owners.size)
    explains = not estimate.pattern[1] or before - after > (before - estimate.spare) / 2
    return explains and estimate.is_significant(before, after, owners.size)
